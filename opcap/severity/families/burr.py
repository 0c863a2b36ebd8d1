"""The Burr (type XII) severity."""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric


@dataclass(frozen=True)
class Burr(Parametric):
    """S(x) = (1 + (x / scale)^shape)^(−power)."""

    shape: float
    power: float
    scale: float
    family = "burr"
    fitted = ("shape", "power", "scale")
    bound_means = "it runs to one of its limits, the Weibull or the Pareto"

    def _log_ratio(self, x: Floats) -> Floats:
        ratio: Floats = self.shape * (np.log(np.maximum(x, 0)) - np.log(self.scale))
        return ratio

    def _log_survival(self, x: Floats) -> Floats:
        return -self.power * np.logaddexp(0, self._log_ratio(x))

    def _inverse(self, log_survival: Floats) -> Floats:
        y = -log_survival / self.power
        return self.scale * np.exp((y + np.log(np.abs(np.expm1(-y)))) / self.shape)

    def _log_density(self, x: Floats) -> Floats:
        ratio = self._log_ratio(x)
        log_density: Floats = (
            np.log(self.shape * self.power) - np.log(x) + ratio - (self.power + 1) * np.logaddexp(0, ratio)
        )
        return log_density

    @property
    def tail_shape(self) -> float:
        return 1 / (self.shape * self.power)

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0.5, -3, 3.5), Coordinate(0, -4, 4), Coordinate(0, -12, 12)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        shape = np.exp(working[0]) / frame.log_spread
        return shape, np.exp(working[1]), frame.centre * np.exp(working[2] / shape)
