"""How a file, or one sheet of a workbook, was read. These are plain dictionaries, as a run stores them as JSON."""

from typing import Literal, NotRequired, TypedDict

from schemas.faults import quoted


class FileLayout(TypedDict, total=False):
    """What was found out about a file's form. A key is there only if it applies."""

    format: Literal["text", "workbook", "Parquet", "SQL"]
    database: str  # its kind, such as "postgresql"
    time_zone: str  # in which the database gave the times that have a zone
    encoding: str
    delimiter: str
    sheet: str
    hidden: bool
    date_system: int  # the year from which a workbook counts its days, if not 1900
    error_cells: str
    uncomputed_formulas: int
    header_row: int | Literal["none"]
    row_of_column_codes: int
    merged_cells: Literal["read on each of their rows"]
    short_rows: int
    cut_off: str  # what shows that the file ends in the middle of a row
    empty_rows: int
    years: Literal["across the columns"]


class ValueTotal(TypedDict):
    """The gross amount under one value of a column. `value` is None for all the values that are not listed."""

    value: str | None
    rows: int
    amount: float
    currency: str | None


def value_in_words(total: ValueTotal) -> str:
    if total["value"] is None:
        return "the others"
    return quoted(total["value"])


class ColumnReport(TypedDict):
    """`role` is None for a column that is not used. It has `totals` if its values are few, or if it may matter."""

    header: str
    role: str | None
    format: str
    ignored: NotRequired[bool]
    totals: NotRequired[list[ValueTotal]]


class SetAside(TypedDict):
    """The bad rows. `amount` is their loss, as far as it can be read, and `foreign` that in other currencies."""

    rows: int
    amount: float
    foreign: NotRequired[dict[str, float]]
    faults: list[str]


class SheetReport(TypedDict):
    """`remarks` are the titles and notes around the table. `years_only`: most losses have a year but no date."""

    source: str
    layout: FileLayout
    columns: list[ColumnReport]
    remarks: list[str]
    years_only: bool


class FileReport(SheetReport):
    """`sha256` is of the whole file, so the sheets of a workbook share it."""

    sha256: str
    set_aside: NotRequired[SetAside]
