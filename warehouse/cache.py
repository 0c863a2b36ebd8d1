"""Finished results, by a hash of their data, their config and the code. Safe to delete."""

import contextlib
import hashlib
import io
import json
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from ingestion.validation import ValidInputs
from schemas.model_config import MODEL_CHOICES
from warehouse.files import state_folder
from warehouse.parquet import read_frame
from warehouse.versions import versions

T = TypeVar("T")
_MOST_BYTES = 500_000_000
_OWN_PACKAGES = ("opcap", "schemas", "pipeline")
_NUMPY = {"dtype", "ndarray", "scalar", "_reconstruct", "_frombuffer"}


def fingerprint(*values: Any) -> str:
    """A hash of nested dataclasses and arrays, and of the versions of the code that would work on them."""
    digest = hashlib.sha256()

    def add(value: Any) -> None:
        if is_dataclass(value):
            add([type(value).__name__, *(getattr(value, field.name) for field in fields(value))])
        elif isinstance(value, np.ndarray):
            add((value.shape, value.dtype.str))
            digest.update(value.tobytes())
        elif isinstance(value, dict | list | tuple):
            digest.update(b"%d(" % len(value))
            for each in value.items() if isinstance(value, dict) else value:
                add(each)
        else:
            digest.update(f"{value!r},".encode())

    add((versions(), values))
    return digest.hexdigest()


def inputs_fingerprint(inputs: ValidInputs, *, cell_models: bool = True) -> str:
    """Of the files and the config; without `cell_models`, of only those cell keys that choose the losses."""
    config = inputs.config
    passed_over = set() if cell_models else MODEL_CHOICES
    cells = {
        name: keys
        for name, cell in config.cells.items()
        if (keys := cell.model_dump(exclude_unset=True, exclude=passed_over))
    }
    # Not the tables' rows, which follow from these and the reader's code, and are slow to hash.
    files = {
        name: [table.read_by or versions()["code"], *((file["source"], file["sha256"]) for file in table.files)]
        for name, table in inputs.as_read.items()
    }
    entities = {name: entity.model_dump(exclude_unset=True) for name, entity in config.entities.items()}
    keys = config.resolved() | {"cells": cells, "entities": entities, "execution": None}
    of_group = inputs.rest_of_group.fingerprint if inputs.rest_of_group else None
    return fingerprint(json.dumps([keys, files], default=str), of_group)


class _WithTables(pickle.Pickler):
    def persistent_id(self, value: Any) -> bytes | None:
        return value.to_parquet() if isinstance(value, pd.DataFrame) else None


class _ModelsOnly(pickle.Unpickler):
    """A project folder may come from anyone, so a cache entry can name opcap's values and arrays alone."""

    def persistent_load(self, stored: bytes) -> pd.DataFrame:
        return read_frame(pa.BufferReader(stored))

    def find_class(self, module: str, name: str) -> Any:
        found = getattr(sys.modules.get(module), name, None)
        package = module.partition(".")[0]
        if (package == "numpy" and name in _NUMPY) or (package in _OWN_PACKAGES and is_dataclass(found)):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} does not belong in the cache")


@dataclass(frozen=True)
class Cache:
    project: Path

    @property
    def folder(self) -> Path:
        return state_folder(self.project) / "cache"

    def has(self, key: str) -> bool:
        return (self.folder / key).exists()

    def get(self, key: str) -> Any:
        """None if the entry is absent or damaged: it is then computed again."""
        with contextlib.suppress(OSError, pickle.UnpicklingError):
            stored = (self.folder / key).read_bytes()
            if stored[:32] == hashlib.sha256(key.encode() + stored[32:]).digest():
                (self.folder / key).touch()
                return _ModelsOnly(io.BytesIO(stored[32:])).load()
        return None

    def put(self, key: str, value: Any) -> None:
        """A torn write fails its checksum, so it needs no more care than this."""
        _WithTables(buffer := io.BytesIO(), protocol=5).dump(value)
        content = buffer.getvalue()
        self.folder.mkdir(exist_ok=True)
        (self.folder / key).write_bytes(hashlib.sha256(key.encode() + content).digest() + content)

    def once(self, key: str, compute: Callable[[], T]) -> T:
        value: T | None = self.get(key)
        if value is None:
            value = compute()
            self.put(key, value)
        return value

    def prune(self) -> None:
        """Drop the entries used longest ago, once the cache is too large."""
        with contextlib.suppress(FileNotFoundError):  # another run is pruning too
            size = 0
            for entry in sorted(self.folder.glob("*"), key=lambda path: -path.stat().st_mtime):
                if (size := size + entry.stat().st_size) > _MOST_BYTES:
                    entry.unlink()
