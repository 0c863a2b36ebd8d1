"""Whether a capital figure is plausible beside the losses, the experts' statements and the income.

Nothing here is fitted, and nothing knows a model. `benchmarks.plausibility` measures the false alarms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from opcap.arrays import Floats

Verdict = Literal["plausible", "too_high", "too_low"]

_LARGEST_LOSSES = 10  # the largest alone is too noisy a yardstick
_MOST_TIMES_THE_NEXT = 10.0
_ALLOWANCE = 2.0  # over a tail of slope 1
_WORST_YEARS = 10.0  # room for a bad year of small losses
_CHANCE_OF_WORSE_YEAR = 0.01  # that the history holds a year above the lower limit
# Banks' operational value at risk is 6% to 12% of gross income (Aldasoro et al., 2020).
LEAST_SHARE_OF_INCOME = 0.001
MOST_SHARE_OF_INCOME = 1.0


@dataclass(frozen=True, eq=False)
class LossExperience:
    """What a cell or a bank has lost: its `amounts` in so many `years`, and each year's total if they are dated."""

    amounts: Floats
    years: float
    yearly_totals: Sequence[float] = ()

    @cached_property
    def largest_losses(self) -> Floats:
        """The largest first. Every cell asks for those of the bank."""
        return np.sort(self.amounts)[::-1][:_LARGEST_LOSSES]

    @property
    def largest_loss(self) -> float | None:
        return float(self.largest_losses[0]) if self.amounts.size else None

    @property
    def worst_year(self) -> float | None:
        return max(self.yearly_totals, default=None)

    @property
    def mean_year(self) -> float | None:
        if not (self.amounts.size and self.years):
            return None
        return float(self.amounts.sum()) / self.years

    @property
    def worst_known_year(self) -> float:
        """Without dates, some year still held the largest loss, and some year at least the mean."""
        return self.worst_year or max(self.largest_loss or 0.0, self.mean_year or 0.0)


@dataclass(frozen=True)
class PlausibleRange:
    """In the unit of the losses."""

    lowest: float = 0.0
    highest: float = math.inf

    def verdict(self, capital: float) -> Verdict:
        if capital < self.lowest:
            return "too_low"
        if capital <= self.highest:
            return "plausible"
        return "too_high"


def plausible_range(losses: LossExperience, level: float) -> PlausibleRange:
    """The range that the losses alone leave for the `level` quantile of a year's total.

    Operational losses have tails of slope up to about 1, where a loss that is n times rarer is n times larger. With
    R = 1 / (1 − level), T years of losses and X(k) the k-th largest:

        highest = 2 × max(R / T, 1) × the most of k × X(k), for k up to 10; plus 10 × the worst year
        lowest = the worst year × min(R / (100 T), 1)

    In `highest`, the largest loss counts as at most 10 times the next, so that a wrong amount cannot vouch for itself.

    Args:
        losses: With no loss or no period, every figure is plausible.
        level: The confidence level, such as 0.999.

    Example:
        >>> losses = LossExperience(np.array([1.0, 2.0, 8.0]), years=10, yearly_totals=[1.0, 10.0])
        >>> found = plausible_range(losses, 0.999)
        >>> round(found.lowest), round(found.highest), found.verdict(5000)
        (10, 1700, 'too_high')
    """
    if not (losses.amounts.size and losses.years):
        return PlausibleRange()
    times_rarer = 1 / (1 - level) / losses.years
    largest = losses.largest_losses.copy()
    outlying = max(largest[0] - _MOST_TIMES_THE_NEXT * largest[1], 0.0) if largest.size > 1 else 0.0
    largest[0] -= outlying
    once_in_history = float(np.max(largest * np.arange(1, largest.size + 1)))
    worst_year = losses.worst_known_year
    return PlausibleRange(
        lowest=worst_year * min(_CHANCE_OF_WORSE_YEAR * times_rarer, 1),
        highest=_ALLOWANCE * max(times_rarer, 1) * once_in_history + _WORST_YEARS * float(worst_year - outlying),
    )


def highest_for_statements(statements: Sequence[tuple[float, float]], level: float) -> float:
    """The most that a scenario can add. Each statement is a return period in years, and the loss that is reached."""
    return_period = 1 / (1 - level)
    return _ALLOWANCE * max(loss * max(return_period / years, 1) for years, loss in statements)


def range_for_income(income: float | None) -> PlausibleRange:
    """For a whole bank, from a year's gross income."""
    if income is None:
        return PlausibleRange()
    return PlausibleRange(LEAST_SHARE_OF_INCOME * income, MOST_SHARE_OF_INCOME * income)
