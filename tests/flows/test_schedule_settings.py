"""Every key of [schedule] reaches the deployments and their runs."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from schemas.config import ScheduleConfig
from schemas.faults import InputError
from tests.flows.prefect_api import wait_for
from tests.support import ROOT, synthetic_losses

pytestmark = pytest.mark.usefixtures("prefect_home")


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
    bank.write("opcap.toml", 'method = "1.1"\n[losses]\nfiles = ["losses.csv"]\ncontrol.rows = 61\n')
    flags = ("--set=schedule.stale_losses=flag", "--set=schedule.doubtful_runs=flag")
    server = bank.start("serve", "--set=schedule.timezone=Asia/Tokyo", *flags)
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


@pytest.mark.parametrize("kind", ["annual", "quarterly"])
@pytest.mark.parametrize(
    ("cron", "problem"), [("0 6 31 2 *", "never fires"), ("0 6 31 4,6 *", "never fires"), ("soon", "is not a cron")]
)
def test_a_cron_that_cannot_fire_is_refused(kind, cron, problem):
    from flows.cron import require_crons_that_fire

    with pytest.raises(InputError, match=f"schedule.{kind}: .* {problem}"):
        require_crons_that_fire(ScheduleConfig(**{kind: cron}))


@pytest.mark.parametrize(("set_key", "source"), [("annual", "--set"), ("quarterly", "opcap.toml")])
def test_a_bad_cron_is_blamed_on_where_it_was_written(set_key, source):
    from flows.cron import require_crons_that_fire

    with pytest.raises(InputError) as refused:
        require_crons_that_fire(ScheduleConfig(annual="soon"), [set_key])
    assert [fault.source for fault in refused.value.faults] == [source]


@pytest.mark.parametrize("cron", ["0 6 29 2 *", "0 6 31 1,2 *", "0 6 L 2 *", False])
def test_a_rare_cron_is_accepted(cron):
    from flows.cron import require_crons_that_fire

    assert require_crons_that_fire(ScheduleConfig(annual=cron)) is None


def test_serve_and_deploy_both_refuse_31_february(bank):
    from flows.work_pool import name_deployments

    bank.write("opcap.toml", '[schedule]\nannual = "0 6 31 2 *"')
    assert "never fires" in bank.command("serve", "--port=0", status=2).stderr
    with pytest.raises(SystemExit, match="never fires"):
        name_deployments(str(bank.folder))


def test_prefect_deploy_follows_the_schedule(served_bank, api, deployments, tmp_path):
    bank = served_bank.write(
        "opcap.toml", '[schedule]\nannual = "0 6 1 1 *"\nquarterly = false\ntimezone = "Asia/Tokyo"'
    )
    shutil.copy(ROOT / "deployments/prefect.yaml", tmp_path)
    environment = bank.environment() | {"OPCAP_PROJECT": str(bank.folder), "DO_NOT_TRACK": "1"}
    api.delete("/work_pools/opcap")  # another test may have left one
    template = {"job_configuration": {"env": "{{ env }}"}, "variables": {"properties": {"env": {"type": "object"}}}}
    api.post(
        "/work_pools/", json={"name": "opcap", "type": "process", "base_job_template": template}
    ).raise_for_status()
    try:
        command = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        found = deployments()
    finally:
        api.delete("/work_pools/opcap")
    (annual,) = found["bank-annual"]["schedules"]
    assert (annual["schedule"]["cron"], annual["schedule"]["timezone"]) == ("0 6 1 1 *", "Asia/Tokyo")
    assert found["bank-annual"]["parameters"]["timezone"] == "Asia/Tokyo"
    assert annual["active"]
    assert [each["active"] for each in found["bank-quarterly"]["schedules"]] == [False]
