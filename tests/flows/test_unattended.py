"""`opcap serve` left alone: its forms, and the runs that crash, are missed or meet a full disk."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from filelock import FileLock

from tests.flows.prefect_api import task_states, wait_for
from tests.flows.receiver import ALERTS, SECRET
from tests.flows.serving import ask_for_last_year, fill_in_form, process_of, serving, state_of
from tests.support import synthetic_losses
from warehouse.runs import find_run

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
CONFIG = f"""method = "1.1"
[losses]
files = ["losses.csv"]
[execution]
runner = "threads"
[schedule]
annual = false
quarterly = false
{ALERTS}"""
AD_HOC = "capital-run/bank-ad-hoc"
RERUN = "capital-rerun/bank-rerun"


def test_the_forms_and_the_alerts_of_a_served_project(bank, receiver, own_server):
    bank.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", CONFIG).publish()
    with serving(bank) as (server, api):
        assert fill_in_form(api, RERUN, settings=["level=0.99"])["name"] == "2024-v2 (what-if)"
        assert (find_run(bank.folder, "latest").run_id, receiver.alerts) == ("2024-v1", [])

        assert fill_in_form(api, AD_HOC, settings=["level=0.99"])["name"] == "2024-v3 (official, with changed settings)"
        assert receiver.named("opcap.settings.overridden", run_id="2024-v3", settings=["level=0.99"])
        assert "not in opcap.toml: level=0.99" in api.get("/artifacts/capital-table/latest").json()["data"]

        receiver.status = None
        elsewhere = fill_in_form(api, RERUN, settings=['execution = {runner = "dask", "address" = "no address"}'])
        assert "Set it in opcap.toml" in elsewhere["state"]["message"]
        receiver.status = 200
        receiver.wait_for("opcap.run.failed", flow_run_id=elsewhere["id"], reason=elsewhere["state"]["message"])

        never_ran = fill_in_form(api, AD_HOC, as_of="soon")
        assert "as_of" in receiver.wait_for("opcap.run.failed", flow_run_id=never_ran["id"])["payload"]["reason"]

        unmounted = fill_in_form(api, AD_HOC, project=str(bank.folder / "gone"))
        alert = receiver.wait_for("opcap.run.crashed", flow_run_id=unmounted["id"])
        assert "no such project folder" in alert["payload"]["reason"]

        with FileLock(bank.folder / ".opcap/publish.lock"):
            killed = ask_for_last_year(api, 20)
            wait_for(lambda: (bank.folder / ".opcap/running" / killed).exists())
            overdue = ask_for_last_year(api, 21)
            receiver.wait_for("opcap.run.missed", flow_run_id=overdue)
            api.delete(f"/flow_runs/{overdue}")
            process_of(killed, server).kill()
            receiver.wait_for("opcap.run.crashed", flow_run_id=killed)
        assert [len(receiver.named(f"opcap.run.{name}")) for name in ("failed", "crashed")] == [2, 2]
        assert api.post("/block_documents/filter").json() == []

        shutil.rmtree(bank.folder / ".opcap", ignore_errors=True)
        output, _ = server.communicate(timeout=120)
    assert (len(receiver.named("opcap.serve.stopped")), SECRET in output) == (1, False)


@pytest.fixture
def bank_on_small_disk(bank):
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", bank.folder]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield bank
    subprocess.run(["umount", "--lazy", bank.folder], check=True)


def fill(filler):
    with pytest.raises(OSError) as caught, filler.open("ab", buffering=0) as file:
        while True:
            file.write(bytes(65536))
    assert caught.value.errno == errno.ENOSPC


def limit_database(bank, size):
    """On a full disk SQLite can write on in the space that its files have. A limit on its process ends that."""
    server = psutil.Process(json.loads((bank.folder / ".opcap/prefect/server.json").read_text())["pid"])
    server.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))


def test_on_a_full_disk_a_run_ends_and_the_webhook_is_told(bank_on_small_disk, receiver, own_server):
    bank = bank_on_small_disk.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", CONFIG)
    filler, reserve = bank.folder / "filler", bank.folder / ".opcap/reserve"
    with serving(bank) as (server, api):
        # Full before the run: the reserve lets Prefect record the failure.
        wait_for(reserve.exists)
        wait_for(lambda: reserve.stat().st_size == 8_000_000)
        fill(filler)
        receiver.wait_for("opcap.disk.full")
        refused = fill_in_form(api, AD_HOC)
        assert (refused["state_type"], "No space left" in refused["state"]["message"]) == ("FAILED", True)
        assert receiver.named("opcap.run.failed", flow_run_id=refused["id"])
        filler.unlink()
        wait_for(reserve.exists)

        # Full during the run, and another program takes the reserve too.
        with FileLock(bank.folder / ".opcap/publish.lock"):
            run = ask_for_last_year(api, 20)
            wait_for(lambda: task_states(api, {"id": run}).get("check") == "Completed")  # it then waits for the lock
            process = process_of(run, server)
            fill(filler)
            wait_for(lambda: len(receiver.named("opcap.disk.full")) == 2)
            fill(filler)
            limit_database(bank, 0)
        assert "space" in receiver.wait_for("opcap.run.failed", flow_run_id=run)["payload"]["reason"]
        wait_for(lambda: not process.is_running())
        assert state_of(api, run) == "RUNNING"

        filler.unlink()
        limit_database(bank, psutil.RLIM_INFINITY)
        wait_for(lambda: state_of(api, run) == "CRASHED")
        assert fill_in_form(api, AD_HOC)["name"] == "2024-v1"
        os.killpg(server.pid, signal.SIGINT)
        server.communicate(timeout=120)
    assert server.returncode == 0
