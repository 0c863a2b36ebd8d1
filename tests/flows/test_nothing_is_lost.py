"""Killed runs, a full disk, and a warehouse that is held, damaged or too new."""

import os
import signal
import subprocess
import sys
import threading

import duckdb
import pytest

from pipeline.audit.verification import verify
from tests.flows.prefect_api import flow_runs
from tests.support import codes, synthetic_losses
from warehouse import outbox
from warehouse.runs import run_folders

# Runs the real command, and kills it the moment that the named function has returned for the nth time.
KILLER = """
import importlib, os, signal, sys
module, path, times = sys.argv[1:4]
*owners, name = path.split(".")
owner = importlib.import_module(module)
for part in owners:
    owner = getattr(owner, part)
original, calls = getattr(owner, name), []
def then_die(*args, **kwargs):
    result = original(*args, **kwargs)
    calls.append(1)
    if len(calls) == int(times):
        os.kill(os.getpid(), signal.SIGKILL)
    return result
setattr(owner, name, then_die)
sys.argv = ["opcap", *sys.argv[4:]]
from cli.main import main
main()
"""
STAGES = {
    "reading": ("ingestion.inputs", "read_table", 1, 0),
    "storing the snapshot": ("warehouse.database", "add_snapshot", 1, 0),
    "the cells": ("warehouse.cache", "Cache.put", 2, 0),  # the first is the bank's tail, before the flow starts
    "writing the folder": ("pandas", "DataFrame.to_parquet", 3, 0),
    "before the rename": ("warehouse.publishing", "_write", 1, 0),
    "after the rename": ("warehouse.publishing", "publish", 1, 1),
    "indexing": ("warehouse.database", "Warehouse._add_run", 1, 1),
}
ARGUMENTS = ["run", "losses.csv"]


def new_losses(bank, seed):
    return bank.losses(synthetic_losses({"RB/EF": 4, "RB/DPA": 3}, seed=seed))


def assert_all_is_well(bank, expected_runs):
    assert [verify(run, recompute=False).problems for run in run_folders(bank.folder)] == [[]] * expected_runs
    assert bank.json(*ARGUMENTS)["run_id"] == f"2024-v{expected_runs + 1}"
    with duckdb.connect(bank.folder / "warehouse.duckdb", read_only=True) as connection:
        counts = connection.execute("SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM losses)").fetchone()
    assert counts == (expected_runs + 1, 70)


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_after_a_kill_at_each_stage_every_run_verifies_and_the_next_succeeds(served_bank, api):
    runs = 0
    for seed, (stage, (module, function, times, published)) in enumerate(STAGES.items()):
        command = [sys.executable, "-c", KILLER, module, function, str(times), *ARGUMENTS]
        killed = subprocess.run(
            command, cwd=new_losses(served_bank, seed).folder, env=served_bank.environment(), timeout=200
        )
        assert killed.returncode == -signal.SIGKILL, stage
        assert_all_is_well(served_bank, runs + published)
        runs += published + 1
    states = [flow_run["state_type"] for flow_run in flow_runs(api, served_bank)]
    assert (states.count("CRASHED"), set(states)) == (len(STAGES) - 1, {"CRASHED", "COMPLETED"})  # one had no run yet


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_the_event_of_a_run_killed_just_after_publishing_is_sent_once_by_the_next(served_bank, api):
    first = new_losses(served_bank, 0).publish()
    served_bank.losses(synthetic_losses({"RB/EF": (9, 11, 1.6)}))
    command = [sys.executable, "-c", KILLER, "warehouse.publishing", "publish", "1", *ARGUMENTS]
    killed = subprocess.run(command, cwd=served_bank.folder, env=served_bank.environment(), timeout=200)
    assert killed.returncode == -signal.SIGKILL

    required = served_bank.json(*ARGUMENTS)["capital"]["required"]

    found = api.post("/events/filter", json={"filter": {"event": {"name": ["opcap.capital.moved"]}}}).json()["events"]
    ours = [each for each in found if each["payload"]["required"] == required]
    assert [(each["resource"]["prefect.resource.name"], each["payload"]["previous_run"]) for each in ours] == [
        ("2024-v2", first.run_id)
    ]
    assert outbox.waiting(served_bank.folder) == []


@pytest.fixture
def small_disk(served_bank):
    def mount(*options):
        return subprocess.run(["mount", *options, served_bank.folder], capture_output=True).returncode

    if sys.platform != "linux" or mount("-t", "tmpfs", "-o", "size=24m", "tmpfs"):
        pytest.skip("needs the right to mount a tmpfs")
    yield served_bank
    subprocess.run(["umount", "--lazy", served_bank.folder], check=True)


def test_after_a_full_disk_every_run_verifies_and_the_next_succeeds(small_disk):
    bank, filler = new_losses(small_disk, 0), small_disk.folder / "filler"
    bank.json(*ARGUMENTS)
    failures = 0
    for seed, room in enumerate((0, 60_000, 250_000), 1):
        new_losses(bank, seed)
        disk = os.statvfs(bank.folder)
        filler.write_bytes(bytes(disk.f_bavail * disk.f_frsize - room))
        process = bank.start(*ARGUMENTS)
        _, err = process.communicate(timeout=200)
        filler.unlink()
        if process.returncode:
            failures += 1
            assert (process.returncode, "No space left" in err, "Traceback" in err, "unexpectedly" in err) == (
                1,
                True,
                False,
                False,
            ), err
        assert_all_is_well(bank, len(run_folders(bank.folder)))
    assert failures >= 2


def test_a_held_warehouse_gives_a_wait_then_a_clear_message(served_bank):
    new_losses(served_bank, 0).json(*ARGUMENTS)
    analyst = duckdb.connect(served_bank.folder / "warehouse.duckdb", read_only=True)
    message = served_bank.command(*ARGUMENTS, "--set", "execution.warehouse_wait=0.5", status=1).stderr
    assert "held open by another program" in message
    threading.Timer(6, analyst.close).start()
    assert_all_is_well(served_bank, 1)


def test_a_damaged_warehouse_is_set_aside_and_rebuilt(served_bank):
    new_losses(served_bank, 0).json(*ARGUMENTS)
    warehouse = served_bank.folder / "warehouse.duckdb"
    for harm in (lambda content: b"junk" * 5000, lambda content: content[:20_000]):
        warehouse.write_bytes(harm(warehouse.read_bytes()))
        assert "warehouse_rebuilt" in codes(served_bank.json(*ARGUMENTS)["warnings"])
    assert len(list(served_bank.folder.glob("warehouse.duckdb.damaged-*"))) == 2
    assert_all_is_well(served_bank, 3)


def test_stores_from_a_newer_format_are_refused_untouched(served_bank):
    new_losses(served_bank, 0).json(*ARGUMENTS)
    warehouse, manifest = served_bank.folder / "warehouse.duckdb", served_bank.folder / "runs/2024/v1/manifest.json"
    with duckdb.connect(warehouse) as connection:
        connection.execute("UPDATE store_format SET version = 2")
    before = warehouse.read_bytes()
    assert "Upgrade opcap" in served_bank.command(*ARGUMENTS, status=1).stderr
    assert (warehouse.read_bytes(), len(run_folders(served_bank.folder))) == (before, 1)

    manifest.chmod(0o644)
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 2'))
    assert "Upgrade opcap" in served_bank.command("show", status=1).stderr
