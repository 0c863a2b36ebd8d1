"""A blended scenario in a cell that holds several lines."""

import pandas as pd
import pytest

from opcap.cells.scenarios import return_period
from tests.support import codes, synthetic_losses

ONE_CELL = ("taxonomy.by=[]", "losses.threshold=10_000", "scenarios.file=s.csv")
START = 200_000


@pytest.fixture
def twins(bank):
    """Two lines with the same 100 losses, so each has half of the cell's at every size."""
    losses = synthetic_losses({"RB/EF": 10})
    twin = losses.assign(business_line="TS", event_id="T" + losses["event_id"])
    return bank.losses(pd.concat([losses, twin]))


def blend(bank, line, *settings):
    """The share of the cell's own large losses that is kept, the scenario's share, and the warnings."""
    rows = f"Desk,{line},EF,10,{START},0.7\nDesk,{line},EF,100,400000,0.7\n"
    bank.write("s.csv", "scenario,business_line,event_type,return_period,loss,weight\n" + rows)
    results = bank.compute(*ONE_CELL, *settings)
    ((job,), (model,)) = results.plan.cells, results.models.values()
    fitted = model.frequency.mean * float(model.severity.survival(2 * START))
    kept = 1 / return_period(model.streams[:1], 2 * START) / fitted
    notices = [*results.ama_result.notices, *(notice for _, notice in results.plan.notices)]
    return kept, job.choices.scenarios[0].share, codes(notices)


def test_it_replaces_only_its_own_lines_losses_and_says_that_it_lowers_capital(twins):
    assert blend(twins, "TS") == (pytest.approx(1 - 0.7 / 2), pytest.approx(0.7), {"scenario_lowers_capital"})


def test_a_line_with_no_losses_has_none_to_replace(twins):
    assert blend(twins, "AM") == (pytest.approx(1), 1, {"scenario_not_blended"})


def test_a_released_method_replaces_those_of_the_whole_cell_and_says_so(twins):
    kept, _, warnings = blend(twins, "TS", "method=1.1")
    assert kept == pytest.approx(0.3)
    assert "scenario_replaces_other_lines" in warnings
