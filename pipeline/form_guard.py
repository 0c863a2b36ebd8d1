"""A deployment's form may name local files. Only opcap.toml may name a database or a URL.

Whoever fills in the form could otherwise run their own query with the project's credentials, or have the worker
contact any host.
"""

from collections.abc import Iterator

from ingestion.config_file import CONFIG_NAME, TomlTable, read_config_file, with_settings
from pipeline.request import Request
from schemas.faults import refusal
from schemas.tables import TABLES
from schemas.urls import is_url
from warehouse.runs import find_run


def require_configured_sources(request: Request) -> None:
    """Raises InputError unless each table keeps the config's query and URLs, or has local files in place of them all.

    The config that the form comes to is compared with the file's, so the way in which a setting is written is moot.
    """
    if request.parent:
        configured = find_run(request.project, request.parent).checked_json("config.json")["resolved"]
        requested = with_settings(configured, request.settings)
    else:
        configured = read_config_file(request.existing_project())
        requested = request.raw_config()
    for table in TABLES:
        before, after = _section(configured, table), _section(requested, table)
        is_unchanged = _remote_sources(after) == _remote_sources(before)
        has_local_files_only = not _remote_sources(after) and bool(after.get("files") or after.get("file"))
        if not (is_unchanged or has_local_files_only):
            raise refusal(
                "The run's parameters",
                f"They set or change a database or a URL of [{table}], which only {CONFIG_NAME} may do. "
                "Name a local file here, or edit the config.",
            )


def _section(raw: TomlTable, table: str) -> TomlTable:
    section = raw.get(table)
    return section if isinstance(section, dict) else {}


def _remote_sources(section: TomlTable) -> list[object]:
    """Its query, and each URL with the key that holds it."""
    query = [section["sql"]] if section.get("sql") else []
    return [*query, *((key, url) for key in sorted(section) for url in _urls(section[key]))]


def _urls(value: object) -> Iterator[str]:
    if isinstance(value, str) and is_url(value):
        yield value
    elif isinstance(value, list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _urls(each)
