"""The run that a command starts, and the wait for Prefect to record it before the server can stop."""

import time
from datetime import date
from pathlib import Path
from uuid import UUID

from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.objects import TaskRun
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from flows.capital import run_request
from flows.run_context import RunContext
from flows.server.paging import read_all
from pipeline.request import Request
from warehouse.runs import StoredRun, find_run

_RECORDING_LIMIT = 60  # seconds


@flow(name="capital-run", persist_result=False)
def command_run(
    project: Path,
    as_of: date | None,
    losses: tuple[str, ...],
    income: str | None,
    settings: tuple[str, ...],
    parent: str | None,
    backfill: bool,
    context: RunContext,
) -> str:
    """Compute and publish a run for `opcap run`, `rerun` or `backfill`."""
    return run_request(Request(project, losses, income, as_of, settings, parent, backfill=backfill), context)


def launch(request: Request, context: RunContext) -> StoredRun:
    """Call inside `prefect_server`."""
    named_flow = command_run.with_options(name="capital-rerun") if request.parent else command_run
    try:
        state = named_flow(
            request.project.resolve(),
            request.as_of,
            request.losses,
            request.income,
            request.settings,
            request.parent,
            request.backfill,
            context,
            return_state=True,
        )
    finally:
        APILogWorker.drain_all(timeout=_RECORDING_LIMIT)
        EventsWorker.drain_all(timeout=_RECORDING_LIMIT)
    context.progress("Waiting for Prefect to record the run")
    last_task = "index-run" if state.is_completed() else None
    if context.events_arrive and not _wait_until_recorded(state.state_details.flow_run_id, last_task):
        context.messages.append("Prefect has not recorded all of the run's tasks, so its UI does not show them.")
    return find_run(request.project, state.result())


def _wait_until_recorded(flow_run_id: UUID | None, last_task: str | None) -> bool:
    """Task runs reach the server as events, in order: all are there once the last is, and all have ended."""
    only = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id] if flow_run_id else []))
    deadline = time.monotonic() + (_RECORDING_LIMIT if last_task else 10)
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = read_all(client.read_task_runs, flow_run_filter=only)
            if _all_are_there(runs, last_task):
                return True
            time.sleep(0.1)
    return False


def _all_are_there(runs: list[TaskRun], last_task: str | None) -> bool:
    """With no `last_task` the flow has failed, and the task that failed is the last."""
    states = [run.state for run in runs if run.state]
    if not all(state.is_final() or state.name == "NotReady" for state in states):
        return False
    if last_task:
        return any(run.name == last_task for run in runs)
    return any(not state.is_completed() for state in states)
