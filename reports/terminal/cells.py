"""The cells side by side, and their sums."""

import math

from reports.run_tables import sums_at_every_level
from reports.table import Table, TableColumn, ValueType, columns_of
from reports.terminal.console import Terminal
from reports.wording import diversification, interval_note, percent, severity_name
from schemas.summary.cells import CellSummary, Total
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
        terminal.say(note, "yellow")
    if len(summary.cells) > 1:
        terminal.say(diversification(summary))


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
