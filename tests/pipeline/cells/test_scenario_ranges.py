"""Scenarios as ranges and three-point estimates, against SciPy and a plain simulation."""

import numpy as np
import pytest
from scipy import stats

from opcap.cells.scenario_ranges import Pert, from_range
from tests.pipeline.audit.test_movement_causes import shares, side
from tests.pipeline.audit.test_sensitivity import studied
from tests.support import codes, synthetic_losses

SEPARATE = ("scenarios.file=s.csv", "scenarios.separate=true")
HEADER = "scenario,frequency,low_loss,likely_loss,high_loss\n"
YEARS = 2_000_000


def lognormal(low, high):
    return stats.lognorm(np.log(high / low) / (2 * 1.644854), scale=np.sqrt(low * high))


def pert(low, likely, high):
    width = high - low
    return stats.beta(1 + 4 * (likely - low) / width, 1 + 4 * (high - likely) / width, low, width)


def assert_is_simulated_quantile(capital, frequency, severity):
    """One year in a thousand exceeds the capital, to within four standard errors."""
    rng = np.random.default_rng(1)
    years = np.repeat(np.arange(YEARS), rng.poisson(frequency, YEARS))
    totals = np.bincount(years, severity.rvs(years.size, rng), YEARS)
    assert (totals > capital).sum() == pytest.approx(YEARS / 1000, abs=4 * np.sqrt(YEARS / 1000))


def test_a_range_gives_the_5_and_95_percent_points():
    assert from_range("A", 0.1, 2e6, 5e7).losses.severity.cdf([2e6, 5e7]) == pytest.approx([0.05, 0.95])


@pytest.mark.parametrize("points", [(1e6, 4e6, 3e7), (0, 0, 5), (2, 9, 9)])
def test_the_pert_is_scipys_beta(points):
    low, likely, high = points
    chances = np.array([0.001, 0.3, 0.999])
    assert Pert(*points).quantile(chances) == pytest.approx(pert(*points).ppf(chances))
    assert Pert(*points).cdf(pert(*points).ppf(chances)) == pytest.approx(chances)
    assert Pert(*points).mean == pytest.approx((low + 4 * likely + high) / 6)


@pytest.mark.parametrize(
    ("table", "frequency", "severity"),
    [
        ("Name,Probability,Low_loss,High_loss\nA,0.2,1000000,40000000\n", 0.2, lognormal(1e6, 4e7)),
        ("Name,Probability (%),Low,High\nA,20,1000000,40000000\n", 0.2, lognormal(1e6, 4e7)),
        ("scenario,return_period,low_loss,high_loss\nA,5,1000000,40000000\n", 0.2, lognormal(1e6, 4e7)),
        ("Name,Frequency,Min (EUR m),Most likely (EUR m),Max (EUR m)\nA,2,1,4,30\n", 2, pert(1e6, 4e6, 3e7)),
        (HEADER + "A,0.05,0,4000000,30000000\n", 0.05, pert(0, 4e6, 3e7)),
    ],
)
def test_a_separate_scenario_has_the_capital_of_a_plain_simulation(bank, table, frequency, severity):
    (cell,) = bank.write("s.csv", table).summary(*SEPARATE)["cells"]
    assert_is_simulated_quantile(cell["var"], frequency, severity)


def test_all_three_points_are_converted(bank):
    bank.write("s.csv", HEADER.replace("\n", ",currency\n") + "A,2,1000000,4000000,30000000,USD\n")
    bank.write("r.csv", "currency,rate\nUSD,0.9\n")
    (cell,) = bank.summary(*SEPARATE, "currency=EUR", "rates.file=r.csv")["cells"]
    assert_is_simulated_quantile(cell["var"], 2, pert(0.9e6, 3.6e6, 27e6))


@pytest.mark.parametrize("weight", ["", 0.4])
@pytest.mark.parametrize(("likely", "severity"), [("", lognormal(1e6, 3e7)), (4e6, pert(1e6, 4e6, 3e7))])
def test_added_and_blended_ranges_give_the_stated_rate_of_losses(bank, weight, likely, severity):
    bank.losses(synthetic_losses({"RB/EF": 30}))
    bank.write("s.csv", f"business_line,event_type,weight,{HEADER}RB,EF,{weight},A,0.5,1000000,{likely},30000000\n")
    _, tables = bank.content("scenarios.file=s.csv", "losses.threshold=10000")
    last = tables["scenarios"].iloc[-1]
    own, stated = 1 / last["fitted_period"], 0.5 * severity.sf(last["loss"])
    expected = (1 - weight) * own + weight * stated if weight else own + stated
    assert 1 / last["final_period"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("A,1,9,,5", "must be above its low loss"),
        ("A,1,0,,5", "must be above zero"),
        ("A,1,1,7,5", "must lie between"),
        ("A,1,1,3,\nB,1,1,,5", "needs both"),
        ("A,,1,,5\nB,1,1,,5", "either a frequency"),
        ("A,1,1,,5\nA,1,2,,6", "takes one row"),
    ],
)
def test_a_range_that_makes_no_sense_is_refused(bank, rows, problem):
    assert problem in bank.write("s.csv", f"{HEADER}{rows}\n").refusal(*SEPARATE)


def test_beside_another_form_a_minimum_and_a_maximum_are_no_range(bank):
    valid = bank.write("s.csv", "scenario,return_period,loss,Min,Max\nA,20,500,100,900\n").read(*SEPARATE)
    assert "low_loss" not in valid.tables["scenarios"]
    assert "role_inferred" not in codes(valid.notices)


def test_sensitivity_and_diff_agree_with_a_real_run(bank):
    rows = "A,{},1000000,4000000,30000000\nB,{},100000,,5000000\n"
    before = side(bank.write("s.csv", HEADER + rows.format(0.5, 1)), *SEPARATE)
    _, cases = studied(bank.publish(*SEPARATE))
    after = side(bank.write("s.csv", HEADER + rows.format(1, 2)), *SEPARATE)
    assert cases["scenarios_twice_as_frequent"].ama == pytest.approx(after.stored.ama, rel=1e-4)
    assert cases["severity_up_20"].ama == pytest.approx(1.2 * before.stored.ama, rel=1e-3)
    assert list(shares(before, after)) == ["other_inputs"]  # the step that holds the scenarios
