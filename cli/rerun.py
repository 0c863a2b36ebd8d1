"""The commands that compute the past again: rerun and backfill."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from cli.launch import Launcher
from cli.options import HERE, AsOf, Income, Json, Losses, Project, Run, Settings, as_date
from cli.output import print_json, progress
from cli.running import request_for, show_published
from cli.secrets import secret_reader
from cli.stored import listing
from schemas.faults import refusal
from warehouse.runs import find_run

if TYPE_CHECKING:
    from pipeline.request import Request


def rerun(run: Run, project: Project = HERE, as_of: AsOf = None, settings: Settings = None, json: Json = False) -> None:
    """Recompute a run from its folder alone, as a new version. With --set or --as-of it is a what-if."""
    changes = list(settings or ())
    if as_of:
        changes.append(f"as_of={as_date(as_of)}")
    parent = find_run(project, run).run_id
    with Launcher(project) as launcher:
        with progress("Starting"):
            from pipeline.request import Request

        (published,) = launcher.execute([Request(project, settings=tuple(changes), parent=parent)])
    show_published(published, json)


def backfill(
    losses: Losses = None,
    income: Income = None,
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
    with progress("Reading the inputs"):
        from reports.terminal.console import Terminal
        from reports.terminal.history import print_runs

        request = replace(request_for(losses, income, project, None, settings), backfill=True)
        years = _years_to_backfill(request, first, last)
    financial_year = request.config().financial_year
    with Launcher(project) as launcher:
        published = launcher.execute([replace(request, as_of=financial_year.last_day(year)) for year in years])
    rows = [listing(run) for run in published]
    if json:
        print_json({"runs": [row.as_json() for row in rows]})
    else:
        print_runs(Terminal(), rows)


def _years_to_backfill(request: "Request", first: int | None, last: int | None) -> range:
    from ingestion.validation import validate_inputs

    inputs = validate_inputs(request.read(secret_reader(request.project)))
    if inputs.losses is None or inputs.losses.default_window.start is None:
        raise refusal("opcap backfill", "It needs dated losses. Name their file, or set losses.files in opcap.toml.")
    financial_year = inputs.config.financial_year
    last = last or financial_year.last_closed(inputs.as_of)
    third_year = financial_year.of(inputs.losses.default_window.start) + 2
    years = range(first or min(third_year, last), last + 1)
    if not years:
        raise refusal("--from", f"{first} is after the last year, {last}.")
    return years
