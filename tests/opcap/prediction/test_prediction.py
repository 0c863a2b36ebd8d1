"""The joint prediction and its ranks, against closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import opcap
from opcap.bank.dependence import Copula
from opcap.cells.data import CellData, Year
from opcap.cells.fitted import FittedCell
from opcap.cells.method import CellChoices
from opcap.methods import method_named
from opcap.prediction.bank import BANK, PATHS, predict
from opcap.prediction.calibration import calibration
from opcap.prediction.cell import CellPrediction
from opcap.prediction.outcomes import rank_outcomes

LEVELS = np.array([0.05, 0.5, 0.9, 0.99])
NOISE = 4 * np.sqrt(LEVELS * (1 - LEVELS) / PATHS)  # four standard errors of a simulated chance


@dataclass(frozen=True)
class GammaRate:
    """One gamma factor for all cells and years, so that every sum of counts is negative binomial."""

    mean: float
    variance: float = 1 / 9

    def rates(self, years, draws, seed):
        factors = np.random.default_rng(seed).gamma(1 / self.variance, self.variance, (draws, 1))
        return self.mean * np.repeat(factors, years, axis=1)

    # All its losses are of one kind.
    ordinary_share = 1.0
    cost_rates = rates


def cell(name, frequency, severity=None):
    """With a number for `frequency`, the cell has that mean and a shared gamma rate of shape 9."""
    drifts = isinstance(frequency, int)
    choices = CellChoices(
        method_named("1.1"), frequency="poisson" if drifts else frequency, severity=severity or opcap.Gamma(2, 1)
    )
    data = CellData(np.ones(1), np.zeros(1), 0, (Year(2020, 1, frequency if drifts else 1, 1),))
    fitted = FittedCell.of(name, data, choices, None)
    if drifts:
        fitted = replace(fitted, frequency_fit=replace(fitted.frequency_fit, paths=GammaRate(frequency)))
    return CellPrediction.of(fitted)


def bank_of(cells, years=1, copula=None):
    return predict(cells, {BANK: range(len(cells))}, years, 1, copula)[BANK]


def events_rank(cells, count):
    return rank_outcomes(cells, {BANK: range(len(cells))}, {BANK: np.ones(count)}, 1)[BANK].events_rank


@pytest.mark.parametrize("rate", [3, 40, 5000])
def test_cells_that_share_a_level_have_the_total_of_one_negative_binomial(rate):
    found = bank_of([cell("a", rate), cell("b", 2 * rate)], years=2).total_quantiles(2, LEVELS)
    counts = np.arange(1, 40 * rate + 100)
    chances = stats.nbinom(9, 9 / (9 + 6 * rate)).pmf
    reached = [chances(0) + chances(counts) @ stats.gamma.cdf(total, 2 * counts) for total in found]
    assert np.all(np.abs(reached - LEVELS) < NOISE)


@pytest.mark.parametrize("rate", [20, 3000])
def test_a_heavy_tailed_total_agrees_with_the_fft(rate):
    severity = opcap.GPD(0.9, 1)
    prediction = bank_of([cell("a", opcap.Poisson(rate), severity)])
    exact = opcap.annual_loss(opcap.Poisson(rate), severity)
    ranks = [prediction.total_rank(exact.quantile(level).value) for level in LEVELS]
    assert np.all(np.abs(ranks - LEVELS) < NOISE)


def test_a_copula_of_full_correlation_adds_up_the_cells_quantiles():
    cells = [cell("a", opcap.Poisson(5)), cell("b", opcap.Poisson(9))]
    together = bank_of(cells, copula=Copula(np.ones((2, 2)), 4)).total_quantiles(1, LEVELS)
    assert together == pytest.approx(sum(np.array(bank_of([each]).total_quantiles(1, LEVELS)) for each in cells), 1e-3)


@pytest.mark.parametrize("beyond", [0.5, 0.01, 0.001])
def test_the_rank_of_thousands_of_losses_is_right_in_the_tail(beyond):
    truth = stats.nbinom(9, 9 / (9 + 6000))
    count = int(truth.isf(beyond))
    found = 1 - events_rank([cell("a", 2000), cell("b", 4000)], count)
    assert found == pytest.approx(truth.sf(count) + truth.pmf(count) / 2, abs=4 * np.sqrt(beyond / 200_000))


@pytest.mark.parametrize("count", [0, 12, 60])
def test_the_rank_of_steady_counts_is_exact_and_has_half_of_a_tie(count):
    cells = [cell("a", opcap.NegativeBinomial(4, 2)), cell("b", opcap.NegativeBinomial(6, 3))]
    truth = stats.nbinom(5, 1 / 3)
    assert events_rank(cells, count) == pytest.approx(truth.cdf(count) - truth.pmf(count) / 2, abs=1e-11)


def test_steady_and_drifting_counts_add_up():
    chances = np.convolve(stats.nbinom(9, 9 / 19).pmf(np.arange(26)), stats.binom(20, 0.3).pmf(np.arange(26)))
    found = events_rank([cell("a", 10), cell("b", opcap.Binomial(20, 0.3))], 25)
    assert found == pytest.approx(chances[:25].sum() + chances[25] / 2, abs=1e-3)


def test_right_predictions_fail_at_most_one_time_in_twenty():
    ranks = np.random.default_rng(1).random((4000, 5))
    assert 0.03 < np.mean([calibration(each).verdict != "consistent" for each in ranks]) < 0.055


@pytest.mark.parametrize(
    ("shift", "spread", "verdict"),
    [(0, 1, "consistent"), (1, 1, "too_low"), (-1, 1, "too_high"), (0, 2, "too_narrow"), (0, 0.4, "too_wide")],
)
def test_the_verdict_names_the_fault(shift, spread, verdict):
    scores = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    assert calibration(stats.norm.cdf(shift + spread * scores)).verdict == verdict
