"""A day of `opcap serve`: a run is interrupted, the project is copied, and its state folder is removed."""

import os
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import psutil
import pytest
from filelock import FileLock

from tests.flows.prefect_api import client_of, wait_for
from tests.support import COMMAND, Bank, synthetic_losses

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
CONFIG = '[losses]\nfiles = ["losses.csv"]\n[schedule]\nannual = false\nquarterly = false\n'


@contextmanager
def serving(bank):
    """The command, in a process group of its own as at a terminal, and a client of its server."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = bank.environment() | {"PYTHONUNBUFFERED": "1"}
    command = [COMMAND, "serve", "--port", "0"]
    with subprocess.Popen(command, cwd=bank.folder, env=environment, start_new_session=True, **pipes) as server:
        try:
            url = next(line for line in server.stdout if line.startswith("Prefect UI")).split()[-1]
            with client_of(f"{url}/api") as api:
                yield server, api
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)


def ask_for_last_year(api, day):
    deployment = api.get("/deployments/name/scheduled-capital-run/bank-annual").json()
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": f"2025-01-{day}T06:00:00Z"}}
    path = f"/deployments/{deployment['id']}/create_flow_run"
    return api.post(path, json={"state": state}).raise_for_status().json()["id"]


def state_of(api, flow_run_id):
    return api.get(f"/flow_runs/{flow_run_id}").json()["state_type"]


def process_of(flow_run_id, server):
    """A run holds a lock that bears its id."""
    children = psutil.Process(server.pid).children(recursive=True)
    (holder,) = (child for child in children if any(flow_run_id in file.path for file in child.open_files()))
    return holder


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
