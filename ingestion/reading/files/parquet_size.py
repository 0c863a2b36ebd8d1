"""How large a Parquet file is when unpacked. It stores a repeated value once, so its own size says little."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ColumnChunkMetaData, FileMetaData, ParquetFile

from ingestion.reading import grid
from ingestion.reading.grid import past_limit

_CELL_BYTES = 8  # of any cell, even an empty one
_BATCH_ROWS = 250_000
_PREFIXED_BATCH_ROWS = 1000


def require_unpackable(content: bytes, metadata: FileMetaData, source: str) -> None:
    limit = max(grid.MOST_UNPACKED_BYTES, grid.MOST_PARQUET_GROWTH * len(content))
    total = 0
    for size in _sizes(content, metadata):
        total += size
        if total > limit:
            raise past_limit(source, "bytes when unpacked", limit, "Export it without long texts or unused columns.")


def _sizes(content: bytes, metadata: FileMetaData) -> Iterator[int]:
    """The size in parts, first those that the metadata gives, so that the measuring can stop at the limit."""
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    repeating = {}
    for position in range(metadata.num_columns):
        column = metadata.schema.column(position)
        chunks = [group.column(position) for group in groups]
        cell_bytes = max(_CELL_BYTES, column.length or 0)
        yield sum(max(chunk.num_values * cell_bytes, chunk.total_uncompressed_size) for chunk in chunks)
        if column.physical_type == "BYTE_ARRAY" and any(map(_may_repeat, chunks)):
            repeating[position] = any("DELTA" in name for chunk in chunks for name in chunk.encodings)
    for position, is_prefixed in repeating.items():
        yield from _text_sizes(content, metadata, position, is_prefixed)


def _may_repeat(chunk: ColumnChunkMetaData) -> bool:
    return any("DICTIONARY" in name or name == "DELTA_BYTE_ARRAY" for name in chunk.encodings)


def _text_sizes(content: bytes, metadata: FileMetaData, position: int, is_prefixed: bool) -> Iterator[int]:
    """Texts that are stored by their common prefixes cannot be read as a dictionary, so few are read at a time."""
    as_dictionary = [] if is_prefixed else [position]
    rows = _PREFIXED_BATCH_ROWS if is_prefixed else _BATCH_ROWS
    file = ParquetFile(pa.BufferReader(content), metadata=metadata, read_dictionary=as_dictionary)
    for group in range(metadata.num_row_groups):
        for batch in file.reader.iter_batches(rows, [group], column_indices=[position], use_threads=False):
            yield sum(map(_text_bytes, batch.columns))


def _text_bytes(values: pa.Array) -> int:
    if isinstance(values, pa.ExtensionArray):
        return _text_bytes(values.storage)
    if isinstance(values, pa.DictionaryArray):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    if isinstance(values, pa.StructArray):
        return sum(map(_text_bytes, values.flatten()))
    if pa.types.is_nested(values.type):
        return _text_bytes(values.values)
    return int(values.nbytes)
