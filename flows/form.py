"""What a deployment's form may change. Whoever fills it in need not be the one who answers for opcap.toml."""

from prefect import get_run_logger
from prefect.runtime import deployment

from ingestion.config_file import TomlTable, read_config_file, with_settings
from pipeline.request import Request
from schemas.faults import refusal
from tasks.events import send_event


def require_same_destinations(request: Request) -> None:
    """No run's settings name another webhook, and no form's name another cluster to send the losses to."""
    fixed = [("alerts", "webhook_env")]
    if deployment.id:
        fixed.append(("execution", "address"))
    for setting in request.settings:
        changed = with_settings({}, [setting])
        for section, key in fixed:
            value = _value(changed, section, key)
            if value is not None and value != _value(read_config_file(request.project), section, key):
                raise refusal(f"{section}.{key}", "This key says where data is sent. Set it in opcap.toml.")


def _value(raw: TomlTable, section: str, key: str) -> object:
    keys = raw.get(section)
    return keys.get(key) if isinstance(keys, dict) else None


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
