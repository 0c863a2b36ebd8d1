"""A group's run on a real server: a subflow for each entity, and one folder for all."""

from pipeline.entities.compute import compute_group
from pipeline.entities.summary import summarise_group
from tests.flows.prefect_api import flow_run_of, task_states
from tests.groups import BANK, ENTITIES, FUND, LEASING, write_group
from warehouse.runs import find_run, run_folders


def subflows(api, bank):
    of_parent = {"flow_runs": {"parent_flow_run_id": {"any_": [flow_run_of(api, bank)["id"]]}}}
    return {run["name"]: run for run in api.post("/flow_runs/filter", json=of_parent).json()}


def test_each_entity_is_a_subflow_that_shares_the_cache(served_bank, api):
    bank = write_group(served_bank)
    whole, _ = summarise_group(compute_group(bank.request().read()))
    for state in ("Completed", "Cached"):
        assert bank.json("run")["entities"] == whole.summary.as_json()["entities"]
        found = subflows(api, bank)
        assert set(found) == {f"entity {name}" for name in (BANK, LEASING, FUND)}
        leasing = found[f"entity {LEASING}"]
        assert leasing["parameters"] == {"entity": LEASING, "group": "<GroupContext>"}
        assert task_states(api, leasing)["cell RB/EF"] == state
        nodes = dict(api.get(f"/flow_runs/{flow_run_of(api, bank)['id']}/graph-v2").json()["nodes"])
        for subflow in found.values():
            node = nodes[subflow["id"]]
            assert {nodes[each["id"]]["label"] for each in node["parents"]} == {"validate"}
            assert {nodes[each["id"]]["label"] for each in node["children"]} == {"check"}
    assert [verdict["status"] for verdict in bank.json("verify", "--recompute")["runs"]] == ["reproduced"] * 2
    assert sorted(path.name for path in (find_run(bank.folder, "latest").path / "entities").iterdir()) == [
        "1",
        "2",
        "3",
    ]


def test_a_new_rate_reaches_an_entity_whose_own_rows_are_unchanged(served_bank):
    bank = write_group(served_bank)
    bank.write("income.csv", (bank.folder / "income.csv").read_text().replace("GBP", "EUR"))
    before = bank.json("run")["entities"][1]["capital"]["floor"]
    bank.write("rates.csv", (bank.folder / "rates.csv").read_text().replace("2024,GBP,1.2", "2024,GBP,1.1"))
    assert bank.json("run")["entities"][1]["capital"]["floor"] > before


def test_an_entity_that_fails_leaves_nothing_published(served_bank):
    few_losses = f'[entities."{LEASING}".losses]\nthreshold = 150_000\n'
    pinned = '[cells."RB/EF"]\nreason = "Pinned"\nseverity.family = "burr"'
    failure = write_group(served_bank, ENTITIES + few_losses + pinned).command("run", status=2)
    assert f'for the entity "{LEASING}"' in failure.stderr
    assert run_folders(served_bank.folder) == []
