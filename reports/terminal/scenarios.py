"""The separate scenarios: what was stated, and what that implies."""

from collections.abc import Sequence

from reports.table import Table, TableColumn, ValueType, columns_of
from reports.terminal.console import Terminal
from reports.wording import how_often, short
from schemas.summary.cells import CellSummary, Implications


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
