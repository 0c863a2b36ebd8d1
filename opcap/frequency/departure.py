"""How a cell's counts depart from the bank's, under each case of the prior.

    count[t] ~ Poisson(exposure[t] × bank[t] × exp(level[t] + shock[t]))

`bank` is the bank's observed rate where the cell follows it, and 1 where it goes apart. The level is a normal random
walk, and the posterior is Laplace's approximation (Rasmussen and Williams 2006, section 3.4).
"""

import math
from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.frequency.level import SHORTEST_SHOCK, YearlyCounts
from opcap.frequency.prior import LevelPrior

_VAGUE_VARIANCE = 1e3  # of today's log level, before the cell's counts
_LEAST_RATE = 1e-9  # of the bank in a year without a loss, over its mean
_MOST_NEWTON_STEPS = 50
_LARGEST_NEWTON_STEP = 2.0
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Departures:
    """Each array has an entry for each case: the drifts that follow the bank, then those that go apart.

    Attributes:
        share: The cell's part of the bank's losses.
        follows: Whether the case follows the bank. Its rates are then to be multiplied by the bank's.
        steps: The deviation of a year's lasting step.
        shocks: The deviation of a year's passing shock.
        log_evidence: The log marginal likelihood, up to a constant.
        means: Of the coming years' rates.
        level_variances: The relative variance of today's level.
        past: The fitted rate in each of the cell's years, as a row.
    """

    share: float
    follows: Floats
    steps: Floats
    shocks: Floats
    log_evidence: Floats
    means: Floats
    level_variances: Floats
    past: Floats

    def drawn(self, cases: Floats, years: int, rng: np.random.Generator) -> Floats:
        """The coming years' rates, with a row for each of `cases`."""
        variances = np.maximum(self.level_variances[cases], _LEAST_RATE)
        today = self.means[cases] * rng.gamma(1 / variances, variances)
        normals = rng.standard_normal((years, 2, cases.size))
        steps = self.steps[cases] * normals[:, 0] - self.steps[cases] ** 2 / 2
        shocks = self.shocks[cases] * normals[:, 1] - self.shocks[cases] ** 2 / 2
        rates: Floats = (today * np.exp(np.cumsum(steps, axis=0) + shocks)).T
        return rates


def fit_departures(cell: YearlyCounts, bank: YearlyCounts, prior: LevelPrior) -> Departures:
    """`bank` holds the totals of all cells, this one among them."""
    drifts = (*prior.following, *prior.apart)
    follows = np.arange(len(drifts)) < len(prior.following)
    share = min(float(cell.counts.sum() / bank.counts.sum()), 1.0)
    # The bank's moves include the cell's own, so the more of the bank it is, the less it can depart.
    freedom = np.where(follows, math.sqrt(1 - share), 1)
    steps = freedom * [drift.step for drift in drifts]
    shocks = freedom * [drift.shock for drift in drifts]

    bank_rates = np.interp(cell.years, bank.years, np.maximum(bank.counts / bank.exposures, _LEAST_RATE * bank.mean))
    exposures = cell.exposures * np.where(follows[:, None], bank_rates, 1)
    mean_rates = cell.counts.sum() / exposures.sum(axis=1)
    ages = bank.ends[-1] - np.interp(cell.years, bank.years, bank.ends)
    of_levels = _VAGUE_VARIANCE + steps[:, None, None] ** 2 * np.minimum.outer(ages, ages)
    of_shocks = shocks[:, None, None] ** 2 * np.diag(1 / np.maximum(cell.spans, SHORTEST_SHOCK))
    mode = _posterior_mode(cell.counts, mean_rates[:, None] * exposures, of_levels + of_shocks)

    with_shocks = mean_rates * np.exp(shocks**2 / 2)
    return Departures(
        share=share,
        follows=follows,
        steps=steps,
        shocks=shocks,
        log_evidence=mode.log_evidence,
        means=with_shocks * np.exp(_VAGUE_VARIANCE * mode.gradient.sum(axis=1)),
        level_variances=freedom**2 * mode.variance_today,
        past=with_shocks[:, None] * np.exp(np.einsum("cij,cj->ci", of_levels, mode.gradient)),
    )


@dataclass(frozen=True, eq=False)
class _Mode:
    """The log rates at the mode are the prior's covariance times `gradient`."""

    gradient: Floats
    log_evidence: Floats
    variance_today: Floats


def _posterior_mode(counts: Floats, at_mean_rate: Floats, covariance: Floats) -> _Mode:
    """Newton's method, for all cases at once. `at_mean_rate` are the expected counts where the log rate is 0."""
    identity = np.eye(counts.size)
    logs = np.zeros_like(at_mean_rate)
    for _ in range(_MOST_NEWTON_STEPS):
        expected = at_mean_rate * np.exp(logs)
        curvature = identity + expected[:, :, None] * covariance
        gradient = _solve(curvature, expected * logs + counts - expected)
        change = np.einsum("cij,cj->ci", covariance, gradient) - logs
        largest = np.abs(change).max(axis=1, keepdims=True)
        logs += change / np.maximum(largest / _LARGEST_NEWTON_STEP, 1)
        if largest.max() < _TOLERANCE:
            break

    expected = at_mean_rate * np.exp(logs)
    curvature = identity + expected[:, :, None] * covariance
    log_likelihood = np.sum(counts * (np.log(at_mean_rate) + logs) - expected, axis=1)
    log_evidence = log_likelihood - np.sum(gradient * logs, axis=1) / 2 - np.linalg.slogdet(curvature)[1] / 2
    # Today's level is independent of all steps and shocks before the counts, so their precision for it adds up.
    moves_only = curvature - expected[:, :, None] * _VAGUE_VARIANCE
    precision = 1 / _VAGUE_VARIANCE + _solve(moves_only, expected).sum(axis=1)
    return _Mode(gradient, log_evidence, 1 / precision)


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
