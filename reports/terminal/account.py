"""How the loss files were read, for reconciling with the ledger."""

from collections.abc import Mapping

from reports.run_tables import OTHER_ENTITY
from reports.table import Table, TableColumn, ValueType, columns_of
from reports.terminal.console import Terminal
from reports.wording import money
from schemas.cell import Cell
from schemas.file_report import ColumnReport, value_in_words
from schemas.plurals import counted
from schemas.summary.losses import LossSummary
from schemas.summary.record import JsonObject
from schemas.taxonomy import Taxonomy

_MOST_COLUMNS = 9


def print_account(terminal: Terminal, losses: LossSummary, taxonomy: Taxonomy) -> None:
    for file in losses.files:
        _print_file(terminal, file)
    if losses.cells:
        counts = {each.cell: each.events for each in losses.cells}
        totals = {each.cell: each.total for each in losses.cells}
        _print_matrix(terminal, "Events", counts, ValueType.COUNT, taxonomy)
        _print_matrix(terminal, f"Net total {losses.currency or ''}", totals, ValueType.MONEY, taxonomy)
    _print_rows(terminal, losses)
    terminal.line()
    dates = f", from {losses.first_date} to {losses.last_date}" if losses.first_date else ""
    events = counted(losses.events, "event")
    terminal.line(f"{events}, {money(losses.total, losses.currency)} net of recoveries{dates}.", "bold")


def reconciliation(losses: LossSummary) -> str:
    """The account in one sentence."""
    used = counted(losses.rows_used, "makes up", "make up")
    reasons = dict(losses.left_out)
    read = f"{counted(losses.rows, 'row')} read"
    if of_others := reasons.pop(OTHER_ENTITY, 0):
        read = f"The entity has {losses.rows - of_others:,} of the group's {counted(losses.rows, 'row')}"
    sentence = f"{read}; {used} {counted(losses.events, 'event')}"
    left_out = [f"{count:,} {reason.replace('_', ' ')}" for reason, count in reasons.items() if count]
    if left_out:
        return f"{sentence}; left out: {', '.join(left_out)}."
    return f"{sentence}."


def _print_file(terminal: Terminal, file: JsonObject) -> None:
    terminal.line(file["source"], "bold")
    terminal.line(", ".join(f"{key.replace('_', ' ')}: {value}" for key, value in file.get("layout", {}).items()))
    columns = file.get("columns", [])
    rows = [[column["header"], _read_as(column), column["format"]] for column in columns]
    terminal.table(Table("", columns_of(ValueType.TEXT, "Column", "Read as", "Format"), rows))
    for column in columns:
        _print_totals(terminal, column)
    terminal.line()


def _read_as(column: ColumnReport) -> str:
    if column.get("ignored"):
        return "ignored"
    return column["role"] or "not used"


def _print_totals(terminal: Terminal, column: ColumnReport) -> None:
    headings = [
        TableColumn(f"{column['header']} (not used)"),
        TableColumn("Rows", ValueType.COUNT),
        TableColumn("Gross amount", ValueType.MONEY),
        TableColumn(""),
    ]
    rows: list[list[object]] = [
        [value_in_words(total), total["rows"], total["amount"], total["currency"] or ""]
        for total in column.get("totals", [])
    ]
    terminal.table(Table("", headings, rows))


def _print_matrix(
    terminal: Terminal, title: str, figures: Mapping[Cell, float], holds: ValueType, taxonomy: Taxonomy
) -> None:
    """A wide matrix comes in several parts."""
    lines, all_kinds = taxonomy.matrix_of(figures)
    for first in range(0, len(all_kinds), _MOST_COLUMNS):
        kinds = all_kinds[first : first + _MOST_COLUMNS]
        rows = [[line, *(figures.get(Cell(line, kind)) for kind in kinds)] for line in lines]
        terminal.table(Table(title, [TableColumn(""), *columns_of(holds, *kinds, missing=".")], rows))


def _print_rows(terminal: Terminal, losses: LossSummary) -> None:
    columns = [
        TableColumn("Rows", ValueType.KEY),
        TableColumn("Count", ValueType.COUNT),
        TableColumn("Gross amount", ValueType.MONEY),
    ]
    rows: list[list[object]] = [["used", losses.rows_used, losses.gross_total]]
    rows += [[reason, count, losses.left_out_amounts.get(reason)] for reason, count in losses.left_out.items() if count]
    rows.append(["read", losses.rows, ""])
    terminal.table(Table("", columns, rows, totals=[-1]))
