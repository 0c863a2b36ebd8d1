"""What every kind of source offers to the readers."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from ingestion.reading.files.file_formats import read_grids
from ingestion.reading.files.text_files import HeaderFinder
from ingestion.reading.grid import TextGrid
from schemas.sections import ReadingConfig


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
