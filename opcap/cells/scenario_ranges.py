"""Scenarios that experts state as a range of losses, or as a three-point estimate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.cells.scenarios import Scenario
from opcap.description import Description
from opcap.frequency.distributions import Poisson
from opcap.notices import amount, require, require_non_negative, require_positive
from opcap.severity.base import Severity
from opcap.severity.families import Lognormal

_SHARE_BEYOND = 0.05  # of the losses, on each side of a range
_NEARLY_NIL = 1e-9  # as a share of the high loss: a stated amount must be above zero


@dataclass(frozen=True)
class Pert(Severity):
    """A beta distribution from `low` to `high`, with its mode at `likely`. Its mean is (low + 4 likely + high) / 6."""

    low: float
    likely: float
    high: float

    @property
    def _shapes(self) -> tuple[float, float]:
        """α and β."""
        position = (self.likely - self.low) / (self.high - self.low)
        return 1 + 4 * position, 5 - 4 * position

    def _log_survival(self, x: Floats) -> Floats:
        alpha, beta = self._shapes
        below_high = np.clip((self.high - x) / (self.high - self.low), 0, 1)
        log_survival: Floats = np.log(special.betainc(beta, alpha, below_high))
        return log_survival

    def _inverse(self, log_survival: Floats) -> Floats:
        alpha, beta = self._shapes
        below_high = special.betaincinv(beta, alpha, np.exp(log_survival))
        amounts: Floats = self.high - (self.high - self.low) * below_high
        return amounts

    def _resample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.low + (self.high - self.low) * rng.beta(*self._shapes, size)

    def _kinks(self) -> Floats:
        return np.array([self.low, self.high])

    @property
    def tail_shape(self) -> float:
        return 0.0

    def describe(self) -> Description:
        return {"family": "pert", "low": self.low, "likely": self.likely, "high": self.high}


def from_range(name: str, frequency: float, low: float, high: float, weight: float | None = None) -> Scenario:
    """A lognormal whose 5% and 95% points are the low and the high loss. `frequency` is in losses a year."""
    require_positive(frequency=frequency)
    require(low > 0, "The low loss of a range is its 5% point, and must be above zero. Raise it, or add likely_loss.")
    _require_rising(low, high)
    sigma = math.log(high / low) / (-2 * float(special.ndtri(_SHARE_BEYOND)))
    severity = Lognormal((math.log(low) + math.log(high)) / 2, sigma)
    statements = ((1 / (frequency * (1 - _SHARE_BEYOND)), low), (1 / (frequency * _SHARE_BEYOND), high))
    return Scenario(name, Compound(Poisson(frequency), severity), statements, weight)


def from_three_points(
    name: str, frequency: float, low: float, likely: float, high: float, weight: float | None = None
) -> Scenario:
    """A PERT distribution. No loss reaches its upper bound, so its last statement is its 95% point."""
    require_positive(frequency=frequency)
    require_non_negative(low_loss=low)
    _require_rising(low, high)
    require(
        low <= likely <= high,
        f"Its likely loss, {amount(likely)}, must lie between its low loss, {amount(low)}, and its high loss, "
        f"{amount(high)}.",
    )
    severity = Pert(low, likely, high)
    smallest = (1 / frequency, max(low, _NEARLY_NIL * high))
    severe = (1 / (frequency * _SHARE_BEYOND), float(severity.inverse_survival(_SHARE_BEYOND)))
    return Scenario(name, Compound(Poisson(frequency), severity), (smallest, severe), weight)


def _require_rising(low: float, high: float) -> None:
    require(high > low, f"Its high loss, {amount(high)}, must be above its low loss, {amount(low)}.")
