"""The rate of a cell's clustered losses, such as card frauds or payouts, and its sum with the ordinary ones'.

Their counts say nothing of the rate of large losses, so they are predicted apart from the bank's level.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.frequency.level import Level, YearlyCounts, fit_level, log_evidence_of_bursts
from opcap.frequency.paths import RatePaths
from opcap.frequency.prior import LevelPrior
from opcap.seeds import stream


@dataclass(frozen=True, eq=False)
class ClusterPaths(RatePaths):
    """A stream that follows its own `level`, or with the chance `in_bursts`, bursts around its long-run mean.

    `burst_variance` is then the relative variance of a year's rate.
    """

    cell: str
    level: Level
    in_bursts: float
    burst_variance: float

    @property
    def ordinary_share(self) -> float:
        return 0.0

    def rates(self, years: int, draws: int, seed: int) -> Floats:
        rng = stream(seed, "clustered losses of", self.cell)
        streams = self.level.rates(years, draws, int(rng.integers(2**62)))
        is_burst = rng.random((draws, 1)) < self.in_bursts
        bursts = self.level.long_run_mean * rng.gamma(1 / self.burst_variance, self.burst_variance, (years, draws)).T
        rates: Floats = np.where(is_burst, bursts, streams)
        return rates


def predict_cluster(name: str, counts: YearlyCounts, prior: LevelPrior) -> ClusterPaths:
    """A burst may come again, so it counts in full in the mean, whichever year it fell in."""
    level = fit_level(counts, prior)
    log_odds = special.logit(prior.bursts.chance) + log_evidence_of_bursts(counts, prior.bursts) - level.log_evidence
    in_bursts = float(special.expit(log_odds))
    rates = counts.counts / counts.exposures
    observed_variance = float(np.average((rates / counts.mean - 1) ** 2, weights=counts.exposures))
    burst_variance = max(observed_variance, 1 / prior.bursts.usual_size)
    mean = in_bursts * counts.mean + (1 - in_bursts) * level.mean
    square = in_bursts * counts.mean**2 * (1 + burst_variance) + (1 - in_bursts) * level.mean_square
    square_of_level = in_bursts * counts.mean**2 + (1 - in_bursts) * level.mean_square_of_level
    return ClusterPaths(
        mean=mean,
        variance=square / mean**2 - 1,
        level_variance=square_of_level / mean**2 - 1,
        past=in_bursts * rates + (1 - in_bursts) * level.past,
        incomplete=0.0,
        cell=name,
        level=level,
        in_bursts=in_bursts,
        burst_variance=burst_variance,
    )


@dataclass(frozen=True, eq=False)
class JoinedPaths(RatePaths):
    """Independent `parts` as one rate. `weights` are their shares of next year's cost.

    One severity serves all the cell's losses, so a high rate brings more of every size. In `cost_rates` each part
    therefore has its share of the cost, and not of the count: a burst of small payouts brings no burst of large losses.
    """

    parts: tuple[RatePaths, ...]
    weights: tuple[float, ...]

    @property
    def ordinary_share(self) -> float:
        return math.fsum(part.mean * part.ordinary_share for part in self.parts) / self.mean

    @property
    def past_cost(self) -> Floats:
        cost: Floats = np.array(self.weights) @ np.array([part.past_cost for part in self.parts])
        return cost

    def rates(self, years: int, draws: int, seed: int) -> Floats:
        rates: Floats = np.sum([part.rates(years, draws, seed) for part in self.parts], axis=0)
        return rates

    def cost_rates(self, years: int, draws: int, seed: int) -> Floats:
        relative = [part.rates(years, draws, seed) / part.mean for part in self.parts]
        rates: Floats = self.mean * np.tensordot(self.weights, relative, axes=1)
        return rates


def join_paths(parts: Sequence[RatePaths], mean_amounts: Sequence[float]) -> RatePaths:
    """`mean_amounts` are those of each part's losses."""
    means = np.array([part.mean for part in parts])
    weights = means * mean_amounts / (means @ mean_amounts)
    return JoinedPaths(
        mean=float(means.sum()),
        variance=float(weights**2 @ [part.variance for part in parts]),
        level_variance=float(weights**2 @ [part.level_variance for part in parts]),
        past=np.sum([part.past for part in parts], axis=0),
        incomplete=max(part.incomplete for part in parts),
        parts=tuple(parts),
        weights=tuple(weights.tolist()),
    )
