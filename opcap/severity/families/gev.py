"""The extreme-value severities: the GEV, and the Gumbel that is its shape 0."""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.severity.base import Severity, Truncated
from opcap.severity.parametric import Coordinate, Frame, Parametric, log_one_minus_exp, shaped_exp, shaped_log


@dataclass(frozen=True)
class Gumbel(Parametric):
    """F(x) = exp(−e^(−y)), y = (x − location) / scale. It reaches below zero, so a fit truncates it."""

    location: float
    scale: float
    family = "gumbel"
    fitted = ("location", "scale")
    signed = ("location",)
    extends_below = False
    bound_means = "the location runs to −∞, where the truncated Gumbel becomes an exponential"

    def _reduced(self, x: Floats) -> Floats:
        return (x - self.location) / self.scale

    def _amount(self, y: Floats) -> Floats:
        return self.location + self.scale * y

    def _log_survival(self, x: Floats) -> Floats:
        y = self._reduced(x)
        return np.where(y > 36, -y, log_one_minus_exp(-np.exp(-y)))

    def _inverse(self, log_survival: Floats) -> Floats:
        return self._amount(np.where(log_survival < -36, -log_survival, -np.log(-log_one_minus_exp(log_survival))))

    def _log_density(self, x: Floats) -> Floats:
        y = self._reduced(x)
        log_density: Floats = -y - np.exp(-y) - np.log(self.scale)
        return log_density

    def above(self, threshold: float) -> Severity:
        return Truncated(self, threshold)

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0, -7, 1e4), Coordinate(0, -12, 12)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        scale = frame.mean_excess * np.exp(working[1])
        return frame.threshold + working[0] * scale, scale


@dataclass(frozen=True)
class GEV(Gumbel):
    """The Gumbel with y = log(1 + shape × (x − location) / scale) / shape."""

    shape: float
    family = "gev"
    fitted = ("location", "scale", "shape")  # type: ignore[assignment]
    signed = ("location", "shape")  # type: ignore[assignment]
    bound_means = "it runs to its limit, the GPD, or its shape to −1"

    def _reduced(self, x: Floats) -> Floats:
        return shaped_log(self.shape, super()._reduced(x))

    def _amount(self, y: Floats) -> Floats:
        return super()._amount(shaped_exp(self.shape, y))

    def _log_density(self, x: Floats) -> Floats:
        y = self._reduced(x)
        return np.where(np.isfinite(y), -(1 + self.shape) * y - np.exp(-y) - np.log(self.scale), -np.inf)

    @property
    def tail_shape(self) -> float:
        return max(self.shape, 0.0)

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0, -7, 1e4), Coordinate(0, -12, 12), Coordinate(0.4, -0.99, 6)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        # Coordinates at the threshold, which tend to the GPD's as the first falls.
        height, log_scale, shape = working
        scale = frame.excess * np.exp(log_scale + shape * np.minimum(height, 0))
        offset = np.where(height < 0, -shaped_exp(shape, -height), height)
        return frame.threshold + scale * offset, scale, shape
