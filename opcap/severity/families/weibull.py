"""The Weibull severity, with two and with three parameters."""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric


@dataclass(frozen=True)
class Weibull(Parametric):
    """S(x) = exp(−(x / scale)^shape).

    Args:
        shape: Has no unit. Below 1 the tail is heavier than an exponential's.
        scale: In the unit of the losses.

    Raises:
        ModelError: Either is not a positive number.

    Example:
        >>> round(float(Weibull(shape=0.5, scale=1000).survival(4000)), 3)  # e^−2
        0.135
    """

    shape: float
    scale: float
    family = "weibull"
    fitted = ("shape", "scale")
    bound_means = "the shape runs to 0, where the truncated Weibull becomes a Pareto"

    def _log_survival(self, x: Floats) -> Floats:
        log_survival: Floats = -np.exp(self.shape * (np.log(np.maximum(x, 0)) - np.log(self.scale)))
        return log_survival

    def _inverse(self, log_survival: Floats) -> Floats:
        amounts: Floats = np.exp(np.log(self.scale) + np.log(np.abs(log_survival)) / self.shape)
        return amounts

    def _log_density(self, x: Floats) -> Floats:
        log_x = np.log(x)
        power = self.shape * (log_x - np.log(self.scale))
        log_density: Floats = np.log(self.shape) - log_x + power - np.exp(power)
        return log_density

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0.5, 0.02 * frame.log_spread, 10), Coordinate(0, -8, 8)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        # The hazard at the centre stays finite as the shape falls to 0; the scale does not.
        slope, log_hazard = working
        shape = slope / frame.log_spread
        return shape, frame.centre * np.exp((np.log(slope) - log_hazard) / shape)


@dataclass(frozen=True)
class Weibull3(Weibull):
    """A Weibull that starts at `location`."""

    location: float
    family = "weibull3"
    fitted = ("shape", "scale", "location")  # type: ignore[assignment]
    signed = ("location",)
    bound_means = "the location runs to 0 or to the smallest loss, where the likelihood is unbounded"

    def _log_survival(self, x: Floats) -> Floats:
        return super()._log_survival(x - self.location)

    def _inverse(self, log_survival: Floats) -> Floats:
        return self.location + super()._inverse(log_survival)

    def _log_density(self, x: Floats) -> Floats:
        return super()._log_density(x - self.location)

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return *super()._axes(frame), Coordinate(0.3, 0, 7)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        return *super()._parameters(frame, *working[:2]), -frame.smallest * np.expm1(-working[2])
