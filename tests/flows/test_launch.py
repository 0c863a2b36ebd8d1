"""What a command does while the project's own server starts."""

import psutil

from pipeline.cells.head_start import fit_cells_until
from pipeline.compute import prepare
from tests.flows.prefect_api import flow_run_of, task_states
from tests.support import synthetic_losses
from warehouse.cache import Cache


def test_the_flow_takes_the_cells_that_were_fitted_before_the_server_was_up(served_bank, api):
    bank = served_bank.losses(synthetic_losses({"RB/EF": 6, "CB/EF": 3})).write(
        "opcap.toml", "severity.replicates = 19"
    )
    plan, _ = prepare(bank.read())
    answers = iter([False, False, True])
    fit_cells_until(lambda: next(answers), plan, Cache(bank.folder))
    summary = bank.json("run", "losses.csv")
    states = task_states(api, flow_run_of(api, bank))
    assert [states[name] for name in ("learn-tail", "cell CB/EF", "cell RB/EF")] == ["Cached", "Cached", "Completed"]
    assert summary["cells"] == bank.summary()["cells"]


def test_a_refusal_leaves_no_server_behind(bank, own_server):
    bank.write("losses.csv", "date,gross_loss\n2024-01-01,many").command("run", "losses.csv", status=2)
    assert not (bank.folder / ".opcap").exists()

    home = bank.folder / ".opcap/prefect"
    home.mkdir(parents=True)  # as after a first run, so that the server starts before the inputs are read
    bank.command("run", "losses.csv", status=2)
    assert (home / "server.json").exists()
    assert not [process for process in psutil.process_iter(["cmdline"]) if str(home) in (process.info["cmdline"] or [])]
