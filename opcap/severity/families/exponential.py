"""The exponential severity."""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric


@dataclass(frozen=True)
class Exponential(Parametric):
    """S(x) = exp(−x / scale)."""

    scale: float
    family = "exponential"
    fitted = ("scale",)

    def _log_survival(self, x: Floats) -> Floats:
        return -np.maximum(x, 0) / self.scale

    def _inverse(self, log_survival: Floats) -> Floats:
        return -self.scale * log_survival

    def _log_density(self, x: Floats) -> Floats:
        log_density: Floats = -x / self.scale - np.log(self.scale)
        return log_density

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return (Coordinate(0, -12, 12),)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        return (frame.mean_excess * np.exp(working[0]),)
