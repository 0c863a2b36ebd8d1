"""A database as the source of runs on a real Prefect server."""

import json
import re

import pytest

from schemas.faults import InputError
from tests.flows.prefect_api import flow_run_of, wait_for
from tests.servers import USER, free_ports
from tests.support import synthetic_losses

CONFIG = """
[losses]
sql = { url_secret = "loss-db", query = "SELECT * FROM loss_events" }
[execution]
runner = "threads"
"""


@pytest.fixture
def database_bank(served_bank, postgres, monkeypatch):
    from prefect.blocks.system import Secret
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    monkeypatch.delenv("LOSS_DB")
    postgres.load_losses(synthetic_losses({"RB/EF": 5}))
    Secret(value=postgres.url).save("loss-db", overwrite=True)
    yield served_bank.write("opcap.toml", CONFIG)
    APILogWorker.drain_all(timeout=60)  # while the server is still up
    EventsWorker.drain_all(timeout=60)


@pytest.fixture
def urls_tried(monkeypatch):
    """One for each try of `read`, which no longer waits between them."""
    from tasks import inputs
    from tasks.secrets import read_secret

    tried = []

    def read_and_note(name):
        tried.append(read_secret(name))
        return tried[-1]

    monkeypatch.setattr("flows.capital._RETRY_DELAYS", [0.0, 0.0, 0.0])
    monkeypatch.setattr(inputs, "read_secret", read_and_note)
    return tried


def recorded(api, bank, last_words):
    """What the server holds of the bank's last flow run, once its log has these words."""
    flow_run = flow_run_of(api, bank)
    own = {"flow_run_id": {"any_": [flow_run["id"]]}}

    def log():
        text = api.post("/logs/filter", json={"logs": own}).text
        return text if last_words in text else None

    return wait_for(log) + json.dumps(flow_run) + api.post("/artifacts/filter", json={"artifacts": own}).text


def test_the_command_takes_the_url_from_a_secret_block_and_keeps_it_nowhere(database_bank, postgres, api):
    assert database_bank.json("run")["losses"]["events"] == 50
    files = [path.read_bytes() for path in database_bank.folder.rglob("*") if path.is_file()]
    kept = b"".join([*files, recorded(api, database_bank, "Read losses (50 rows)").encode()])
    assert not re.search(f"s3cret|{USER}|{postgres.name}".encode(), kept)


def test_an_unattended_run_tries_a_database_that_is_down_again(database_bank, postgres, urls_tried, monkeypatch, api):
    from flows.capital import capital_run
    from tasks import inputs

    read_secret = inputs.read_secret
    closed = postgres.url.replace(f":{postgres.port}/", f":{free_ports(1)[0]}/")

    def down_twice(name):
        url = read_secret(name)
        return closed if len(urls_tried) <= 2 else url

    monkeypatch.setattr(inputs, "read_secret", down_twice)
    assert capital_run(database_bank.folder) == "2024-v1"
    assert len(urls_tried) == 3
    assert not re.search(f"s3cret|{USER}", recorded(api, database_bank, "Connection refused"))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("loss_events", "absent", "The query failed"), ("loss-db", "absent", "no URL in the Secret block absent")],
)
def test_a_bad_source_fails_at_the_first_try(database_bank, urls_tried, api, old, new, said):
    from flows.capital import capital_run

    database_bank.write("opcap.toml", CONFIG.replace(old, new))
    with pytest.raises(InputError, match=said):
        capital_run(database_bank.folder)
    assert len(urls_tried) == 1
    assert not re.search("s3cret|Traceback", recorded(api, database_bank, said))


def test_the_form_cannot_change_the_query(database_bank, urls_tried):
    from flows.capital import capital_run

    with pytest.raises(InputError, match=r"only opcap\.toml may"):
        capital_run(database_bank.folder, settings=["losses.sql.query=SELECT 1"])
    assert urls_tried == []
