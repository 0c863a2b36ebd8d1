import zipfile
from dataclasses import replace

import duckdb
import pytest

from ingestion.validation import validate_inputs
from pipeline.compute import compute
from pipeline.publication import publish_results
from pipeline.request import Request
from schemas.faults import InputError
from tests.support import ROOT, synthetic_losses
from warehouse.cache import inputs_fingerprint
from warehouse.database import Warehouse
from warehouse.runs import find_run, latest_runs_by_period
from warehouse.stored_inputs import stored_inputs


def latest_in_sql(project):
    """The view of the latest run, and that of each period's."""
    Warehouse(project).index_runs()
    with duckdb.connect(project / "warehouse.duckdb", read_only=True) as connection:
        (latest,) = connection.execute(
            "SELECT DISTINCT run_id FROM latest_run JOIN latest_cells USING (run_id)"
        ).fetchall()
        history = connection.execute("SELECT run_id FROM capital_history").fetchall()
    return latest[0], [run_id for (run_id,) in history]


def assert_latest(project, run_id, by_period):
    assert find_run(project, "latest").run_id == run_id
    assert [run.run_id for run in latest_runs_by_period(project)] == by_period
    assert latest_in_sql(project) == (run_id, by_period)


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_a_released_warehouse_follows_a_rerun_too(bank, release):
    with zipfile.ZipFile(ROOT / f"tests/releases/project-{release}.zip") as archive:
        archive.extractall(bank.folder)
    *earlier, parent = [run.run_id for run in latest_runs_by_period(bank.folder)]
    request = Request(bank.folder, parent=parent)
    rerun = publish_results(request, compute(request.read())).run_id
    assert_latest(bank.folder, rerun, [*earlier, rerun])


def test_latest_is_the_last_official_run_or_its_last_rerun_in_commands_and_in_sql(bank):
    def publish(*settings, **kind):
        request = replace(bank.request(*settings), **kind)
        return publish_results(request, compute(request.read())).run_id

    bank.losses(synthetic_losses({"RB/EF": 3})).write("opcap.toml", "severity.replicates = 19")
    backfill = publish("as_of=2020-12-31", backfill=True)
    assert_latest(bank.folder, backfill, [backfill])

    superseded, official = publish("currency=EUR"), publish("seed=2")
    publish(parent=superseded)
    publish("seed=3", parent=official)  # a what-if
    backfill = publish("as_of=2020-12-31", backfill=True)
    assert_latest(bank.folder, official, [backfill, official])

    rerun = publish("execution.workers=1", parent=official)
    assert_latest(bank.folder, rerun, [backfill, rerun])
    rerun_of_rerun = publish(parent=rerun)
    assert_latest(bank.folder, rerun_of_rerun, [backfill, rerun_of_rerun])
    with pytest.raises(InputError, match="Another currency"):
        publish("currency=JPY", parent=superseded)


def test_rows_that_older_code_read_never_share_a_cache_key_with_a_fresh_read(bank):
    stored = validate_inputs(stored_inputs(bank.losses(synthetic_losses({"RB/EF": 3})).publish()))
    assert inputs_fingerprint(stored) == inputs_fingerprint(bank.read())
    stored.as_read["losses"].read_by = "an earlier version"
    assert inputs_fingerprint(stored) != inputs_fingerprint(bank.read())
