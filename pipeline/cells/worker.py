"""What a worker does besides its job. It is imported there, so it imports little."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TypeVar

from schemas.faults import OpcapError
from warehouse.versions import versions

T = TypeVar("T")


def follow_parent() -> None:
    """Starts a worker process. It leaves Ctrl-C to its parent, and ends with it even if that is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    gc.set_threshold(200_000)  # as the command does: its imports are still to come
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def import_jobs() -> None:
    """A first job for a worker, so that it is ready for the next."""
    import_module("pipeline.cells.jobs")


def with_same_versions(expected: Mapping[str, str], work: Callable[[], T]) -> T:
    """Do the work, unless this machine's software is not what the run will record."""
    if other := [name for name in ("code", "numpy", "scipy") if versions()[name] != expected[name]]:
        raise OpcapError(
            f"A worker has another version of {', '.join(other)} than this run records. Install the same opcap on it."
        )
    return work()
