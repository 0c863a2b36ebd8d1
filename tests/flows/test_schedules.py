"""Schedules on real servers: under `opcap serve`, and under a process worker."""

import os
import signal
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import httpx
import psutil
import pytest
import yaml

from schemas.periods import last_closed, period_of
from tests.flows.prefect_api import client_of, flow_runs, wait_for
from tests.support import ROOT, Bank, synthetic_losses

PREFECT = str(Path(sys.executable).with_name("prefect"))
EVERY_FEW_SECONDS = "* * * * * */10"


@pytest.mark.parametrize(
    ("day", "period", "closed"),
    [
        ("2025-01-01", "year", "2024"),
        ("2024-12-31", "year", "2023"),
        ("2025-04-20", "quarter", "2025-Q1"),
        ("2025-03-31", "quarter", "2024"),
    ],
)
def test_the_last_closed_period(day, period, closed):
    assert period_of(last_closed(date.fromisoformat(day), period)) == closed


def up_to_date(bank, schedule=""):
    year = datetime.now(UTC).year
    bank.losses(synthetic_losses({"RB/EF": 10}, years=range(year - 6, year + 1)))
    return bank.write("opcap.toml", f'[losses]\nfiles = ["losses.csv"]\n[schedule]\n{schedule}')


def ended(api, bank, **wanted):
    runs = [run for run in flow_runs(api, bank) if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED")]
    return [run for run in runs if all(run[key] == value for key, value in wanted.items())]


@pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
def test_serve_fires_its_schedule_keeps_a_late_runs_period_and_stops_cleanly(bank, own_server):
    up_to_date(bank, f'quarterly = "{EVERY_FEW_SECONDS}"\ntimezone = "Asia/Tokyo"')
    bank.write("tasks.py", "raise SystemExit('the user\\'s own module was imported')")
    server = bank.start("serve", "--port", "0", PYTHONUNBUFFERED="1")
    try:
        url = next(line for line in server.stdout if line.startswith("Prefect UI")).split()[-1]
        assert url.startswith("http://127.0.0.1:")
        with client_of(f"{url}/api") as api:
            assert "<html" in httpx.get(url, trust_env=False, follow_redirects=True).text
            fired = wait_for(lambda: ended(api, bank, auto_scheduled=True))[0]
            assert fired["state_type"] == "COMPLETED", fired["state"]["message"]
            deployments = {each["name"]: each["id"] for each in api.post("/deployments/filter").json()}
            assert set(deployments) == {"bank-annual", "bank-quarterly", "bank-ad-hoc", "bank-rerun"}
            api.delete(f"/deployments/{deployments['bank-quarterly']}")

            def annual_run(due):
                state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
                path = f"/deployments/{deployments['bank-annual']}/create_flow_run"
                run = api.post(path, json={"state": state}).raise_for_status().json()
                return wait_for(lambda: ended(api, bank, id=run["id"]))[0]

            # Long overdue, and due when the year had closed in Tokyo but not yet in UTC.
            year = datetime.now(UTC).year - 2
            assert annual_run(f"{year}-12-31T20:00:00Z")["name"] == f"{year}-v1"
            bank.losses(synthetic_losses({"RB/EF": 10}, years=range(year - 6, year)))
            stale = annual_run(f"{year}-12-31T20:00:00Z")
            assert (stale["state_type"], "export the losses again" in stale["state"]["message"]) == ("FAILED", True)
            assert stale["name"] == str(year)
        started = psutil.Process(server.pid).children(recursive=True)
    finally:
        server.send_signal(signal.SIGINT)
        out, err = server.communicate(timeout=90)
    assert (server.returncode, "Traceback" in out + err) == (0, False), err
    assert started
    assert psutil.wait_procs(started, timeout=10)[1] == []
    assert bank.json("verify")["ok"]


def test_serving_beyond_loopback_needs_a_password(bank):
    assert "PREFECT_SERVER_API_AUTH_STRING" in bank.command("serve", "--host", "0.0.0.0", status=2).stderr


def test_a_schedule_from_prefect_yaml_fires_under_a_process_worker(served_bank, api, tmp_path):
    bank, manifest = up_to_date(served_bank), yaml.safe_load((ROOT / "deployments/prefect.yaml").read_text())
    manifest["deployments"][0]["schedules"][0]["cron"] = EVERY_FEW_SECONDS
    (tmp_path / "prefect.yaml").write_text(yaml.safe_dump(manifest))
    options = {"cwd": tmp_path, "env": bank.environment() | {"OPCAP_PROJECT": str(bank.folder), "DO_NOT_TRACK": "1"}}
    # Through the API: the command would ask GitHub for the newest worker types.
    api.post("/work_pools/", json={"name": "opcap", "type": "process"}).raise_for_status()
    with (tmp_path / "worker.log").open("w") as log:
        worker = subprocess.Popen(
            [PREFECT, "worker", "start", "--pool", "opcap", "--type", "process", "--limit", "1"],
            stdout=log,
            stderr=log,
            **options,
        )
    try:
        wait_for(lambda: api.get("/work_pools/opcap").json()["base_job_template"])
        subprocess.run([PREFECT, "--no-prompt", "deploy", "--all"], check=True, **options)
        names = {each["name"] for each in api.post("/deployments/filter").json()}
        assert names == {"bank-annual", "bank-quarterly", "bank-ad-hoc", "bank-rerun"}
        quarterly = api.get("/deployments/name/scheduled-capital-run/bank-quarterly").json()
        assert quarterly["schedules"][0]["schedule"]["cron"] == "0 6 20 4,7,10 *"
        fired = wait_for(lambda: ended(api, bank, auto_scheduled=True))[0]
    finally:
        for deployment in api.post("/deployments/filter").json():
            api.delete(f"/deployments/{deployment['id']}")
        for process in [*psutil.Process(worker.pid).children(recursive=True), worker]:
            process.kill()
        worker.wait()
    assert (fired["state_type"], fired["name"]) == ("COMPLETED", f"{datetime.now(UTC).year - 1}-v1"), fired["state"]


@pytest.fixture
def name_deployments(api_url):
    """Imported late, as Prefect reads its settings at import and the tests' server sets them."""
    from flows.work_pool import name_deployments

    return lambda bank: name_deployments(str(bank.folder))


@pytest.fixture
def deploy(api):
    """Registers a project's deployment on the shared server, as an earlier day left it."""
    flow_id = api.post("/flows/", json={"name": "scheduled-capital-run"}).json()["id"]
    made = []

    def register(name, project):
        deployment = {"name": name, "flow_id": flow_id, "parameters": {"project": str(project)}}
        made.append(api.post("/deployments/", json=deployment).json()["id"])
        return made[-1]

    yield register
    for deployment_id in made:
        api.delete(f"/deployments/{deployment_id}")


def test_a_second_entity_never_takes_the_deployments_of_the_first(deploy, name_deployments, tmp_path):
    first, second = (Bank(tmp_path / entity / "bank").write("opcap.toml", "") for entity in ("paris", "milan"))
    deploy("bank-annual", first.folder)
    assert name_deployments(first)["annual"] == "bank-annual"
    with pytest.raises(SystemExit, match=r"belongs to .*paris.*set schedule\.name"):
        name_deployments(second)
    second.write("opcap.toml", '[schedule]\nname = "milan"')
    assert name_deployments(second)["annual"] == "milan-annual"


def test_a_deployment_of_release_1_keeps_its_name_for_its_own_project_alone(deploy, name_deployments, tmp_path):
    first, second = (Bank(tmp_path / entity).write("opcap.toml", "") for entity in ("paris", "milan"))
    deploy("annual", first.folder)
    assert [name_deployments(each)["annual"] for each in (first, second)] == ["annual", "milan-annual"]


def test_a_project_that_has_moved_takes_its_waiting_runs_along(deploy, name_deployments, api, bank, tmp_path):
    deployment_id = deploy("bank-annual", tmp_path / "gone" / "bank")
    run = api.post(f"/deployments/{deployment_id}/create_flow_run", json={}).json()
    name_deployments(bank)
    assert api.get(f"/flow_runs/{run['id']}").json()["parameters"] == {"project": str(bank.folder)}
