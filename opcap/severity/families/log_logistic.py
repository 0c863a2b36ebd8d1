"""The log-logistic severity."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric, log_one_minus_exp


@dataclass(frozen=True)
class LogLogistic(Parametric):
    """S(x) = 1 / (1 + (x / scale)^shape)."""

    shape: float
    scale: float
    family = "log_logistic"
    fitted = ("shape", "scale")
    bound_means = "the scale runs to 0, where the truncated log-logistic becomes a Pareto"

    def _log_survival(self, x: Floats) -> Floats:
        log_survival: Floats = special.log_expit(self.shape * (np.log(self.scale) - np.log(np.maximum(x, 0))))
        return log_survival

    def _inverse(self, log_survival: Floats) -> Floats:
        amounts: Floats = self.scale * np.exp((log_one_minus_exp(log_survival) - log_survival) / self.shape)
        return amounts

    def _log_density(self, x: Floats) -> Floats:
        log_density: Floats = np.log(self.shape / x) + self.shape * np.log(x / self.scale) + 2 * self._log_survival(x)
        return log_density

    @property
    def tail_shape(self) -> float:
        return 1 / self.shape

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0.5, -3, 3.5), Coordinate(1, 1e-3, 200)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        # The second coordinate is the odds of exceeding the centre; 0 is the Pareto.
        shape = np.exp(working[0]) / frame.log_spread
        return shape, frame.centre * working[1] ** (1 / shape)
