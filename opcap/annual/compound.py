"""A stream of losses: how many, and how large; and the same under stress."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opcap.frequency.distributions import Frequency
from opcap.notices import require
from opcap.severity.base import Severity
from opcap.severity.composite import Scaled

LARGEST_AMOUNT = 1e90  # the engines take an amount's third power, which must not overflow
OUT_OF_RANGE = (
    "The severity's tail is out of numerical range, so there is no figure. If it is stated, check its parameters or "
    "its scenario. If it is fitted, look for a wrong amount, and for many like amounts beside a few large losses: "
    "give those one root_event_id or a cell of their own, or raise the cell's threshold above them."
)


@dataclass(frozen=True)
class Compound:
    frequency: Frequency
    severity: Severity

    def __post_init__(self) -> None:
        require(isinstance(self.frequency, Frequency), "The first argument must be a frequency, such as Poisson(10).")
        require(isinstance(self.severity, Severity), "The second argument must be a severity, such as Lognormal(9, 2).")
        require(self.severity.survival(-1e-300) == 1, "The severity gives negative losses; use its above(0).")


@dataclass(frozen=True)
class Estimate:
    """A figure and its numerical error. `float(estimate)` is the value.

    Attributes:
        value: The figure, in money.
        error: In the same unit: a bound by FFT, one standard error by Monte Carlo.
        accurate: False where the FFT could not bring the bound down to 1e-4 of the value.
    """

    value: float
    error: float
    accurate: bool = True

    def __float__(self) -> float:
        return self.value


def chance_of_no_loss(parts: Sequence[Compound]) -> float:
    return math.exp(sum(float(part.frequency._log_generating(np.array(-1.0))) for part in parts))


def mean_of(parts: Sequence[Compound]) -> float:
    """Infinite if a severity's mean is."""
    return float(sum(part.frequency.mean * part.severity.mean for part in parts if part.frequency.mean > 0))


@dataclass(frozen=True)
class Stress:
    """Factors on the mean number of losses, and on every amount."""

    frequency: float = 1.0
    severity: float = 1.0

    def of(self, losses: Compound) -> Compound:
        frequency = losses.frequency if self.frequency == 1 else losses.frequency.scaled(self.frequency)
        severity = losses.severity if self.severity == 1 else Scaled(losses.severity, self.severity)
        return Compound(frequency, severity)


NO_STRESS = Stress()
