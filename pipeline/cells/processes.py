"""The worker processes of the default runner."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from pipeline.cells.worker import follow_parent
from schemas.config import ExecutionConfig

T = TypeVar("T")
_MOST_PROCESSES_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more


class _ProcessPool(ProcessPoolExecutor):
    def submit(self, work: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """A job may start a worker. That inherits a blocked Ctrl-C, as it cannot ignore one until after its imports."""
        if sys.platform == "win32":
            return super().submit(work, *args, **kwargs)
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(work, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)


def worker_count(execution: ExecutionConfig) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = execution.workers or cores or 1
    if sys.platform == "win32" and execution.runner == "processes":
        return min(count, _MOST_PROCESSES_ON_WINDOWS)
    return count


@contextmanager
def worker_processes(size: int) -> Iterator[Executor]:
    """Fitting is many small array operations, so threads alone wait on each other.

    These processes import the mathematics only, so they start faster than Prefect's own.
    """
    pool = _ProcessPool(size, multiprocessing.get_context("spawn"), follow_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
