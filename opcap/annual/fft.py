"""A quantile of the annual loss, on a grid that finds itself, with a bound on its error.

The quantile is read on three grids, each twice as fine as the last. To first order its error is
proportional to the variance that rounding adds, which is known, so each pair of grids extrapolates
to zero noise. The bound is built from the disagreement of the two extrapolations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from opcap.annual.compound import Compound, Estimate, chance_of_no_loss
from opcap.annual.grid_estimate import GridEstimate, estimate_grid
from opcap.annual.lattice import Lattice, SeverityGrid
from opcap.notices import ModelError, require_probability

TOLERANCE = 1e-4
# Relative allowance for quadrature, wrap-around and floating point, which no grid comparison sees.
_ALLOWANCE = 2e-5
_FIRST_POINTS = 2**11
_MOST_POINTS = 2**21


@dataclass(frozen=True)
class Solution:
    quantile: Estimate
    lattice: Lattice | None  # the finest grid; None where the quantile is exactly zero
    grids: Sequence[SeverityGrid] = ()


def solve(parts: Sequence[Compound], level: float, tolerance: float = TOLERANCE) -> Solution:
    """Adjust the window and the grid in turn, until the bound is within `tolerance` of the quantile."""
    require_probability(level=level)
    parts = [part for part in parts if part.frequency.mean > 0]
    if chance_of_no_loss(parts) >= level:
        return Solution(Estimate(0.0, 0.0), None)
    estimate = estimate_grid(parts, level)
    reach = estimate.reach
    points, noise = _first_grid(estimate, tolerance)
    for _ in range(200):
        start, span = _window(estimate.floor, reach, noise)
        grids = _three_grids(parts, span, points)
        added = _rounding_noise(parts, grids[-1])
        bearable = _bearable_noise(reach, estimate.floor)
        if added > bearable and points < _MOST_POINTS:  # the grid is too coarse to read at all
            points *= 2
            noise = min(added / 2, bearable)
            continue
        if start > 0 and start > estimate.floor - 8 * math.sqrt(added):  # the noise spills out below the window
            noise = 1.2 * added
            continue

        lattices = [Lattice.of(parts, each, start) for each in grids]
        quantiles = [lattice.quantile(level) for lattice in lattices]
        better_reach = _better_reach(quantiles, start, span, estimate.floor, reach)
        if better_reach is not None:
            reach = better_reach
            continue

        value, error = _extrapolate(lattices, quantiles, level, estimate)
        if error <= (tolerance - _ALLOWANCE) * value or points >= _MOST_POINTS:
            error += _ALLOWANCE * value
            return Solution(Estimate(value, error, error <= tolerance * value), lattices[0], grids[0])
        refinement = 2 if error < 4 * tolerance * value else 4
        points = min(points * refinement, _MOST_POINTS)
        noise = added / refinement
    raise ModelError(f"The FFT found no grid for the {level:.6g} quantile. Check the parameters of the model.")


def _window(floor: float, reach: float, noise: float) -> tuple[float, float]:
    """Its start and its span. Rounding noise widens the distribution, so the window must widen with it."""
    start = max(floor - 9 * math.sqrt(noise) - reach / 20, 0.0)
    span = 2.2 * (floor + reach - start + 3 * math.sqrt(noise))
    return start, span


def _three_grids(parts: Sequence[Compound], span: float, points: int) -> list[list[SeverityGrid]]:
    """Each part's severity on three grids, the finest first."""
    fine = [SeverityGrid.of(part.severity, span / points, points) for part in parts]
    middle = [grid.coarser() for grid in fine]
    coarse = [grid.coarser() for grid in middle]
    return [fine, middle, coarse]


def _rounding_noise(parts: Sequence[Compound], grids: Sequence[SeverityGrid]) -> float:
    """The variance that rounding each loss to its grid adds to the annual loss."""
    noise: float = 2 * sum(part.frequency.mean * grid.lean.sum() for part, grid in zip(parts, grids, strict=True))
    return noise


def _better_reach(quantiles: list[float], start: float, span: float, floor: float, reach: float) -> float | None:
    """Longer if the quantile lies too high in the window, shorter if far too low; None if it lies well."""
    highest = max(quantiles)
    if highest > start + 0.62 * span:
        return reach * (2 if math.isinf(highest) else 1.5)
    finest = quantiles[0]
    if start == 0 and finest < 0.1 * span and finest - floor < reach / 3:
        return max(finest - floor, reach / 200)
    return None


def _first_grid(estimate: GridEstimate, tolerance: float) -> tuple[int, float]:
    """The points that should suffice, and a generous guess at the noise on the coarsest of their three grids."""
    points = _FIRST_POINTS
    reach = estimate.reach
    while True:
        step = 2.2 * 1.6 * reach / points
        fine = _guessed_noise(estimate, step)
        coarse = _guessed_noise(estimate, 4 * step)
        if fine < 2.5 * tolerance * estimate.guess * reach and coarse < _bearable_noise(reach, estimate.floor):
            return points, coarse
        if points >= _MOST_POINTS // 4:
            return points, 0.0
        points *= 2


def _guessed_noise(estimate: GridEstimate, step: float) -> float:
    return sum(count * min(step * step / 5, step * mean) for count, mean in estimate.streams)


def _bearable_noise(reach: float, floor: float) -> float:
    """The noise must not swamp the distribution, unless all of that is narrow beside the quantile."""
    return (reach if reach < 0.03 * floor else reach / 2) ** 2


def _extrapolate(
    lattices: list[Lattice], quantiles: list[float], level: float, estimate: GridEstimate
) -> tuple[float, float]:
    """The quantile at zero noise, and the bound on its error."""

    def at_zero_noise(finer: int) -> float:
        coarser = finer + 1
        rise = quantiles[coarser] - quantiles[finer]
        noise = lattices[finer].noise
        return quantiles[finer] - rise * noise / (lattices[coarser].noise - noise)

    fine = at_zero_noise(0)
    coarse = at_zero_noise(1)
    error = 3 * abs(fine - coarse) + 0.1 * abs(fine - quantiles[0]) + lattices[0].roughness(level)
    if lattices[-1].noise > (estimate.reach / 4) ** 2:
        error *= 2  # where noise rivals the spread, the extrapolation is rougher than its two ends suggest
    # A year that reaches the quantile may hold far more losses than a mean year, and so more noise.
    noise_at_quantile = lattices[0].noise * max(fine / (estimate.typical_loss * estimate.count), 1)
    if noise_at_quantile > (estimate.typical_loss / 16) ** 2:
        error += estimate.comb
    return max(float(fine), 0.0), float(error)


def expected_shortfall(parts: Sequence[Compound], level: float, solution: Solution) -> float:
    """VaR + E[(total − VaR)⁺] / (1 − level); infinite with the mean."""
    parts = [part for part in parts if part.frequency.mean > 0]
    if solution.lattice is None:
        return sum(part.frequency.mean * part.severity.mean for part in parts) / (1 - level)
    # The grid's own mean, so that its quadrature error cancels in the difference below.
    mean = sum(
        part.frequency.mean * (grid.area.sum() + part.severity.layer_mean(grid.step * grid.area.size))
        for part, grid in zip(parts, solution.grids, strict=True)
    )
    lattice = solution.lattice
    on_grid = lattice.quantile(level)
    return float(solution.quantile.value + max(mean - lattice.limited_mean(on_grid), 0) / (1 - level))
