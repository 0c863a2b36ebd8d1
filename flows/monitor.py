"""What `opcap serve` watches for between runs: a full disk, alerts that wait, and runs that cannot report."""

import contextvars
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

from prefect import get_client
from prefect.client.schemas.filters import (
    DeploymentFilter,
    DeploymentFilterName,
    FlowRunFilter,
    FlowRunFilterState,
    FlowRunFilterStateType,
)
from prefect.client.schemas.objects import FlowRun, StateType

from flows.server.automations import missed_reason
from flows.server.paging import read_all
from flows.server.run_locks import UNDER_WAY, end_as_crashed
from schemas.faults import OpcapError
from tasks.events import LONGEST_REASON, ProjectEvent, project_id
from tasks.webhook import Webhook
from warehouse.disk_space import hold_reserve, release_reserve, require_free_space

_INTERVAL = 5  # seconds
_RETRY_INTERVAL = 30  # seconds
_LOOK_BACK = timedelta(days=6)  # Prefect keeps an event for seven, and so knows what has been reported


class Monitor:
    """On the project's own server it also reports crashed and missed runs, which on another the automations do.

    Args:
        webhook: The project's.
        deployments: The names of those to report on; none on another server.
        late_after: Seconds after which a run that has not started is missed.
        echo: Shows a line to the operator.
    """

    def __init__(
        self, webhook: Webhook, deployments: Collection[str], late_after: float, echo: Callable[[str], None]
    ) -> None:
        self._webhook = webhook
        self._deployments = list(deployments)
        self._late_after = late_after
        self._echo = echo
        self._reported: set[uuid.UUID] = set()
        self._is_disk_full = False
        self._next_retry = 0.0
        self._last_problem: str | None = None

    @contextmanager
    def watching(self, is_idle: Callable[[], bool]) -> Iterator[None]:
        """`is_idle` says whether the runner has no run. The first look is before it starts those that are overdue."""
        stop = threading.Event()

        def watch() -> None:
            while not stop.wait(_INTERVAL):
                self._look(is_idle)

        self._look(is_idle)
        threading.Thread(target=contextvars.copy_context().run, args=[watch], daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def report_stop(self, reason: str) -> None:
        self._send_of_project("opcap.serve.stopped", reason)

    def _look(self, is_idle: Callable[[], bool]) -> None:
        steps = [self._watch_disk, self._retry_alerts]
        if self._deployments:
            steps += [lambda: self._end_lost_runs(is_idle), self._report_runs]
        for step in steps:
            try:
                step()
            except Exception as error:  # such as a database on a full disk; the next look tries again
                self._show_once(f"Watching the runs has failed, and is tried again: {type(error).__name__}.")

    def _watch_disk(self) -> None:
        project = self._webhook.project
        try:
            require_free_space(project)
        except OpcapError as error:
            release_reserve(project)
            if not self._is_disk_full:
                self._is_disk_full = True
                self._send_of_project("opcap.disk.full", str(error))
            return
        if hold_reserve(project):
            self._is_disk_full = False

    def _retry_alerts(self) -> None:
        if time.monotonic() < self._next_retry:
            return
        if problem := self._webhook.send_waiting():
            self._next_retry = time.monotonic() + _RETRY_INTERVAL
            self._show_once(problem)

    def _end_lost_runs(self, is_idle: Callable[[], bool]) -> None:
        """A run that ends while the database cannot be written is left as running."""
        if not is_idle():
            return
        for run in self._runs(UNDER_WAY):
            if is_idle():  # still, so it is not one that has just started
                end_as_crashed(run)

    def _report_runs(self) -> None:
        for run in self._runs([StateType.SCHEDULED, StateType.CRASHED, StateType.FAILED]):
            event = self._event_of(run)
            if event is None or event.id in self._reported:
                continue
            if not event.is_recorded():
                event.send(self._webhook)
            self._reported.add(event.id)

    def _event_of(self, run: FlowRun) -> ProjectEvent | None:
        state = run.state
        assert state
        now = datetime.now(UTC)
        if state.is_scheduled():
            due = state.state_details.scheduled_time or now
            if (now - due).total_seconds() < self._late_after:
                return None
            name, reason, occasion = "opcap.run.missed", missed_reason(self._late_after), f"{run.id} {due}"
        elif now - state.timestamp > _LOOK_BACK or (state.is_failed() and run.run_count):  # which has said so itself
            return None
        else:
            name = "opcap.run.crashed" if state.is_crashed() else "opcap.run.failed"
            reason, occasion = state.message or "", f"{run.id} {run.run_count}"
        payload = {"reason": reason[:LONGEST_REASON], "flow_run_id": str(run.id)}
        event_id = uuid.uuid5(uuid.NAMESPACE_OID, f"{name} {occasion}")
        return ProjectEvent(name, f"opcap.flow-run.{run.id}", run.name, payload, event_id)

    def _runs(self, states: list[StateType]) -> list[FlowRun]:
        served = DeploymentFilter(name=DeploymentFilterName(any_=self._deployments))
        in_states = FlowRunFilter(state=FlowRunFilterState(type=FlowRunFilterStateType(any_=states)))
        with get_client(sync_client=True) as client:
            return read_all(client.read_flow_runs, deployment_filter=served, flow_run_filter=in_states)

    def _send_of_project(self, name: str, reason: str) -> None:
        resource_id = f"opcap.project.{project_id(self._webhook.project)}"
        ProjectEvent(name, resource_id, None, {"reason": reason}).send(self._webhook)

    def _show_once(self, problem: str) -> None:
        if problem != self._last_problem:
            self._last_problem = problem
            with suppress(OSError):  # the log may be on the full disk
                self._echo(problem)
