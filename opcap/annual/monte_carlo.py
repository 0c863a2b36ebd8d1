"""The annual loss by simulation: an engine that shares no numerics with the FFT.

The FFT integrates the survival function; this inverts it. Where a year has many losses, only the
large ones are drawn one by one. Given their number, the sum of the small ones, which are bounded,
is drawn from a shifted gamma with the same three moments.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from opcap.annual.compound import LARGEST_AMOUNT, OUT_OF_RANGE, Compound, Estimate
from opcap.arrays import Floats
from opcap.frequency.distributions import Poisson
from opcap.notices import require, require_probability
from opcap.seeds import stream

LARGE_LOSSES_A_YEAR = 6.0
_ALL_DRAWN_UP_TO = 16.0  # losses a year
_DRAWS_A_BLOCK = 2**16


@dataclass(frozen=True, eq=False)
class Block:
    """Some simulated years: their totals, and the losses drawn one by one with their year."""

    totals: Floats
    losses: Floats
    counts: NDArray[np.int64]

    def by_year(self, values: Floats) -> Floats:
        """Add up one value for each drawn loss, year by year."""
        sums = np.zeros(self.counts.size)
        if values.size:
            has_loss = self.counts > 0
            sums[has_loss] = np.add.reduceat(values, (np.cumsum(self.counts) - self.counts)[has_loss])
        return sums


class Sampler:
    """Draws years of one compound. Every loss above `draw_above` is drawn singly; 0 draws them all."""

    def __init__(self, part: Compound, draw_above: float = math.inf) -> None:
        self.part = part
        count = part.frequency.mean
        share = max(LARGE_LOSSES_A_YEAR / max(count, 1e-300), float(part.severity.survival(draw_above)))
        self.large_share = 1.0 if (1 - share) * count <= _ALL_DRAWN_UP_TO - LARGE_LOSSES_A_YEAR else share
        self.draws_a_year = count * self.large_share + 1
        if self.large_share < 1:
            self._small = self._small_moments()

    def _small_moments(self) -> tuple[float, float, float]:
        """Mean, standard deviation and skewness of a small loss, by the midpoint rule in log odds."""
        edges = special.expit(np.linspace(20, special.logit(self.large_share), 40_001))
        weights = -np.diff(edges) / (edges[0] - edges[-1])
        amounts = self.part.severity.inverse_survival((edges[1:] + edges[:-1]) / 2)
        require(amounts.max() < LARGEST_AMOUNT, OUT_OF_RANGE)
        mean = float(weights @ amounts)
        deviation = max(math.sqrt(weights @ (amounts - mean) ** 2), 1e-12 * mean)
        return mean, deviation, float(weights @ ((amounts - mean) / deviation) ** 3)

    def draw(self, rng: np.random.Generator, years: int) -> Block:
        frequency = self.part.frequency
        severity = self.part.severity
        if self.large_share == 1:
            large = frequency.sample(rng, years)
            block = Block(np.zeros(years), severity.sample(rng, int(large.sum())), large)
        else:
            if isinstance(frequency, Poisson):
                large, small = (
                    frequency.scaled(p).sample(rng, years) for p in (self.large_share, 1 - self.large_share)
                )
            else:
                count = frequency.sample(rng, years)
                large = rng.binomial(count, self.large_share)
                small = count - large
            with np.errstate(all="ignore"):
                losses = severity._inverse(math.log(self.large_share) - rng.standard_exponential(int(large.sum())))
            block = Block(self._small_total(rng, small), losses, large)
        with np.errstate(over="ignore"):  # refused in the next line
            block.totals[:] += block.by_year(block.losses)
        require(bool(np.isfinite(block.totals).all()), OUT_OF_RANGE)
        return block

    def _small_total(self, rng: np.random.Generator, count: NDArray[np.int64]) -> Floats:
        mean, deviation, skewness = self._small
        skewness = math.copysign(max(abs(skewness), 1e-3), skewness)
        shape = 4 * count / skewness**2
        return np.maximum(count * mean + (rng.standard_gamma(shape) - shape) * deviation * skewness / 2, 0)

    def spans(self, years: int) -> Iterator[tuple[int, int]]:
        """Ranges of years small enough that their draws stay in the cache."""
        size = max(int(_DRAWS_A_BLOCK / self.draws_a_year), 1)
        return ((first, min(first + size, years)) for first in range(0, years, size))


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated annual losses, rising."""

    totals: Floats

    @property
    def years(self) -> int:
        return int(self.totals.size)

    def _at(self, level: float) -> float:
        return float(self.totals[min(max(math.ceil(level * self.years - 1e-9) - 1, 0), self.years - 1)])

    def reaches(self, level: float) -> bool:
        return self.years * (1 - level) >= 5

    def quantile(self, level: float) -> Estimate:
        """The error is one standard error, from the order statistics two deviations either side."""
        require_probability(level=level)
        require(self.reaches(level), f"{self.years:,} simulated years are too few for the {level:.6g} quantile.")
        deviation = math.sqrt(level * (1 - level) / self.years)
        return Estimate(self._at(level), (self._at(level + 2 * deviation) - self._at(level - 2 * deviation)) / 4)

    def expected_shortfall(self, level: float) -> float:
        quantile = self._at(level)
        return quantile + float(np.mean(np.maximum(self.totals - quantile, 0))) / (1 - level)

    def agreement(self, figure: Estimate, level: float) -> float:
        """The two-sided binomial p-value of the claim that the figure is the quantile."""
        below = np.searchsorted(self.totals, figure.value - figure.error, side="left")
        up_to = np.searchsorted(self.totals, figure.value + figure.error, side="right")
        too_many_below = special.bdtrc(below - 1, self.years, level) if below else 1.0
        return float(min(1.0, 2 * min(special.bdtr(up_to, self.years, level), too_many_below)))


def simulate(
    parts: Sequence[Compound],
    years: int,
    seed: int,
    *,
    name: str = "",
    max_draws: float = math.inf,
    draw_above: float = math.inf,
    threads: int = 1,
) -> Simulation:
    """Simulate the sum of independent compounds, for fewer years if the budget of draws asks it.

    Each block of years has its own stream, so the number of threads does not change the result.
    """
    require(years >= 1, f"years must be at least 1, not {years}.")
    samplers = [Sampler(part, draw_above) for part in parts]
    years = max(int(min(years, max_draws / max(sum(sampler.draws_a_year for sampler in samplers), 1))), 1)
    totals = np.zeros(years)
    with ThreadPoolExecutor(threads) as pool:
        for number, sampler in enumerate(samplers):

            def fill(span: tuple[int, int], sampler: Sampler = sampler, number: int = number) -> None:
                first, end = span
                totals[first:end] += sampler.draw(stream(seed, name, number, first), end - first).totals

            list((pool.map if threads > 1 else map)(fill, sampler.spans(years)))
    totals.sort()
    return Simulation(totals)
