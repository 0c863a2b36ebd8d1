"""The command, end to end, on real Prefect servers."""

import socket
import sqlite3

import pytest

from flows.server.managed import is_held
from tests.support import real_data, synthetic_losses


def test_two_runs_with_no_server_start_one_record_every_cell_and_stop_it(bank, own_server):
    bank.losses(synthetic_losses({"RB/EF": 10, "CB/EF": 5, "TS/IF": 0.3}))
    for name in ("tasks.py", "flows/__init__.py", "schemas.py"):
        bank.write(name, "raise SystemExit('the user\\'s own module was imported')")
    processes = [bank.start("run", "losses.csv") for _ in range(2)]
    outputs = [process.communicate(timeout=400) for process in processes]

    assert [(process.returncode, err) for process, (_, err) in zip(processes, outputs, strict=True)] == [(0, "")] * 2
    assert [run["run_id"] for run in bank.json("runs")["runs"]] == ["2024-v1", "2024-v2"]
    home = bank.folder / ".opcap/prefect"
    assert not is_held(home / "alive.lock")
    with sqlite3.connect(home / "prefect.db") as database:
        rows = database.execute(
            "SELECT f.name, t.name, t.state_type FROM task_run t JOIN flow_run f ON f.id = t.flow_run_id"
        ).fetchall()
        artifacts = database.execute("SELECT data FROM artifact WHERE key = 'capital-table'").fetchall()
    assert {state for *_, state in rows} == {"COMPLETED"}
    for run_id in ("2024-v1", "2024-v2"):
        assert sorted(task for run, task, _ in rows if run == run_id and task.startswith("cell")) == [
            "cell CB/EF",
            "cell RB/EF",
            "cell TS/IF",
        ]
    assert [f"{bank.json('show')['capital']['required']:,.0f}" in text for (text,) in artifacts] == [True, True]


def test_the_danish_losses_in_an_empty_folder(served_bank):
    losses = real_data("danish_fire.csv")
    assert "not checked" in served_bank.command("run", losses).stdout
    summary = served_bank.json("run", losses, "--set", "frequency.family=poisson", "--set", "severity.family=lognormal")
    assert (summary["run_id"], summary["path"]) == ("1990-v2", "runs/1990/v2")
    assert summary["capital"]["required"] == pytest.approx(1559.96, abs=0.005)
    assert served_bank.json("show", "latest") == summary
    assert not (served_bank.folder / ".opcap/prefect").exists()


def test_a_failed_cell_fails_the_run(served_bank):
    served_bank.losses("gross_loss\n" + "\n".join(map(str, [10.1, 10.3, 10.6, 11, 12, 13, 15, 20, 60, 900])))
    settings = ["--set=losses.years=5", "--set=losses.threshold=10", "--set=severity.family=lognormal"]
    assert "no finite estimate" in served_bank.command("run", "losses.csv", *settings, status=2).stderr
    assert served_bank.json("runs")["runs"] == []


def test_a_configured_server_that_is_down_is_a_clear_failure(bank):
    bank.losses(synthetic_losses({"RB/EF": 5}))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        bank.api_url = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        assert "does not answer" in bank.command("run", "losses.csv", status=1).stderr
