from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from opcap import Lognormal, fit_severity
from opcap.fitting.diagnostics import describe_losses
from opcap.fitting.goodness import bootstrap_p_values, goodness
from opcap.fitting.sample import Sample


def losses(truth, count, seed=1):
    return truth.above(10_000).sample(np.random.default_rng(seed), count)


def test_the_statistics_match_scipy():
    amounts = losses(Lognormal(9, 2), 200)
    described, fit = describe_losses(amounts), fit_severity(amounts, family="lognormal")
    assert (described["skewness"], described["kurtosis"]) == pytest.approx(
        (stats.skew(amounts, bias=False), stats.kurtosis(amounts, bias=False))
    )
    known = {"loc": fit.params["mu"], "scale": fit.params["sigma"]}
    expected = [
        stats.goodness_of_fit(stats.norm, np.log(amounts), known_params=known, statistic=name, n_mc_samples=2).statistic
        for name in ("ks", "ad")
    ]
    assert astuple(goodness(Sample.of(amounts, 0), fit.distribution))[:2] == pytest.approx(expected)


@pytest.mark.parametrize("count", [60, 1000])
def test_bootstrapped_p_values_are_uniform_when_the_family_is_right(count):
    rng = np.random.default_rng(5)
    samples = [Sample.of(losses(Lognormal(9, 2), count, seed), 10_000) for seed in range(150)]
    for p_values in np.array([astuple(bootstrap_p_values(sample, Lognormal, 99, rng)) for sample in samples]).T:
        assert stats.kstest(p_values, "uniform").pvalue > 0.005
