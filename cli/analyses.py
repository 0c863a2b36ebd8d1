"""The commands that analyse a stored run. They read its folder alone, and add no run."""

from pathlib import Path
from typing import Annotated

import typer

from cli.options import HERE, Entity, Json, Project, Run, chosen_run
from cli.output import print_json, progress, progress_bar
from cli.stored import check_target
from schemas.faults import Fault, InputError
from warehouse.files import write_atomically

Html = Annotated[Path | None, typer.Option("--html", metavar="FILE", help="Also write it as a page, with its chart.")]
_FACTORS = (0.01, 100.0)


def sensitivity(
    run: Run = "latest",
    add_loss: Annotated[
        list[str] | None,
        typer.Option("--add-loss", metavar="CELL=AMOUNT", help="A new loss, such as RB/EF=50m. May be repeated."),
    ] = None,
    entity: Entity = None,
    html: Html = None,
    project: Project = HERE,
    json: Json = False,
) -> None:
    """Rank what moves a run's capital: its data, the size of the risk, and the model's judgements."""
    with progress("Starting"):
        from pipeline.audit.sensitivity import AddedLoss, analyse_sensitivity
        from reports.sensitivity import sensitivity_page
        from reports.terminal.analyses import print_sensitivity
        from reports.terminal.console import Terminal

    stored = chosen_run(project, run, entity)
    added = [AddedLoss.parse(text) for text in add_loss or ()]
    if html:
        check_target(html, "html", project)
    with progress_bar("Computing the cases") as advance:
        found = analyse_sensitivity(stored, added, advance)
    if html:
        _write_page(html, sensitivity_page(stored.summary, found))
    if json:
        print_json(found.as_json())
    else:
        print_sensitivity(Terminal(), stored.summary, found)
    if html:
        typer.echo(f"Page: {html}", err=json)


def forecast(
    run: Run = "latest",
    years: Annotated[int, typer.Option("--years", min=1, max=30, help="The longest horizon.")] = 3,
    frequency: Annotated[float, typer.Option(metavar="FACTOR", help="A stress on the number of losses.")] = 1.0,
    severity: Annotated[float, typer.Option(metavar="FACTOR", help="A stress on every amount.")] = 1.0,
    entity: Entity = None,
    html: Html = None,
    project: Project = HERE,
    json: Json = False,
) -> None:
    """Project the bank's total loss over the next years, under a run's model."""
    with progress("Starting"):
        from opcap.annual.compound import Stress
        from pipeline.audit import forecast as forecasting
        from reports.terminal.analyses import print_forecast
        from reports.terminal.console import Terminal

    stress = Stress(_factor("--frequency", frequency), _factor("--severity", severity))
    stored = chosen_run(project, run, entity)
    if html:
        check_target(html, "html", project)
    with progress_bar("Simulating the cells") as advance:
        found = forecasting.forecast(stored, years, stress, advance)
    if html:
        from reports.forecast import forecast_page

        _write_page(html, forecast_page(stored.summary, found))
    if json:
        print_json(found.as_json())
    else:
        print_forecast(Terminal(), stored.summary, found)
    if html:
        typer.echo(f"Page: {html}", err=json)


def backtest(
    run: Run = "latest",
    min_years: Annotated[
        int, typer.Option("--min-years", min=1, help="The fewest years that a prediction is made from.")
    ] = 5,
    entity: Entity = None,
    html: Html = None,
    project: Project = HERE,
    json: Json = False,
) -> None:
    """Predict each past year from what was known before it, and say where its losses fell."""
    with progress("Starting"):
        from pipeline.audit.backtest import backtest_run
        from reports.backtest import backtest_page
        from reports.terminal.analyses import print_backtest
        from reports.terminal.console import Terminal

    stored = chosen_run(project, run, entity)
    if html:
        check_target(html, "html", project)
    with progress_bar("Predicting the past years") as advance:
        found = backtest_run(stored, min_years, advance)
    if html:
        _write_page(html, backtest_page(stored.summary, found))
    if json:
        print_json(found.as_json())
    else:
        print_backtest(Terminal(), stored.summary, found)
    if html:
        typer.echo(f"Page: {html}", err=json)


def _factor(option: str, value: float) -> float:
    low, high = _FACTORS
    if not low <= value <= high:
        problem = f"{value:g} is not a factor from {low:g} to {high:g}. For 20% more, give 1.2."
        raise InputError([Fault(option, problem)], "")
    return value


def _write_page(path: Path, page: str) -> None:
    """Call this before printing: a reader that stops early, such as `head`, ends the command."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page.encode())
