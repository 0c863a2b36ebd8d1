"""The time since the last official run, of which no earlier export tells: a part of it missing, or read twice.

Each reason has the code of a warning that the run has already. Once a person has published the run, its time is no
longer new, so the schedule passes again.
"""

from datetime import date

import pandas as pd

from ingestion.ledger.coverage import DateRange, loss_free_gaps
from ingestion.ledger.events import Losses
from opcap.notices import Notice
from pipeline.checks.comparison import FEW
from schemas.faults import quoted
from schemas.periods import years_before


def new_gaps(losses: Losses, since: date) -> list[Notice]:
    """Stretches without a loss that are too long for chance, and end after `since`.

    One that lasts to the as-of date is left to `schedule.stale_losses`. One that was there a year before is a season.
    """
    period = losses.default_window.period
    if period is None or losses.events.empty:
        return []
    dates = losses.events["date"]
    last_loss = dates.max().date()
    gaps = loss_free_gaps(dates, period)
    return [
        Notice("period_without_losses", f"The losses have no event from {first} to {last}. A file may be missing.")
        for first, last in gaps
        if since < last < last_loss and not _is_seasonal((first, last), gaps)
    ]


def _is_seasonal(gap: DateRange, gaps: list[DateRange]) -> bool:
    first, last = gap
    middle = first + (last - first) / 2
    year_before = years_before(middle, 1)
    return any(start <= year_before <= end for start, end in gaps if end < first)


def rows_read_twice(losses: Losses, since: date) -> list[Notice]:
    """Rows after `since` that count, though another file has their id, date and amount: a file and its re-export."""
    postings = losses.postings
    if "event_id" not in postings.rows:
        return []
    is_new = (postings.reason == 0) & (postings.date > pd.Timestamp(since)).to_numpy()
    rows = postings.rows[["source_file", "event_id", "gross_loss"]].assign(date=postings.date.to_numpy())[is_new]
    if rows["source_file"].nunique() < 2:
        return []
    once_in_each_file = rows[rows["gross_loss"] != 0].dropna().drop_duplicates()
    repeats = once_in_each_file[once_in_each_file.duplicated(["event_id", "date", "gross_loss"])]
    if len(repeats) <= FEW:
        return []
    first = repeats.iloc[0]
    message = (
        f"{len(repeats):,} rows have the id, date and amount of a row in another file, and are counted twice, such as "
        f"{quoted(first['event_id'])} in {quoted(first['source_file'])}. Remove the earlier export."
    )
    return [Notice("event_in_several_files", message)]
