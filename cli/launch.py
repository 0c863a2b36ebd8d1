"""From a command to its flow. Prefect and its server take seconds to start, so the inputs and cells do not wait."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from threading import Timer
from typing import TYPE_CHECKING, Self

import typer

from cli.output import progress
from cli.secrets import secret_reader
from schemas.faults import OpcapError, printable
from warehouse.runs import StoredRun

if TYPE_CHECKING:
    from flows.server.managed import ManagedServer
    from ingestion.validation import ValidInputs
    from pipeline.cells.head_start import HeadStart
    from pipeline.cells.plan import Plan
    from pipeline.request import InputCache, Request
    from schemas.config import ExecutionConfig

_QUICK_CHECK = 0.5  # seconds


class Launcher:
    """A context manager, to enter before the slow imports. The project's server lasts no longer than it.

    A project's server starts at once. Any other folder waits until its inputs have passed, so that a refusal leaves
    nothing in it.
    """

    def __init__(self, project: Path) -> None:
        self._project = project
        self._stack = ExitStack()
        self._server: ManagedServer | None = None

    def __enter__(self) -> Self:
        # The logs still go to the server; the terminal gets opcap's own account.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
        # Python clears away the locks of a killed command's workers, and need not warn that it does.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
        if _is_project(self._project):
            with progress("Starting"):
                self._start_server()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._stack.close()
            return
        with _ctrl_c_kills(), progress("Stopping"):
            self._stack.close()

    def execute(self, requests: list["Request"]) -> list[StoredRun]:
        """Publishes a run for each request. Bad input in the first is refused without waiting for Prefect."""
        from pipeline.request import InputCache

        input_cache = InputCache()
        with progress("Reading the inputs"), _prefect_imported_meanwhile():
            valid, plan = _check_inputs(requests[0], input_cache)
        if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and sys.stderr.isatty():
            _ask_if_doubtful(requests[0], valid)
        with progress("Learning the tail") as report:
            self._start_server()
            head_start = self._start_cells(plan, valid.config.execution) if plan else None
            del valid, plan  # or they would stay in memory beside those of the next request
            report("Starting Prefect")
            from flows.command import launch
            from flows.run_context import RunContext
            from flows.server import prefect_server

            context = RunContext(input_cache, head_start, is_interactive=True, progress=report)
            with prefect_server(self._project, started=self._server):
                published = [launch(request, context) for request in requests]
            report("Stopping Prefect")
            self._stack.close()
        for message in context.messages:
            typer.echo(printable(message), err=True)
        return published

    def _start_cells(self, plan: "Plan", execution: "ExecutionConfig") -> "HeadStart | None":
        from pipeline.cells.head_start import HeadStart
        from pipeline.cells.processes import worker_count, worker_processes
        from warehouse.cache import Cache

        size = worker_count(execution)
        if execution.runner != "processes" or size == 1:
            return None
        head_start = HeadStart(self._stack.enter_context(worker_processes(size)), size)
        head_start.submit(plan, Cache(self._project))
        return head_start

    def _start_server(self) -> None:
        """Without waiting for it. Where another may be configured, `prefect_server` decides later."""
        from flows.server import may_be_configured
        from flows.server.managed import managed_server

        if self._server is None and not may_be_configured():
            self._server = self._stack.enter_context(managed_server(self._project))


def _is_project(folder: Path) -> bool:
    """Whether it has a config, or has had a run. A closed folder is no error here."""
    return any(os.path.exists(folder / name) for name in ("opcap.toml", ".opcap"))  # noqa: PTH110


def _check_inputs(request: "Request", input_cache: "InputCache") -> tuple["ValidInputs", "Plan | None"]:
    """Raises InputError. A rerun has been planned before, and gets no plan here."""
    from pipeline.compute import prepare
    from pipeline.entities.compute import prepare_entities

    inputs, _ = input_cache.read(request, secret_reader(request.project))
    valid, _ = input_cache.validate(inputs)
    if request.kind == "rerun":
        return valid, None
    plan, _ = prepare(valid)
    prepare_entities(valid)
    return valid, plan


def _ask_if_doubtful(request: "Request", valid: "ValidInputs") -> None:
    """Before the wait for the cells. A script is never asked: its run is published, with the warnings."""
    with progress("Checking the inputs"):
        from pipeline.checks import check_inputs

        reasons = check_inputs(request, valid)
    for reason in reasons:
        typer.echo(printable(f"{reason.code}: {reason.message}"), err=True)
    if reasons and not typer.confirm("These inputs fail the check. Publish a run from them all the same?", err=True):
        raise OpcapError("Nothing was stored.")


@contextmanager
def _ctrl_c_kills() -> Iterator[None]:
    """An interrupted wait for the workers would hang Python's exit. They and the server stop once this process has."""
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _prefect_imported_meanwhile() -> Iterator[None]:
    """Large inputs leave a core idle. Small ones are checked before the import starts, so a refusal is not held up."""

    def import_prefect() -> None:
        with suppress(Exception):  # the command's own import meets the same fault, and explains it
            import_module("flows.command")

    import_module("pipeline.entities.compute")  # first, so that the time is the check's alone
    importing = Timer(_QUICK_CHECK, import_prefect)
    importing.start()
    try:
        yield
    finally:
        importing.cancel()
        importing.join()
