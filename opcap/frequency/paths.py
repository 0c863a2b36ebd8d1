"""The Poisson rate of a cell's recorded losses in the coming years."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from opcap.arrays import Floats
from opcap.frequency.distributions import Frequency, NegativeBinomial, Poisson

_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True, eq=False)
class RatePaths(ABC):
    """Variances are relative: over the square of the mean.

    Attributes:
        mean: Of next year's rate.
        variance: Of next year's `cost_rates`.
        level_variance: The part of it that comes from not knowing today's level.
        past: The fitted rate of each observed year.
        incomplete: The chance that the bank's last twelve months are not fully reported.
    """

    mean: float
    variance: float
    level_variance: float
    past: Floats
    incomplete: float

    @abstractmethod
    def rates(self, years: int, draws: int, seed: int) -> Floats:
        """The rate in each coming year, of shape (draws, years). The n-th draws of a bank's cells belong together."""

    def cost_rates(self, years: int, draws: int, seed: int) -> Floats:
        """For each draw of `rates`, the rate at which losses of next year's usual mix would cost as much."""
        return self.rates(years, draws, seed)

    @property
    def ordinary_share(self) -> float:
        """The part of next year's losses that lies in no cluster of like amounts."""
        return 1.0

    @property
    def past_cost(self) -> Floats:
        """What the losses cost at each observed year's fitted rate, over next year's cost."""
        return self.past / self.mean

    @property
    def next_year(self) -> NegativeBinomial:
        """The count with next year's predicted mean and variance."""
        return NegativeBinomial(self.mean, 1 / max(self.variance, _LEAST_VARIANCE))

    @property
    def given_level(self) -> Frequency:
        """Next year's count if today's level were known. A factor with `level_variance` makes it `next_year`."""
        variance = (1 + self.variance) / (1 + self.level_variance) - 1
        if variance < _LEAST_VARIANCE:
            return Poisson(self.mean)
        return NegativeBinomial(self.mean, 1 / variance)
