"""The commands that read stored runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.options import HERE, Entity, Json, Project, Run, chosen_run
from cli.output import print_json, progress
from reports.wording import approval_label, run_label
from schemas.faults import Fault, InputError, quoted
from schemas.sections import suggestion
from schemas.summary.run import ListedRun, Summary
from warehouse.files import write_atomically
from warehouse.integrity import approvals, missing_approved_runs
from warehouse.runs import StoredRun, find_run, readable_runs

if TYPE_CHECKING:
    from reports.page import Links

_MOST_CELLS_LISTED = 56


def listing(run: StoredRun) -> ListedRun:
    headline = run.headline
    approved = approvals(run)
    notes = [run_label(headline), *map(approval_label, approved)]
    return ListedRun(
        run_id=headline.run_id,
        path=headline.path,
        as_of=headline.as_of,
        created=headline.created,
        kind=headline.kind,
        parent=headline.parent,
        currency=headline.currency,
        ama=headline.capital.ama,
        required=headline.capital.required,
        floor_status=headline.capital.floor_status,
        approvals=approved,
        note="; ".join(filter(None, notes)),
    )


def runs(project: Project = HERE, json: Json = False) -> None:
    """List the project's runs, oldest first."""
    from reports.terminal.console import Terminal
    from reports.terminal.history import print_runs

    stored, damaged = readable_runs(project)
    damaged += missing_approved_runs(project).values()
    rows = [listing(run) for run in stored]
    if json:
        print_json({"runs": [row.as_json() for row in rows], "damaged": damaged})
    elif rows:
        print_runs(Terminal(), rows)
    else:
        typer.echo("There are no runs here. Start one with `opcap run`, or name the project with --project.")
    for message in damaged:
        typer.echo(message, err=True)


def show(
    run: Run = "latest",
    cell: Annotated[
        str | None, typer.Option("--cell", metavar="LINE/TYPE", help="One cell's or separate scenario's model.")
    ] = None,
    project: Project = HERE,
    json: Json = False,
    entity: Entity = None,
) -> None:
    """Show a stored run, with every level and every warning."""
    for message in missing_approved_runs(project).values():
        typer.echo(message, err=True)
    stored = chosen_run(project, run, entity)
    if cell:
        _show_cell(stored.summary, cell, json)
    else:
        _show_run(stored, json)


def _show_run(stored: StoredRun, json: bool) -> None:
    from reports.terminal.cells import print_levels
    from reports.terminal.console import Terminal
    from reports.terminal.run import print_run

    approved = approvals(stored.group or stored)
    if json:
        document = dict(stored.summary_json)
        if approved:
            document["approvals"] = [approval.as_json() for approval in approved]
        print_json(document)
        return
    terminal = Terminal()
    print_run(terminal, stored.summary, every_warning=True)
    print_levels(terminal, stored.summary)
    for approval in approved:
        terminal.line(f"\nThis run is {approval_label(approval)}.")


def _show_cell(summary: Summary, name: str, json: bool) -> None:
    from reports.terminal.cells import print_cell
    from reports.terminal.console import Terminal
    from reports.terminal.warnings import print_warnings

    cells = {str(each.cell): each for each in summary.cells}
    if name not in cells:
        known = suggestion(name, cells) if len(cells) > _MOST_CELLS_LISTED else f" It has {', '.join(cells) or 'none'}."
        problem = f"The run has no cell {quoted(name)}.{known}"
        raise InputError([Fault("--cell", problem)], "")
    cell = cells[name]
    if json:
        print_json(_which_entity(summary) | cell.as_json())
        return
    terminal = Terminal()
    print_cell(terminal, cell, summary)
    print_warnings(terminal, [warning for warning in summary.warnings if warning.cell == cell.cell])


