"""How far a workbook's sheets reach, measured in their XML.

The reader lays out every cell up to the last row and column that hold something, and each copy of a repeated text.
So a small file can need gigabytes, and must be measured before it is read.
"""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ingestion.reading import grid
from ingestion.reading.grid import past_limit, require_dense_or_small
from schemas.faults import quoted

_XLSX_ELEMENT = re.compile(
    rb"<(?:\w+:)?(c|row)(?=[\s/>])"
    rb"""(?=(?:[^>]*?\sr=["']([A-Za-z]*)(\d+))?)"""  # its place, which may be left out
    rb"""(?=(?:[^>]*?\st=["'](s)["'])?)"""  # whether its value is the number of a shared text
    rb"[^>]*>"
    rb"(?:(?<!/>)\s*<(?:\w+:)?(v|f|is)\b[^>]*>(\d*))?"  # the start of its content
)
_XLSX_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b[^>]*?(?:/>|>(.*?)</(?:\w+:)?si>)", re.DOTALL)
_TAG = re.compile(rb"<[^>]*>")
_ODS_ELEMENT = re.compile(
    rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>"
    rb"(?:(?<!/>)((?:[^<]++|<(?!/?table:))*+))?"  # with its content, up to the next tag of the table
)
_ODS_NAME = re.compile(rb"""table:name=(["'])(.*?)\1""")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_ODS_SPACES = re.compile(rb"""text:c=["'](\d+)""")
_ODS_VALUE = re.compile(rb"office:(?:\w+-)?value|table:formula")


@dataclass
class SheetExtent:
    """The last row and column that hold something, the number of cells that do, and the size of their text."""

    name: str
    rows: int = 0
    columns: int = 0
    filled: int = 0
    text_bytes: int = 0

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def remedy(self) -> str:
        return (
            f"Sheet {quoted(self.name)} reaches row {self.rows:,} and column {self.columns:,}. "
            "Delete any stray cells far from the table, or save the table as CSV."
        )


def require_readable(sheets: Sequence[SheetExtent], source: str) -> None:
    """The sheets are in memory together, so the limits are on their sum."""
    if not sheets:
        return
    largest = max(sheets, key=lambda sheet: sheet.cells)
    cells = sum(sheet.cells for sheet in sheets)
    if cells > grid.MOST_WORKBOOK_CELLS:
        raise past_limit(source, "cells in a workbook", grid.MOST_WORKBOOK_CELLS, largest.remedy)
    require_dense_or_small(source, cells, sum(sheet.filled for sheet in sheets), largest.remedy)
    if sum(sheet.text_bytes for sheet in sheets) > grid.MOST_UNPACKED_BYTES:
        raise past_limit(source, "bytes when unpacked", grid.MOST_UNPACKED_BYTES, "Delete unused cells and long texts.")


def require_whole_ods(sheets: Sequence[SheetExtent], source: str) -> None:
    for sheet in sheets:
        if sheet.rows > grid.MOST_SHEET_ROWS:
            raise past_limit(source, "rows in an ods sheet", grid.MOST_SHEET_ROWS, sheet.remedy)
    require_readable(sheets, source)


@lru_cache(maxsize=grid.MOST_COLUMNS)
def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def shared_text_sizes(xml: bytes) -> list[int]:
    """An xlsx file writes each text once, and its cells give the text's number."""
    return [len(_TAG.sub(b"", found[1] or b"")) for found in _XLSX_SHARED_TEXT.finditer(xml)]


def xlsx_extent(name: str, xml: bytes, text_sizes: Sequence[int]) -> SheetExtent:
    """A row or a cell that does not give its place follows the one before it."""
    sheet = SheetExtent(name)
    row = column = 0
    for element in _XLSX_ELEMENT.finditer(xml):
        kind, letters, number, is_shared, has_content, value = element.groups()
        if kind == b"row":
            row = int(number) if number else row + 1
            column = 0
            continue
        column = column_number(letters) if letters else column + 1
        if not has_content:
            continue
        sheet.filled += 1
        sheet.rows = max(sheet.rows, int(number) if number else row)
        sheet.columns = max(sheet.columns, column)
        if is_shared and value and int(value) < len(text_sizes):
            sheet.text_bytes += text_sizes[int(value)]
    return sheet


def ods_extents(xml: bytes) -> list[SheetExtent]:
    """An ods file writes like rows and like cells once, with the number of their repeats."""
    sheets: list[SheetExtent] = []
    row = column = row_repeats = 0
    for element in _ODS_ELEMENT.finditer(xml):
        kind, attributes, content = element.groups(b"")
        repeated = _ODS_REPEATS.search(attributes)
        repeats = int(repeated[1]) if repeated else 1
        if kind == b"table":
            name = _ODS_NAME.search(attributes)
            sheets.append(SheetExtent(html.unescape(name[2].decode()) if name else ""))
            row = 0
        elif kind == b"table-row":
            row += repeats
            row_repeats = repeats
            column = 0
        else:
            column += repeats
            if _ODS_VALUE.search(attributes):
                sheet = sheets[-1]
                sheet.rows = row
                sheet.columns = max(sheet.columns, column)
                sheet.filled += repeats * row_repeats
                written_out = len(element[0]) + sum(map(int, _ODS_SPACES.findall(content)))
                sheet.text_bytes += repeats * row_repeats * written_out
    return sheets
