"""A schedule, a database, the check and the webhook, together."""

from tests import servers
from tests.flows.prefect_api import wait_for
from tests.flows.receiver import ALERTS
from tests.flows.serving import ask_for_last_year, serving, state_of
from tests.support import synthetic_losses
from warehouse.runs import run_folders

CONFIG = f"""
severity.replicates = 19
execution.runner = "threads"
[losses]
threshold = 10_000
sql = {{ url_env = "LOSS_DB", query = "SELECT * FROM loss_events" }}
{ALERTS}
"""


def test_a_schedule_publishes_a_database_and_refuses_it_once_rows_are_deleted(bank, own_server, postgres, receiver):
    postgres.load_losses(synthetic_losses({"RB/EF": 25, "CB/EDPM": 15}))
    with serving(bank.write("opcap.toml", CONFIG)) as (_, api):

        def scheduled_run(day):
            run_id = ask_for_last_year(api, day)
            wait_for(lambda: state_of(api, run_id) in ("COMPLETED", "FAILED", "CRASHED"))
            return api.get(f"/flow_runs/{run_id}").json()["state"]

        assert scheduled_run(20)["type"] == "COMPLETED"
        deleted = postgres.execute(
            "DELETE FROM loss_events WHERE event_id LIKE 'E1_0' OR event_id LIKE 'E2_' RETURNING 1"
        )
        refused = scheduled_run(21)
        reason = receiver.wait_for("opcap.check.failed")["payload"]["reason"]
        on_server = api.post("/logs/filter").text + api.post("/events/filter").text + api.post("/flow_runs/filter").text

    (run,) = run_folders(bank.folder)
    assert run.summary.losses.events == 400
    assert refused["type"] == "FAILED"
    assert "events_vanished" in refused["message"]
    assert f"{len(deleted)} " in reason
    assert run.run_id in reason
    secret = servers.PASSWORD.split("/")[0]
    assert secret not in on_server + str(receiver.alerts)
    assert not [path for path in bank.folder.rglob("*") if path.is_file() and secret.encode() in path.read_bytes()]


def test_serve_does_not_start_without_the_databases_variable(bank):
    bank.write("opcap.toml", CONFIG.replace(ALERTS, ""))
    message = bank.command("serve", "--port=0", status=2, LOSS_DB="").stderr
    assert "LOSS_DB must hold the database's URL" in message
