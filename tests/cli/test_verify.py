"""What `verify` says of runs that are intact, changed, computed by other software, or gone."""

import copy
import platform
import shutil

import pytest

from pipeline.audit.agreement import differences
from pipeline.audit.verification import Status, verify, verify_project
from pipeline.summary.content import summarise
from tests.cli.forgery import reseal
from tests.support import synthetic_losses
from warehouse import publishing
from warehouse.database import Warehouse
from warehouse.integrity import approve
from warehouse.runs import find_run

QUICK = ("severity.family=lognormal", "losses.threshold=10000")
SIMULATED = {
    "losses": {"total": 1e9},
    "cells": [
        {
            "cell": "RB/EF",
            "var": 1e6,
            "var_error": 20.0,
            "candidates": [{"family": "burr", "params": {"scale": 50.0}, "standard_errors": {"scale": 900.0}}],
        }
    ],
    "dependence": {"total": 8e5, "error": 2e4},
    "capital": {"required": 8e5, "bia": 6e5, "floor_binds": False},
}


@pytest.fixture
def project(bank):
    return bank.losses(synthetic_losses({"RB/EF": 5}))


def recomputed_with(*changes):
    fresh = copy.deepcopy(SIMULATED)
    for *place, key, value in changes:
        section = fresh
        for step in place:
            section = section[step]
        section[key] = value
    return differences(SIMULATED, fresh)


@pytest.mark.parametrize(
    "changes",
    [
        [("cells", 0, "var", 1e6 + 19), ("cells", 0, "var_error", 21.0)],
        [("cells", 0, "candidates", 0, "params", "scale", 51.0)],
        [("cells", 0, "candidates", 0, "standard_errors", "scale", 940.0)],
        [("dependence", "total", 8.1e5), ("capital", "required", 8.1e5)],
    ],
)
def test_a_figure_within_its_stated_error_is_the_same_figure(changes):
    assert recomputed_with(*changes) == []


@pytest.mark.parametrize(
    "change",
    [
        ("cells", 0, "var", 1e6 + 21),
        ("cells", 0, "var_error", 2.0),
        ("cells", 0, "var", None),
        ("dependence", "total", 8.3e5),
        ("capital", "required", 8.01e5),  # within the simulation's error, but the simulation has not moved
        ("capital", "bia", 6e5 + 0.01),
        ("capital", "floor_binds", True),
        ("losses", "total", 1e9 + 10),
    ],
)
def test_a_changed_figure_is_caught(change):
    (found,) = recomputed_with(change)
    assert change[-2] in found


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names an x86 processor")
def test_a_run_recomputes_on_another_processor(bank):
    bank.losses(synthetic_losses({"RB/EF": 8, "CB/EF": 4})).publish("losses.threshold=10000")
    older = {"OPENBLAS_CORETYPE": "Sandybridge", "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"}
    assert bank.command("verify", "--recompute", **older).stdout == "2024-v1: hashes and figures match\n"


def publish_with_a_fault(project, monkeypatch, **versions):
    """A run that agrees with itself, from software whose allocation was 10% too high."""
    now = publishing.versions()

    def faulty(results):
        summary, tables = summarise(results)
        first, *others = summary.cells
        summary = summary.replace(cells=[first.replace(allocated=first.allocated * 1.1), *others])
        tables["cells"].loc[0, "allocated"] *= 1.1
        return summary, tables

    with monkeypatch.context() as patch:
        patch.setattr("pipeline.entities.summary.summarise", faulty)
        patch.setattr(publishing, "versions", lambda: now | versions)
        return project.publish(*QUICK)


def test_a_corrected_figure_is_told_as_a_change_of_software(project, monkeypatch):
    publish_with_a_fault(project, monkeypatch, code="of release 1.0")
    text = project.command("verify", "--recompute").stdout
    assert "2024-v1: the files are intact; the software has changed" in text
    (verdict,) = project.json("verify", "--recompute")["runs"]
    assert (verdict["ok"], verdict["status"], verdict["problems"]) == (True, "software_changed", [])
    assert verdict["differences"][0].startswith("cells.RB/EF.allocated was")


def test_software_that_computes_nothing_explains_no_figure(project, monkeypatch):
    publish_with_a_fault(project, monkeypatch, prefect="3.0")
    (verdict,) = project.json("verify", "--recompute", status=1)["runs"]
    assert (verdict["ok"], verdict["status"]) == (False, "figures_differ")


def test_an_edit_of_an_old_run_does_not_pass_for_a_change_of_software(project, monkeypatch):
    run = publish_with_a_fault(project, monkeypatch, code="of release 1.0")
    reseal(run, "summary.json", lambda summary: summary["capital"].update(required=1.0))
    verdict = verify(find_run(project.folder, "latest"), recompute=True)
    assert verdict.status is Status.FIGURES_DIFFER
    assert verdict.problems[0].startswith("capital.required is 1 in summary.json")


def test_inputs_that_newer_software_refuses_are_no_damage(project, monkeypatch):
    run = publish_with_a_fault(project, monkeypatch, code="of release 1.0")
    reseal(run, "config.json", lambda config: config["resolved"].update(level=2))
    verdict = verify(find_run(project.folder, "latest"), recompute=True)
    assert verdict.status is Status.SOFTWARE_CHANGED
    assert "now refused" in verdict.differences[0]


def test_an_approved_run_that_is_gone_fails_and_its_id_is_not_used_again(project):
    project.publish(*QUICK)
    approved = project.publish(*QUICK)
    approve(project.folder, approved, "Validation")
    shutil.rmtree(approved.path)

    verdicts = project.json("verify", status=1)["runs"]
    assert [(each["run_id"], each["status"]) for each in verdicts] == [("2024-v1", "intact"), ("2024-v2", "missing")]
    for name in ("2024-v2", "latest"):
        assert verify_project(project.folder, name, recompute=False)[-1].status is Status.MISSING
    for command in ("runs", "show"):
        assert "2024-v2 was approved, and its folder is gone" in project.command(command).stderr
    assert project.publish(*QUICK).run_id == "2024-v3"


def test_a_run_that_only_the_warehouse_remembers_fails_until_it_has_left_the_views(project):
    project.publish(*QUICK)
    second = project.publish(*QUICK)
    Warehouse(project.folder).index_runs()
    shutil.rmtree(second.path)
    assert [each.status for each in verify_project(project.folder, None, recompute=False)] == ["intact", "missing"]
    Warehouse(project.folder).index_runs()
    assert [each.status for each in verify_project(project.folder, None, recompute=False)] == ["intact"]
