"""Every key of [schedule] reaches the deployments and their runs."""

import os
import signal

import pytest

from tests.flows.prefect_api import wait_for
from tests.support import synthetic_losses


@pytest.fixture
def deployments(api):
    """Looks up the shared server's deployments by name, and removes them afterwards."""

    def by_name():
        return {each["name"]: each for each in api.post("/deployments/filter").json()}

    yield by_name
    for deployment in by_name().values():
        api.delete(f"/deployments/{deployment['id']}")


@pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
def test_what_is_set_on_serve_holds_for_its_runs(served_bank, api, deployments):
    bank = served_bank.losses(synthetic_losses({"RB/EF": 10}, years=range(2018, 2024)))  # a year out of date
    bank.write("opcap.toml", 'method = "1.1"\n[losses]\nfiles = ["losses.csv"]\n')
    server = bank.start("serve", "--set=schedule.timezone=Asia/Tokyo", "--set=schedule.stale_losses=flag")
    try:
        annual = wait_for(lambda: deployments().get("bank-annual"))
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2024-12-31T21:00:00Z"}}  # 06:00 in Tokyo
        run_id = api.post(f"/deployments/{annual['id']}/create_flow_run", json={"state": state}).json()["id"]
        wait_for(lambda: api.get(f"/flow_runs/{run_id}").json()["state_type"] in ("COMPLETED", "FAILED", "CRASHED"))
    finally:
        server.send_signal(signal.SIGINT)
        server.communicate(timeout=90)
    run = api.get(f"/flow_runs/{run_id}").json()
    assert (run["state_type"], run["name"]) == ("COMPLETED", "2024-v1"), run["state"]["message"]
