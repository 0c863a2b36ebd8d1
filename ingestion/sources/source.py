"""What every kind of source offers to the readers."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from ingestion.reading.files.file_formats import read_grids
from ingestion.reading.files.text_files import HeaderFinder
from ingestion.reading.grid import TextGrid
from schemas.faults import refusal
from schemas.sections import ReadingConfig

# Gives the value of a Prefect Secret block by its name, or None if there is no such block.
SecretReader = Callable[[str], str | None]


def no_secrets(name: str) -> str | None:
    """The SecretReader of a caller that has no Prefect server."""
    raise refusal(name, "A Secret block cannot be read here. Use `opcap run` or `opcap rerun`, or set sql.url_env.")


class Fetched(Protocol):
    """What a source held when it was read."""

    @property
    def sha256(self) -> str: ...

    def grids(self, options: ReadingConfig, section: str, find_header: HeaderFinder) -> list[TextGrid]: ...


class Source(Protocol):
    """One file or one query. Its `name` goes into messages and run folders, so it holds no credentials."""

    @property
    def name(self) -> str: ...

    def fetch(self) -> Fetched: ...


@dataclass(frozen=True)
class FetchedFile:
    """The bytes of a file, wherever it was kept."""

    name: str
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def grids(self, options: ReadingConfig, section: str, find_header: HeaderFinder) -> list[TextGrid]:
        return read_grids(self.content, self.name, options, section, find_header)
