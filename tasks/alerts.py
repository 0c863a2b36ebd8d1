"""What a published run tells Prefect: artifacts to read, and events to attach automations to."""

import time
import uuid
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact

from reports import markdown
from tasks.events import ProjectEvent, project_id
from tasks.webhook import Webhook
from warehouse import outbox
from warehouse.runs import StoredRun, latest_runs_by_period

Payload = dict[str, str | float | None]
_RECORDING_LIMIT = 30  # seconds


@task(name="announce", task_run_name="announce", persist_result=False)
def announce(project: Path, run: StoredRun, *, on_own_server: bool) -> None:
    """Any other server may hold other projects, so there the artifacts' keys name this one."""
    suffix = "" if on_own_server else f"-{project_id(project)}"
    for key, text in markdown.artifacts(run.summary).items():
        create_markdown_artifact(text, key=key + suffix, description=f"Run {run.run_id}")
    for warning in run.summary.warnings:
        if warning.cell is None:  # a cell's task has logged its own
            get_run_logger().warning("%s", warning.message)
    send_waiting_events(project)


def send_waiting_events(project: Path) -> None:
    """Those of every run in the outbox: the one just published, and any that was killed before it had sent them."""
    webhook = Webhook(project)
    for run in outbox.waiting(project):
        events = [_event(run, name, payload) for name, payload in _events(project, run).items()]
        for event in events:
            if not event.is_recorded():
                event.send(webhook)
        if all(_wait_until_recorded(event) for event in events):
            outbox.remove(project, run.run_id)


def _events(project: Path, run: StoredRun) -> dict[str, Payload]:
    if run.headline.kind != "official":
        return {}
    capital = run.headline.capital
    payload: Payload = {"currency": run.headline.currency}
    payload |= {"ama": capital.ama, "floor": capital.floor, "required": capital.required}
    events = {}
    if capital.floor_binds:
        events["opcap.floor.binds"] = payload
    if move := _large_move(run, _previous(project, run)):
        events["opcap.capital.moved"] = payload | move
    return events


def _previous(project: Path, run: StoredRun) -> StoredRun | None:
    """The latest run when this one was published, of its period or else of the last one before."""
    latest = latest_runs_by_period(project, before=run.headline.created)
    up_to_its_period = [each for each in latest if each.headline.as_of <= run.headline.as_of]
    return up_to_its_period[-1] if up_to_its_period else None


def _large_move(run: StoredRun, previous: StoredRun | None) -> Payload | None:
    if previous is None:
        return None
    before = previous.headline.capital.required
    after = run.headline.capital.required
    if not before or after is None:
        return None
    change = after / before - 1
    if abs(change) < run.json("config.json")["resolved"]["alerts"]["large_move"]:
        return None
    return {"previous_run": previous.run_id, "previous": before, "change": change}


def _event(run: StoredRun, name: str, payload: Payload) -> ProjectEvent:
    """Its id is the same at every try, so that the server stores it once."""
    event_id = uuid.uuid5(uuid.NAMESPACE_OID, f"{name} {run.run_id} {run.headline.created}")
    return ProjectEvent(name, f"opcap.run.{run.run_id}", run.run_id, payload, event_id)


def _wait_until_recorded(event: ProjectEvent) -> bool:
    deadline = time.monotonic() + _RECORDING_LIMIT
    while not event.is_recorded():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)
    return True
