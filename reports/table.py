"""The one model of a table, which the terminal, the page, the workbooks and the artifacts all show."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

from reports.wording import NO_FIGURE, number, short, signed


class ValueType(StrEnum):
    """What a column holds, and so how it is rounded and aligned."""

    TEXT = "text"
    KEY = "key"  # such as fee_income, which a reader is shown with spaces
    MONEY = "money"
    CHANGE = "change"  # of money, with its sign
    ESTIMATE = "estimate"  # money that is known to three digits at best
    COUNT = "count"
    MEAN_COUNT = "mean_count"
    YEAR = "year"
    SHARE = "share"
    RATIO = "ratio"
    FACTOR = "factor"
    LIKELIHOOD = "likelihood"  # a log-likelihood, an AIC or a BIC
    NUMBER = "number"  # any other, such as a parameter

    @property
    def is_numeric(self) -> bool:
        return self not in (ValueType.TEXT, ValueType.KEY)

    @property
    def is_money(self) -> bool:
        return self in (ValueType.MONEY, ValueType.CHANGE, ValueType.ESTIMATE)


# For each number that is not money: its format in Python, and in a workbook.
NUMBER_FORMATS = {
    ValueType.COUNT: (",.0f", "#,##0"),
    ValueType.MEAN_COUNT: (",.1f", "#,##0.0"),
    ValueType.YEAR: (".0f", "0"),
    ValueType.SHARE: (".1%", "0.0##%"),
    ValueType.RATIO: (",.2f", "0.00"),
    ValueType.FACTOR: (".4f", "0.0000"),
    ValueType.LIKELIHOOD: (",.1f", "#,##0.0"),
    ValueType.NUMBER: (".3g", "General"),
}


def shown(value: Any, holds: ValueType, scale: float | None = None) -> str:
    """A value as text. Money is rounded to suit `scale`. Words in the place of a figure stay as they are.

    >>> shown(0.125, ValueType.SHARE), shown(1_234_567, ValueType.ESTIMATE)
    ('12.5%', '1.23m')
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if holds is ValueType.KEY:
        return str(value).replace("_", " ")
    if holds is ValueType.TEXT or isinstance(value, str):
        return str(value)
    if holds is ValueType.MONEY:
        return number(value, scale)
    if holds is ValueType.CHANGE:
        return signed(value, scale)
    if holds is ValueType.ESTIMATE:
        return short(value)
    if holds is ValueType.NUMBER and abs(value) >= 1000:
        return f"{value:,.0f}"
    text_format, _ = NUMBER_FORMATS[holds]
    return format(value, text_format)


@dataclass(frozen=True)
class TableColumn:
    """`missing` stands in the place of a figure that is None. `text_format`, such as ".2%", replaces the type's."""

    heading: str
    holds: ValueType = ValueType.TEXT
    missing: str = NO_FIGURE
    text_format: str = ""


@dataclass(frozen=True)
class TypedValue:
    """A value that is not of its column's type, as in a row of counts among rows of money."""

    value: object
    holds: ValueType


@dataclass(frozen=True)
class Table:
    """Rows hold values, not their text, so that a workbook gets real numbers.

    `name` is that of its sheet. `totals` are the positions of the rows that are sums; -1 is the last.

    >>> columns = [TableColumn("Cell"), TableColumn("Capital", ValueType.MONEY)]
    >>> Table("Cells", columns, [["RB/EF", 12_345.6], ["CB/IF", None]]).texts
    [['RB/EF', '12,346'], ['CB/IF', 'n/a']]
    """

    title: str
    columns: Sequence[TableColumn]
    rows: Sequence[Sequence[object]]
    name: str = ""
    totals: Collection[int] = ()
    notes: Sequence[str] = ()

    def is_total(self, row: int) -> bool:
        return row in self.totals or row - len(self.rows) in self.totals

    def values(self, position: int) -> list[TypedValue]:
        """Those of one column, each with its type."""
        holds = self.columns[position].holds
        values = [row[position] for row in self.rows]
        return [value if isinstance(value, TypedValue) else TypedValue(value, holds) for value in values]

    @cached_property
    def texts(self) -> list[list[str]]:
        """Row by row. The columns of money are all rounded alike, to suit the table's largest amount."""
        of_money = [position for position, column in enumerate(self.columns) if column.holds.is_money]
        scale = largest_amount([value for position in of_money for value in self.values(position)])
        return [
            [_text(value, column, scale) for value, column in zip(row, self.columns, strict=True)] for row in self.rows
        ]

    def width(self, position: int) -> int:
        """Of a column, in characters."""
        return max([len(self.columns[position].heading), *(len(row[position]) for row in self.texts)])

    def with_only(self, positions: Sequence[int]) -> "Table":
        """The same rows, with only these columns."""
        columns = [self.columns[position] for position in positions]
        return replace(self, columns=columns, rows=[[row[position] for position in positions] for row in self.rows])

    def without_empty_columns(self) -> "Table":
        positions = range(len(self.columns))
        return self.with_only([each for each in positions if any(row[each] not in (None, "") for row in self.rows)])

    def on_its_side(self) -> "Table":
        """The first column becomes the headings, and each other column a row of text."""
        first, *others = self.columns
        names, *texts = zip(*self.texts, strict=True)
        columns = [first, *(TableColumn(name, ValueType.NUMBER) for name in names)]
        rows = [[column.heading, *row] for column, row in zip(others, texts, strict=True)]
        return replace(self, columns=columns, rows=rows, totals=())


def columns_of(holds: ValueType, *headings: str, missing: str = NO_FIGURE) -> list[TableColumn]:
    """Several columns of one type."""
    return [TableColumn(heading, holds, missing) for heading in headings]


def largest_amount(values: Sequence[TypedValue]) -> float:
    amounts = [each.value for each in values if each.holds.is_money]
    return max((abs(amount) for amount in amounts if isinstance(amount, int | float)), default=0.0)


def _text(value: object, column: TableColumn, scale: float) -> str:
    if isinstance(value, TypedValue):
        return column.missing if value.value is None else shown(value.value, value.holds)
    if value is None:
        return column.missing if column.holds.is_numeric else ""
    if column.text_format and not isinstance(value, str):
        return format(value, column.text_format)
    return shown(value, column.holds, scale)
