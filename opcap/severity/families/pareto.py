"""The single-parameter Pareto severity."""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric


@dataclass(frozen=True)
class Pareto(Parametric):
    """S(x) = (minimum / x)^alpha. A fit starts it at the threshold, or at the smallest loss if that is 0."""

    alpha: float
    minimum: float
    family = "pareto"
    fitted = ("alpha",)
    extends_below = False

    def _log_survival(self, x: Floats) -> Floats:
        return -self.alpha * np.log(np.maximum(x / self.minimum, 1))

    def _inverse(self, log_survival: Floats) -> Floats:
        return self.minimum * np.exp(-log_survival / self.alpha)

    def _log_density(self, x: Floats) -> Floats:
        return np.where(x < self.minimum, -np.inf, np.log(self.alpha / x) + self._log_survival(x))

    @property
    def tail_shape(self) -> float:
        return 1 / self.alpha

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return (Coordinate(0, -12, 8),)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        return np.exp(working[0]) / frame.log_spread, frame.threshold or frame.smallest
