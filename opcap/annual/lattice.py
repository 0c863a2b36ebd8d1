"""The annual loss on one grid, by FFT.

Each loss is split between its two neighbouring grid points so that its mean is kept. That adds
noise of a known variance to the year's total, which `fft.py` extrapolates away. Exponential tilting
damps what wraps around the grid (Grübel and Hermesmeier, 1999), so the grid need cover only a
window around the quantile, wherever that lies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.severity.base import Severity
from opcap.severity.quadrature import gauss_panels

_NEGLIGIBLE = -70.0
TILT = 20.0  # what wraps around is damped by e^−TILT


@dataclass(frozen=True, eq=False)
class SeverityGrid:
    """A severity on a grid: per step, the integrals of S(x) and of S(x) × (midpoint − x)."""

    step: float
    area: Floats
    lean: Floats

    @classmethod
    def of(cls, severity: Severity, step: float, points: int) -> "SeverityGrid":
        knots = severity._knots
        steps = int(min(points, knots[-1] / step + 1))
        edges = np.sort(np.concatenate([np.arange(steps + 1) * step, knots[knots < steps * step]]), kind="stable")
        nodes, weights = gauss_panels(edges, 3)
        weights = weights * severity.survival(nodes)
        index = np.minimum(nodes[1] / step, steps - 1).astype(np.intp)
        lean = (weights * ((index + 0.5) * step - nodes)).sum(axis=0)
        return cls(step, np.bincount(index, weights.sum(axis=0), points), np.bincount(index, lean, points))

    def coarser(self) -> "SeverityGrid":
        left = self.area[::2]
        right = self.area[1::2]
        return SeverityGrid(
            2 * self.step, left + right, self.lean[::2] + self.lean[1::2] + (left - right) * self.step / 2
        )


@lru_cache(maxsize=24)
def _tilting(points: int) -> tuple[Floats, NDArray[Any]]:
    """The damping at each point, and z − 1 at each frequency."""
    angles = -2j * np.pi * np.arange(points // 2 + 1) / points
    return np.exp(-TILT * np.arange(points) / points), np.expm1(angles - TILT / points)


@dataclass(frozen=True, eq=False)
class Lattice:
    """The probabilities of the annual loss at start, start + step, …"""

    start: float
    step: float
    mass: Floats
    cdf: Floats
    noise: float  # the variance that rounding has added

    @classmethod
    def of(cls, parts: Sequence[Compound], grids: Sequence[SeverityGrid], start: float) -> "Lattice":
        step = grids[0].step
        points = grids[0].area.size
        damping, z_less_one = _tilting(points)
        first = math.floor(start / step)
        exponent: Any = TILT * first / points
        noise = step**2 / 12  # from reading a quantile between two points
        for part, grid in zip(parts, grids, strict=True):
            # φ(z) − 1 = (z − 1) Σ P(X > j) z^j keeps the digits that a high frequency multiplies.
            exponent = exponent + part.frequency._log_generating(z_less_one * fft.rfft(grid.area * damping) / step)
            noise += 2 * part.frequency.mean * grid.lean.sum()
        # A smooth total has few frequencies that matter, and the complex exponential is dear.
        alive = exponent.size - int(np.argmax(exponent.real[::-1] > _NEGLIGIBLE))
        wrapped = fft.irfft(np.exp(exponent[:alive]), points)
        mass = np.concatenate([wrapped[first % points :], wrapped[: first % points]]) / damping
        return cls(first * step, step, mass, np.cumsum(mass), noise)

    def _crossing(self, level: float) -> int:
        reached = self.cdf[: self.cdf.size * 3 // 4] >= level  # rounding errors rule the last quarter
        return int(reached.argmax()) if reached.any() else -1

    def quantile(self, level: float) -> float:
        """Infinite where the quantile lies beyond the window."""
        i = self._crossing(level)
        if i < 0:
            return math.inf
        return float(self.start + self.step * (i + 0.5 - (self.cdf[i] - level) / self.mass[i]))

    def roughness(self, level: float) -> float:
        """An error to allow for an atom or a kink near the quantile, and for wrap-around and rounding."""
        i = self._crossing(level)
        near = self.mass[max(i - 3, 0) : i + 4]
        # Over many points, as on a very fine grid a single one is mostly rounding error.
        density = abs(self.mass[max(i - self.mass.size // 256, 0) : i + self.mass.size // 256].mean())
        # Undoing the tilt magnifies the transform's rounding errors.
        wrapped = math.exp(-TILT) * (1 - level) + 1e-15 * math.exp(TILT * i / self.mass.size)
        return float(self.step * (min(np.abs(np.diff(near, 2)).sum() / self.mass[i], 1.5) + wrapped / density))

    def limited_mean(self, limit: float) -> float:
        """E[min(annual loss, limit)]."""
        gaps = limit - self.start - self.step * np.arange(int((limit - self.start) / self.step) + 1)
        return float(limit - gaps @ self.mass[: gaps.size])
