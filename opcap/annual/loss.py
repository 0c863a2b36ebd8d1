"""The annual loss: the sum of a year's losses."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from opcap.annual import fft, monte_carlo
from opcap.annual.compound import Compound, Estimate, mean_of
from opcap.annual.monte_carlo import Simulation
from opcap.display.cell_charts import annual_chart
from opcap.display.chart import Chart
from opcap.display.notebook import html_table
from opcap.display.series import Series
from opcap.frequency.distributions import Frequency
from opcap.notices import amount
from opcap.severity.base import Severity


@dataclass(frozen=True)
class AnnualLoss:
    """The total of one or more independent streams of losses. `a + b` is their independent sum.

    `annual_loss` makes one. Its figures are in the severity's unit of money.
    """

    _parts: tuple[Compound, ...]
    _solved: dict[float, tuple[Estimate, float]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __add__(self, other: "AnnualLoss") -> "AnnualLoss":
        return AnnualLoss(self._parts + other._parts)

    def _solve(self, level: float) -> tuple[Estimate, float]:
        if level not in self._solved:
            solution = fft.solve(self._parts, level)
            self._solved[level] = solution.quantile, fft.expected_shortfall(self._parts, level, solution)
        return self._solved[level]

    @property
    def mean(self) -> float:
        """The expected loss; infinite if a severity's mean is."""
        return mean_of(self._parts)

    def quantile(self, level: float) -> Estimate:
        """The value at risk, by FFT, with a bound on its numerical error.

        Args:
            level: The chance that a year's loss is no larger, such as 0.999.

        Raises:
            ModelError: The level is not strictly between 0 and 1, or the tail is out of numerical range.
        """
        return self._solve(level)[0]

    def expected_shortfall(self, level: float) -> float:
        """The mean of the worst 1 − level of years; infinite with the mean.

        Args:
            level: The confidence level, such as 0.999.

        Raises:
            ModelError: The level is not strictly between 0 and 1, or the tail is out of numerical range.
        """
        return self._solve(level)[1]

    def simulate(self, years: int, seed: int = 1, *, threads: int = 1) -> monte_carlo.Simulation:
        """The same loss by Monte Carlo. The result does not depend on the number of threads.

        Args:
            years: The number of years to simulate.
            seed: The same seed gives the same years.
            threads: The number of threads that draw them.

        Raises:
            ModelError: `years` is below 1.
        """
        return monte_carlo.simulate(self._parts, years, seed, threads=threads)

    def plot(self, level: float = 0.999) -> Chart:
        """The chance of exceeding each annual loss, with the expected and unexpected loss marked.

        Args:
            level: The confidence level, such as 0.999.

        Raises:
            ModelError: The level is not strictly between 0 and 1, or the tail is out of numerical range.
        """
        curve = annual_curve(self.simulate(100_000))
        return Chart(annual_chart(curve, self.mean, self.quantile(level).value).svg)

    def _repr_html_(self) -> str:
        rows = [
            (f"{level:.1%}", self.quantile(level).value, self.expected_shortfall(level))
            for level in (0.9, 0.95, 0.99, 0.999)
        ]
        return html_table(
            f"Annual loss, with mean {amount(self.mean)}", rows, ("level", "quantile", "expected shortfall")
        )


def annual_loss(frequency: Frequency, severity: Severity) -> AnnualLoss:
    """The sum of N independent losses, with N from `frequency` and each loss from `severity`.

    Args:
        frequency: The number of losses in a year.
        severity: The size of one loss. Every figure of the result is in its unit of money.

    Raises:
        ModelError: An argument is of the wrong kind, or the severity gives negative losses.

    Example:
        >>> from opcap import Gamma, Poisson
        >>> round(annual_loss(Poisson(10), Gamma(2, 500)).mean)
        10000
    """
    return AnnualLoss((Compound(frequency, severity),))


def annual_curve(simulation: Simulation) -> Series:
    """The chance that a year's loss exceeds each amount, as far as the simulation reaches."""
    chances = special.expit(np.linspace(4, special.logit(min(10 / simulation.years, 0.5)), 50))
    return Series("annual", "simulated", np.quantile(simulation.totals, 1 - chances), chances)
