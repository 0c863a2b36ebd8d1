"""One cell's losses in the coming years, with all that is uncertain in them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.cells.draws import DRAWS
from opcap.cells.fitted import FittedCell
from opcap.seeds import stream
from opcap.severity.base import Severity

Counts = NDArray[np.int64]

_SEVERITY_DRAWS = 125  # evenly spaced among the posterior's
_LARGE_LOSSES_A_YEAR = 8.0  # are drawn one by one; the rest of a year's losses are added up by their moments
_ALL_DRAWN_UP_TO = 16.0  # losses a year
_MOMENT_STEPS = 300


@dataclass(frozen=True, eq=False)
class CellPrediction:
    """`own` and `scenarios` are the fitted model. `versions` are equally likely versions of `own`.

    The n-th versions of a bank's cells belong together, and so do their n-th paths of the rate.
    """

    fitted: FittedCell
    own: Compound
    scenarios: tuple[Compound, ...]
    versions: tuple[Compound, ...]

    @classmethod
    def of(cls, cell: FittedCell) -> "CellPrediction":
        own, *scenarios = cell.with_scenarios(cell.own)
        if cell.severity is None:
            return cls(cell, own, tuple(scenarios), (own,))
        draws = cell.severity.draws(cell.own, cell.builder, np.ones(DRAWS), cell.choices.level, cell.choices.seed)
        spacing = DRAWS // _SEVERITY_DRAWS
        versions = [cell.with_scenarios(draws.losses(draw))[0] for draw in range(spacing // 2, DRAWS, spacing)]
        return cls(cell, own, tuple(scenarios), tuple(versions))

    def changed(self, change: Callable[[Compound], Compound]) -> "CellPrediction":
        """With the same change, such as a stress, made to every stream of losses."""
        scenarios = tuple(map(change, self.scenarios))
        return replace(self, own=change(self.own), scenarios=scenarios, versions=tuple(map(change, self.versions)))

    @property
    def drifts(self) -> bool:
        return self.fitted.paths is not None

    @property
    def is_certain(self) -> bool:
        """Whether the fitted model holds in every year, and is taken as right."""
        return len(self.versions) == 1 and not self.drifts

    @property
    def _has_cluster(self) -> bool:
        return self.fitted.paths is not None and self.fitted.paths.ordinary_share < 1

    def drift(self, years: int, paths: int, seed: int) -> Floats | None:
        """The Poisson rate over the fitted mean, by path and year. None where the years are alike and independent."""
        if self.fitted.paths is None:
            return None
        return self.fitted.paths.rates(years, paths, seed) / self.fitted.builder.recorded.mean

    def _drift_of_cost(self, years: int, paths: int, seed: int) -> Floats | None:
        if self.fitted.paths is None:
            return None
        return self.fitted.paths.cost_rates(years, paths, seed) / self.fitted.builder.recorded.mean

    def simulate(self, years: int, paths: int, seed: int) -> "SimulatedYears":
        """A path keeps one version of the severity through all its years."""
        rng = stream(seed, "prediction of", self.fitted.name)
        drift = self._drift_of_cost(years, paths, seed)
        counts = np.zeros((paths, years), np.int64)
        totals = np.zeros((paths, years))
        for number, losses in enumerate(self.versions):
            rows = slice(number, None, len(self.versions))
            if drift is None:
                counts[rows] = _independent_counts(losses, counts[rows].shape, rng)
            else:
                counts[rows] = rng.poisson(losses.frequency.mean * drift[rows])
            totals[rows] = _totals(counts[rows], losses.severity, rng)
        if self._has_cluster and (drift_of_count := self.drift(years, paths, seed)) is not None:
            # A cluster moves the number of losses far more than their cost.
            counts = rng.poisson(self.own.frequency.mean * drift_of_count)
        for losses in self.scenarios:
            added = _independent_counts(losses, counts.shape, rng)
            counts += added
            totals += _totals(added, losses.severity, rng)
        mean_drift = np.ones(years) if drift is None else drift.mean(axis=0)
        return SimulatedYears(counts, totals, mean_drift)


@dataclass(frozen=True, eq=False)
class SimulatedYears:
    """The number and the sum of a cell's losses, by path and year; and each year's mean rate over the fitted one."""

    counts: Counts
    totals: Floats
    mean_drift: Floats


def _independent_counts(losses: Compound, shape: tuple[int, ...], rng: np.random.Generator) -> Counts:
    return losses.frequency.sample(rng, math.prod(shape)).reshape(shape)


def _totals(counts: Counts, severity: Severity, rng: np.random.Generator) -> Floats:
    """For each count, the sum of so many losses."""
    mean_count = float(counts.mean())
    if mean_count <= _ALL_DRAWN_UP_TO:
        return _large_totals(counts, severity, 1.0, rng)
    large_share = _LARGE_LOSSES_A_YEAR / mean_count
    large = rng.binomial(counts, large_share)
    return _large_totals(large, severity, large_share, rng) + _small_totals(counts - large, severity, large_share, rng)


def _large_totals(counts: Counts, severity: Severity, share: float, rng: np.random.Generator) -> Floats:
    """Of losses from the largest `share` of all."""
    owners = np.repeat(np.arange(counts.size), counts.ravel())
    losses = severity.inverse_survival(share * (1 - rng.random(owners.size)))
    return np.bincount(owners, losses, counts.size).reshape(counts.shape)


def _small_totals(counts: Counts, severity: Severity, large_share: float, rng: np.random.Generator) -> Floats:
    """Of losses below the largest `large_share`. They are bounded, so a gamma with their sum's two moments serves."""
    edges = large_share ** np.linspace(0, 1, _MOMENT_STEPS + 1)
    weights = -np.diff(edges) / (1 - large_share)
    amounts = severity.inverse_survival((edges[1:] + edges[:-1]) / 2)
    mean = float(weights @ amounts)
    relative_variance = max(float(weights @ (amounts / mean - 1) ** 2), 1e-12)
    return np.asarray(rng.gamma(counts / relative_variance, mean * relative_variance))
