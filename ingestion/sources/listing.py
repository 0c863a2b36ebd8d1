"""The sources that a table's section of the config names."""

from pathlib import Path

from ingestion.sources.local_files import LocalFile
from ingestion.sources.source import Source
from schemas.sections import ReadingConfig


def sources_of(options: ReadingConfig, project: Path) -> list[Source]:
    return [LocalFile(project, name) for name in options.paths]
