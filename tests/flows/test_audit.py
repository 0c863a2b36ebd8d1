"""Reruns, what-ifs, verification, approval and backfills."""

import shutil

import duckdb
import pytest

from tests.cli.forgery import reseal
from tests.flows.prefect_api import flow_run_of, task_states, wait_for
from tests.support import synthetic_losses
from warehouse.integrity import damage

CONFIG = '[losses]\nfiles = ["losses.csv"]\nthreshold = 10_000\n[income]\nfile = "income.csv"\n'
INCOME = "year,business_line,gross_income\n" + "".join(f"{year},RB,1e9\n" for year in range(2015, 2025))


@pytest.fixture
def project(served_bank):
    losses = synthetic_losses({"RB/EF": 8, "RB/DPA": 4, "CB/EF": 0.4})
    return served_bank.losses(losses).write("opcap.toml", CONFIG).write("income.csv", INCOME)


def test_a_rerun_from_the_folder_alone_gives_identical_figures(project):
    first = project.json("run")
    for name in ("losses.csv", "income.csv", "opcap.toml", "warehouse.duckdb"):
        (project.folder / name).unlink()
    shutil.rmtree(project.folder / ".opcap")

    second = project.json("rerun", "latest")

    assert (second["run_id"], second["parent"], second["kind"]) == ("2024-v2", "2024-v1", "rerun")
    assert [second[key] for key in ("capital", "cells", "losses")] == [
        first[key] for key in ("capital", "cells", "losses")
    ]
    assert project.command("verify", "--recompute").stdout.count("hashes and figures match") == 2
    with duckdb.connect(project.folder / "warehouse.duckdb", read_only=True) as connection:
        assert connection.execute(
            "SELECT count(*) FROM runs UNION ALL SELECT count(*) FROM snapshot_events"
        ).fetchall() == [(2,), (124,)]


def test_a_what_if_recomputes_one_cell_and_never_passes_for_the_official_figure(project, api):
    project.json("run")
    what_if = project.json(
        "rerun", "2024-v1", "--set=cells.RB/DPA.severity.family=gpd", "--set=cells.RB/DPA.reason=what if"
    )

    states = task_states(api, flow_run_of(api, project))
    assert [states[f"cell {name}"] for name in ("RB/DPA", "RB/EF", "CB/EF")] == ["Completed", "Cached", "Cached"]
    assert (what_if["kind"], project.json("show", "latest")["run_id"]) == ("what_if", "2024-v1")
    assert "WHAT-IF" in project.command("runs").stdout
    assert "cannot be approved" in project.command("approve", "2024-v2", "--by", "Validation", status=2).stderr
    assert project.json("rerun", "2024-v2")["kind"] == "what_if"


def test_a_run_that_failed_at_one_cell_resumes_there(project, api):
    impossible = ["--set=cells.RB/DPA.reason=test", "--set=cells.RB/DPA.severity={family='spliced',tail_start=1e12}"]
    assert "cell RB/DPA" in project.command("run", *impossible, status=2).stderr
    failed = flow_run_of(api, project)
    assert (failed["state_type"], "cannot be fitted" in failed["state"]["message"]) == ("FAILED", True)
    project.json("run")
    states = task_states(api, flow_run_of(api, project))
    assert [states[f"cell {name}"] for name in ("RB/DPA", "RB/EF")] == ["Completed", "Cached"]


def test_one_changed_byte_in_any_file_fails_verification(project):
    run = project.publish()
    files = [path for path in run.path.rglob("*") if path.is_file()]
    assert len(files) > 15
    for path in files:
        original = path.read_bytes()
        path.chmod(0o644)
        middle = len(original) // 2
        path.write_bytes(original[:middle] + bytes([original[middle] ^ 1]) + original[middle + 1 :])
        assert path.name in " ".join(damage(run))
        if path.name == "summary.json":
            assert "summary.json has changed" in project.command("verify", status=1).stdout
            assert "damaged" in project.command("show", status=1).stderr
        path.write_bytes(original)
    assert project.json("verify")["ok"]


def test_recomputing_and_the_approval_catch_what_hashes_cannot(project):
    run = project.publish()
    reseal(run, "summary.json", lambda summary: summary["cells"][0].update(var=1.0))
    assert "cells.RB/EF.var was 1, and recomputes as" in project.command("verify", "--recompute", status=1).stdout

    project.command("approve", "latest", "--by", "Model [b]Validation")
    assert "approved by Model [b]Validation" in project.command("runs").stdout
    reseal(run, "summary.json", lambda summary: summary["cells"][0].update(var=2.0))
    assert "given for another content" in project.command("verify", status=1).stdout


def test_verify_names_changed_library_versions(project, monkeypatch):
    from warehouse import publishing

    monkeypatch.setattr(publishing, "versions", lambda now=publishing.versions: now() | {"numpy": "1.0"})
    project.publish()
    assert "numpy was 1.0" in project.command("verify").stdout


def test_a_backfill_uses_only_what_was_known_and_a_large_move_is_an_event(project, api):
    losses = synthetic_losses({"RB/EF": 8}).assign(accounting_date=lambda rows: rows["date"])
    losses.loc[losses["date"].idxmin(), ["accounting_date", "gross_loss"]] = [losses["date"].max(), 5e6]
    runs = project.losses(losses).json("backfill", "losses.csv", "--from", "2022", "--to", "2023")["runs"]
    assert [(run["run_id"], run["kind"]) for run in runs] == [("2022-v1", "backfill"), ("2023-v1", "backfill")]
    assert project.json("show", "2023-v1")["losses"]["total"] == pytest.approx(
        losses.query("accounting_date < '2024-01-01'")["gross_loss"].sum()
    )

    required = project.json("run", "--set", "floor.share=1", "--set", "standardised.betas.RB=0.9")["capital"][
        "required"
    ]

    def events():
        found = api.post("/events/filter", json={"filter": {"event": {"prefix": ["opcap."]}}}).json()["events"]
        return {each["event"]: each["payload"] for each in found if each["payload"].get("required") == required}

    wait_for(lambda: len(events()) == 2)
    assert events()["opcap.capital.moved"]["previous_run"] == "2023-v1"
    assert events()["opcap.floor.binds"]["floor"] == pytest.approx(9e8)
