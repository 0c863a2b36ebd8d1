"""Which method a run uses: by its config, by its stored parent, and whatever the default has become."""

import zipfile
from dataclasses import replace

import pandas as pd
import pytest

from opcap import ModelError, fit_cells, methods
from opcap.methods import v1_1
from pipeline.audit.agreement import differences
from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.compute import compute
from pipeline.summary.content import summarise
from schemas.faults import InputError
from tests.support import ROOT, codes, synthetic_losses
from warehouse.runs import find_run
from warehouse.stored_inputs import stored_inputs

CONFIG = "[losses]\nthreshold = 10_000\n[severity]\nreplicates = 19\n"
LOSSES = synthetic_losses({"RB/EF": 20, "CB/EF": 3})
BLENDED = "business_line,event_type,scenario,return_period,loss,weight\nCB,EF,a,25,3e7,0.3\n"
NEWEST = methods.METHODS[-1].name


@pytest.fixture
def project(bank):
    return bank.losses(LOSSES).write("opcap.toml", CONFIG)


def cell_of(summary, name):
    return next(cell for cell in summary["cells"] if cell["cell"] == name)


def recomputed(run, *settings):
    return summarise(compute(stored_inputs(run, settings)))[0].as_json()


@pytest.mark.parametrize("method", [method.name for method in methods.METHODS])
def test_an_idle_key_moves_no_capital(project, method):
    project.write("s.csv", BLENDED)
    settings = (f"method={method}", "severity.family=gpd", "scenarios.file=s.csv")
    assert project.summary(*settings, "severity.min_losses=24")["capital"] == project.summary(*settings)["capital"]


def test_a_key_that_a_pinned_family_honours_selects_no_method(project):
    summary = project.summary("severity.family=gpd", "severity.min_losses=24")
    assert summary["method"] == NEWEST
    assert "per_cell_method" not in codes(summary["warnings"])


@pytest.mark.parametrize("method", [method.name for method in methods.METHODS])
def test_pinning_a_severity_leaves_the_frequency_as_it_is(bank, method):
    counts = [20, 33, 12, 27, 14, 29, 17, 22, 13, 23]
    years = [synthetic_losses({"RB/EF": count}, years=[2015 + i], seed=i) for i, count in enumerate(counts)]
    bank.losses(pd.concat(years).drop(columns="event_id")).write("opcap.toml", CONFIG)
    learnt, pinned = (bank.summary(f"method={method}", f"severity.family={family}") for family in ("auto", "lognormal"))
    assert learnt["cells"][0]["frequency"]["family"] == "negative_binomial"
    assert pinned["cells"][0]["frequency"] == learnt["cells"][0]["frequency"]


def test_stored_runs_reproduce_under_a_new_default(project, tmp_path, monkeypatch):
    runs = [project.publish()]
    for release in ("1.0", "1.1"):
        with zipfile.ZipFile(ROOT / f"tests/releases/project-{release}.zip") as archive:
            archive.extractall(tmp_path / release)
        runs.append(find_run(tmp_path / release, "latest"))
    heavier = tuple(replace(component, level=component.level + 0.5) for component in v1_1.PRIOR.components)
    trial = replace(v1_1.METHOD, name="trial", prior=replace(v1_1.PRIOR, components=heavier))
    monkeypatch.setattr(methods, "METHODS", [*methods.METHODS, trial])

    fresh = project.summary()
    assert fresh["method"] == "trial"
    assert fresh["capital"]["ama"] > 1.2 * runs[0].summary.capital.ama
    again = [recomputed(run) for run in runs]
    assert [summary["method"] for summary in again] == [NEWEST, "1.0", "1.1"]
    for run, summary in zip(runs, again, strict=True):
        assert summary["capital"]["ama"] == pytest.approx(run.summary.capital.ama, rel=1e-4)
    assert differences(runs[2].summary_json, again[2]) == []


@pytest.mark.parametrize("setting", ["method=per_cell", "min_losses=30", "thin_cells=hierarchical", "tail_start=2e4"])
def test_a_key_that_only_the_earlier_method_honours_chooses_it_and_says_so(project, setting):
    summary = project.summary(f"severity.{setting}", "pooling.draws=100")
    assert (summary["method"], summary["severity_method"]) == ("1.0", "per_cell")
    assert cell_of(summary, "RB/EF")["severity_source"] == "own"
    warning_text = next(each["message"] for each in summary["warnings"] if each["code"] == "per_cell_method")
    assert f"severity.{setting.partition('=')[0]}" in warning_text