def report(
    run: Run = "latest",
    html: Annotated[
        Path | None, typer.Option("--html", metavar="FILE", help="Default: reports/RUN.html in the project.")
    ] = None,
    xlsx: Annotated[Path | None, typer.Option("--xlsx", metavar="FILE", help="The same tables as a workbook.")] = None,
    project: Project = HERE,
    json: Json = False,
    entity: Entity = None,
) -> None:
    """Build a stored run's report afresh, as a page or a workbook. The run is not altered."""
    stored = chosen_run(project, run, entity)
    if not html and not xlsx:
        html = project / "reports" / _page_name(stored)
    written = {kind: path for kind, path in (("html", html), ("xlsx", xlsx)) if path}
    with progress("Building the report"):
        from reports.page import page
        from reports.workbook import workbook

        for kind, path in written.items():
            check_target(path, kind, project)
            path.parent.mkdir(parents=True, exist_ok=True)
            content = workbook(stored) if kind == "xlsx" else page(stored, _links_from(path.parent, stored)).encode()
            write_atomically(path, content)
    if json:
        print_json({"run_id": stored.run_id, **_which_entity(stored.summary), **written})
    else:
        typer.echo("\n".join(map(str, written.values())))


def _which_entity(summary: Summary) -> dict[str, str]:
    return {"entity": summary.entity.entity} if summary.entity else {}


def _page_name(run: StoredRun) -> str:
    """An entity goes by its folder's number: its name may hold any text."""
    return f"{run.run_id}-entity-{run.path.name}.html" if run.group else f"{run.run_id}.html"


def _links_from(folder: Path, run: StoredRun) -> "Links":
    """Only to the pages that are in `folder`, so that no link is dead."""
    from reports.page import Links

    def link_to(other: StoredRun) -> str | None:
        name = _page_name(other)
        return name if (folder / name).is_file() else None

    names = [line.entity for line in run.summary.entities]
    entities = {name: link for name in names if (link := link_to(run.entity(name)))}
    return Links(entities, link_to(run.group) if run.group else None)


def disclose(
    run: Run = "latest",
    xlsx: Annotated[Path | None, typer.Option("--xlsx", metavar="FILE", help="Also write them as a workbook.")] = None,
    project: Project = HERE,
    json: Json = False,
    entity: Entity = None,
) -> None:
    """Give Basel III's tables OR1, OR2 and OR3 of a stored run. The run is not altered."""
    stored = chosen_run(project, run, entity)
    summary = stored.summary
    if xlsx:
        check_target(xlsx, "xlsx", project)
    with progress("Reading the run"):
        from pipeline.audit import disclosure as tables
        from reports.terminal.analyses import print_disclosure
        from reports.terminal.console import Terminal
        from reports.workbook import disclosure_workbook

        disclosure = tables.disclose(stored)
    if xlsx:
        xlsx.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(xlsx, disclosure_workbook(summary, disclosure))
    if json:
        header = {"run_id": summary.run_id, "kind": summary.kind, "as_of": summary.as_of, "currency": summary.currency}
        print_json(header | _which_entity(summary) | disclosure.as_json() | {"xlsx": xlsx})
        return
    terminal = Terminal()
    print_disclosure(terminal, summary, disclosure)
    if xlsx:
        terminal.line(f"\nThe workbook is {xlsx}")


def check_target(path: Path, kind: str, project: Path) -> None:
    among_runs = path.resolve().is_relative_to((project / "runs").resolve())
    if among_runs or path.suffix.lower() not in (f".{kind}", ".htm"):
        raise InputError([Fault(f"--{kind}", f"{quoted(path)} must end in .{kind}, and lie outside runs/.")], "")


def diff(before: Run, after: Run, project: Project = HERE, json: Json = False) -> None:
    """Explain the move in capital required from one run to another, in steps that add up."""
    first = find_run(project, before)
    second = find_run(project, after)
    currencies = {each.summary.currency for each in (first, second) if each.summary.currency}
    if len(currencies) > 1:
        problem = f"The runs are in {' and '.join(sorted(currencies))}, so their figures cannot be subtracted."
        raise InputError([Fault("opcap diff", problem)], "")
    with progress("Taking the steps"):
        from pipeline.audit.movement import ComparedRun, explain_move
        from reports.terminal.console import Terminal
        from reports.terminal.history import print_movement

        movement = explain_move(ComparedRun.of(first), ComparedRun.of(second))
    if json:
        print_json(movement.as_json())
    else:
        print_movement(Terminal(), movement, second.summary.currency)
