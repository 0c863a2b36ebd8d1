"""The log-gamma severity."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.severity.families.gamma import inverse_upper_gamma, log_upper_gamma
from opcap.severity.parametric import Coordinate, Frame, Parametric


@dataclass(frozen=True)
class LogGamma(Parametric):
    """log(X / minimum) is gamma with this shape and rate.

    The textbook form fixes the minimum at 1, which ties the fit to the unit of money. A fit here
    puts it at a tenth of the threshold, or of the smallest loss if the threshold is 0.
    """

    shape: float
    rate: float
    minimum: float
    family = "log_gamma"
    fitted = ("shape", "rate")

    def _log_survival(self, x: Floats) -> Floats:
        return log_upper_gamma(self.shape, self.rate * np.log(np.maximum(x / self.minimum, 1)))

    def _inverse(self, log_survival: Floats) -> Floats:
        return self.minimum * np.exp(inverse_upper_gamma(self.shape, log_survival) / self.rate)

    def _log_density(self, x: Floats) -> Floats:
        z = self.rate * np.log(x / self.minimum)
        log_density: Floats = (self.shape - 1) * np.log(z) - z - special.gammaln(self.shape) + np.log(self.rate / x)
        return log_density

    @property
    def tail_shape(self) -> float:
        return 1 / self.rate

    @classmethod
    def _minimum(cls, frame: Frame) -> float:
        return (frame.threshold or frame.smallest) / 10

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(1, 1e-3, 50), Coordinate(0, -50, 50)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        # Natural parameters, scaled so that (1, 0) matches the mean and variance of the log losses.
        distance = np.log(frame.centre / cls._minimum(frame))
        shape = working[0] * (distance / frame.log_spread) ** 2
        return shape, shape / distance + working[1] / frame.log_spread, cls._minimum(frame)
