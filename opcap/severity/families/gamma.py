"""The gamma severity."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric

_UNDERFLOW = -650.0


def log_upper_gamma(shape: float, z: Floats) -> Floats:
    """log Q(shape, z), by its asymptotic series where Q itself underflows."""
    direct: Floats = np.log(special.gammaincc(shape, z))
    if np.all(direct > _UNDERFLOW):
        return direct
    series = np.log1p((shape - 1) / z * (1 + (shape - 2) / z * (1 + (shape - 3) / z)))
    far = (shape - 1) * np.log(z) - z - special.gammaln(shape) + series
    return np.where((direct > _UNDERFLOW) | np.isinf(z), direct, far)


def inverse_upper_gamma(shape: float, log_q: Floats) -> Floats:
    z: Floats = special.gammainccinv(shape, np.exp(np.maximum(log_q, _UNDERFLOW)))
    if np.all(log_q > _UNDERFLOW):
        return z
    far = z
    for _ in range(8):  # Newton's method; the hazard tends to 1 − (shape − 1) / z
        far = far + (log_upper_gamma(shape, far) - log_q) / (1 - (shape - 1) / far)
    return np.where(log_q > _UNDERFLOW, z, np.where(np.isinf(log_q), np.inf, far))


@dataclass(frozen=True)
class Gamma(Parametric):
    """Density proportional to x^(shape − 1) e^(−x / scale).

    Args:
        shape: Has no unit. The mean is shape × scale.
        scale: In the unit of the losses.

    Raises:
        ModelError: Either is not a positive number.

    Example:
        >>> round(Gamma(shape=2, scale=500).mean)
        1000
    """

    shape: float
    scale: float
    family = "gamma"
    fitted = ("shape", "scale")
    bound_means = "the shape runs to its limit, as the losses are too heavy-tailed or too alike"

    def _log_survival(self, x: Floats) -> Floats:
        return log_upper_gamma(self.shape, np.maximum(x, 0) / self.scale)

    def _inverse(self, log_survival: Floats) -> Floats:
        return self.scale * inverse_upper_gamma(self.shape, log_survival)

    def _log_density(self, x: Floats) -> Floats:
        z = x / self.scale
        log_density: Floats = (self.shape - 1) * np.log(z) - z - special.gammaln(self.shape) - np.log(self.scale)
        return log_density

    def _resample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(1, 2e-3, 1e4), Coordinate(0, -12, 12)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        return working[0], frame.mean_excess * np.exp(working[1]) / (1 + working[0]) * 2
