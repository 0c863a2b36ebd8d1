"""The check on a real server: a run that nobody attends is refused or flagged, and a script's is published."""

import subprocess
import sys

import duckdb

from tests.flows.prefect_api import flow_run_of, task_states, wait_for
from tests.support import codes, synthetic_losses
from warehouse.runs import find_run, run_folders

CONFIG = "losses.files = ['losses.csv']\nseverity.replicates = 19\nexecution.runner = 'threads'\n"
UNATTENDED = """
import sys
from flows.capital import capital_run
capital_run(sys.argv[1], settings=sys.argv[2:], return_state=True)
"""


def unattended(api, bank, *settings):
    """The flow run, and the payload of its event."""
    command = [sys.executable, "-c", UNATTENDED, str(bank.folder), *settings]
    subprocess.run(command, env=bank.environment(), check=True, timeout=400)
    run = flow_run_of(api, bank)
    wanted = {"event": {"name": ["opcap.check.failed"]}, "resource": {"id": [f"opcap.flow-run.{run['id']}"]}}
    (event,) = wait_for(lambda: api.post("/events/filter", json={"filter": wanted}).json()["events"], 60)
    return run, event["payload"]


def test_a_doubtful_run_is_refused_or_flagged_and_a_command_goes_on(served_bank, api):
    losses = synthetic_losses({"RB/EF": 10})
    bank = served_bank.write("opcap.toml", CONFIG).losses(losses)
    bank.publish()
    bank.losses(losses.drop(range(40, 50)))

    run, payload = unattended(api, bank)
    assert (run["state_type"], run["name"]) == ("FAILED", "2024")
    assert "events_vanished: 10 of the 100 events that run 2024-v1 read" in run["state"]["message"]
    assert (payload["outcome"], payload["baseline"]) == ("refused", "2024-v1")
    assert codes(payload["reasons"]) == {"events_vanished"}
    wait_for(lambda: task_states(api, run).get("check") == "Failed", 60)
    logs = api.post("/logs/filter", json={"logs": {"flow_run_id": {"any_": [run["id"]]}}}).json()
    logged = "\n".join(log["message"] for log in logs)
    assert ("10 of the 100 events" in logged, "Traceback" in logged) == (True, False)
    assert len(run_folders(bank.folder)) == 1
    with duckdb.connect(bank.folder / "warehouse.duckdb", read_only=True) as connection:
        assert connection.execute("SELECT count(*) FROM losses").fetchone() == (100,)
        assert connection.execute("SELECT sum(events) FROM loss_matrix").fetchone() == (100,)

    run, payload = unattended(api, bank, "schedule.doubtful_runs=flag")
    assert (run["state_type"], run["name"], payload["outcome"]) == ("COMPLETED", "2024-v2", "flagged")
    assert {"events_vanished", "doubtful_run_published"} <= codes(find_run(bank.folder, "latest").summary.warnings)

    warnings = codes(bank.json("run")["warnings"])
    assert ("events_vanished" in warnings, "doubtful_run_published" in warnings) == (True, False)
