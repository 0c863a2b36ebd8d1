"""The posterior of every cell's log slopes, under one component of the prior: a Laplace approximation.

A step with n spacings that add up to Z has the log likelihood −nθ − Z e^(−θ), which is concave in
the log slope θ. So there is one maximum, and it moves smoothly with the losses. Arrays have the shape
(…, cells, steps); leading axes are further banks.
"""

from dataclasses import dataclass, replace

import numpy as np

from opcap.arrays import Floats
from opcap.notices import ModelError
from opcap.tail.prior import GaussianPrior, Safeguards, SlopePrior
from opcap.tail.steps import MIDDLES, WIDTHS, on_steps

_SETTLED = 1e-7
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class StepStatistics:
    """The spacings on each step, as the likelihood weighs them."""

    counts: Floats
    sums: Floats

    @classmethod
    def of(cls, fine_counts: Floats, fine_sums: Floats, prior: SlopePrior) -> "StepStatistics":
        counts = on_steps(fine_counts)
        sums = np.maximum(on_steps(fine_sums), prior.safeguards.least_slope * counts)
        discount = 1 / (1 + counts * prior.roughness**2 / WIDTHS)
        return cls(counts * discount, sums * discount)

    def as_shared(self, safeguards: Safeguards) -> "StepStatistics":
        """What each cell tells the others. One whose tail is plainly far lighter than theirs tells them little.

        Else a cell of fixed fees would make the whole bank one of unrelated cells, and undo what the others share.
        """
        counts = self.counts * (safeguards.tail_begins < MIDDLES)
        slopes = self.sums / np.maximum(self.counts, 1e-300)
        weights = counts / (1 + counts / safeguards.full_weight)
        others_weights = _of_others(weights)
        others_slopes = _of_others(weights * slopes) / np.maximum(others_weights, 1e-12)
        overlap = _overlap(weights, others_weights)
        ratio = (np.sum(overlap * slopes, axis=-1) + 1e-12) / (np.sum(overlap * others_slopes, axis=-1) + 1e-12)
        compared = np.sum(_overlap(counts, _of_others(counts)), axis=-1)
        variance = safeguards.difference_error**2 + 1 / (compared + 1e-12)
        lightness = np.maximum(-np.log(ratio) - safeguards.usual_difference, 0) / np.sqrt(variance)
        weight = 1 / (1 + (lightness[..., None] / 2) ** 8)
        return StepStatistics(self.counts * weight, self.sums * weight)

    def of_cell(self, position: int) -> "StepStatistics":
        return StepStatistics(self.counts[[position]], self.sums[[position]])


@dataclass(frozen=True, eq=False)
class CellContributions:
    """What each cell says of the bank's curve, once its own deviation has taken its part; and their sums."""

    precision: Floats
    pull: Floats
    total_precision: Floats
    total_pull: Floats


@dataclass(frozen=True, eq=False)
class SlopePosterior:
    """A cell's log slopes are `cells` + `follows` @ (an error of the bank's curve) + an error of its own.

    Those errors have the covariances `bank_covariance` and `own_covariance`. `precision` is that of
    each step's likelihood, and `log_evidence` the log chance of the losses under this component, times its odds.
    """

    cells: Floats
    bank: Floats
    follows: Floats
    bank_covariance: Floats
    own_covariance: Floats
    precision: Floats
    log_evidence: Floats
    contributions: CellContributions

    @property
    def covariance(self) -> Floats:
        """Of each cell's log slopes, from both errors."""
        shared = self.follows @ self.bank_covariance[..., None, :, :] @ self.follows.mT
        return np.asarray(shared + self.own_covariance)


def find_posterior(
    evidence: StepStatistics, prior: GaussianPrior, start: Floats | None = None, tolerance: float = _SETTLED
) -> SlopePosterior:
    """Newton's method, from the prior's mean or from `start`."""
    log_slopes = np.broadcast_to(prior.mean, evidence.counts.shape) if start is None else start
    for _ in range(_MOST_STEPS):
        posterior = _newton_step(evidence, prior, log_slopes)
        move = posterior.cells - log_slopes
        if np.abs(move).max() < tolerance:
            return posterior
        longest = np.abs(move).max(axis=(-2, -1), keepdims=True)
        log_slopes = log_slopes + move / np.maximum(longest, 1)
    raise ModelError("The bank's tail cannot be learnt from these losses. Pin a severity family.")


def prior_from_others(
    position: int, evidence: StepStatistics, prior: GaussianPrior, posterior: SlopePosterior
) -> GaussianPrior:
    """What all cells but one make of the prior. With that cell's evidence, it gives the same posterior again.

    So a cell can be solved alone, at a cost that does not grow with the bank.
    """
    contributions = posterior.contributions
    precision = contributions.total_precision - contributions.precision[position]
    shared = np.linalg.solve(np.eye(prior.mean.size) + prior.shared @ precision, prior.shared)
    others = GaussianPrior(
        0.0, prior.mean + shared @ (contributions.total_pull - contributions.pull[position]), shared, prior.own
    )
    alone = _newton_step(evidence.of_cell(position), others, posterior.cells[[position]])
    return replace(others, log_odds=float(posterior.log_evidence - alone.log_evidence))


def _newton_step(evidence: StepStatistics, prior: GaussianPrior, log_slopes: Floats) -> SlopePosterior:
    """The posterior if the likelihood were the Gaussian that it is near these log slopes.

    Given the bank's curve the cells are independent, so each is solved alone and only their sum is shared.
    """
    mean, shared, own = prior.mean, prior.shared, prior.own
    identity = np.eye(mean.size)
    precision = evidence.sums * np.exp(-log_slopes)
    pull = precision * (log_slopes - mean) + precision - evidence.counts

    passed_on = np.linalg.inv(identity + precision[..., None] * own)
    cell_precision = passed_on * precision[..., None, :]
    cell_pull = _times(passed_on, pull)
    contributions = CellContributions(cell_precision, cell_pull, cell_precision.sum(axis=-3), cell_pull.sum(axis=-2))

    narrowing = identity + shared @ contributions.total_precision
    bank_covariance = np.linalg.solve(narrowing, np.broadcast_to(shared, narrowing.shape))
    bank_deviation = _times(bank_covariance, contributions.total_pull)
    unexplained = cell_pull - _times(cell_precision, bank_deviation[..., None, :])
    cells = mean + bank_deviation[..., None, :] + unexplained @ own

    fit = -evidence.counts * cells - evidence.sums * np.exp(-cells) - unexplained * (cells - mean) / 2
    occam = np.linalg.slogdet(passed_on)[1].sum(axis=-1) - np.linalg.slogdet(narrowing)[1]
    log_evidence = prior.log_odds + fit.sum(axis=(-2, -1)) + occam / 2
    return SlopePosterior(
        cells,
        mean + bank_deviation,
        passed_on.mT,
        bank_covariance,
        own @ passed_on,
        precision,
        log_evidence,
        contributions,
    )


def _of_others(values: Floats) -> Floats:
    """For each cell, the sum over the other cells."""
    return np.asarray(np.maximum(values.sum(axis=-2, keepdims=True) - values, 0))


def _overlap(one: Floats, other: Floats) -> Floats:
    """The number of observations that a comparison of two such numbers is worth."""
    return np.asarray(one * other / np.maximum(one + other, 1e-300))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
