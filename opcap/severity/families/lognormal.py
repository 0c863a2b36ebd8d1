"""The lognormal severity."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.severity.parametric import Coordinate, Frame, Parametric

_BLOCK = 16_384  # draws that stay in the processor's cache between the passes over them


@dataclass(frozen=True)
class Lognormal(Parametric):
    """log X is normal with mean mu and standard deviation sigma.

    Args:
        mu: The natural logarithm of the median loss.
        sigma: The standard deviation of the natural logarithm of a loss.

    Raises:
        ModelError: A parameter is not finite, or sigma is not positive.

    Example:
        >>> round(float(Lognormal(mu=10, sigma=2).quantile(0.5)))  # the median, e^10
        22026
    """

    mu: float
    sigma: float
    family = "lognormal"
    fitted = ("mu", "sigma")
    signed = ("mu",)
    bound_means = "it has no finite estimate, as the likelihood keeps rising towards a Pareto"

    def _log_survival(self, x: Floats) -> Floats:
        log_survival: Floats = special.log_ndtr((self.mu - np.log(np.maximum(x, 0))) / self.sigma)
        return log_survival

    def _survival(self, x: Floats) -> Floats:
        survival: Floats = special.ndtr((self.mu - np.log(np.maximum(x, 0))) / self.sigma)  # the FFT's hottest line
        return survival

    def _inverse(self, log_survival: Floats) -> Floats:
        amounts: Floats = np.exp(self.mu - self.sigma * special.ndtri_exp(log_survival))
        return amounts

    def _log_density(self, x: Floats) -> Floats:
        log_x = np.log(x)
        log_density: Floats = (
            -0.5 * ((log_x - self.mu) / self.sigma) ** 2 - log_x - np.log(self.sigma * np.sqrt(2 * np.pi))
        )
        return log_density

    def _resample(self, rng: np.random.Generator, size: int) -> Floats:
        """Box and Muller's pairs, in blocks. The radius is in double precision, so the tail is not cut;
        the angle in single, whose sine and cosine the processor takes many at a time."""
        draws = np.empty(size + size % 2)
        for start in range(0, draws.size, _BLOCK):
            block = draws[start : start + _BLOCK].reshape(2, -1)
            radius = np.sqrt(rng.standard_exponential(block.shape[1]) * (2 * self.sigma**2))
            angle = rng.random(block.shape[1], np.float32) * np.float32(2 * np.pi)
            np.multiply(radius, np.cos(angle), out=block[0])
            np.multiply(radius, np.sin(angle), out=block[1])
            block += self.mu
            np.exp(block, out=block)
        return draws[:size]

    @classmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]:
        return Coordinate(0, -50, 50), Coordinate(1, 1e-3, 50)

    @classmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        # In the natural parameters the truncated likelihood is concave; zero precision is the Pareto.
        drift, precision = working
        return np.log(frame.centre) + frame.log_spread * drift / precision, frame.log_spread / np.sqrt(precision)
