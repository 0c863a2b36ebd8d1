"""A rough picture of the annual loss, from which the FFT lays out its window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.annual.compound import LARGEST_AMOUNT, OUT_OF_RANGE, Compound
from opcap.arrays import Floats
from opcap.notices import require
from opcap.severity.quadrature import gauss_panels

_LOG_MASS_BELOW = -32.0


@dataclass(frozen=True)
class GridEstimate:
    floor: float  # the annual loss is almost never below this
    guess: float  # at the quantile
    typical_loss: float
    streams: list[tuple[float, float]]  # each part's mean count, and its mean loss below the quantile
    comb: float  # how far the total's lumpiness can move a quantile, where losses are all alike

    @property
    def reach(self) -> float:
        return self.guess - self.floor

    @property
    def count(self) -> float:
        return sum(count for count, _ in self.streams)


@dataclass(frozen=True, eq=False)
class _Capped:
    """A stream with each loss cut off at a cap, as a quadrature rule: Σ weight × g(node) = ∫ g(x) S(x) dx."""

    part: Compound
    nodes: Floats
    weights: Floats

    @classmethod
    def of(cls, part: Compound, cap: float) -> "_Capped":
        with np.errstate(over="ignore"):  # only far beyond the cap
            knots = part.severity._knots
        nodes, weights = gauss_panels(np.append(knots[knots < cap], cap), 2)
        return cls(part, nodes.ravel(), (weights * part.severity.survival(nodes)).ravel())

    def log_laplace(self, rates: Floats) -> Floats:
        """log E[e^(−rate × the year's total)] at each rate."""
        shift = -rates * (np.exp(-rates[:, None] * self.nodes) @ self.weights)
        return self.part.frequency._log_generating(np.maximum(shift, 1e-9 - 1))


def estimate_grid(parts: Sequence[Compound], level: float) -> GridEstimate:
    """The quantile is guessed as the mean, plus the one large loss and the deviation in quadrature."""
    count = sum(part.frequency.mean for part in parts)
    largest = _large_loss(parts, count, level)
    capped = [_Capped.of(part, largest) for part in parts]

    mean = 0.0
    variance = 0.0
    streams = []
    for each in capped:
        frequency = each.part.frequency
        mean_loss = each.weights.sum()
        mean_square = 2 * each.weights @ each.nodes
        mean += frequency.mean * mean_loss
        variance += frequency.mean * max(mean_square - mean_loss**2, 0) + frequency.variance * mean_loss**2
        streams.append((frequency.mean, float(mean_loss)))

    floor = _floor(capped, count, mean, largest) if count > 50 else 0.0
    deviations = max(float(special.ndtri(level)), 1.0)
    guess = mean + math.hypot(largest, deviations * math.sqrt(variance))
    typical, comb = _typical_loss_and_comb(parts, count)
    return GridEstimate(floor, guess, typical, streams, comb)


def _large_loss(parts: Sequence[Compound], count: float, level: float) -> float:
    """The one loss that takes a year to this level."""
    chance = min(-math.log(level) / count, 1 - 1e-12)
    largest = max(float(part.severity.inverse_survival(chance)) for part in parts)
    require(0 < largest < LARGEST_AMOUNT, OUT_OF_RANGE)
    return largest


def _floor(capped: list[_Capped], count: float, mean: float, largest: float) -> float:
    """Chernoff's bound, P(total < a) ≤ e^(sa) E[e^(−s × total)], at the best of a few s."""
    rates = np.geomspace(2 / max(mean, largest), 20 * math.sqrt(count) / mean, 16)
    cumulant = sum(each.log_laplace(rates) for each in capped)
    best = float(np.max((_LOG_MASS_BELOW - cumulant) / rates))
    return max(best - 1e-4 * mean, 0.0)


def _typical_loss_and_comb(parts: Sequence[Compound], count: float) -> tuple[float, float]:
    busiest = max(parts, key=lambda part: part.frequency.mean)
    low, typical, high = busiest.severity.inverse_survival([0.75, 0.5, 0.25])
    variation = (high - low) / 1.35 / typical  # a normal's quartiles lie 1.35 deviations apart
    comb = 0.0
    if variation < 0.3:
        comb = typical * math.exp(-2 * (math.pi * variation) ** 2 * max(count, 1))
    return float(typical), float(comb)
