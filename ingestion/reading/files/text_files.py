"""Delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ingestion.reading.files.cut_off import sign_of_cut
from ingestion.reading.files.decoding import to_utf8
from ingestion.reading.grid import LONGEST_FIELD, MOST_COLUMNS, MOST_ROWS, TextColumn, TextGrid, past_limit
from schemas.faults import Fault, InputError
from schemas.file_report import FileLayout
from schemas.sections import ReadingConfig

_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LARGE = 500_000  # bytes from which Arrow's reader is tried first

# Given the first rows: the header's position, and how many of its names are known.
HeaderFinder = Callable[[list[list[str]]], tuple[int, int]]


def read_text(content: bytes, source: str, options: ReadingConfig, section: str, find_header: HeaderFinder) -> TextGrid:
    content, encoding = to_utf8(content, source, options.encoding, f"Set {section}.encoding, or save it as UTF-8.")
    lines = max(content.count(b"\n"), content.count(b"\r"))
    if lines > MOST_ROWS:
        raise past_limit(source, "rows", MOST_ROWS)
    delimiter: str = options.delimiter or ""
    if declared := _SEPARATOR_LINE.match(content):
        delimiter = delimiter or declared[1].decode()
        content = content[declared.end() :]  # its row stays, empty
    head = content[:200_000].decode(errors="ignore")
    delimiter = delimiter or max(_DELIMITERS, key=lambda each: _merit(_first_rows(head, each), find_header))
    layout: FileLayout = {"format": "text", "encoding": encoding, "delimiter": _DELIMITERS.get(delimiter, delimiter)}
    width = max(map(len, _first_rows(head, delimiter)), default=0)
    if width > MOST_COLUMNS:
        raise past_limit(source, "columns", MOST_COLUMNS)
    if len(content) > _LARGE and (columns := _regular_columns(content, delimiter, width, lines)):
        grid = TextGrid(source, columns, layout, widths=np.broadcast_to(width, len(columns[0].text)))
    else:
        grid = TextGrid.of_rows(source, _rows(content.decode(), delimiter, source), layout)
    has_last_line_end = content.rstrip(b" \t").endswith((b"\r", b"\n"))
    if not has_last_line_end and (sign := sign_of_cut(grid)):
        layout["cut_off"] = f"row {len(grid)} has no line end, and {sign}"
    return grid


def _reader(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict
    )


def _first_rows(head: str, delimiter: str) -> list[list[str]]:
    """Cut off just past the limit on columns, as each cell is tried as a header."""
    rows: list[list[str]] = []
    with suppress(csv.Error):  # the full read reports it
        for row in islice(_reader(head, delimiter, False), 120):
            rows.append([cell.strip() for cell in row[: MOST_COLUMNS + 1]])
    return rows


def _merit(rows: list[list[str]], find_header: HeaderFinder) -> tuple[bool, int, bool, int]:
    """A delimiter is right if the rows are as wide as the header: "30256,33" under "x" is one field."""
    position, known = find_header(rows)
    widths = Counter(len(row) for row in rows[position + 1 :] if any(row))
    if not widths:
        return True, known, True, len(rows[position]) if rows else 0
    usual = widths.most_common(1)[0][0]
    width = len(rows[position])
    split_number = width == 1 and usual > 1
    return not split_number, known, usual == width and width > 1, width


def _regular_columns(content: bytes, delimiter: str, width: int, lines: int) -> list[TextColumn] | None:
    """The fast path: every line is one row of the same width. Anything else is for the careful reader."""
    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != lines + (content[-1:] not in b"\r\n") or (delimiter + ' "').encode() in content:
        return None
    return [TextColumn.of(column) for column in table.columns]


def _rows(text: str, delimiter: str, source: str) -> list[list[str]]:
    """Strict, as a stray quote would otherwise swallow the rows after it."""
    if '" ' in text:  # padding after a closing quote is no fault
        text = re.sub(f'(?<=[^"{re.escape(delimiter)}\\r\\n])" +(?=[{re.escape(delimiter)}\\r\\n]|$)', '"', text)
    rows: list[list[str]] = []
    try:
        for row in _reader(text, delimiter, True):
            rows.append(row)
    except csv.Error as error:
        problem = (
            "A quote is opened and not closed, or text follows it. Close it, or double the quotes inside the field."
        )
        if "field larger" in str(error):
            problem = f"A field is past the limit of {LONGEST_FIELD:,} characters. Shorten it, or close its quote."
        raise InputError([Fault(source, problem, len(rows) + 1)]) from None
    return rows
