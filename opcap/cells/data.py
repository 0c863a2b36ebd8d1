"""A cell's losses, and the years in which they were observed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from opcap.arrays import Floats
from opcap.fitting.sample import Sample
from opcap.severity.base import Severity, just_below


@dataclass(frozen=True)
class Year:
    """One year of observation; `exposure` is the part of it that was observed.

    `year` is None where the losses have no dates: the one record then spans the whole period.
    `threshold` is that year's, in the base year's prices; 0 where it is the cell's.
    `first_day` is ISO text, for messages; without it the year is the calendar's.
    """

    year: int | None
    exposure: float
    count: int
    total: float
    threshold: float = 0.0
    first_day: str | None = None

    @property
    def rate(self) -> float:
        """Losses a year."""
        return self.count / self.exposure


def adjusted_for_thresholds(years: tuple[Year, ...], severity: Severity) -> tuple[Year, ...]:
    """The years, each exposure weighted by the chance that a loss reached that year's threshold.

    Inflation lifts more losses over a fixed threshold each year. That is a change in exposure, not in
    the risk. The total exposure stays the same, and so does the mean of the recorded counts.
    """
    thresholds = np.array([year.threshold for year in years])
    if np.unique(thresholds).size < 2:
        return years
    exposures = np.array([year.exposure for year in years])
    adjusted = exposures * np.maximum(severity.survival(just_below(thresholds)), 1e-6)
    adjusted *= exposures.sum() / adjusted.sum()
    return tuple(replace(year, exposure=float(exposure)) for year, exposure in zip(years, adjusted, strict=True))


def exposure_at_last_threshold(years: tuple[Year, ...], adjusted: tuple[Year, ...]) -> float:
    """The exposure of a whole year at the last one's threshold. `adjusted` are the years adjusted for thresholds."""
    return adjusted[-1].exposure / years[-1].exposure


@dataclass(frozen=True, eq=False)
class CellData:
    """Net amounts, each with the threshold that its gross amount had to reach."""

    amounts: Floats
    thresholds: Floats
    threshold: float
    years: tuple[Year, ...]
    external: Sample | None = None
    loss_years: NDArray[np.integer] | None = None  # None where the losses have no dates

    @cached_property
    def sample(self) -> Sample:
        """The losses that are still at or above the threshold after recoveries."""
        kept = self.amounts >= self.threshold
        amounts = self.amounts[kept]
        own = self.thresholds[kept]
        sample = Sample.of(amounts, np.where(amounts >= own, own, self.threshold), start=self.threshold)
        return sample.informed_by(self.external)

    def in_units_of(self, price: float) -> "CellData":
        """The cell's own losses in a currency that costs `price`."""
        years = tuple(replace(year, total=year.total / price, threshold=year.threshold / price) for year in self.years)
        return CellData(
            self.amounts / price, self.thresholds / price, self.threshold / price, years, None, self.loss_years
        )

    @property
    def has_dated_losses(self) -> bool:
        return self.amounts.size > 0 and self.years[0].year is not None

    @property
    def net_below_threshold(self) -> Floats:
        """The losses that recoveries took below the threshold."""
        return self.amounts[self.amounts < self.threshold]
