"""One cell's models and candidates, as `show --cell` prints them."""

from collections.abc import Mapping

from reports.table import Table, TableColumn, ValueType
from reports.terminal.console import Terminal
from reports.terminal.scenarios import print_scenarios
from reports.wording import NO_FIGURE, model_name, number, tail_sentence
from schemas.plurals import counted
from schemas.summary.cells import CellSummary


def print_cell(terminal: Terminal, cell: CellSummary) -> None:
    terminal.say(f"{cell.cell}: capital {number(cell.var)} from {counted(cell.events, 'loss', 'losses')}", "bold")
    for reason in (cell.frequency_reason, cell.reason, cell.override_reason):
        if reason:
            terminal.say(reason)
    print_scenarios(terminal, [cell])
    if cell.tail:
        terminal.say(tail_sentence(cell.tail))
    terminal.table(_models(cell))
    terminal.table(_candidates(cell))


def _models(cell: CellSummary) -> Table:
    columns = [
        TableColumn("Model"),
        TableColumn("Weight", ValueType.SHARE),
        TableColumn("Capital", ValueType.MONEY),
        TableColumn("Parameters"),
    ]
    rows = [[model_name(model.family), model.weight, model.var, _parameters(model.params)] for model in cell.models]
    return Table("The models behind the figure", columns, rows)


def _candidates(cell: CellSummary) -> Table:
    columns = [
        TableColumn("Family"),
        TableColumn("AIC", ValueType.LIKELIHOOD),
        TableColumn("KS", ValueType.NUMBER, text_format=",.3f"),
        TableColumn("AD", ValueType.NUMBER, text_format=",.2f"),
        TableColumn("Capital", ValueType.MONEY),
        TableColumn("Parameters"),
    ]
    rows = [
        [fit.family, fit.aic, fit.ks, fit.anderson_darling, fit.var, fit.problem or _parameters(fit.params)]
        for fit in cell.candidates
    ]
    return Table("Each family by maximum likelihood", columns, rows)


def _parameters(params: Mapping[str, float | None]) -> str:
    texts = {name: NO_FIGURE if value is None else f"{value:.5g}" for name, value in params.items()}
    return ", ".join(f"{name} {text}" for name, text in texts.items())
