"""What each release stored still opens, and what it offered is still there. Never regenerate its files."""

import io
import re
import shutil
import zipfile
from pathlib import Path

import duckdb
import openpyxl
import pytest

import opcap
from pipeline.audit.agreement import differences, run_differences
from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.compute import compute
from pipeline.entities.compute import compute_group
from pipeline.entities.summary import summarise_group
from pipeline.summary.content import summarise
from reports.page import page
from reports.workbook import workbook
from tests.releases.interface import config_keys, interface
from tests.support import ROOT, codes
from warehouse.database import Warehouse
from warehouse.runs import find_run
from warehouse.stored_inputs import stored_inputs

HERE = Path(__file__).parent


@pytest.fixture
def released(served_bank):
    """A synthetic bank with two runs, an approval and its warehouse."""
    with zipfile.ZipFile(HERE / "project-1.0.zip") as archive:
        archive.extractall(served_bank.folder)
    return served_bank


def fields(value, place=""):
    if isinstance(value, dict):
        return {place}.union(*(fields(each, f"{place}.{key}") for key, each in value.items()))
    return {place}.union(*(fields(each, place) for each in value)) if isinstance(value, list) else {place}


def lost_fields(stored, fresh):
    """Those of a stored summary that a fresh one lacks, but for what publishing adds."""
    of_publication = (".run_id", ".path", ".format_version", ".created", ".kind", ".parent", ".settings")
    later = (*of_publication, ".history", ".movement", ".warnings.bears_on")
    return [name for name in fields(stored) - fields(fresh) if not name.startswith(later)]


@pytest.mark.parametrize("release", ["1.0", "1.1", "1.2"])
def test_the_released_interface_is_still_there(release):
    assert set((HERE / f"interface-{release}.txt").read_text().splitlines()) - set(interface()) == set()


def test_a_released_project_opens_whole(released):
    verdicts = released.json("verify", "--recompute")["runs"]
    assert [(each["ok"], each["recomputed"]) for each in verdicts] == [(True, True)] * 2
    # A correction may move a model's figures, but not this bank's clean losses or its standard approaches.
    moved = [line for each in verdicts for line in each["differences"]]
    assert [line for line in moved if line.startswith(("losses.total", "capital.bia", "capital.tsa", "The run"))] == []
    assert [(run["run_id"], len(run["approvals"])) for run in released.json("runs")["runs"]] == [
        ("2023-v1", 0),
        ("2024-v1", 1),
    ]
    before, run = (find_run(released.folder, name) for name in ("2023-v1", "latest"))
    required = f"{run.summary_json['capital']['required']:,.0f}"
    assert required in released.command("show").stdout
    assert required in page(run)
    assert "candidates" in openpyxl.load_workbook(io.BytesIO(workbook(run))).sheetnames
    steps = explain_move(ComparedRun.of(before), ComparedRun.of(run)).as_json()["steps"]
    assert sum(step["change"] for step in steps) == pytest.approx(
        run.summary_json["capital"]["required"] - before.summary_json["capital"]["required"]
    )


def test_a_released_project_reruns_and_runs_on(released):
    stored = find_run(released.folder, "latest").summary_json
    assert released.json("rerun", "latest")["capital"]["required"] == pytest.approx(
        stored["capital"]["required"], rel=1e-4
    )
    assert fields(stored) - fields(released.json("run", "--set=severity.method=per_cell")) == set()
    with duckdb.connect(released.folder / "warehouse.duckdb", read_only=True) as connection:
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (4,)
        assert connection.execute("SELECT sum(events) FROM loss_matrix").fetchone() == (stored["losses"]["events"],)


def test_the_first_run_under_the_banks_tail_says_that_the_model_changed(released):
    stored, summary = find_run(released.folder, "latest").summary_json, released.json("run")
    assert "method_changed" in codes(summary["warnings"])
    of_a_family = (".cells.severity.", ".cells.models.params.")
    assert [name for name in fields(stored) - fields(summary) if not name.startswith(of_a_family)] == []
    steps = released.json("diff", "2024-v1", summary["run_id"])["steps"]
    assert [step["name"] for step in steps if abs(step["model_change"]) > 1e-3 * stored["capital"]["ama"]] == ["method"]


def test_a_released_run_answers_questions_from_its_folder_alone(released):
    run = find_run(released.folder, "latest")
    for path in released.folder.iterdir():
        if path.name != "runs":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    before = sorted(released.folder.rglob("*"))
    cell = run.summary.cells[0].cell
    found = released.json("sensitivity", "latest", "--add-loss", f"{cell}=50m")
    assert found["base"]["ama"] == pytest.approx(run.summary.capital.ama, rel=1e-4)
    assert {"added_loss", "largest_loss_removed", "method_bank_tail"} <= {case["case"] for case in found["cases"]}
    assert len(released.json("forecast", "latest", "--years", "2")["totals"]) == 10
    assert "Did you mean" in released.command("sensitivity", "--add-loss", f"{cell}x=5m", status=2).stderr
    assert sorted(released.folder.rglob("*")) == before


def test_a_project_of_release_1_1_opens_whole_and_recomputes(bank):
    """Own names, cells by type, a separate scenario, Basel III with an exclusion, and an approval."""
    with zipfile.ZipFile(HERE / "project-1.1.zip") as archive:
        archive.extractall(bank.folder)
    assert [each["ok"] for each in bank.json("verify")["runs"]] == [True, True]
    run = find_run(bank.folder, "latest")
    fresh = summarise(compute(stored_inputs(run)))[0].as_json()
    assert differences(run.summary_json, fresh) == []
    assert lost_fields(run.summary_json, fresh) == []
    assert "Legal/Conduct" in page(run)
    assert "separate_scenarios" in openpyxl.load_workbook(io.BytesIO(workbook(run))).sheetnames
    assert Warehouse(bank.folder).index_runs() == ["2023-v1", "2024-v1"]


def test_a_project_of_release_1_2_opens_whole_and_recomputes(bank):
    """A group of three entities in two currencies, with a status column, a cluster of frauds, and an approval."""
    with zipfile.ZipFile(HERE / "project-1.2.zip") as archive:
        archive.extractall(bank.folder)
    assert [each["ok"] for each in bank.json("verify")["runs"]] == [True, True]
    run = find_run(bank.folder, "latest")
    whole, entities = summarise_group(compute_group(stored_inputs(run)))
    assert run_differences(run, whole.summary, {name: own.summary for name, own in entities.items()}) == []
    assert lost_fields(run.summary_json, whole.summary.as_json()) == []
    assert "Example Leasing" in page(run)
    assert "GBP" in page(run.entity("Example Leasing"))
    assert "candidates" in openpyxl.load_workbook(io.BytesIO(workbook(run))).sheetnames
    assert Warehouse(bank.folder).index_runs() == ["2024-v1", "2025-v1"]
    with duckdb.connect(bank.folder / "warehouse.duckdb", read_only=True) as connection:
        assert connection.execute("SELECT count(*) FROM run_entities").fetchone() == (6,)


def test_the_manual_names_every_key_and_function():
    manual, python = ((ROOT / "docs" / name).read_text("utf-8") for name in ("config.md", "python.md"))
    leaves = {key.rpartition(".")[2] for key in config_keys() if "." in key}
    assert [key for key in leaves if not re.search(rf"\b{key}\b", manual)] == []
    assert [name for name in opcap.__all__ if name not in python] == []


def test_the_manuals_python_runs(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)), {})
    assert capsys.readouterr().out.startswith("5853.0")
