"""A group's entities in the warehouse."""

import zipfile

import duckdb
import pytest

from tests.groups import BANK, FUND, LEASING, write_group
from tests.support import ROOT, codes
from tests.warehouse.test_database import query
from warehouse.database import Warehouse

QUICK = "severity.family=lognormal"


def test_the_views_follow_the_run_folders(bank, tmp_path):
    write_group(bank).publish(QUICK, "as_of=2023-12-31")
    run = bank.publish(QUICK)
    warehouse = Warehouse(bank.folder)
    warehouse.index_runs()
    warehouse.index_runs()

    lines = "SELECT entity, parent, currency, required FROM latest_entities ORDER BY ALL"
    expected = [
        (name, parent, currency, run.entity(name).summary.capital.required)
        for name, parent, currency in [(BANK, None, "EUR"), (FUND, BANK, "EUR"), (LEASING, None, "GBP")]
    ]
    assert query(bank, lines) == expected
    assert query(bank, "SELECT sum(allocated) FROM entity_history GROUP BY as_of ORDER BY as_of") == [
        (pytest.approx(required),) for (required,) in query(bank, "SELECT required FROM capital_history")
    ]
    cells = f"SELECT business_line, events, var FROM latest_entity_cells WHERE entity = '{LEASING}'"
    assert query(bank, cells) == [("RB", 40, run.entity(LEASING).summary.cells[0].var)]

    warehouse.path.unlink()
    warehouse.index_runs()
    assert query(bank, lines) == expected

    run.path.rename(tmp_path / "backup")
    warehouse.index_runs()
    assert query(bank, "SELECT DISTINCT run_id FROM latest_entities") == [("2023-v1",)]
    assert query(bank, "SELECT run_id, count(*) FROM removed_run_entities GROUP BY ALL") == [("2024-v1", 3)]
    assert query(bank, "SELECT run_id, count(*) FROM removed_run_entity_cells GROUP BY ALL") == [("2024-v1", 4)]
    (tmp_path / "backup").rename(run.path)
    warehouse.index_runs()
    assert query(bank, lines) == expected


def test_a_damaged_entity_is_named_and_loaded_once_it_is_restored(bank):
    summary = write_group(bank).publish(QUICK).entity(FUND).path / "summary.json"
    intact = summary.read_bytes()
    summary.chmod(0o644)
    summary.write_bytes(intact + b" ")
    warehouse = Warehouse(bank.folder)
    assert warehouse.index_runs() == ["2024-v1"]
    assert codes(warehouse.notices) == {"run_damaged"}
    summary.write_bytes(intact)
    warehouse.index_runs()
    assert query(bank, "SELECT count(*) FROM latest_entities") == [(3,)]


def contents(bank):
    with duckdb.connect(bank.folder / "warehouse.duckdb", read_only=True) as connection:
        tables = [name for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()]
        return {name: connection.execute(f"FROM {name} ORDER BY ALL").fetchall() for name in tables}


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_a_released_warehouse_opens_whole_and_takes_a_groups_run(bank, release):
    with zipfile.ZipFile(ROOT / f"tests/releases/project-{release}.zip") as archive:
        archive.extractall(bank.folder)
    released = contents(bank)
    assert len(released["runs"]) == 2
    Warehouse(bank.folder).index_runs()
    opened = contents(bank)
    assert {name: opened[name] for name in released} == released
    assert query(bank, "FROM latest_entities") == query(bank, "FROM entity_history") == []

    run = write_group(bank).publish(QUICK)
    assert "movement_not_explained" not in codes(run.summary.warnings)
    assert Warehouse(bank.folder).index_runs() == ["2023-v1", "2024-v1", "2024-v2"]
    assert query(bank, "SELECT run_id, count(*) FROM latest_entities GROUP BY ALL") == [("2024-v2", 3)]
    assert [each["ok"] for each in bank.json("verify")["runs"]] == [True] * 3
