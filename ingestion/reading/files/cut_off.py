"""Signs that a text file ends in the middle of a row.

Many programs leave out the last line end, so that alone is no sign. The last row must also differ from those above it.
"""

import re
from collections import Counter
from collections.abc import Sequence

from ingestion.reading.grid import TextGrid
from opcap.notices import Notice
from schemas.faults import quoted
from schemas.file_report import FileLayout

_ROWS_COMPARED = 1000
_FEWEST_ROWS = 10  # from which a column shows how its values are written
_FEWEST_FOR_LENGTH = 30  # among fewer, the last value is too often the shortest by chance
_DECIMALS = re.compile(r"\d[.,](\d+)$")
_NUMBER = re.compile(r"[-+]?[\d.,' ]*")


def cut_off_notices(source: str, layout: FileLayout) -> list[Notice]:
    if "cut_off" not in layout:
        return []
    return [Notice("file_incomplete", f"{source} looks cut off: {layout['cut_off']}.")]


def sign_of_cut(grid: TextGrid) -> str | None:
    """What shows that the last row of a file with no last line end is only the start of a row."""
    rows = _last_rows(grid)
    if len(rows) < 3:
        return None
    last = rows.pop()
    width = len(rows[-1])
    if len(last) < width:
        is_regular = all(len(row) == width for row in rows[len(rows) // 2 :])  # titles may stand at the top
        if is_regular and _begins_like_data(last, rows):
            return f"has {len(last)} of the {width} fields, the last of them {quoted(last[-1])}"
        return None
    if not _begins_like_data(last, rows):
        return None
    values = [row[width - 1] for row in rows if len(row) == width][1:]  # the first may be the header
    if _lacks_decimals(last[-1], values):
        return f"ends in {quoted(last[-1])}, with fewer decimals than any amount above it"
    if len(values) >= _FEWEST_FOR_LENGTH and len(last[-1]) < min(map(len, values)):
        return f"ends in {quoted(last[-1])}, which is shorter than any value above it"
    if whole := _text_that_it_begins(last[-1], values):
        return f"ends in {quoted(last[-1])}, where rows above it have {quoted(whole)}"
    return None


def _last_rows(grid: TextGrid) -> list[list[str]]:
    """Those that hold anything, each with only the fields that it has."""
    assert grid.widths is not None
    columns = [column.text[-_ROWS_COMPARED:].fill_null("").to_pylist() for column in grid.columns]
    widths = grid.widths[-_ROWS_COMPARED:]
    return [fields[:width] for width, *fields in zip(widths, *columns, strict=True) if any(fields)]


def _begins_like_data(last: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Unlike a footer, such as "End of report" or "Total,,1234,56"."""
    for position, field in enumerate(last[:-1]):
        if not field and all(row[position] for row in rows if len(row) > position):
            return False
    if sum(map(bool, last)) > 2:
        return True
    start = _pattern(last[0])
    return bool(start) and any(_pattern(row[0]).startswith(start) for row in rows)


def _pattern(text: str) -> str:
    return re.sub(r"\d+", "9", text)


def _lacks_decimals(value: str, values: Sequence[str]) -> bool:
    filled = [each for each in values if each]
    if len(filled) < _FEWEST_ROWS or not value or not _NUMBER.fullmatch(value):
        return False
    return _decimals(value) < min(map(_decimals, filled))


def _text_that_it_begins(value: str, values: Sequence[str]) -> str | None:
    """A text that many rows have, of which the value is only the start. An id such as E1 begins others by design."""
    if not value or value[-1].isdigit() or value in values:
        return None
    longer = Counter(each for each in values if each.startswith(value))
    return next((text for text, count in longer.most_common(1) if count >= _FEWEST_ROWS), None)


def _decimals(value: str) -> int:
    found = _DECIMALS.search(value)
    return len(found[1]) if found else 0
