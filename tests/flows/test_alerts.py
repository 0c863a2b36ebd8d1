"""Alerts on a real server that is not the project's own, as with a work pool."""

import pytest

from tests.flows.prefect_api import flow_run_of, wait_for
from tests.flows.receiver import ALERTS, SECRET, VARIABLE
from tests.support import synthetic_losses

CONFIG = f'method = "1.1"\n[losses]\nfiles = ["losses.csv"]\n[execution]\nrunner = "threads"\n{ALERTS}'


def test_a_failure_sends_its_reason_and_a_receiver_that_is_down_loses_nothing(served_bank, api, receiver):
    from flows.capital import capital_run

    bank = served_bank.write("opcap.toml", CONFIG + "large_move = 0")
    failure = capital_run(bank.folder, return_state=True)
    (alert,) = receiver.alerts
    assert (alert["event"], alert["project"]) == ("opcap.run.failed", "bank")
    assert alert["payload"] == {"reason": failure.message, "flow_run_id": str(failure.state_details.flow_run_id)}
    assert "losses.csv" in failure.message

    bank.losses(synthetic_losses({"RB/EF": 5})).publish()
    receiver.status = 503
    assert capital_run(bank.folder) == "2024-v2"
    of_run = {"logs": {"flow_run_id": {"any_": [flow_run_of(api, bank)["id"]]}}}
    wait_for(lambda: "The webhook has not received 1 alert" in api.post("/logs/filter", json=of_run).text)
    of_project = {"filter": {"resource": {"labels": {"opcap.project.path": str(bank.folder)}}}}
    wait_for(lambda: "opcap.webhook.failed" in api.post("/events/filter", json=of_project).text)
    assert SECRET not in api.post("/logs/filter", json=of_run).text + api.post("/events/filter", json=of_project).text

    receiver.status = 200
    refused = capital_run(bank.folder, settings=['alerts={webhook_env="OTHER"}'], return_state=True)
    assert "Set it in opcap.toml" in refused.message
    assert [alert["run"] for alert in receiver.named("opcap.capital.moved")] == ["2024-v2"]
    assert not [path for path in bank.folder.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


def test_the_automations_report_runs_that_cannot_report_themselves(served_bank, api, receiver, monkeypatch):
    from flows.work_pool import name_deployments
    from tasks.webhook import Alert

    bank = served_bank.write("opcap.toml", f'[schedule]\nname = "watched"\n{ALERTS}late_after = 10')
    name_deployments(str(bank.folder))
    flow_id = api.post("/flows/", json={"name": "watched-flow"}).json()["id"]

    def run_through(deployment, *states):
        deployment_id = api.post("/deployments/", json={"name": deployment, "flow_id": flow_id}).json()["id"]
        run_id = api.post(f"/deployments/{deployment_id}/create_flow_run", json={}).json()["id"]
        for name in states:
            state = {"type": "SCHEDULED" if name == "Late" else name.upper(), "name": name, "message": 'a "b"\n<c>'}
            api.post(f"/flow_runs/{run_id}/set_state", json={"state": state, "force": True}).raise_for_status()
        return run_id

    run_through("watched-annual", "Late", "Pending", "Running", "Completed")
    run_through("watched-annual", "Pending", "Running", "Failed")  # such a run tells the webhook itself
    run_through("of-another-project", "Running", "Crashed")
    expected = {
        "opcap.run.crashed": run_through("watched-annual", "Running", "Crashed"),
        "opcap.run.failed": run_through("watched-ad-hoc", "Pending", "Failed"),
        "opcap.run.missed": run_through("watched-quarterly", "Late"),
    }
    try:
        receiver.wait_for("opcap.run.missed")
    finally:
        api.delete(f"/flows/{flow_id}")
    assert sorted((each["event"], each["payload"]["flow_run_id"]) for each in receiver.alerts) == list(expected.items())
    assert Alert(**receiver.wait_for("opcap.run.crashed")).payload["reason"] == 'a "b"\n<c>'
    assert SECRET not in api.post("/automations/filter").text + api.post("/block_documents/filter").text

    monkeypatch.delenv(VARIABLE)
    with pytest.raises(SystemExit, match=VARIABLE):
        name_deployments(str(bank.folder))


def test_deploying_again_keeps_the_users_actions_and_drops_a_webhook_that_is_gone(served_bank, api, receiver):
    from flows.work_pool import name_deployments

    def crashed():
        (automation,) = (each for each in api.post("/automations/filter").json() if each["name"] == "kept: run crashed")
        return automation

    def deploy(alerts):
        name_deployments(str(served_bank.write("opcap.toml", f'[schedule]\nname = "kept"\n{alerts}').folder))
        return [action["type"] for action in crashed()["actions"]]

    assert deploy("") == ["do-nothing"]
    edited = {key: crashed()[key] for key in ("name", "trigger")} | {"actions": [{"type": "cancel-flow-run"}]}
    api.put(f"/automations/{crashed()['id']}", json=edited | {"enabled": False}).raise_for_status()
    assert deploy(ALERTS) == deploy(ALERTS) == ["call-webhook", "cancel-flow-run"]
    block_id = crashed()["actions"][0]["block_document_id"]
    assert (deploy(""), crashed()["enabled"]) == (["cancel-flow-run"], False)
    assert api.get(f"/block_documents/{block_id}").status_code == 404
