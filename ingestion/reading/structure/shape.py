"""Where the table is in a grid: its header, and which rows are not data."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import attrgetter
from statistics import mode
from string import ascii_lowercase

import numpy as np
from numpy.typing import NDArray

from ingestion.reading.grid import UNCOMPUTED, Mask, MergedCells, TextColumn, TextGrid
from ingestion.reading.notation.amounts import NUMBER_LIKE
from ingestion.reading.notation.dates import is_date
from ingestion.reading.notation.labels import known_label
from ingestion.reading.notation.units import UnitLabel, split_unit
from ingestion.reading.notation.years import year_labels_in_headers
from ingestion.reading.structure.header_words import TOTAL_WORD
from ingestion.reading.structure.vocabulary import Vocabulary
from opcap.notices import Notice
from schemas.faults import refusal
from schemas.file_report import FileLayout
from schemas.tables import LOSS_DATES

_HEADER_WITHIN = 60
_FURNITURE = r"^(?:[-=_+ ]{3,}|(?:page|seite|p[aá]gina) \d+(?: ?(?:of|von|de|sur|/) ?\d+)?)$"
_MOST_NOTES = 200


@dataclass(frozen=True)
class SourcePositions:
    """For a transposed sheet: each cell's row number and name in the user's file, by column and row."""

    places: list[list[tuple[int, str]]]

    def take(self, rows: NDArray[np.intp]) -> "SourcePositions":
        return SourcePositions([[column[row] for row in rows] for column in self.places])


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns under their headers. `rows` are the user's row numbers; `remarks` the titles and notes."""

    source: str
    headers: list[str]
    columns: list[TextColumn]
    rows: NDArray[np.integer]
    layout: FileLayout
    remarks: list[str] = field(default_factory=list)
    overflowing: Mask | None = None  # rows with more fields than the header
    source_positions: SourcePositions | None = None
    units: dict[str, UnitLabel] = field(default_factory=dict)  # by header, where they stand elsewhere in the file
    notices: list[Notice] = field(default_factory=list)
    merged: Sequence[MergedCells] = ()

    def name_of(self, position: int) -> str:
        """What messages and `ignore` call the column."""
        return self.headers[position] or f"column {position + 1}"

    def with_merged_cells_filled(self, but: Collection[int]) -> "Sheet":
        """A merged cell's value on each of its rows. `but` are the columns of amounts, which must count once."""
        origins: dict[int, NDArray[np.intp]] = {}
        for cells in self.merged:
            first, end = np.searchsorted(self.rows, [cells.first_row, cells.last_row + 1])
            is_in_table = first < end and self.rows[first] == cells.first_row and cells.column < len(self.columns)
            if is_in_table and cells.column not in but:
                if cells.column not in origins:
                    origins[cells.column] = np.arange(len(self.rows))
                origins[cells.column][first:end] = first
        if not origins:
            return self
        columns = [column.take(origins[i]) if i in origins else column for i, column in enumerate(self.columns)]
        return replace(self, columns=columns, layout=self.layout | {"merged_cells": "read on each of their rows"})

    def places(self, found: NDArray[np.intp], position: int | None) -> list[tuple[int, str]]:
        """Where the user finds these cells of a column: the row's number, and the column's header."""
        if self.source_positions is not None and position is not None:
            return self.source_positions.take(found).places[position]
        header = "" if position is None else self.headers[position]
        return [(row, header) for row in self.rows[found].tolist()]

    def take(self, keep: Mask) -> "Sheet":
        if keep.all():
            return self
        rows = np.flatnonzero(keep)
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            rows=self.rows[rows],
            overflowing=None if self.overflowing is None else self.overflowing[rows],
            source_positions=None if self.source_positions is None else self.source_positions.take(rows),
        )


def _year_headers(row: list[str], vocabulary: Vocabulary) -> list[str]:
    """The cells of a row that would head columns of years. One year alone is more likely a value."""
    year_labels = year_labels_in_headers(row, vocabulary.options) if vocabulary.table.years_across else {}
    return list(year_labels) if len({year_label.year for year_label in year_labels.values()}) > 1 else []


@lru_cache(maxsize=4096)  # a file's first rows are searched again for each delimiter that is tried
def _is_value(cell: str) -> bool:
    return bool(re.match(NUMBER_LIKE, cell)) or is_date(cell)


@dataclass(frozen=True)
class _PossibleHeader:
    """A row without values: how many of its names are `known`, and how many cells it fills."""

    position: int
    known: int
    width: int
    above_values: bool


def _possible_headers(rows: list[list[str]], vocabulary: Vocabulary) -> Iterator[_PossibleHeader]:
    for position, row in enumerate(rows[:_HEADER_WITHIN]):
        years = _year_headers(row, vocabulary)
        names = [*years, *vocabulary.given.values()]
        others = (cell for cell in row if cell not in names and not _only_marks(cell))
        if not any(row) or any(map(_is_value, others)):
            continue
        roles = {found[0] for cell in row if (found := vocabulary.role(cell))}
        following = next((each for each in rows[position + 1 :] if any(each)), [])
        yield _PossibleHeader(position, len(roles) + len(years), sum(map(bool, row)), any(map(_is_value, following)))


