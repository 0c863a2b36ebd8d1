import numpy as np
import pytest
from scipy import special, stats

from opcap import GPD
from opcap.fitting.posterior import FamilyPrior, posterior
from opcap.fitting.sample import Sample


def losses(truth, count, seed=1):
    return truth.above(10_000).sample(np.random.default_rng(seed), count)


def test_the_posterior_and_the_evidence_match_a_grid():
    amounts, prior = losses(GPD(0.6, 15_000, 10_000), 60), FamilyPrior(0.6, 0.2)
    sample, excess = Sample.of(amounts, 10_000), amounts - 10_000
    shape, log_median = np.meshgrid(np.linspace(-0.4, 2, 500), np.linspace(-1.2, 1.2, 300))
    scale = np.median(excess) * np.exp(log_median) * shape / (2**shape - 1)
    slope = np.log((1e5**shape - 1) / (1e3**shape - 1)) / np.log(100)
    log_density = stats.genpareto.logpdf(excess[:, None, None], shape, 0, scale).sum(axis=0)
    log_density += prior.log_density(slope) - log_median**2 / 8 + np.log(np.gradient(slope, axis=1))

    found = posterior(sample, GPD, prior)

    assert found.weights @ found.points[:, 0] == pytest.approx(np.sum(special.softmax(log_density) * shape), abs=0.005)
    # The sampler leaves out its proposal's constant, which is the same for every family.
    constant = 2 * np.log(1.15 / stats.t.pdf(0, 5))
    assert found.log_evidence + constant == pytest.approx(special.logsumexp(log_density) + np.log(2.4 / 299), abs=0.03)
