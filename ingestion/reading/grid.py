"""A file as a rectangle of text, whatever its format; and the limits past which it is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from ingestion.reading.words import BLANK
from schemas.faults import InputError, refusal
from schemas.file_report import FileLayout

MOST_ROWS = 50_000_000
MOST_COLUMNS = 1000
MOST_FILE_BYTES = 4_000_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_PARQUET_GROWTH = 200  # times its size, to which a Parquet file may unpack if that is more
MOST_WORKBOOK_CELLS = 100_000_000
MOST_SHEET_ROWS = 1_048_576  # of an ods sheet, whose reader would drop the rest
MOST_SPARSE_CELLS = 30_000_000
LONGEST_FIELD = 100_000
_CELLS_PER_FILLED = 10  # a rectangle with more is sparse
_SAMPLED_ROWS = 20_000

# Stands in a workbook's cell for a formula that has no stored value.
UNCOMPUTED = "#UNCOMPUTED"

Mask = NDArray[np.bool_]


def past_limit(source: str, what: str, limit: int, remedy: str = "Split it, or export fewer columns.") -> InputError:
    return refusal(source, f"It is past the limit of {limit:,} {what}. {remedy}")


def require_dense_or_small(source: str, cells: int, filled: int, remedy: str) -> None:
    """An empty cell takes memory too, though it takes no room in the file."""
    if cells > max(MOST_SPARSE_CELLS, _CELLS_PER_FILLED * filled):
        raise past_limit(source, "cells, for a file whose cells are nearly all empty", MOST_SPARSE_CELLS, remedy)


def mask(values: pa.Array) -> Mask:
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False))


def _matches(text: pa.Array, pattern: str) -> Mask:
    return mask(pc.match_substring_regex(text, pattern, ignore_case=True))


@dataclass(frozen=True, eq=False)
class TextColumn:
    """One column, trimmed, with null for empty. `typed` marks the numbers and dates that the file
    held as such: their text is in a fixed format, so no convention applies to them."""

    text: pa.Array
    typed: Mask

    @classmethod
    def of(cls, text: Sequence[str | None] | pa.Array | pa.ChunkedArray, typed: ArrayLike = False) -> "TextColumn":
        text = pa.array(text, pa.large_string()) if isinstance(text, Sequence) else text.cast(pa.large_string())
        text = pc.utf8_trim_whitespace(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)
        if pc.any(empty := pc.equal(text, "")).as_py():
            text = pc.if_else(empty, None, text)
        return cls(text, np.broadcast_to(np.asarray(typed, bool), len(text)))

    def __getitem__(self, row: int | np.integer) -> str:
        return self.text[int(row)].as_py() or ""

    def take(self, rows: NDArray[np.intp] | slice) -> "TextColumn":
        return TextColumn(self.text[rows] if isinstance(rows, slice) else self.text.take(rows), self.typed[rows])

    @property
    def filled(self) -> Mask:
        return mask(self.text.is_valid())

    @property
    def stated(self) -> Mask:
        """Filled, with more than "n/a" or its like."""
        return self.filled & ~self.matching(BLANK)

    def matching(self, pattern: str) -> Mask:
        if not self._is_repetitive:
            return _matches(self.text, pattern)
        encoded = self.text.dictionary_encode()
        of_values = pa.array(_matches(encoded.dictionary, pattern))
        return mask(of_values.take(encoded.indices))

    @cached_property
    def _is_repetitive(self) -> bool:
        """Whether the column is long and has few different values, so that matching each just once pays."""
        step = len(self.text) // _SAMPLED_ROWS
        if step < 2:
            return False
        sampled = self.text.take(np.arange(0, len(self.text), step))
        return len(sampled.unique()) < len(sampled) / 2

    def distinct(self) -> tuple[list[str], NDArray[np.integer]]:
        """The different values, and each row's position among them; an empty row's is one past the last."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.fill_null(len(encoded.dictionary)).to_numpy()

    def sample(self, size: int = 200) -> list[str]:
        """The first values. Leaving out the empty cells copies a column, so its top is tried first."""
        values = self.text[:_SAMPLED_ROWS].drop_null()
        if len(values) < size:
            values = self.text.drop_null()
        return list(values[:size].to_pylist())


@dataclass(frozen=True)
class MergedCells:
    """Cells of one column that a workbook shows as one. The rows are the user's numbers, and the column a position."""

    column: int
    first_row: int
    last_row: int


@dataclass(frozen=True, eq=False)
class TextGrid:
    """Row i is row i + 1 in the user's editor. Parquet has `headers` of its own; a text file has `widths`."""

    source: str
    columns: list[TextColumn]
    layout: FileLayout
    headers: list[str] | None = None
    widths: NDArray[np.integer] | None = None
    merged: Sequence[MergedCells] = ()

    def __post_init__(self) -> None:
        if len(self) > MOST_ROWS:
            raise past_limit(self.source, "rows", MOST_ROWS)
        for column in self.columns:
            if (too_long := mask(pc.greater(pc.binary_length(column.text), LONGEST_FIELD))).any():
                raise past_limit(
                    self.source, "bytes in one field", LONGEST_FIELD, f"Shorten it, in row {too_long.argmax() + 1}."
                )

    @classmethod
    def of_rows(cls, source: str, rows: Sequence[Sequence[str]], layout: FileLayout) -> "TextGrid":
        widths = np.fromiter(map(len, rows), np.int32, len(rows))
        if widths.max(initial=0) > MOST_COLUMNS:
            raise past_limit(source, "columns", MOST_COLUMNS)
        if len(rows):
            remedy = f"Row {widths.argmax() + 1} has {widths.max():,} fields. Delete stray fields and empty rows."
            require_dense_or_small(source, len(rows) * int(widths.max()), int(widths.sum()), remedy)
        return cls(source, [TextColumn.of(column) for column in zip_longest(*rows)], layout, widths=widths)

    def __len__(self) -> int:
        return len(self.columns[0].text) if self.columns else 0

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]

    def head(self, size: int) -> list[list[str]]:
        columns = [column.text[:size].to_pylist() for column in self.columns]
        return [[cell or "" for cell in row] for row in zip(*columns, strict=True)]