def find_header(rows: list[list[str]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The header's position among the first rows, and how many of its names are known."""
    if given := vocabulary.options.header_row:
        if not rows:
            return 0, 0
        position = min(given, len(rows)) - 1
        return position, sum(bool(vocabulary.role(cell)) for cell in rows[position])

    widths = [sum(map(bool, row)) for row in rows]
    usual = mode(filter(None, widths)) if any(widths) else 0
    first_full = next((position for position, width in enumerate(widths) if width >= usual), 0)
    with_values = (position for position in range(first_full, len(rows)) if any(map(_is_value, rows[position])))
    first_data = next(with_values, len(rows))
    # A lone name over wider rows is a title; unknown names count only above the first row of data.
    plausible = [
        row
        for row in _possible_headers(rows, vocabulary)
        if row.known > 1 or (row.position < first_data and row.width >= usual - 1)
    ]
    if not plausible:
        return first_full, 0
    best = max(plausible, key=attrgetter("known", "width", "above_values"))  # of equals, the first
    return best.position, best.known


def locate(grid: TextGrid, vocabulary: Vocabulary) -> Sheet:
    """The rows under the header, less the empty ones."""
    if grid.headers is not None:
        sheet = Sheet(grid.source, grid.headers, grid.columns, np.arange(len(grid)) + 1, grid.layout.copy())
    else:
        sheet = _under_header(grid, vocabulary)
    filled = np.logical_or.reduce([column.filled for column in sheet.columns]) if sheet.columns else np.zeros(0, bool)
    if not filled.any():
        raise refusal(grid.source, "It has no rows under its header. Fill it in, or remove it from the config.")
    if not filled.all():
        sheet.layout["empty_rows"] = int((~filled).sum())
    return sheet.take(filled)


def _under_header(grid: TextGrid, vocabulary: Vocabulary) -> Sheet:
    head = grid.head(max(120, vocabulary.options.header_row or 0))
    if not head:
        raise refusal(grid.source, "It is empty.")
    position, known = find_header(head, vocabulary)
    headers, first = _headers(head, position, is_certain=bool(known or vocabulary.options.header_row))
    titles = [" ".join(filter(None, row)) for row in head[:position] if any(row)]
    layout = grid.layout.copy()
    layout["header_row"] = position + 1 if first > position else "none"
    if position < first < len(head) - 1 and _numbers_the_columns(head[first], head[first + 1]):
        first += 1
        layout["row_of_column_codes"] = first
    columns = [column.take(slice(first, None)) for column in grid.columns]
    sheet = Sheet(grid.source, headers, columns, np.arange(first, len(grid)) + 1, layout, titles, merged=grid.merged)
    if grid.widths is None or first >= len(grid):
        return sheet
    return _with_uneven_rows(sheet, grid.widths[first:], header_width=int(grid.widths[position]))


def _headers(head: list[list[str]], position: int, is_certain: bool) -> tuple[list[str], int]:
    """The columns' names, with any row of units under them; and the position of the first row of data."""
    headers = [" ".join(cell.split()) for cell in head[position]]
    if not is_certain and any(map(_is_value, headers)):
        return [""] * len(headers), position  # there is no header; this row is data
    below = head[position + 1] if position + 1 < len(head) else []
    if any(below) and all(_only_marks(cell) for cell in below if cell):
        with_units = [f"{name} {unit.strip('-')}".strip() for name, unit in zip(headers, below, strict=True)]
        return with_units, position + 2
    return headers, position + 1


def _numbers_the_columns(row: list[str], following: list[str]) -> bool:
    """Whether the row is a template's "0010, 0020, 0050", "(1), (2), (3)" or "a, b, c"."""
    cells = [cell.strip("()[]") for cell in row if cell]
    if len(cells) > 2 and "".join(cells).lower() == ascii_lowercase[: len(cells)]:
        return True
    if len(cells) < 2 or not all(re.fullmatch(r"[cC]?\d{1,4}", cell) for cell in cells):
        return False
    numbers = [int(cell.lstrip("cC")) for cell in cells]
    if numbers != sorted(set(numbers)):
        return False
    if all(re.fullmatch(r"0\d{2,3}|[cC]\d+", cell) for cell in cells):
        return True
    # A spreadsheet drops the zeros. Plain numbers are codes only above a date or a text.
    is_in_steps = numbers[-1] - numbers[0] == len(numbers) - 1 or all(n % 10 == 0 and n < 1000 for n in numbers)
    is_above_text = any(
        cell and below and not re.match(r"[\d.,]{1,7}$", below) for cell, below in zip(row, following, strict=True)
    )
    return len(cells) > 2 and numbers[0] <= 10 and is_in_steps and is_above_text


def _with_uneven_rows(sheet: Sheet, widths: NDArray[np.integer], header_width: int) -> Sheet:
    """Marks the rows of a text file that have too many fields, and counts those with too few."""
    headers = sheet.headers
    first_widths = widths[:5000]
    usual = int(np.bincount(first_widths[first_widths > 0], minlength=1).argmax())
    if usual == header_width + 1 and sheet.columns[0].sample(3) == ["1", "2", "3"] and headers[0]:
        headers = ["", *headers[:-1]]  # R leaves the index column out of the header
        header_width = usual
    named = max((i + 1 for i, header in enumerate(headers) if header), default=header_width)
    overflowing = widths > max(header_width, usual)
    for column in sheet.columns[max(header_width, named) :]:
        overflowing |= column.filled
    layout = sheet.layout.copy()
    if short := int(np.sum((widths < min(header_width, usual)) & (widths > 0))):
        layout["short_rows"] = short
    return replace(sheet, headers=headers, layout=layout, overflowing=overflowing)


def _only_marks(cell: str) -> bool:
    found = split_unit(cell)
    return cell == "-" or (not found.name and bool(found.unit or found.currency) and cell != "000")


def rows_that_are_not_data(
    sheet: Sheet, roles: dict[str, int], figures: list[int], declared: dict[int, Mask]
) -> dict[str, Mask]:
    """Repeated headers, totals and the notes below, by reason. Any other odd row stays, to be a fault.

    `declared` marks the bank's own names by column. "Total Wealth" may be one, and is then no total.
    """
    dates = [roles[role] for role in (*LOSS_DATES, "year") if role in roles]
    labels = [roles[role] for role in ("business_line", "event_type") if role in roles]
    repeated = _repeated_headers(sheet, list(roles.values()))
    totals = _total_rows(sheet, dates + labels, declared)
    notes = ~totals & _furniture(sheet.columns)
    for row in range(len(sheet.rows) - 1, max(len(sheet.rows) - _MOST_NOTES, 0), -1):
        if totals[row] or repeated[row] or notes[row]:
            continue
        cells = [column[row] for column in sheet.columns]
        is_declared = any(rows[row] for rows in declared.values())
        if is_declared or not all(_is_note(cells, dates, figure) for figure in figures):
            break
        notes[row] = True
    return {"repeated_header": repeated, "total_row": totals & ~repeated, "note": notes}


def _repeated_headers(sheet: Sheet, used: list[int]) -> Mask:
    repeated = np.ones(len(sheet.rows), bool)
    for i in used:
        if not sheet.headers[i] or not repeated.any():
            return np.zeros(len(sheet.rows), bool)
        repeated &= sheet.columns[i].matching(f"^\\x{{feff}}?{_literal(sheet.headers[i])}$")
    return repeated


def _total_rows(sheet: Sheet, keys: list[int], declared: dict[int, Mask]) -> Mask:
    """`keys` are the columns of dates and labels. "Total system outage" describes a loss, if its row fills one."""
    pattern = f"^{TOTAL_WORD}\\b|\\b(?:(?:sub)?total|ergebnis)$" if keys else f"^{TOTAL_WORD}:?$"
    totals = np.zeros(len(sheet.rows), bool)
    keyless = np.ones(len(sheet.rows), bool)
    for i in keys:
        totals |= sheet.columns[i].matching(pattern) & ~declared.get(i, np.False_)
        keyless &= ~sheet.columns[i].filled
    if keyless.any():
        for column in sheet.columns:
            totals |= keyless & column.matching(pattern)
    return totals


def _furniture(columns: list[TextColumn]) -> Mask:
    """Ruled lines and page numbers of a printed report, which may stand anywhere."""
    found = np.ones(len(columns[0].text), bool)
    for column in columns:
        if found.any():
            found &= ~column.filled | column.matching(_FURNITURE)
    return found


def _literal(header: str) -> str:
    return r"\s+".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", word) for word in header.split())


def _is_note(cells: list[str], dates: list[int], amount: int) -> bool:
    """Prose, or a "Label: value" line, with no date, line or amount where those belong."""
    first = next(cell for cell in cells if cell)
    if _may_be_data(cells, first, dates, cells[amount]):
        return False
    if first.endswith(":"):
        return True
    has_amount = bool(re.search(r"\d", cells[amount])) and not re.search(r"[^\W\d]{4}", cells[amount])
    return _is_prose(cells, first) and not has_amount


def _may_be_data(cells: list[str], first: str, dates: list[int], amount: str) -> bool:
    """`first` is the row's first filled cell, and `amount` what stands in the column of amounts."""
    if amount == UNCOMPUTED or _names_a_line_or_type(cells):
        return True
    if amount == first:  # a note may begin in any column
        return False
    if not dates:
        return 0 < len(amount) < 20  # with no date to tell by, it may be a loss whose amount is wrong
    is_label_and_value = first.endswith(":") and not amount
    return any(_is_value(cells[i]) for i in dates) and not is_label_and_value


def _names_a_line_or_type(cells: list[str]) -> bool:
    return any(known_label(cell, "line") or known_label(cell, "type") for cell in cells if cell)


def _is_prose(cells: list[str], first: str) -> bool:
    """Several words, or one word that is alone in its row."""
    has_letters = bool(re.search(r"[^\W\d]{2}", first))
    is_alone = sum(map(bool, cells)) == 1 and len(cells) > 1
    return has_letters and (" " in first or (is_alone and first.isalpha()))
