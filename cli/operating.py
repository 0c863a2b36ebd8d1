"""The commands of those who operate and audit: rerun, backfill, verify, approve, serve."""

import contextlib
import os
import signal
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import HERE, AsOf, Json, Project, Run, Settings, as_date
from cli.output import print_json, progress
from cli.running import execute, show_published
from cli.stored import listing
from schemas.faults import printable, refusal
from warehouse.runs import find_run

if TYPE_CHECKING:
    from pipeline.request import Request


def rerun(run: Run, project: Project = HERE, as_of: AsOf = None, settings: Settings = None, json: Json = False) -> None:
    """Recompute a run from its folder alone, as a new version. With --set or --as-of it is a what-if."""
    from pipeline.request import Request

    changes = list(settings or ())
    if as_of:
        changes.append(f"as_of={as_date(as_of)}")
    request = Request(project, settings=tuple(changes), parent=find_run(project, run).run_id)
    (published,) = execute([request])
    show_published(published, json)


def backfill(
    first: Annotated[
        int | None,
        typer.Option("--from", metavar="YEAR", min=1900, max=2200, help="Default: the third year of losses."),
    ] = None,
    last: Annotated[
        int | None,
        typer.Option("--to", metavar="YEAR", min=1900, max=2200, help="Default: the last closed year of losses."),
    ] = None,
    project: Project = HERE,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Run each past year-end, on what was known by then."""
    from pipeline.request import Request
    from reports.terminal.console import Terminal
    from reports.terminal.listing import print_runs

    request = Request(project, settings=tuple(settings or ()), backfill=True)
    years = _years_to_backfill(request, first, last)
    financial_year = request.config().financial_year
    published = execute([replace(request, as_of=financial_year.last_day(year)) for year in years])
    rows = [listing(run) for run in published]
    if json:
        print_json({"runs": [row.as_json() for row in rows]})
    else:
        print_runs(Terminal(), rows)


def _years_to_backfill(request: "Request", first: int | None, last: int | None) -> range:
    from ingestion.validation import validate_inputs

    with progress("Reading the inputs"):
        inputs = validate_inputs(request.read())
    if inputs.losses is None or inputs.losses.general.start is None:
        raise refusal("opcap backfill", "It needs dated losses. Set losses.files in opcap.toml.")
    financial_year = inputs.config.financial_year
    last = last or financial_year.last_closed(inputs.as_of)
    third_year = financial_year.of(inputs.losses.general.start) + 2
    years = range(first or min(third_year, last), last + 1)
    if not years:
        raise refusal("--from", f"{first} is after the last year, {last}.")
    return years


def verify(
    run: Annotated[str | None, typer.Argument(help='A run id, or "latest".', show_default="every run")] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also compute the figures again, with no cache.")
    ] = False,
    project: Project = HERE,
    json: Json = False,
) -> None:
    """Check that runs are as they were published. Exits with 1 if one is not."""
    from cli.verdicts import describe
    from pipeline.audit.verification import verify_project

    with progress("Verifying"):
        verdicts = verify_project(project, run, recompute=recompute)
    passed = not any(verdict.problems for verdict in verdicts)
    if json:
        print_json({"ok": passed, "runs": [{"ok": not verdict.problems, **asdict(verdict)} for verdict in verdicts]})
    else:
        for verdict in verdicts:
            typer.echo(printable(describe(verdict)))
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


def serve(
    project: Project = HERE,
    host: Annotated[
        str, typer.Option(help="Beyond loopback, PREFECT_SERVER_API_AUTH_STRING must be set.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 4200,
    settings: Settings = None,
) -> None:
    """Start Prefect's server and UI, and run the annual, quarterly and ad hoc deployments."""
    from pipeline.request import Request

    if other := [each for each in settings or () if not each.startswith("schedule.")]:
        raise refusal(
            "--set", f"Served runs read opcap.toml afresh, so only schedule keys can be set here, not {other[0]}."
        )
    schedule = Request(project, settings=tuple(settings or ())).config().schedule
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    from flows.serve import serve_project

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored
    typer.echo("Starting Prefect…")
    with contextlib.suppress(KeyboardInterrupt):
        serve_project(project, schedule, host, port, typer.echo)
    typer.echo("Stopped.")
