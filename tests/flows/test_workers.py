"""How many workers start, and what happens when they cannot."""

import multiprocessing
import os
import signal
import socket
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from pipeline.cells import processes
from schemas.config import ExecutionConfig
from schemas.faults import OpcapError
from tests.support import synthetic_losses

pytestmark = pytest.mark.usefixtures("prefect_home")


@pytest.mark.parametrize(
    ("platform", "runner", "asked", "started"),
    [
        ("win32", "processes", None, 61),  # the limit in Python's manual of ProcessPoolExecutor
        ("win32", "processes", 62, 61),
        ("win32", "processes", 8, 8),
        ("win32", "threads", None, 128),
        ("linux", "processes", None, 128),
    ],
)
def test_windows_gets_at_most_61_processes(monkeypatch, platform, runner, asked, started):
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(processes, "os", SimpleNamespace(cpu_count=lambda: 128))
    assert processes.worker_count(ExecutionConfig(runner=runner, workers=asked)) == started


@pytest.mark.skipif(os.name == "nt", reason="needs signal masks")
def test_a_worker_that_is_still_starting_leaves_ctrl_c_to_its_parent():
    others = set(multiprocessing.active_children())
    with processes.worker_processes(1) as pool:
        job = pool.submit(os.getpid)
        (worker,) = set(multiprocessing.active_children()) - others
        os.kill(worker.pid, signal.SIGINT)
        assert job.result() == worker.pid


@pytest.fixture
def distributed():
    """Dask, with little patience."""
    module = pytest.importorskip("distributed")
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"}):
        yield module


def test_a_dead_scheduler_is_tried_once(distributed, monkeypatch):
    from flows.workers import WorkerPool

    monkeypatch.setattr(distributed, "Client", Mock(wraps=distributed.Client))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with WorkerPool(ExecutionConfig(runner="dask", address=f"tcp://127.0.0.1:{closed.getsockname()[1]}")) as pool:
            for _ in range(6):
                with pytest.raises(OpcapError, match="no worker to offer"):
                    pool.run(int, "key")
    assert distributed.Client.call_count == 1


def test_a_scheduler_that_dies_during_a_run_is_a_clear_failure(distributed, tmp_path):
    from flows.workers import WorkerPool

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster,
        WorkerPool(ExecutionConfig(runner="dask", address=cluster.scheduler_address)) as pool,
    ):
        assert pool.run(partial(pow, 2, 3), "key") == 8
        cluster.close()
        for _ in range(3):
            with pytest.raises(OpcapError, match="no longer answers"):
                pool.run(int, "key")


def test_a_large_cell_goes_to_dask_without_its_warning(distributed, tmp_path, recwarn):
    from flows.workers import WorkerPool

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster,
        WorkerPool(ExecutionConfig(runner="dask", address=cluster.scheduler_address)) as pool,
    ):
        assert pool.run(partial(len, bytes(20_000_000)), "key") == 20_000_000
    assert [each for each in recwarn if "large graph" in str(each.message)] == []


@pytest.mark.skipif(os.name == "nt", reason="needs SIGTERM")
def test_sigterm_ends_the_wait_for_a_scheduler(distributed, served_bank):
    bank = served_bank.losses(synthetic_losses({"RB/EF": 5, "CB/EF": 5}))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(120)
        settings = ["--set=execution.runner=dask", f"--set=execution.address=tcp://127.0.0.1:{silent.getsockname()[1]}"]
        process = bank.start("run", "losses.csv", *settings, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="1h")
        try:
            connection, _ = silent.accept()
            with connection:
                process.terminate()
                _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in err) == (-signal.SIGTERM, False), err
    assert not (bank.folder / "runs").exists()
