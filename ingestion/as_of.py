"""The as-of date, and whether the losses reach it."""

from collections.abc import Mapping
from datetime import date, timedelta

import pandas as pd

from ingestion.ledger.postings import is_rejected, known_dates
from opcap.notices import Notice
from schemas.faults import InputError, row_faults
from schemas.financial_year import FinancialYear
from schemas.periods import Period
from schemas.tables import LOSS_KINDS, TABLES

_FEWEST_DAYS_WITHOUT_LOSS = 30  # days
_USUAL_GAPS = 7


def default_as_of(frames: Mapping[str, pd.DataFrame], year: FinancialYear) -> date:
    """The end of the quarter of the last loss; else of the bank's last year of figures that has closed."""
    last_loss = _last_loss_date(frames["losses"]) if "losses" in frames else None
    if last_loss:
        _require_no_far_future(frames["losses"], last_loss)
        return year.quarter_end(last_loss)
    last_closed_year = year.of(date.today()) - 1
    own_figures = [frame for name, frame in frames.items() if TABLES[name].sets_as_of]
    years = [last for frame in own_figures if (last := _last_year(frame, year))]
    return year.last_day(min(max(years, default=last_closed_year), last_closed_year))


def _last_year(frame: pd.DataFrame, year: FinancialYear) -> int | None:
    if "year" in frame:
        return int(frame["year"].max())
    if "date" in frame:
        return int(year.of_each(frame["date"]).max())
    return None


def _last_loss_date(rows: pd.DataFrame) -> date | None:
    dates = known_dates(rows)
    is_loss = rows["gross_loss"] != 0
    if "kind" in rows:
        is_loss &= rows["kind"].isna() | rows["kind"].isin([*LOSS_KINDS, "release", "reversal"])
    is_loss &= ~is_rejected(rows)
    last = dates[is_loss].max() if is_loss.any() else dates.max()
    return None if pd.isna(last) else last.date()


def _require_no_far_future(rows: pd.DataFrame, last_loss: date) -> None:
    today = date.today()
    if last_loss > today + timedelta(days=366):
        problem = "Its date lies in the future. Correct it, or give --as-of, which leaves later rows out."
        raise InputError(row_faults(rows[known_dates(rows) > pd.Timestamp(today)], "", problem))


def stale_export_notices(rows: pd.DataFrame, period: Period, events: int) -> list[Notice]:
    """Says so if the losses stop well before the as-of date: by over 30 days, and 7 of their usual gaps."""
    posted = rows["gross_loss"] > 0  # a late reversal does not show that the export is fresh
    last = _last_loss_date(rows if posted.all() or not posted.any() else rows[posted])
    if last is None:
        return []
    days_without_loss = (period.end - last).days
    usual_gap = (last - period.start).days / max(events, 1)
    if days_without_loss <= max(_FEWEST_DAYS_WITHOUT_LOSS, _USUAL_GAPS * usual_gap):
        return []
    message = (
        f"The last loss is dated {last}, {days_without_loss:,} days before the as-of date, {period.end}. If the export "
        "is out of date, capital is understated: export the losses again."
    )
    return [Notice("losses_stop_early", message)]


def future_notices(as_of: date) -> list[Notice]:
    if as_of <= date.today():
        return []
    message = (
        f"The as-of date, {as_of}, has not come yet, so days that nobody has observed count as days without "
        "a loss, and a year that is still open may count as closed. Give --as-of."
    )
    return [Notice("as_of_in_future", message)]
