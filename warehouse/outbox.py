"""The runs whose events Prefect has yet to record.

A run is added before it is published and removed once its events are stored, so a kill between the
two loses nothing. An entry whose run was never published is passed over.
"""

from pathlib import Path

from warehouse.files import flush, state_folder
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
