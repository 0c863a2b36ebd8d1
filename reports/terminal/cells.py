"""The cells side by side, their sums, and one cell's models."""

import math
from collections.abc import Mapping, Sequence

from reports.run_tables import sums_at_every_level
from reports.table import Table, TableColumn, ValueType, columns_of
from reports.terminal.console import Terminal
from reports.wording import (
    NO_FIGURE,
    diversification,
    how_often,
    interval_note,
    model_name,
    number,
    percent,
    severity_name,
    severity_reason,
    short,
    tail_sentence,
)
from schemas.plurals import counted
from schemas.summary.cells import CellSummary, Implications, Total
from schemas.summary.record import Interval
from schemas.summary.run import Summary

_RIVALS = ("weibull", "lognormal", "log_gamma", "log_logistic", "gpd")
_MOST_CELLS_WITH_RIVALS = 5


def print_cells(terminal: Terminal, summary: Summary) -> None:
    columns = [
        TableColumn("Cell"),
        TableColumn("Losses", ValueType.COUNT),
        TableColumn("Severity"),
        *columns_of(ValueType.MONEY, "Expected", f"Capital {percent(summary.level)}"),
        *columns_of(ValueType.ESTIMATE, "90% from", "to"),
    ]
    rows = [[cell.cell, cell.events, _severity_label(cell), *_figures(cell, cell.interval)] for cell in summary.cells]
    terminal.table(Table("", columns, [*rows, _sum_row(summary)], totals=[-1]))
    if note := interval_note(summary):
        terminal.line(note, "yellow")
    if len(summary.cells) > 1:
        terminal.line(diversification(summary))


def _severity_label(cell: CellSummary) -> str:
    if cell.severity_source in ("stated", "scenario"):
        return cell.severity_source
    if cell.severity_source not in ("own", "bank_tail"):
        return "pooled"
    name = severity_name(cell.severity)
    if " + " in name:
        return "average"
    return name


def _figures(measured: CellSummary | Total, interval: Interval | None) -> list[object]:
    low, high = interval or ("", "")
    return [measured.expected_loss, measured.var, low, high]


def _sum_row(summary: Summary) -> list[object]:
    """The bank's interval belongs to the sum only if no diversification is claimed."""
    total = next(each for each in summary.totals if each.scope == "total" and each.level == summary.level)
    interval = None
    if math.isclose(summary.capital.lda or 0, total.var or 0, rel_tol=1e-9):
        interval = summary.capital.interval
    events = sum(cell.events for cell in summary.cells)
    return ["Sum", events, "", *_figures(total, interval)]


def print_rivals(terminal: Terminal, summary: Summary) -> None:
    far_apart = {warning.cell for warning in summary.warnings if warning.code == "families_far_apart"}
    cells = sorted((cell for cell in summary.cells if cell.cell in far_apart), key=lambda cell: -cell.var)
    rows = []
    for cell in cells[:_MOST_CELLS_WITH_RIVALS]:
        by_family = {candidate.family: candidate.var for candidate in cell.candidates}
        rows.append([cell.cell, *(by_family.get(family) for family in _RIVALS)])
    title = "Capital under rival families, in the largest cells where they disagree"
    terminal.table(Table(title, [TableColumn("Cell"), *columns_of(ValueType.ESTIMATE, *_RIVALS)], rows))


def print_levels(terminal: Terminal, summary: Summary) -> None:
    """Capital at every level, by line, by type and in total."""
    amounts = columns_of(ValueType.MONEY, "EL", "UL", *map(percent, summary.levels), "Shortfall")
    columns = [TableColumn("Sum over"), *amounts, TableColumn("EL/capital", ValueType.SHARE)]
    rows = [
        [name if scope == "total" else f"{scope} {name}", *figures]
        for (scope, name), figures in sums_at_every_level(summary).items()
    ]
    terminal.table(Table("By line and type", columns, rows, totals=[-1]))


def print_cell(terminal: Terminal, cell: CellSummary, summary: Summary) -> None:
    terminal.line(f"{cell.cell}: capital {number(cell.var)} from {counted(cell.events, 'loss', 'losses')}", "bold")
    for reason in (cell.frequency_reason, severity_reason(cell, summary), cell.override_reason):
        if reason:
            terminal.line(reason)
    print_scenarios(terminal, [cell])
    if cell.tail:
        terminal.line(tail_sentence(cell.tail, summary))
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


def print_scenarios(terminal: Terminal, cells: Sequence[CellSummary]) -> None:
    by_rank = sorted(cells, key=lambda cell: -cell.var)
    columns = [
        TableColumn("Rank", ValueType.COUNT),
        *columns_of(ValueType.TEXT, "Scenario", "Last statement"),
        *columns_of(ValueType.ESTIMATE, "Once in 10 years", "in 100", "in 1,000", missing="–"),
        TableColumn("Capital beyond it", ValueType.SHARE, text_format=".0%"),
    ]
    rows = [_scenario_row(cell, cell.implications) for cell in by_rank if cell.implications]
    terminal.table(Table("What the scenarios imply", columns, rows))


def _scenario_row(cell: CellSummary, found: Implications) -> list[object]:
    last = found.stated[-1]
    implied = [each.loss or None for each in found.implied]
    statement = f"{short(last.loss)} {how_often(last.return_period)}"
    return [cell.rank, cell.cell, statement, *implied, found.beyond_statements]
