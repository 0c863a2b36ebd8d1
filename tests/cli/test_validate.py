"""`validate` refuses what `run` would refuse before its first fit."""

import pytest

from cli.running import validate
from tests.support import synthetic_losses


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        (["dependence={model='t_copula',correlation=[[1]]}"], "a row and a column for each cell"),
        (["losses.threshold=1e12"], "No loss is left to model"),
        (["insurance=[{cells='RB/EF'}]", "dependence.years=10_000"], "Raise dependence.years"),
        (["aggregation={method='monte_carlo',years=1000}"], "Raise aggregation.years"),
    ],
)
def test_a_project_that_cannot_run_is_not_called_valid(bank, settings, problem):
    bank.losses(synthetic_losses({"RB/EF": 3, "CB/EF": 3}))
    result = bank.command("validate", "losses.csv", *(f"--set={setting}" for setting in settings), status=2)
    assert problem in result.stderr
    assert problem in bank.refusal(*settings)


def test_inputs_that_fail_the_check_are_not_called_valid(bank, capsys):
    losses = synthetic_losses({"RB/EF": 8})
    bank.losses(losses).publish()
    bank.losses(losses[losses.index % 2 == 0])
    validate([str(bank.folder / "losses.csv")], project=bank.folder)
    printed = capsys.readouterr().out
    assert printed.count("Warnings (") == 1
    assert "[threshold_assumed]" in printed
    assert "[events_vanished]" in printed
    assert "are valid" not in printed
    assert "A scheduled run would publish nothing" in printed.splitlines()[-1]
