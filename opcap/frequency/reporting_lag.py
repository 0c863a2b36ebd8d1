"""Losses are recorded some time after they occur, so a ledger lacks some at the ends of its period."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from opcap.arrays import Floats

Days = NDArray[np.int64]

_FEWEST_LOSSES = 20
_SHORTEST_MEAN_LAG = 30  # days; a shorter lag hides less than a twelfth of a year's losses
_QUARTER = 91.25  # days
_SIGNIFICANCE = 0.01
_MEAN_LAGS_TO_WAIT = 2.5  # by then an exponential lag has shown 92% of the losses


@dataclass(frozen=True, eq=False)
class LagDistribution:
    """Equally likely lags in days, rising."""

    lags: Days

    @classmethod
    def of(cls, lags: Days, room: Days, length: int) -> "LagDistribution | None":
        """`room` is the longest lag that each loss could have had and still be in a ledger of `length` days.

        Losses with little room show only short lags, so those with half the length stand for all, as far as that.
        None if they are too few, or their lag is too short to matter.
        """
        half = length / 2
        kept = lags[(room >= half) & (lags <= half)]
        if kept.size < _FEWEST_LOSSES or kept.mean() < _SHORTEST_MEAN_LAG:
            return None
        return cls(np.sort(kept))

    @property
    def mean(self) -> float:
        return float(self.lags.mean())

    def share_within(self, days: Days) -> Floats:
        """The chance of a lag of at most so many days. It is never quite zero, as no sample can show that."""
        return (np.searchsorted(self.lags, days, side="right") + 1) / (self.lags.size + 1)


def unreported_days(ages: Days, length: int) -> int:
    """How many of a period's last days look short of losses, in whole quarters. 0 if chance explains them.

    `ages` are the days from each loss to the period's end. Its last quarter, half-year and year are tested against
    the three years before the last. In a steady bank, the losses that are missing are those of one mean lag.
    """
    year = 4 * _QUARTER
    reach = min(4 * year, length)
    if reach < 2 * year:
        return 0
    earlier = int(np.sum((ages >= year) & (ages < reach)))
    chances = []
    for recent in (_QUARTER, 2 * _QUARTER, year):
        count = int(np.sum(ages < recent))
        chances.append(special.bdtr(count, count + earlier, recent / (recent + reach - year)))
    if min(chances) >= _SIGNIFICANCE:
        return 0
    # The second last year may be thin too, so the rate is that of the years before it, where there are any.
    recent = 2 * year if reach >= 3 * year else year
    rate = max(int(np.sum((ages >= recent) & (ages < reach))), 1) / (reach - recent)
    mean_lag = max(recent - np.sum(ages < recent) / rate, 2 * _QUARTER / _MEAN_LAGS_TO_WAIT)
    quarters = math.ceil(min(_MEAN_LAGS_TO_WAIT * mean_lag, length / 2) / _QUARTER)
    return round(quarters * _QUARTER)
