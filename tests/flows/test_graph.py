"""The flow is the pipeline, and Prefect shows it as one graph."""

import ast
import inspect
import shutil
from itertools import pairwise

import duckdb
import pytest

from flows import capital, modelling
from pipeline import compute
from pipeline.request import InputCache
from tests.flows.prefect_api import flow_run_of
from tests.support import ROOT, codes, synthetic_losses

CELLS = ["cell RB/EF", "cell CB/EF", "cell TS/EF"]
APPROACHES = ["approach bia", "approach tsa", "approach tsa_no_offset"]
CHAIN = ["read", "validate", "store-losses", "loss-matrix", "plan-cells", "plan-bridge", "aggregate", "check-floor"]
STAGES = {
    *("validate_inputs", "loss_matrix", "plan_cells", "aggregation_settings", "fit_bank", "fit_pool"),
    *("fit_and_simulate", "compute_approach", "aggregate", "check_floor"),
}


def graph(api, bank):
    """The edges between task names, and each task's state, as the UI asks for them."""
    answer = api.get(f"/flow_runs/{flow_run_of(api, bank)['id']}/graph").json()
    names = {node["id"]: node["name"] for node in answer}
    edges = {(names[source["id"]], node["name"]) for node in answer for source in node["upstream_dependencies"]}
    return edges, {node["name"]: node["state"]["name"] for node in answer}


def test_every_task_is_connected_on_a_first_run_and_on_a_cached_one(served_bank, api):
    bank = served_bank.losses(synthetic_losses({"RB/EF": 4, "CB/EF": 3, "TS/EF": 0.3}))
    pooled = "cells.'TS/EF' = { reason = 'pooled', severity.method = 'per_cell' }"
    bank.write("opcap.toml", f"severity.replicates = 19\nincome.file = 'income.csv'\n{pooled}")
    bank.write("income.csv", "year,business_line,gross_income\n2024,RB,1e8\n")
    ending = ["check-floor", "check", "publish", "announce", "index-run"]
    expected = {
        *pairwise(CHAIN),
        *pairwise(ending),
        *(edge for cell in CELLS for edge in [("plan-cells", cell), (cell, "aggregate")]),
        *(edge for approach in APPROACHES for edge in [("validate", approach), (approach, "check")]),
        *[("plan-cells", "learn-tail"), ("learn-tail", "cell RB/EF"), ("learn-tail", "cell CB/EF")],
        *[("plan-cells", "pool ALL/EF"), ("pool ALL/EF", "cell TS/EF"), ("approach tsa", "check-floor")],
    }
    for state in ("Completed", "Cached"):
        summary = bank.json("run", "losses.csv")
        edges, states = graph(api, bank)
        assert expected - edges == set()
        assert {target for source, target in edges if source in CELLS} == {"aggregate"}
        assert set(states) == {name for edge in expected for name in edge}
        assert [states[cell] for cell in CELLS] == [state] * 3
        assert [states["read"], states["validate"]] == ["Cached"] * 2  # the command had done both
        assert {key: summary[key] for key in ("cells", "capital", "bridge")} == {
            key: bank.summary()[key] for key in ("cells", "capital", "bridge")
        }


def test_the_server_has_a_commands_parameters_and_none_of_its_losses(served_bank, api):
    served_bank.losses(synthetic_losses({"RB/EF": 3})).json("run", "losses.csv", "--as-of=2024-12-31", "--set=seed=2")
    assert flow_run_of(api, served_bank)["parameters"] == {
        "project": str(served_bank.folder),
        "as_of": "2024-12-31",
        "losses": ["losses.csv"],
        "income": None,
        "settings": ["seed=2"],
        "parent": None,
        "backfill": False,
        "context": "<RunContext>",
    }


def test_a_requests_files_are_parsed_once_and_never_stand_for_another_requests(bank):
    request, cache = bank.losses(synthetic_losses({"RB/EF": 3})).request(), InputCache()
    valid, _ = cache.validate(cache.read(request)[0])
    bank.losses(synthetic_losses({"RB/EF": 5}))
    assert cache.validate(cache.read(request)[0]) == (valid, True)
    other, is_cached = cache.validate(cache.read(bank.request("seed=2"))[0])
    assert (len(valid.losses.events), len(other.losses.events), is_cached) == (30, 50, False)


def stages_called_by(module, function):
    """In the order of the source, following calls to the module's own functions."""
    own = {node.name: node for node in ast.parse(inspect.getsource(module)).body if isinstance(node, ast.FunctionDef)}
    names = sorted(
        (node.lineno, node.col_offset, node.id) for node in ast.walk(own[function]) if isinstance(node, ast.Name)
    )
    found = []
    for *_, name in names:
        found += stages_called_by(module, name) if name in own else [name] * (name in STAGES)
    return found


def test_the_flow_and_compute_have_the_same_stages_in_the_same_order():
    in_flow = stages_called_by(capital, "run_request") + stages_called_by(modelling, "model_bank")
    assert in_flow == stages_called_by(compute, "compute")
    assert set(in_flow) == STAGES


def test_the_flow_and_compute_give_the_same_summary_with_every_step_in_use(served_bank):
    shutil.copytree(ROOT / "examples/full-ama", served_bank.folder, dirs_exist_ok=True)
    quick = ("severity.replicates=19", "dependence.years=50_000")
    from_flow = served_bank.json("run", *(f"--set={setting}" for setting in quick))
    computed = served_bank.summary(*quick)
    assert codes(from_flow["warnings"]) == codes(computed.pop("warnings"))
    assert {key: from_flow[key] for key in computed} == computed


def test_losses_edited_in_the_warehouse_are_put_back_before_they_are_modelled(served_bank):
    bank = served_bank.losses(synthetic_losses({"RB/EF": 3})).write("opcap.toml", "severity.replicates = 19")
    first = bank.json("run", "losses.csv")
    for edit in ("UPDATE snapshot_events SET amount = amount / 2 WHERE event = 3", "DELETE FROM snapshot_events"):
        with duckdb.connect(bank.folder / "warehouse.duckdb") as connection:
            connection.execute(edit)
        later = bank.json("run", "losses.csv")
        assert later["capital"] == first["capital"], edit
        assert "snapshot_restored" in codes(later["warnings"]), edit
        with duckdb.connect(bank.folder / "warehouse.duckdb", read_only=True) as connection:
            (total,) = connection.execute("SELECT sum(amount) FROM losses").fetchone()
        assert total == pytest.approx(first["losses"]["total"]), edit
