"""Basel III's history of losses: ten years, by the date of booking, net of all recoveries.

It comes from the same rows as the model's events, but before its threshold, window and prices.
"""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.ledger.exclusions import is_excluded
from ingestion.ledger.postings import Postings
from opcap.approaches.basel3 import MOST_LOSS_YEARS, mean_annual_loss, reaches_threshold
from opcap.notices import require
from schemas.financial_year import FinancialYear
from schemas.periods import Period, years_before


@dataclass(frozen=True)
class Recording:
    """When losses were recorded: from `start`, but for the `gaps`.

    Without a start, from the year of the first event whose gross amount reaches `smallest_loss`.
    """

    start: date | None
    gaps: tuple[tuple[date, date], ...]
    smallest_loss: float


@dataclass(frozen=True, eq=False)
class LossHistory:
    """`entries` has a row for each loss and each recovery: its `event`, `date`, `year` and `net_loss`.

    `recovery` and `insurance` are the recoveries within that, and `excluded` says whether its event is.
    `period` is None where the losses have no dates. The loss component counts events from `threshold`.
    """

    entries: pd.DataFrame
    period: Period | None
    years: float
    threshold: float
    _by_threshold: dict[float, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @property
    def mean_annual_loss(self) -> float:
        return mean_annual_loss(self.by_year(self.threshold)["remaining_loss"].to_numpy(), self.years)

    def counted(self, threshold: float) -> pd.DataFrame:
        """The entries of the events that reach the threshold."""
        entries = self.entries
        return entries[reaches_threshold(entries["event"].to_numpy(), entries["net_loss"].to_numpy(), threshold)]

    def by_year(self, threshold: float) -> pd.DataFrame:
        """The `net_loss` and number of the `events` that reach the threshold. Each is counted in its first year.

        `excluded_loss` and `excluded_events` are a part of those, and `remaining_loss` is the rest.
        """
        if threshold not in self._by_threshold:
            self._by_threshold[threshold] = _yearly_table(self.counted(threshold), threshold)
        return self._by_threshold[threshold]


def _yearly_table(counted: pd.DataFrame, threshold: float) -> pd.DataFrame:
    excluded = counted[counted["excluded"]]
    columns = {
        "net_loss": _yearly_losses(counted),
        "events": _yearly_events(counted),
        "excluded_loss": _yearly_losses(excluded),
        "excluded_events": _yearly_events(excluded),
        "remaining_loss": _yearly_losses(counted[~counted["excluded"]]),
    }
    table = pd.DataFrame(columns).reset_index().astype({"year": int})
    table.insert(0, "threshold", threshold)
    return table


def _yearly_losses(entries: pd.DataFrame) -> pd.Series:
    return entries.groupby("year", observed=False)["net_loss"].sum()


def _yearly_events(entries: pd.DataFrame) -> pd.Series:
    first_years = entries.sort_values("year", kind="stable").drop_duplicates("event")["year"]
    return first_years.value_counts(sort=False)


def loss_history(losses: Losses, recording: Recording, end: date, threshold: float) -> LossHistory | None:
    """The history up to `end`, or None if no time was observed by then."""
    postings = losses.postings
    year = losses.financial_year
    gaps = recording.gaps
    entries = _entries(postings)
    if gaps:
        entries = _netted_across_gaps(entries, postings, Period(end, end, gaps, year))
    entries["excluded"] = entries["event"].isin(postings.event[is_excluded(postings) & postings.used])

    period = None
    if postings.booked.isna().all():
        require(
            not (recording.start or gaps),
            "The losses have no dates, so basel3.start and basel3.gaps cannot apply. Remove them.",
        )
        years = _years_of_undated(losses)
        entries = entries.assign(year=pd.Categorical([year.of(end)] * len(entries)))
    else:
        start = max(_collection_start(postings, recording, end, year), years_before(end, MOST_LOSS_YEARS))
        if start > end:
            return None
        period = Period(start, end, gaps, year)
        years = sum(period.exposures().values())
        entries = _within(entries, period)
    return LossHistory(entries, period, years, threshold) if years else None


def days_first_above(postings: Postings, events: pd.Index, threshold: float) -> pd.Series:
    """The day on which each of these events' net loss first exceeded the threshold. One that never did is left out."""
    entries = _entries(postings)
    daily = entries[entries["event"].isin(events)].groupby(["event", "date"])["net_loss"].sum()
    to_date = daily.groupby("event").cumsum()
    return to_date[to_date > threshold].reset_index().groupby("event")["date"].min()


def _entries(postings: Postings) -> pd.DataFrame:
    """A loss on the day that it was booked, and its recoveries, negative, on the day that they were received."""
    received = postings.booked
    if "recovery_date" in postings.rows:
        received = postings.rows["recovery_date"].fillna(postings.booked)
    recovered = -postings.recovery - postings.insurance
    losses = pd.DataFrame({"event": postings.event, "date": postings.booked, "net_loss": postings.gross})
    recoveries = pd.DataFrame({"event": postings.event, "date": received, "net_loss": recovered})
    losses = losses.assign(recovery=0.0, insurance=0.0)
    recoveries = recoveries.assign(recovery=postings.recovery, insurance=postings.insurance)
    return pd.concat([side[postings.used & (side["net_loss"] != 0)] for side in (losses, recoveries)])


def _netted_across_gaps(entries: pd.DataFrame, postings: Postings, period: Period) -> pd.DataFrame:
    """A gap must not part a loss from its reversal, so an event that touches one counts with what remains of it."""
    touching = entries.loc[period.in_gap(entries["date"].to_numpy()), "event"]
    remaining = pd.DataFrame(
        {"event": postings.event, "date": postings.booked, "net_loss": postings.remaining_uninsured}
    )
    remaining = remaining.assign(recovery=0.0, insurance=postings.remaining_net - postings.remaining_uninsured)
    replacements = remaining[remaining["event"].isin(touching) & (remaining["net_loss"] != 0)]
    return pd.concat([entries[~entries["event"].isin(touching)], replacements])


def _years_of_undated(losses: Losses) -> float:
    stated = {window.years for window in (losses.default_window, *losses.windows.values())}
    require(len(stated) == 1, "The losses have no dates and differ in their periods, so they have no mean annual loss.")
    return float(stated.pop() or 0)


def _collection_start(postings: Postings, recording: Recording, end: date, year: FinancialYear) -> date:
    """Unless it is stated, the year of the first loss that is large enough, not of a stray small one."""
    if recording.start:
        return recording.start
    event_gross = np.bincount(postings.event, postings.remaining_gross)[postings.event]
    recorded = (postings.remaining_gross > 0) & (event_gross >= recording.smallest_loss)
    first = postings.booked[recorded].min() if recorded.any() else end
    return year.first_day(year.of(first))


def _within(entries: pd.DataFrame, period: Period) -> pd.DataFrame:
    """The year is a category, so that a year with no loss keeps its row in the tables."""
    inside = entries["date"].between(pd.Timestamp(period.start), pd.Timestamp(period.end))
    entries = entries[inside & ~period.in_gap(entries["date"].to_numpy())]
    years = period.financial_year.of_each(entries["date"])
    return entries.assign(year=pd.Categorical(years, list(period.exposures())))
