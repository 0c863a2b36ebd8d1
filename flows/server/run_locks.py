"""Ending the flow runs whose process has gone, which Prefect would show as running for ever."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from uuid import UUID

from filelock import FileLock
from prefect import get_client
from prefect.client.schemas.filters import (
    FlowRunFilter,
    FlowRunFilterId,
    FlowRunFilterState,
    FlowRunFilterStateType,
    TaskRunFilter,
    TaskRunFilterState,
    TaskRunFilterStateType,
)
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Crashed

from flows.server.managed import is_held
from flows.server.paging import read_all
from warehouse.files import state_folder

UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_MESSAGE = (
    "The run was stopped before it ended. `opcap runs` shows whether it had published; "
    "if not, run it again: finished cells are kept."
)


@contextmanager
def run_lock(project: Path, flow_run_id: str) -> Iterator[None]:
    """Hold a lock while the flow works. A marker file whose lock is not held is that of a run that was stopped."""
    marker = _markers(project) / flow_run_id
    lock = marker.with_suffix(".lock")
    was_stopped = False
    try:
        with FileLock(lock):
            marker.write_text(str(project.resolve()), "utf-8")
            try:
                yield
            except BaseException as error:
                was_stopped = not isinstance(error, Exception)  # Prefect records a failure itself
                raise
            finally:
                if not was_stopped:
                    marker.unlink(missing_ok=True)
    finally:
        lock.unlink(missing_ok=True)


def end_abandoned_runs(project: Path) -> None:
    """On any server: those of this project that left their marker file behind."""
    for marker in list(_markers(project).iterdir()):
        lock = marker.with_suffix(".lock")
        if not _is_marker(marker) or is_held(lock):
            continue
        try:
            is_ours = marker.read_text("utf-8") == str(project.resolve())  # in a copy, it is the original's
        except FileNotFoundError:  # the run has just ended
            is_ours = False
        if is_ours:
            for flow_run in _under_way(FlowRunFilterId(any_=[UUID(marker.name)])):
                end_as_crashed(flow_run)
        marker.unlink(missing_ok=True)
        lock.unlink(missing_ok=True)


def end_runs_before(server_start: datetime) -> None:
    """On the project's own server: it stops only when no run uses it, so none from before its start is alive."""
    for flow_run in _under_way(None):
        if flow_run.state and flow_run.state.timestamp < server_start:
            end_as_crashed(flow_run)


def _markers(project: Path) -> Path:
    folder = state_folder(project) / "running"
    folder.mkdir(exist_ok=True)
    return folder


def _is_marker(path: Path) -> bool:
    try:
        return path.name == str(UUID(path.name))
    except ValueError:
        return False


def _under_way(only: FlowRunFilterId | None) -> list[FlowRun]:
    state = FlowRunFilterState(type=FlowRunFilterStateType(any_=UNDER_WAY))
    with get_client(sync_client=True) as client:
        return read_all(client.read_flow_runs, flow_run_filter=FlowRunFilter(id=only, state=state))


def end_as_crashed(flow_run: FlowRun) -> None:
    its_own = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run.id]))
    unfinished = TaskRunFilter(state=TaskRunFilterState(type=TaskRunFilterStateType(any_=UNDER_WAY)))
    with get_client(sync_client=True) as client:
        for task_run in read_all(client.read_task_runs, flow_run_filter=its_own, task_run_filter=unfinished):
            client.set_task_run_state(task_run.id, Crashed(message=_MESSAGE), force=True)
        client.set_flow_run_state(flow_run.id, Crashed(message=_MESSAGE), force=True)
