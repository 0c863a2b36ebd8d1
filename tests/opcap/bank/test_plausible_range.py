from dataclasses import replace

import numpy as np
import pytest

from opcap import GPD, Lognormal, ModelError, Poisson, annual_loss, fit_cell, fit_cells
from opcap.bank.overflow import without_overflow
from opcap.bank.plausibility import LossExperience, highest_for_statements, plausible_range, range_for_income
from opcap.bank.second_opinion import cell_opinion, experience_of
from opcap.cells.fitting import model_cell
from opcap.cells.method import CellChoices
from opcap.from_amounts import bank_data
from opcap.methods import method_named
from tests.support import codes


def with_payouts(count):
    rng = np.random.default_rng(0)
    return np.append(Lognormal(9, 2).above(10_000).sample(rng, 100), rng.uniform(10_000, 15_000, count))


@pytest.mark.parametrize("level", [0.9, 0.99, 0.999])
@pytest.mark.parametrize("truth", [Lognormal(0, 2).above(1), GPD(0.65, 1, 1), GPD(1.0, 1, 1)])
def test_the_true_capital_is_nearly_always_plausible(truth, level):
    rng = np.random.default_rng(1)
    capital = annual_loss(Poisson(20), truth).quantile(level).value
    verdicts = []
    for _ in range(400):
        years = [truth.sample(rng, count) for count in rng.poisson(20, 10)]
        losses = LossExperience(np.concatenate(years), 10, [year.sum() for year in years])
        verdicts.append(plausible_range(losses, level).verdict(capital))
    # A year above the lower limit has a chance of 1% at most; three standard errors are 1.5%.
    assert verdicts.count("plausible") >= 390


def test_the_range_scales_with_the_unit_of_money():
    amounts = with_payouts(0)
    units, thousands = (plausible_range(LossExperience(amounts / unit, 10), 0.999) for unit in (1, 1000))
    assert (units.lowest, units.highest) == pytest.approx((1000 * thousands.lowest, 1000 * thousands.highest))


@pytest.mark.parametrize("figure", [np.inf, np.nan, 1e44])
def test_a_figure_that_has_overflowed_is_not_plausible(figure):
    assert plausible_range(LossExperience(with_payouts(0), 10), 0.999).verdict(figure) == "too_high"


def test_a_scenario_may_reach_twice_as_far_as_a_slope_of_one():
    assert highest_for_statements([(25, 5e6), (200, 25e6)], 0.999) == pytest.approx(2 * 5e6 * 40)
    assert highest_for_statements([(5000, 1e9)], 0.999) == 2e9


def test_the_published_shares_of_income_are_plausible():
    # Aldasoro et al. (2020): 6% to 12% of gross income.
    verdicts = [range_for_income(500).verdict(capital) for capital in (0.05, 30, 60, 2000)]
    assert verdicts == ["too_low", "plausible", "plausible", "too_high"]


@pytest.mark.parametrize("method", ["1.0", "1.1"])
@pytest.mark.parametrize(("payouts", "is_raised"), [(0, False), (500, True), (1000, True)])
def test_fit_cells_warns_where_payouts_blow_up_the_tail(method, payouts, is_raised):
    (model,) = fit_cells({"RB/EF": with_payouts(payouts)}, years=10, threshold=10_000, method=method).values()
    assert ("capital_implausible" in codes(model.warnings)) is is_raised


def test_fit_cell_warns_of_a_pinned_family_that_is_too_light():
    amounts = np.append(with_payouts(0), 1e8)
    first, *_ = fit_cell(amounts, years=10, threshold=10_000, severity="exponential").warnings
    assert first.code == "capital_implausible"
    assert 'The pinned family, "exponential"' in first.message


def test_fit_cells_refuses_a_figure_that_has_overflowed():
    with pytest.raises(ModelError, match=r"RB/EF: The capital .* overflowed.* many like amounts"):
        fit_cells({"RB/EF": with_payouts(3000)}, years=10, threshold=10_000, method="1.1")


def test_a_rival_that_has_overflowed_has_no_figure():
    data = bank_data({"": with_payouts(0)}, 10, 10_000, None)[""]
    choices = CellChoices(method_named("1.0"), replicates=19)
    result = model_cell("", data, choices)
    rivals = tuple(replace(result.evidence.candidates[0], var=var) for var in (1e9, 1e44, np.inf, np.nan))
    result = replace(result, evidence=replace(result.evidence, candidates=rivals))
    checked = without_overflow(result, cell_opinion(result.var.value, data, choices, experience_of([data])))
    assert [each.var for each in checked.evidence.candidates] == [1e9, None, None, None]
