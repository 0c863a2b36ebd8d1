"""What a deployment's form may change. Whoever fills it in need not be the one who answers for opcap.toml.

A form may name local files. Only the config may name a database, a URL or a place to send data to: a form could
otherwise run its own query with the project's credentials, or have the worker contact any host.
"""

from collections.abc import Iterator

from prefect import get_run_logger
from prefect.runtime import deployment

from ingestion.config_file import CONFIG_NAME, TomlTable, read_config_file, with_settings
from pipeline.request import Request
from schemas.faults import refusal
from schemas.tables import TABLES
from schemas.urls import is_url
from tasks.events import send_event
from warehouse.runs import find_run


def require_allowed_changes(request: Request, *, is_interactive: bool) -> None:
    """Raises InputError if the request changes what only the config may. One from a terminal is from no form."""
    _require_same_destinations(request)
    if not is_interactive:
        _require_configured_sources(request)


def _require_same_destinations(request: Request) -> None:
    """No run's settings name another webhook, and no form's name another cluster to send the losses to."""
    fixed = [("alerts", "webhook_env")]
    if deployment.id:
        fixed.append(("execution", "address"))
    for setting in request.settings:
        changed = with_settings({}, [setting])
        for section, key in fixed:
            value = _section(changed, section).get(key)
            if value is not None and value != _section(read_config_file(request.project), section).get(key):
                raise refusal(f"{section}.{key}", f"This key says where data is sent. Set it in {CONFIG_NAME}.")


def _require_configured_sources(request: Request) -> None:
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
        if after.get("control") == before.get("control"):  # it holds no rows, so it may stay beside local files
            before, after = before | {"control": None}, after | {"control": None}
        is_unchanged = _remote_sources(after) == _remote_sources(before)
        has_local_files_only = not _remote_sources(after) and bool(after.get("files") or after.get("file"))
        if not (is_unchanged or has_local_files_only):
            raise refusal(
                "The run's parameters",
                f"They set or change a database or a URL of [{table}], which only {CONFIG_NAME} may do. "
                "Name a local file here, or edit the config.",
            )


def _section(raw: TomlTable, name: str) -> TomlTable:
    section = raw.get(name)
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


def overrides_config(request: Request) -> bool:
    """Whether a form asks for an official run with settings that can move a figure."""
    return bool(deployment.id and request.kind == "official" and request.changes and not request.scheduled)


def report_override(request: Request, run_id: str) -> None:
    get_run_logger().warning(
        "%s is an official run, made with settings that are not in opcap.toml: %s. To try settings without "
        "publishing an official figure, use the rerun deployment.",
        run_id,
        "; ".join(request.changes),
    )
    send_event(request.project, "opcap.settings.overridden", {"run_id": run_id, "settings": list(request.changes)})
