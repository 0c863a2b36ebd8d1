"""A worked conversion for each currency, and the factor of prices for each year."""

from ingestion.conversions import price_factors, worked_conversions
from ingestion.validation import ValidInputs
from reports.table import Table, TableColumn, ValueType
from reports.terminal.console import Terminal
from schemas.faults import quoted
from schemas.plurals import counted


def print_conversions(terminal: Terminal, valid: ValidInputs) -> None:
    tables = [table for table in (_currencies(valid), _prices(valid)) if table.rows]
    for table in tables:
        terminal.table(table)
    if tables:
        terminal.line()
    for read in (valid.as_read[name] for name in ("rates", "price_index") if name in valid.as_read):
        if passed_over := [counted(count, reason) for reason, count in read.left_out.items()]:
            terminal.line(f"{read.files[0]['source']}: {' and '.join(passed_over)} passed over.")
        for file in read.files:
            if unused := [each["header"] for each in file["columns"] if not (each["role"] or each.get("ignored"))]:
                terminal.line(f"{file['source']}: not used: {', '.join(map(quoted, unused))}.")


def _currencies(valid: ValidInputs) -> Table:
    columns = [
        TableColumn("Currency"),
        TableColumn("Date"),
        TableColumn("Amount", ValueType.COUNT),
        TableColumn("× rate", ValueType.FACTOR, text_format=".6g"),
        TableColumn(f"= {valid.currency}", ValueType.COUNT),
        TableColumn("Rate from"),
    ]
    rows = [
        [each.currency, str(each.day or ""), each.amount, each.rate, each.amount * each.rate, each.source]
        for each in worked_conversions(valid)
    ]
    return Table("The largest amount in each currency", columns, rows)


def _prices(valid: ValidInputs) -> Table:
    columns = [
        TableColumn("Year", ValueType.YEAR),
        TableColumn("Index", ValueType.RATIO),
        TableColumn("Factor", ValueType.FACTOR),
    ]
    rows = [[each.year, each.level, each.factor] for each in price_factors(valid)]
    return Table(f"Into the prices of {valid.prices.base_year}", columns, rows)
