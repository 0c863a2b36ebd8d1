"""The runs whose events Prefect has yet to record, and the alerts that the webhook has yet to receive.

A run is added before it is published and removed once its events are stored, so a kill between the
two loses nothing. An entry whose run was never published is passed over.
"""

from contextlib import suppress
from pathlib import Path

from warehouse.files import flush, state_folder, write_atomically
from warehouse.runs import StoredRun, readable_runs


def _folder(project: Path) -> Path:
    folder = state_folder(project) / "unannounced"
    folder.mkdir(exist_ok=True)
    return folder


def add(project: Path, run_id: str) -> None:
    (_folder(project) / run_id).write_bytes(b"")
    flush(_folder(project))


def remove(project: Path, run_id: str) -> None:
    (_folder(project) / run_id).unlink(missing_ok=True)


def waiting(project: Path) -> list[StoredRun]:
    """In the order of publication."""
    run_ids = {path.name for path in _folder(project).iterdir()}
    runs, _ = readable_runs(project)
    return [run for run in runs if run.run_id in run_ids]


def _webhook_folder(project: Path) -> Path:
    """It may not exist: reading must work on a full disk."""
    return project / ".opcap" / "webhook"


def _write_for_webhook(project: Path, name: str, content: bytes) -> None:
    folder = state_folder(project) / "webhook"
    folder.mkdir(exist_ok=True)
    write_atomically(folder / name, content)


def add_alert(project: Path, alert_id: str, body: bytes) -> None:
    _write_for_webhook(project, f"{alert_id}.json", body)


def remove_alert(project: Path, alert_id: str) -> None:
    with suppress(OSError):  # at worst it is sent again
        (_webhook_folder(project) / f"{alert_id}.json").unlink()


def waiting_alerts(project: Path) -> dict[str, bytes]:
    """Each one's body by its id, oldest first."""
    found = []
    for path in _webhook_folder(project).glob("*.json"):
        with suppress(FileNotFoundError):  # another process has just sent it
            found.append((path.stat().st_mtime_ns, path.stem, path.read_bytes()))
    return {alert_id: body for _, alert_id, body in sorted(found)}


def note_webhook_variable(project: Path, variable: str | None) -> None:
    """Keep the name of the environment variable, never its value."""
    if variable != last_webhook_variable(project):
        _write_for_webhook(project, "variable", (variable or "").encode())


def last_webhook_variable(project: Path) -> str | None:
    try:
        return (_webhook_folder(project) / "variable").read_text("utf-8") or None
    except OSError:
        return None