def test_a_change_of_method_is_said_and_has_a_step_of_its_own(project):
    before, after = project.publish("severity.method=per_cell"), project.publish()
    assert "method_changed" in codes(after.summary_json["warnings"])
    movement = explain_move(ComparedRun.of(before), ComparedRun.of(after))
    moved = {step.name: step.change for step in movement.steps if step.change}
    assert moved == pytest.approx({"method": movement.after - movement.before})
    assert "method_changed" not in codes(project.publish().summary_json["warnings"])


def test_the_method_that_counts_is_the_one_in_force(project):
    project.publish("severity.method=per_cell")
    assert "method_changed" not in codes(project.publish("severity.min_losses=10").summary_json["warnings"])
    assert "method_changed" in codes(project.publish().summary_json["warnings"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["method=1.1", "severity.min_losses=30"], "only method 1.0 can honour severity.min_losses"),
        (["method=1.1", "severity.method=per_cell"], "only method 1.0 can honour severity.method"),
        (["method=1.0", "severity.method=bank_tail"], "Remove one of the two"),
        (["method=0.9"], 'not a method of this release. Choose from "1.0", "1.1"'),
    ],
)
def test_a_stated_method_that_cannot_hold_is_refused(project, settings, message):
    assert message in project.refusal(*settings)


def test_one_cell_can_have_method_1_0_in_all_respects(project):
    project.write("s.csv", BLENDED)
    alone = "cells.CB/EF={reason='policy',severity={method='per_cell'}}"
    summary = project.summary("method=1.1", "scenarios.file=s.csv", alone)
    for cell, method in {"CB/EF": "1.0", "RB/EF": "1.1"}.items():
        whole = project.summary(f"method={method}", "scenarios.file=s.csv")
        assert cell_of(summary, cell)["var"] == cell_of(whole, cell)["var"]
    assert [each["cell"] for each in summary["warnings"] if each["code"] == "per_cell_method"] == ["CB/EF"]


def test_a_cell_that_undoes_the_keys_of_method_1_0_has_the_banks_tail_and_says_so(project):
    undone = "cells.RB/EF={reason='policy',severity={min_losses=25}}"
    run = project.publish("severity.min_losses=24", undone)
    for summary in (run.summary_json, recomputed(run)):
        assert cell_of(summary, "RB/EF")["var"] == cell_of(project.summary("method=1.1"), "RB/EF")["var"]
        assert [each.get("cell") for each in summary["warnings"] if each["code"] == "per_cell_method"] == [
            None,
            "RB/EF",
        ]
    assert stored_inputs(run, ["severity.min_losses=25"]).config.method_in_force.name == NEWEST


def test_a_rerun_keeps_its_parents_method_unless_it_asks_for_another(project):
    old, new = project.publish("severity.method=per_cell"), project.publish("method=1.1")

    def method(run, *settings):
        return stored_inputs(run, settings).config.method_in_force.name

    assert [method(old, "level=0.99"), method(new, "level=0.99")] == ["1.0", "1.1"]
    assert [method(old, "method=1.1"), method(old, "severity.method=bank_tail")] == ["1.1", NEWEST]
    assert [method(new, "severity.method=per_cell"), method(new, "severity.min_losses=9")] == ["1.0", "1.0"]
    with pytest.raises(InputError, match=r"only method 1\.0"):
        method(old, "method=1.1", "severity.min_losses=9")


@pytest.mark.parametrize("method", [method.name for method in methods.METHODS])
def test_fit_cells_takes_the_method(project, method):
    by_cell = LOSSES.groupby(LOSSES["business_line"] + "/" + LOSSES["event_type"])
    amounts = {name: rows["gross_loss"] for name, rows in by_cell}
    years = {name: rows["date"].dt.year for name, rows in by_cell}
    models = fit_cells(amounts, loss_years=years, threshold=10_000, method=method)
    for cell in project.summary(f"method={method}")["cells"]:
        assert models[cell["cell"]].var.value == pytest.approx(cell["var"])
    with pytest.raises(ModelError, match="not a method"):
        fit_cells(amounts, years=10, method="2001")
