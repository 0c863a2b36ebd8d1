"""Which kind of file this is, by its content rather than its name; workbooks and Parquet."""

import io
import re
from contextlib import suppress
from datetime import datetime, time
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from ingestion.reading import grid
from ingestion.reading.files.parquet_size import require_unpackable
from ingestion.reading.files.sheet_extent import SheetExtent
from ingestion.reading.files.text_files import HeaderFinder, read_text
from ingestion.reading.files.workbook_archive import WorkbookMetadata, inspect_workbook
from ingestion.reading.grid import MergedCells, TextColumn, TextGrid, past_limit
from schemas.faults import InputError, quoted, refusal
from schemas.file_report import FileLayout
from schemas.sections import ReadingConfig, suggestion

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_EXPORT = "Export its table as CSV or Parquet."
# Files that are mistaken for an export, by a pattern for their first bytes.
_NOT_READ = {
    rb"SQLite format 3\x00": (
        f"It is a SQLite database, which opcap does not read as a file. {_EXPORT} Or query it, with the key sql."
    ),
    rb".{8}DUCK..\x00": f"It is a DuckDB database, which opcap does not read as a file. {_EXPORT}",
    rb"\x00\x01\x00\x00Standard (?:Jet|ACE)": f"It is an Access database, which opcap does not read. {_EXPORT}",
    rb"\x1f\x8b|BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": (
        "It is compressed, by gzip or the like. Unpack it, and name the file that it holds."
    ),
    rb"%PDF|[\xef\xbb\xbf \r\n]*(?:<|\[?\{)": (
        "It is PDF, HTML, XML or JSON, which opcap does not read. Save it as CSV or xlsx."
    ),
}


def read_grids(
    content: bytes, source: str, options: ReadingConfig, section: str, find_header: HeaderFinder
) -> list[TextGrid]:
    """One grid, or one for each sheet of a workbook."""
    if not content.strip():
        raise refusal(source, "The file is empty. Export it again.")
    if content.startswith(b"PAR1"):
        return [_parquet(content, source)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, source, options)
    for start, problem in _NOT_READ.items():
        if re.match(start, content[:200], re.DOTALL):
            raise refusal(source, problem)
    return [read_text(content, source, options, section, find_header)]


def _parquet(content: bytes, source: str) -> TextGrid:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        if file.metadata.num_rows > grid.MOST_ROWS:
            raise past_limit(source, "rows", grid.MOST_ROWS)
        if file.metadata.num_columns > grid.MOST_COLUMNS:
            raise past_limit(source, "columns", grid.MOST_COLUMNS)
        require_unpackable(content, file.metadata, source)
        table = file.read()
        columns = [_parquet_cells(column) for column in table.columns]
        return TextGrid(source, columns, {"format": "Parquet"}, table.column_names)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise refusal(source, f"It cannot be read as Parquet ({str(error).strip()[:200]}). Export it again.") from None


def _parquet_cells(column: pa.ChunkedArray) -> TextColumn:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType) or "binary" in str(kind):
        return TextColumn.of([object_text(value) for value in column.to_pylist()])
    if pa.types.is_timestamp(kind):
        local = pc.local_timestamp(column) if kind.tz else column
        column = local.cast(pa.date32())
        if pc.any(pc.not_equal(local, pc.floor_temporal(local, unit="day"))).as_py():
            column = pc.floor_temporal(local, unit="second").cast(pa.timestamp("s"))
    tests = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_temporal)
    return TextColumn.of(column, any(test(kind) for test in tests))


def object_text(value: object) -> str | None:
    """A UUID, a list or bytes, as text. Bytes that are no text are a key, and are spelt in hexadecimal."""
    if not isinstance(value, bytes):
        return None if value is None else str(value)
    with suppress(UnicodeDecodeError):
        if (text := value.decode()).isprintable():
            return text
    return value.hex()


def _workbook(content: bytes, source: str, options: ReadingConfig) -> list[TextGrid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        metadata = inspect_workbook(content, source, options.sheets)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        _require_sheets(options.sheets, book.sheet_names, source)
        invisible = {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
        sheets = {}
        merged = {}
        for name in options.sheets or book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            sheets[name] = _sheet_columns(_filled_rows(sheet, source), metadata.uncomputed.get(name, []), source)
            ranges = sheet.merged_cell_ranges or []
            del sheet  # two sheets should not be laid out at once
            merged[name] = [
                MergedCells(left, top + 1, bottom + 1) for (top, left), (bottom, _) in ranges if bottom > top
            ]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader's Rust is no Exception
        raise refusal(
            source,
            f"It cannot be read as a workbook ({str(error)[:200]}). If it has a password, remove it; or "
            "save it as CSV.",
        ) from None
    return [
        TextGrid(
            f"{source}, sheet {quoted(name)}",
            columns,
            _sheet_layout(name, metadata, name in invisible and not options.sheets),
            merged=merged[name],
        )
        for name, columns in sheets.items()
    ]


def _filled_rows(sheet: "CalamineSheet", source: str) -> dict[int, list[object]]:
    """The rows that hold something, by their position. One stray cell can put a million empty rows above it."""
    if sheet.end is None:
        return {}
    height, width = (last + 1 for last in sheet.end)
    if width > grid.MOST_COLUMNS:
        raise past_limit(source, "columns", grid.MOST_COLUMNS, SheetExtent(sheet.name, height, width).remedy)
    margin = [""] * (width - sheet.width)  # the reader leaves out the empty columns on the left
    empty = [""] * sheet.width
    return {position: [*margin, *row] for position, row in enumerate(sheet.iter_rows()) if row != empty}


def _sheet_columns(rows: dict[int, list[object]], uncomputed: list[tuple[int, int]], source: str) -> list[TextColumn]:
    for row, position in uncomputed:
        if position >= grid.MOST_COLUMNS:
            raise past_limit(source, "columns", grid.MOST_COLUMNS)
        cells = rows.setdefault(row, [])
        cells += [""] * (position + 1 - len(cells))
        cells[position] = grid.UNCOMPUTED
    # Each empty row takes its cells from one empty row, which is put after the filled ones.
    origins = np.full(max(rows, default=-1) + 1, len(rows))
    origins[list(rows)] = np.arange(len(rows))
    return [
        TextColumn.of([cell_text(cell) for cell in column], [not isinstance(cell, str) for cell in column]).take(
            origins
        )
        for column in zip_longest(*rows.values(), [], fillvalue="")
    ]


def _require_sheets(wanted: list[str], present: list[str], source: str) -> None:
    for name in wanted:
        if name not in present:
            listed = ", ".join(map(quoted, present))
            raise refusal(source, f"It has no sheet {quoted(name)}, only {listed}.{suggestion(name, present)}")


def _sheet_layout(name: str, metadata: WorkbookMetadata, is_invisible: bool) -> FileLayout:
    layout: FileLayout = {"format": "workbook", "sheet": name}
    if is_invisible:
        layout["hidden"] = True
    if metadata.from_1904:
        layout["date_system"] = 1904
    if errors := metadata.errors.get(name):
        layout["error_cells"] = ", ".join(errors[:10])
    if uncomputed := metadata.uncomputed.get(name):
        layout["uncomputed_formulas"] = len(uncomputed)
    return layout


def cell_text(cell: object) -> str:
    """A workbook's or a database's value. Midnight is the day itself, and a whole number has no decimals."""
    if isinstance(cell, datetime):
        return cell.date().isoformat() if cell.time() == time() else cell.isoformat(" ", "seconds")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return str(cell)
