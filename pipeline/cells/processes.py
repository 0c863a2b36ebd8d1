"""The worker processes of the default runner."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from pipeline.cells.worker import follow_parent
from schemas.config import ExecutionConfig

_MOST_PROCESSES_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more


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
    pool = ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), follow_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
