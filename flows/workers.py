"""Where the cells are computed.

Every task runs in a thread of the flow's process, which alone speaks to Prefect and touches the
project. A cell's task hands its computing to a worker: a process, or one of Dask's.
"""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Self, TypeVar

from prefect.task_runners import ThreadPoolTaskRunner

from pipeline.cells.head_start import HeadStart
from pipeline.cells.processes import worker_count, worker_processes
from pipeline.cells.worker import with_same_versions
from schemas.config import ExecutionConfig
from schemas.faults import OpcapError, refusal
from warehouse.versions import versions

T = TypeVar("T")
_TASKS_FOR_A_CLUSTER = 100  # its size is not known until it is reached
# By name, as Dask may not be installed.
_DEAD_WORKER = ("KilledWorker", "BrokenProcessPool")
_LOST_SCHEDULER = ("CancelledError", "FutureCancelledError", "ClosedClientError", "CommClosedError")


class WorkerPool:
    """A context manager. It starts its workers at the first job that needs them, so a cached run waits for none.

    `task_runner` runs as many tasks at once as the config has workers for. A flow's own runner cannot, as it is
    fixed before the flow has read the config. A task belongs to the flow run that submits it, so flows can share this.

    With a `head_start`, its workers are the pool's. They belong to the command, which ends them.
    """

    def __init__(self, execution: ExecutionConfig, head_start: HeadStart | None = None) -> None:
        self.task_runner = ThreadPoolTaskRunner[Any](_task_threads(execution))
        self._execution = execution
        self._head_start = head_start
        self._stack = ExitStack()
        self._lock = threading.Lock()
        self._executor: Future[Executor] = Future()  # or why there is none, which every job is then told
        self._closing: Future[None] = Future()
        self._owner = threading.Thread(target=self._own_executor, daemon=True)
        self._jobs = 0
        self._versions = versions()  # now, or the first tasks would each work them out at once

    def __enter__(self) -> Self:
        self._stack.enter_context(self.task_runner)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set_result(None)
        if self._executor.done():  # a start that still waits for a cluster is left behind
            self._owner.join()
        self._stack.close()

    def run(self, work: Callable[[], T], key: str) -> T:
        """`key` names the result in the cache. Work that the workers have under that key is not done again."""
        try:
            future = self._submit(work, key)
            if future is not None:
                return self._result_of(future)
        except Exception as error:
            if self._execution.runner == "dask" and type(error).__name__ in _LOST_SCHEDULER:
                raise OpcapError("The Dask scheduler no longer answers. Run again; finished cells are kept.") from None
            if type(error).__name__ not in _DEAD_WORKER:
                raise
            message = f"A worker died, perhaps for lack of memory: {error} Run again; finished cells are kept."
            raise OpcapError(message) from None
        return work()

    def _submit(self, work: Callable[[], T], key: str) -> Future[T] | None:
        """None where the task computes in its own thread."""
        if self._head_start:
            begun: Future[Any] | None = self._head_start.cells.pop(key, None)
            return begun or self._head_start.workers.submit(work)
        executor = self._executor_for_next_job()
        if executor is None:
            return None
        if self._execution.runner == "dask":
            work = partial(with_same_versions, self._versions, work)
        return executor.submit(work)

    def _executor_for_next_job(self) -> Executor | None:
        """A first job gets no process, as it may be the only one."""
        runner, size = self._execution.runner, worker_count(self._execution)
        with self._lock:
            self._jobs += 1
            if runner == "threads" or (runner == "processes" and (size == 1 or self._jobs == 1)):
                return None
            if self._owner.ident is None:
                self._owner.start()
        return self._result_of(self._executor)

    def _own_executor(self) -> None:
        """Start the workers, once, and keep them until the pool closes.

        Dask's wait for a cluster cannot be interrupted, so it has a thread that a stopped run need not wait for.
        """
        execution = self._execution
        with ExitStack() as stack:
            try:
                starting = _dask(execution) if execution.runner == "dask" else worker_processes(worker_count(execution))
                self._executor.set_result(stack.enter_context(starting))
            except Exception as error:
                self._executor.set_exception(error)
            self._closing.result()

    def _result_of(self, future: Future[T]) -> T:
        either: list[Future[Any]] = [future, self._closing]
        wait(either, return_when=FIRST_COMPLETED)
        if not future.done():
            raise OpcapError("The run was stopped while this task waited for a worker.")
        return future.result()


def _task_threads(execution: ExecutionConfig) -> int:
    if execution.address:
        return _TASKS_FOR_A_CLUSTER
    workers = worker_count(execution)
    if execution.runner == "threads" or workers == 1:
        return workers
    return 2 * workers  # a spare thread for each worker has the next job ready


@contextmanager
def _dask(execution: ExecutionConfig) -> Iterator[Executor]:
    try:
        import dask
        from distributed import Client, LocalCluster
    except ImportError:
        problem = 'Dask is not installed. Install opcap with its extra: pip install ".[dask]".'
        raise refusal("execution.runner", problem) from None
    with ExitStack() as stack:
        # A job holds its cell's losses and is sent once, so Dask's advice on large graphs does not apply.
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": sys.maxsize}))
        try:
            cluster = execution.address or stack.enter_context(
                LocalCluster(
                    n_workers=worker_count(execution),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL,
                )
            )
            client = stack.enter_context(Client(cluster, set_as_default=False))
            client.wait_for_workers(1, timeout=120)
        except OSError as error:
            where = execution.address or "this machine"
            raise OpcapError(f"The Dask cluster at {where} has no worker to offer: {error}") from None
        yield client.get_executor(pure=False)
