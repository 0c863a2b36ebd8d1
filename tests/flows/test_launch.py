"""What a command does while Prefect and the project's own server start."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from pipeline.cells.head_start import HeadStart
from pipeline.compute import prepare
from schemas.config import ExecutionConfig
from tests.support import synthetic_losses
from warehouse.cache import Cache

INTERRUPTED_TWICE = """
import os, pathlib, signal, threading, time
from cli.launch import Launcher
from pipeline.cells.processes import worker_processes

signal.signal(signal.SIGINT, signal.default_int_handler)
with Launcher(pathlib.Path()) as launcher:
    cell = launcher._stack.enter_context(worker_processes(1)).submit(time.sleep, 100)
    while not cell.running():
        time.sleep(0.01)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    raise KeyboardInterrupt
"""


def test_the_flow_takes_the_cells_that_the_workers_have_already(bank, prefect_home):
    from flows.workers import WorkerPool

    bank.losses(synthetic_losses({"RB/EF": 6, "CB/EF": 3})).write("opcap.toml", "severity.replicates = 19")
    plan, _ = prepare(bank.read())
    cache = Cache(bank.folder)
    with ThreadPoolExecutor(1) as workers:
        head_start = HeadStart(workers, size=1)
        head_start.submit(plan, cache)
        keys = list(head_start.cells)
        with WorkerPool(ExecutionConfig(), head_start) as pool:
            larger, smaller = (pool.run(lambda: 1 / 0, key) for key in keys)
            assert pool.run(lambda: 7, "another key") == 7
        expected = {cell["event_type"] + cell["business_line"]: cell["var"] for cell in bank.summary()["cells"]}
        assert [larger.var.value, smaller.var.value] == [expected["EFRB"], expected["EFCB"]]

        cache.put(keys[0], larger)
        head_start.submit(plan, cache)
        assert list(head_start.cells) == keys[1:]


def test_the_tasks_ask_for_the_cells_under_the_keys_that_the_workers_have_them_under(served_bank):
    bank = served_bank.losses(synthetic_losses({"RB/EF": 6, "CB/EF": 3}))
    bank.write("opcap.toml", 'severity.replicates = 19\nexecution.runner = "threads"').command("run", "losses.csv")
    plan, _ = prepare(bank.read())
    with ThreadPoolExecutor(1) as workers:
        head_start = HeadStart(workers, size=1)
        head_start.submit(plan, Cache(bank.folder))
    assert not head_start.cells


def test_a_refusal_leaves_no_server_behind(bank, own_server):
    bank.write("losses.csv", "date,gross_loss\n2024-01-01,many").command("run", "losses.csv", status=2)
    assert not (bank.folder / ".opcap").exists()

    bank.write("opcap.toml", "").command("run", "losses.csv", status=2)
    home = bank.folder / ".opcap/prefect"
    assert (home / "server.json").exists()
    assert not [process for process in psutil.process_iter(["cmdline"]) if str(home) in (process.info["cmdline"] or [])]


@pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
def test_a_second_ctrl_c_does_not_wait_for_the_cells(tmp_path):
    command = [sys.executable, "-c", INTERRUPTED_TWICE]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (-signal.SIGINT, "")
