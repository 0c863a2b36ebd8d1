"""The commands that check a stored run and record its approval: verify and approve."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import HERE, Json, Project, Run
from cli.output import print_json, progress
from schemas.faults import printable
from warehouse.runs import find_run

if TYPE_CHECKING:
    from pipeline.audit.verification import Verdict

_SHOWN = 25


def verify(
    run: Annotated[str | None, typer.Argument(help='A run id, or "latest".', show_default="every run")] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also compute the figures again, with no cache.")
    ] = False,
    project: Project = HERE,
    json: Json = False,
) -> None:
    """Check that runs are as they were published. Exits with 1 if one is not."""
    with progress("Verifying"):
        from pipeline.audit.verification import verify_project

        verdicts = verify_project(project, run, recompute=recompute)
    passed = not any(verdict.problems for verdict in verdicts)
    if json:
        print_json({"ok": passed, "runs": [{"ok": not verdict.problems, **asdict(verdict)} for verdict in verdicts]})
    else:
        for verdict in verdicts:
            typer.echo(printable(_describe(verdict)))
    raise typer.Exit(0 if passed else 1)


def approve(
    run: Run,
    by: Annotated[str, typer.Option("--by", metavar="NAME", help="Who approves it.")],
    project: Project = HERE,
    json: Json = False,
) -> None:
    """Record that a run is approved, with a name and the time, tied to its hash."""
    from warehouse import integrity

    stored = find_run(project, run)
    approval = integrity.approve(project, stored, by)
    if json:
        print_json({"run_id": stored.run_id, **approval.as_json()})
    else:
        typer.echo(
            printable(f"{stored.run_id} is approved by {by} at {approval.at}, for hash {approval.manifest_sha256}.")
        )


def _describe(verdict: "Verdict") -> str:
    from pipeline.audit.verification import Status

    headlines = {
        Status.INTACT: "hashes match",
        Status.REPRODUCED: "hashes and figures match",
        Status.SOFTWARE_CHANGED: "the files are intact; the software has changed, and now gives other figures",
        Status.FIGURES_DIFFER: "FAILED: the hashes match, but the figures differ, and no new software explains it",
        Status.DAMAGED: "FAILED: the run is damaged",
        Status.MISSING: "FAILED: the run is missing",
        Status.UNREADABLE: "FAILED: the run cannot be checked",
    }
    findings = verdict.problems or verdict.differences
    lines = [f"{verdict.run_id}: {headlines[verdict.status]}", *findings[:_SHOWN]]
    if len(findings) > _SHOWN:
        lines.append(f"… and {len(findings) - _SHOWN:,} more; --json lists them all.")
    lines += [f"Note: {change}." for change in verdict.changed_versions]
    if verdict.status is Status.SOFTWARE_CHANGED:
        lines.append(
            "The run stands as the record of what was reported. The changelog names the corrections; "
            f"`opcap rerun {verdict.run_id}` stores today's figures as a new version."
        )
    elif verdict.status in (Status.DAMAGED, Status.FIGURES_DIFFER):
        lines.append("Compare the run with its backup, and restore it from there.")
    return "\n  ".join(lines)
