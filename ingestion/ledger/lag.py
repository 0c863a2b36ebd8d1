"""How long the ledger's losses take to be recorded, and so how much of each day's losses it holds."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.ledger.postings import Postings, first_dates, known_dates
from opcap.arrays import Floats
from opcap.frequency.reporting_lag import Days, LagDistribution
from schemas.periods import Period
from schemas.tables import LOSS_DATES


@dataclass(frozen=True, eq=False)
class ReportingLag:
    """A loss is in the ledger if it was known by the `end`, and occurred no earlier than the ledger's `first` date.

    `until_known` is the lag from the date that places a loss, and thins the last years. `since_occurred` is the lag
    up to that date, and thins the first years of an export that was cut by occurrence.
    """

    first: date
    end: date
    until_known: LagDistribution | None
    since_occurred: LagDistribution | None

    def completeness(self, days: NDArray[np.datetime64]) -> Floats:
        """The share of each day's losses that the ledger holds."""
        shares = np.ones(days.size)
        if self.until_known:
            shares *= self.until_known.share_within(_day_numbers(self.end) - _day_numbers(days))
        if self.since_occurred:
            shares *= self.since_occurred.share_within(_day_numbers(days) - _day_numbers(self.first))
        return shares


def reporting_lag(postings: Postings, first_rows: NDArray[np.intp], period: Period) -> ReportingLag | None:
    """From the dates of each event's first row. None where they show no lag that matters."""
    dates = postings.rows[[name for name in LOSS_DATES if name in postings.rows]]
    if dates.shape[1] < 2 or not first_rows.size:
        return None
    known = known_dates(dates)
    occurred = first_dates(dates)
    first = occurred[known <= pd.Timestamp(period.end)].min().date()

    placed = _day_numbers(postings.date.to_numpy()[first_rows])
    until_known = _day_numbers(known.to_numpy()[first_rows]) - placed
    since_occurred = placed - _day_numbers(occurred.to_numpy()[first_rows])
    length = (period.end - period.start).days
    lag = ReportingLag(
        first,
        period.end,
        LagDistribution.of(until_known, _day_numbers(period.end) - placed, length),
        LagDistribution.of(since_occurred, placed - _day_numbers(first), length),
    )
    return lag if lag.until_known or lag.since_occurred else None


def _day_numbers(days: date | NDArray[np.datetime64]) -> Days:
    return np.asarray(days, "datetime64[D]").astype(np.int64)
