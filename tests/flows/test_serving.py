"""A day of `opcap serve`: a run is interrupted, the project is copied, and its state folder is removed."""

import os
import shutil
import signal
import sqlite3
from contextlib import closing

import psutil
import pytest
from filelock import FileLock

from tests.flows.prefect_api import wait_for
from tests.flows.serving import ask_for_last_year, process_of, serving, state_of
from tests.support import Bank, synthetic_losses

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
CONFIG = '[losses]\nfiles = ["losses.csv"]\n[schedule]\nannual = false\nquarterly = false\n'


def stored_states(bank):
    with closing(sqlite3.connect(bank.folder / ".opcap/prefect/prefect.db")) as database:
        return sorted(state for (state,) in database.execute("SELECT state_type FROM flow_run"))


def test_an_interrupted_run_ends_a_copy_keeps_to_itself_and_serve_stops_without_its_folder(tmp_path, own_server):
    original = Bank(tmp_path / "Op%20Risk" / "bank")
    original.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", CONFIG)
    with serving(original) as (server, api), FileLock(original.folder / ".opcap/publish.lock"):
        ask_for_last_year(api, 20)
        wait_for(lambda: list(original.folder.glob(".opcap/cache/*")))  # under way, and it cannot publish
        overdue = ask_for_last_year(api, 21)
        os.killpg(server.pid, signal.SIGINT)
        output, _ = server.communicate(timeout=120)
    assert (server.returncode, "Traceback" in output) == (0, False), output
    assert stored_states(original) in (["CANCELLED", "SCHEDULED"], ["CRASHED", "SCHEDULED"])

    copy = Bank(shutil.copytree(original.folder, tmp_path / "copy" / "bank"))
    with serving(copy) as (server, api):
        wait_for(lambda: state_of(api, overdue) in ("COMPLETED", "FAILED", "CRASHED"))
        assert (state_of(api, overdue), (copy.folder / "runs/2024/v1").is_dir()) == ("COMPLETED", True)
        assert not (original.folder / "runs").exists()

        started = psutil.Process(server.pid).children(recursive=True)
        shutil.rmtree(copy.folder / ".opcap", ignore_errors=True)
        output, _ = server.communicate(timeout=120)
    assert (server.returncode, "Start `opcap serve` again" in output, "Traceback" in output) == (1, True, False), output
    assert psutil.wait_procs(started, timeout=30)[1] == []


def test_ctrl_c_gives_no_traceback_when_the_run_sees_it_before_the_runner_does(bank, own_server):
    bank.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", CONFIG)
    with serving(bank) as (server, api), FileLock(bank.folder / ".opcap/publish.lock"):
        flow_run_id = ask_for_last_year(api, 20)
        wait_for(lambda: list(bank.folder.glob(".opcap/cache/*")))  # under way, and it cannot publish
        run = process_of(flow_run_id, server)
        run.send_signal(signal.SIGINT)
        assert psutil.wait_procs([run], timeout=120)[1] == []
        assert state_of(api, flow_run_id) == "CRASHED"
        os.killpg(server.pid, signal.SIGINT)
        output, _ = server.communicate(timeout=120)
    assert (server.returncode, "Traceback" in output) == (0, False), output
