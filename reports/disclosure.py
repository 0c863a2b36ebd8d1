"""Basel III's templates as tables, which the terminal, the page and the workbook all show."""

import calendar
from collections.abc import Sequence

from reports.table import Table, TableColumn, TypedValue, ValueType, columns_of
from schemas.financial_year import FinancialYear
from schemas.summary.disclosure import Answer, Disclosure, Peers, YearlyRow
from schemas.summary.run import Summary

_ROW_AND_ITEM = columns_of(ValueType.TEXT, "Row", "Item")


def stored_disclosure(summary: Summary) -> Disclosure | None:
    """None for a run without Basel III's figure, and for one of release 1.0."""
    stored = summary.details.get("basel3", {}).get("disclosure")
    return Disclosure.model_validate(stored) if stored else None


def basis(disclosure: Disclosure) -> str:
    """The rules and the years behind the tables, in a sentence or more."""
    month = calendar.month_name[FinancialYear.ending(disclosure.year_end).last_month]
    years = f"Years end in {month}."
    if not disclosure.departures:
        return f'{years} The rules are those of the preset "{disclosure.preset}".'
    return " ".join([years, f'The rules differ from the preset "{disclosure.preset}".', *disclosure.departures])


def disclosure_tables(disclosure: Disclosure) -> list[Table]:
    tables = [_or1(disclosure), _or2(disclosure), _or3(disclosure)]
    if disclosure.reconciliation:
        tables.append(_reconciliation(disclosure))
    if disclosure.peers:
        tables.append(_peers(disclosure.peers))
    return tables


def _or1(disclosure: Disclosure) -> Table:
    years = disclosure.or1_years
    rows = [_yearly_row(row, years) for row in disclosure.or1]
    rows += [_answer_row(answer, years) for answer in disclosure.or1_answers]
    totals = [position for position, row in enumerate(disclosure.or1) if row.row in ("5", "10")]
    return Table("OR1: historical losses", _yearly_columns(years), rows, "OR1", totals, disclosure.or1_notes)


def _or2(disclosure: Disclosure) -> Table:
    years = disclosure.or2_years
    rows = [_yearly_row(row, years) for row in disclosure.or2]
    rows += [_answer_row(answer, years) for answer in disclosure.or2_answers]
    totals = [position for position, row in enumerate(disclosure.or2) if row.row.isdecimal()]
    return Table("OR2: the business indicator", _yearly_columns(years), rows, "OR2", totals, disclosure.or2_notes)


def _or3(disclosure: Disclosure) -> Table:
    columns = [*_ROW_AND_ITEM, TableColumn("Value", ValueType.MONEY, missing="")]
    rows = [[row.row, row.title, TypedValue(row.value, ValueType(row.unit))] for row in disclosure.or3]
    totals = [position for position, row in enumerate(disclosure.or3) if row.row == "3"]
    return Table("OR3: the requirement", columns, rows, "OR3", totals, disclosure.or3_notes)


def _reconciliation(disclosure: Disclosure) -> Table:
    columns = [
        TableColumn("Step"),
        TableColumn("Rows, then events", ValueType.COUNT, missing=""),
        TableColumn("Amount", ValueType.MONEY, missing=""),
    ]
    rows = [[step.title, step.count, step.amount] for step in disclosure.reconciliation]
    totals = [position for position, step in enumerate(disclosure.reconciliation) if step.is_total]
    note = "Amounts are sums over all of OR1's years, at its lower threshold. Each total follows from the one before."
    title = "From the ledger's rows to OR1, and on to the model's losses"
    return Table(title, columns, rows, "Reconciliation", totals, [note])


def _peers(peers: Peers) -> Table:
    columns = [
        *columns_of(ValueType.TEXT, "Measure", "The bank is"),
        *columns_of(ValueType.RATIO, "Bank", "10%", "25%", "Median", "75%", "90%"),
    ]
    rows = [[measure.title, measure.position, measure.value, *measure.percentiles] for measure in peers.measures]
    return Table("The bank's losses among EU banks'", columns, rows, "Peers", notes=[peers.source, *peers.limits])


def _yearly_columns(years: Sequence[int]) -> list[TableColumn]:
    return [*_ROW_AND_ITEM, *columns_of(ValueType.MONEY, *map(str, years), "Average", missing="")]


def _yearly_row(row: YearlyRow, years: Sequence[int]) -> list[object]:
    holds = ValueType(row.unit)
    values = row.values or [None] * len(years)
    average = TypedValue(row.average, ValueType.MEAN_COUNT if holds is ValueType.COUNT else holds)
    return [row.row, row.title, *(TypedValue(value, holds) for value in values), average]


def _answer_row(answer: Answer, years: Sequence[int]) -> list[object]:
    blanks = [None] * len(years)
    return [answer.row, answer.title, *blanks, answer.value]
