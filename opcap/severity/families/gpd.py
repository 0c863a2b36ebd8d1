"""The generalised Pareto severity."""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric, shaped_exp, shaped_log


@dataclass(frozen=True)
class GPD(Parametric):
    """S(x) = (1 + shape × (x − location) / scale)^(−1 / shape), fitted to the excess over the threshold.

    Args:
        shape: ξ, which has no unit. From 1 up the mean is infinite; below 0 the losses have an upper end.
        scale: In the unit of the losses.
        location: The smallest possible loss, in the same unit.

    Raises:
        ModelError: A parameter is not finite, or the scale is not positive.

    Example:
        >>> round(GPD(shape=0.5, scale=100, location=1000).mean)  # location + scale / (1 − shape)
        1200
    """

    shape: float
    scale: float
    location: float = 0.0
    family = "gpd"
    fitted = ("shape", "scale")
    signed = ("shape", "location")
    extends_below = False
    bound_means = "the likelihood is unbounded, as the shape runs to −1 or the scale to 0"

    def _log_survival(self, x: Floats) -> Floats:
        return -shaped_log(self.shape, np.maximum(x - self.location, 0) / self.scale)

    def _inverse(self, log_survival: Floats) -> Floats:
        return self.location + self.scale * shaped_exp(self.shape, -log_survival)

    def _log_density(self, x: Floats) -> Floats:
        return np.where(x < self.location, -np.inf, (1 + self.shape) * self._log_survival(x) - np.log(self.scale))

    @property
    def tail_shape(self) -> float:
        return max(self.shape, 0.0)

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0.4, -0.99, 6), Coordinate(0, -12, 12)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        return working[0], frame.excess * np.exp(working[1]), frame.threshold
