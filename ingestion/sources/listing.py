"""The sources that a table's section of the config names."""

from dataclasses import replace
from pathlib import Path

from ingestion.sources.local_files import local_files
from ingestion.sources.source import SecretReader, Source
from schemas.sections import ReadingConfig
from schemas.urls import is_url


def sources_of(table: str, options: ReadingConfig, project: Path, read_secret: SecretReader) -> list[Source]:
    """Its files, with each pattern replaced by its matches, and then its query. Nothing is read yet."""
    sources: list[Source] = []
    for path in options.paths:
        if is_url(path):
            sources += _at_url(path, [source.name for source in sources])
        else:
            sources += local_files(project, path)
    if options.sql:
        from ingestion.sources.database import DatabaseQuery

        sources.append(DatabaseQuery(f"{table}.sql", options.sql, project, read_secret))
    return sources


def _at_url(url: str, taken_names: list[str]) -> list[Source]:
    """URLs that differ only in what is hidden would have one name, so a later one gets its position too."""
    from ingestion.sources.remote_files import remote_files

    sources: list[Source] = []
    for position, file in enumerate(remote_files(url), len(taken_names) + 1):
        if file.name in taken_names:
            file = replace(file, name=f"{file.name} (file {position})")
        sources.append(file)
    return sources
