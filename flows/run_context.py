"""What surrounds the stages of a flow run: who started it, its name, and how a failure shows."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

from prefect import get_client, get_run_logger
from prefect.futures import PrefectFuture, as_completed
from prefect.runtime import deployment, flow_run
from prefect.states import Crashed, Failed

from flows.server.event_transport import connect_events
from pipeline.cells.head_start import HeadStart
from pipeline.request import InputCache
from schemas.faults import InputError, OpcapError
from tasks.events import LONGEST_REASON, flow_run_event
from tasks.webhook import Webhook


class RunContext:
    """What a flow shares with the process that starts it.

    Args:
        input_cache: What the process has read already.
        head_start: The cells that it has handed to workers already.
        is_interactive: Whether someone waits at a terminal.
        progress: Shows what the run is doing.
    """

    # Prefect stores a flow's parameters on its server. Of an object with slots it stores the type's name alone,
    # which keeps the losses in `input_cache` off the server.
    __slots__ = ("events_arrive", "head_start", "input_cache", "is_interactive", "messages", "progress")

    def __init__(
        self,
        input_cache: InputCache | None = None,
        head_start: HeadStart | None = None,
        *,
        is_interactive: bool = False,
        progress: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.is_interactive = is_interactive
        self.progress = progress
        self.input_cache = input_cache or InputCache()
        self.head_start = head_start
        self.events_arrive = True  # whether Prefect can be told of the tasks
        self.messages: list[str] = []  # for the user, once the run has ended

    def warn(self, message: str) -> None:
        """In the run's log, and at the terminal."""
        get_run_logger().warning("%s", message)
        self.messages.append(message)


def wait_or_raise(futures: Sequence[PrefectFuture[Any]], progress: Callable[[str], None] | None = None) -> None:
    """Wait for every task, so that those that finish are cached; then raise the faults of all that failed."""
    for done, _ in enumerate(as_completed(list(futures)), 1):
        if progress:
            progress(f"Fitting and simulating: {done} of {len(futures)} tasks")
    # One that never started, as its pool failed, has no fault of its own.
    ended_badly = [future for future in futures if future.state.is_failed() or future.state.is_crashed()]
    errors = [future.result(raise_on_failure=False) for future in ended_badly]
    for error in errors:
        if isinstance(error, BaseException) and not isinstance(error, InputError):
            raise error
    if faults := [fault for error in errors if isinstance(error, InputError) for fault in error.faults]:
        raise InputError(faults, "No run was published.")


def failed(project: Path, error: OpcapError, context: RunContext) -> str:
    """For a flow to return in place of a run's id: it then ends as Failed, with this message alone."""
    if deployment.id and not project.is_dir():
        # Without the folder the run knows of no webhook. A crash is reported for it.
        return cast(str, Crashed(message=str(error), data=error))
    report_failure(project, error, context)
    return cast(str, Failed(message=str(error), data=error))


def report_failure(project: Path, error: Exception, context: RunContext) -> None:
    """Send `opcap.run.failed`, unless someone at a terminal sees the failure."""
    webhook = Webhook(project)
    if not context.is_interactive:
        connect_events()  # a flow can fail before its stages have done so
        reason = str(error) if isinstance(error, OpcapError) else f"{type(error).__name__}: {error}"
        payload = {"reason": reason[:LONGEST_REASON], "flow_run_id": flow_run.id}
        flow_run_event("opcap.run.failed", payload).send(webhook)
    retry_alerts(webhook, context)


def retry_alerts(webhook: Webhook, context: RunContext) -> None:
    """As a run ends. Alerts that still wait give a warning and an event, and no failure."""
    if problem := webhook.send_waiting():
        context.warn(problem)
        flow_run_event("opcap.webhook.failed", {"reason": problem}).record(webhook.project)


def name_run(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(flow_run.id, name=name)


def _without_traceback(record: logging.LogRecord) -> bool:
    """A failure that opcap explains is logged as its message alone. An interrupt, such as Ctrl-C, is no fault."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, OpcapError):
        record.msg, record.args = "%s", (str(error),)
    if isinstance(error, OpcapError) or not isinstance(error, Exception):
        record.exc_info = None
    return True


for _name in ("prefect.engine", "prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_traceback)
