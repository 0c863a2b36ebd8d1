import numpy as np
import pytest
from scipy import stats

from opcap import Binomial, NegativeBinomial, Poisson
from opcap.frequency import fitting
from opcap.methods import v1_0

DANISH_COUNTS = [166, 170, 181, 153, 163, 207, 238, 226, 210, 235, 218]


def fit_frequency(counts, exposures=None, family="auto"):
    return fitting.fit_frequency(counts, exposures, family, v1_0.METHOD.dispersion_test)


def test_over_dispersed_counts_give_a_negative_binomial_with_their_variance():
    fit = fit_frequency(DANISH_COUNTS)
    assert fit.distribution.family == "negative_binomial"
    assert (fit.distribution.mean, fit.distribution.variance) == pytest.approx((197, np.var(DANISH_COUNTS, ddof=1)))
    assert fit.dispersion_p == pytest.approx(stats.chisquare(DANISH_COUNTS).pvalue)


def test_under_dispersed_counts_give_no_negative_binomial():
    counts = [10, 11, 9, 10, 10]
    assert fit_frequency(counts).distribution == Binomial(11, 10 / 11)
    pinned = fit_frequency(counts, family="negative_binomial")
    assert pinned.distribution == Poisson(10)
    assert pinned.warnings[0].code == "frequency_family_replaced"


def test_empty_years_are_zeros_and_part_years_fractions():
    assert fit_frequency([4, 0, 3, 2], [1, 1, 1, 0.25], "poisson").distribution.mean == pytest.approx(9 / 3.25)


def test_known_parameters_come_back():
    counts = stats.nbinom.rvs(5, 5 / 55, size=4000, random_state=1)
    fit = fit_frequency(counts)
    assert (fit.distribution.mean, fit.distribution.size) == pytest.approx((50, 5), rel=0.06)
    assert fit_frequency(counts, family="poisson").chi_square_p < 1e-9 < 0.05 < fit.chi_square_p


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Poisson(7), stats.poisson(7)),
        (NegativeBinomial(7, 3), stats.nbinom(3, 0.3)),
        (Binomial(9, 0.4), stats.binom(9, 0.4)),
    ],
)
def test_distribution_functions_match_scipy(ours, theirs):
    assert ours.cdf(np.arange(15)) == pytest.approx(theirs.cdf(np.arange(15)))
