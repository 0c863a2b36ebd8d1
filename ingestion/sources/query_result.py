"""The rows of a query as a grid. They arrive in batches, and only one batch is ever held as Python's objects."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from ingestion.reading import grid
from ingestion.reading.files.file_formats import cell_text, object_text
from ingestion.reading.files.text_files import HeaderFinder
from ingestion.reading.grid import Mask, TextColumn, TextGrid, past_limit
from schemas.faults import refusal
from schemas.file_report import FileLayout
from schemas.sections import ReadingConfig

Batch = Sequence[Sequence[object]]  # of rows

_SELECT_LESS = "Select fewer rows or columns."
# The types that a database holds as numbers or dates, each with its fixed spelling. A time is that of its own zone.
_TYPED_TEXT: dict[type, Callable[[Any], str]] = {
    int: str,
    float: cell_text,
    Decimal: "{:f}".format,
    date: date.isoformat,
    datetime: lambda moment: cell_text(moment.replace(tzinfo=None)),
}
_OTHER_TEXT: dict[type, Callable[[Any], str | None]] = {
    str: str,
    bool: json.dumps,
    memoryview: lambda view: object_text(bytes(view)),
}


@dataclass(frozen=True)
class QueryResult:
    """`sha256` is of the headers and the cells, in their order, as a file's would be."""

    grid: TextGrid
    sha256: str

    def grids(self, options: ReadingConfig, section: str, find_header: HeaderFinder) -> list[TextGrid]:
        return [self.grid]


def collect_rows(source: str, headers: list[str], batches: Iterable[Batch], layout: FileLayout) -> QueryResult:
    """Raises InputError if there are no rows, or as soon as there are more than a file may hold."""
    if len(headers) > grid.MOST_COLUMNS:
        raise past_limit(source, "columns", grid.MOST_COLUMNS, _SELECT_LESS)
    digest = hashlib.sha256(json.dumps(headers).encode())
    parts: list[list[TextColumn]] = [[] for _ in headers]
    rows = size = 0
    for batch in batches:
        for own_parts, values in zip(parts, zip(*batch, strict=True), strict=True):
            texts, typed = _as_text(values)
            digest.update(json.dumps(texts).encode())
            digest.update(typed.tobytes())
            own_parts.append(TextColumn.of(texts, typed))
            size += own_parts[-1].text.nbytes
        rows += len(batch)
        if rows > grid.MOST_ROWS:
            raise past_limit(source, "rows", grid.MOST_ROWS, _SELECT_LESS)
        if size > grid.MOST_FILE_BYTES:
            raise past_limit(source, "bytes", grid.MOST_FILE_BYTES, _SELECT_LESS)
    if not rows:
        raise refusal(source, "The query returns no rows. Check it, and that its tables have been loaded.")
    columns = []
    while parts:  # each column's parts are let go once they are joined
        columns.append(_joined(parts.pop(0)))
    return QueryResult(TextGrid(source, columns, layout, headers), digest.hexdigest())


def _as_text(values: Sequence[object]) -> tuple[list[str | None], Mask]:
    """Each value by its own type, never by its neighbours': SQLite's columns may mix types, and batches differ."""
    kinds = list(map(type, values))
    spellings = {kind: _TYPED_TEXT.get(kind) or _OTHER_TEXT.get(kind, object_text) for kind in set(kinds)}
    texts = [spellings[kind](value) for kind, value in zip(kinds, values, strict=True)]
    return texts, np.fromiter(map(_TYPED_TEXT.__contains__, kinds), bool, len(kinds))


def _joined(parts: list[TextColumn]) -> TextColumn:
    return TextColumn(pa.concat_arrays([part.text for part in parts]), np.concatenate([part.typed for part in parts]))
