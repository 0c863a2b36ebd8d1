"""Reporting periods, and the part of each year that a window covers."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from opcap.arrays import Floats
from schemas.financial_year import CALENDAR_YEAR, FinancialYear


def period_of(as_of: date, year: FinancialYear = CALENDAR_YEAR) -> str:
    """ "2006" for a year's end, "2007-Q1" for another quarter's, else the date itself."""
    if as_of != year.quarter_end(as_of):
        return as_of.isoformat()
    if as_of.month == year.last_month:
        return str(year.of(as_of))
    return f"{year.of(as_of)}-Q{year.quarter(as_of)}"


def years_before(as_of: date, years: float) -> date:
    """The first day of the window of that many years which ends on the as-of date."""
    after = as_of + timedelta(days=1)
    year, month = divmod(after.year * 12 + after.month - 1 - max(round(years * 12), 1), 12)
    return date(year, month + 1, min(after.day, calendar.monthrange(year, month + 1)[1]))


def last_closed(day: date, period: str, year: FinancialYear = CALENDAR_YEAR) -> date:
    """The end of the last "year" or "quarter" that had closed when this day began."""
    if period == "year":
        return year.last_day(year.of(day) - 1)
    return year.previous_quarter_end(day)


@dataclass(frozen=True)
class Period:
    """The days on which losses were recorded: from `start` to `end`, both included, less the `gaps`."""

    start: date
    end: date
    gaps: tuple[tuple[date, date], ...]
    financial_year: FinancialYear

    def days(self) -> NDArray[np.datetime64]:
        every_day = np.arange(np.datetime64(self.start), np.datetime64(self.end + timedelta(days=1)))
        return every_day[~self.in_gap(every_day)]

    def holds(self, dates: NDArray[np.datetime64]) -> NDArray[np.bool_]:
        within = (dates >= np.datetime64(self.start)) & (dates < np.datetime64(self.end + timedelta(days=1)))
        return np.asarray(within & ~self.in_gap(dates))

    def in_gap(self, dates: NDArray[np.datetime64]) -> NDArray[np.bool_]:
        found = np.zeros(dates.shape, bool)
        for first, last in self.gaps:
            found |= (dates >= np.datetime64(first)) & (dates < np.datetime64(last + timedelta(days=1)))
        return found

    def exposures(self, weigh: Callable[[NDArray[np.datetime64]], Floats] | None = None) -> dict[int, float]:
        """The share of each financial year's days that were observed. A year with none is left out.

        `weigh` gives how much each day counts for. By default each counts in full.
        """
        days = self.days()
        months = days.astype("datetime64[M]") + np.timedelta64(self.financial_year.months_ahead, "M")
        years, year_of_day = np.unique(months.astype("datetime64[Y]"), return_inverse=True)
        counts = np.bincount(year_of_day, weigh(days) if weigh else None)
        numbers = [year.year for year in years.tolist()]
        length = self.financial_year.length
        return {year: float(count) / length(year) for year, count in zip(numbers, counts, strict=True)}
