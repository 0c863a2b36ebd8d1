"""Why Basel III's loss component may be too low: a doubtful history, or exclusions that the rules do not allow."""

from datetime import date

import pandas as pd

from ingestion.ledger.coverage import loss_free_gaps
from ingestion.ledger.postings import Postings
from opcap.approaches.basel3 import TOO_FEW_YEARS, Basel3Capital, follows_losses
from opcap.cells.checks import period_warnings
from opcap.cells.data import Year
from opcap.notices import Notice, amount
from pipeline.approaches.basel3.loss_history import LossHistory, days_first_above
from pipeline.approaches.basel3.policy import Basel3Policy
from schemas.config import Config
from schemas.faults import quoted
from schemas.financial_year import FinancialYear
from schemas.periods import years_before

_MOST_NAMED = 5
_UNLESS_DIVESTED = "It is excluded all the same: check the approval, unless the loss is of a divested business."


def loss_notices(result: Basel3Capital, history: LossHistory | None, config: Config) -> list[Notice]:
    """The history is doubted only where it moves the multiplier."""
    if result.multiplier_reason == TOO_FEW_YEARS:
        message = (
            "Basel III's multiplier is 1, as there are under five years of losses. A supervisor may set it higher."
        )
        return [Notice("basel3_short_losses", message)]
    if history is None or not follows_losses(result):
        return []
    return history_notices(history, config, history.threshold)


def history_notices(history: LossHistory, config: Config, counted_from: float) -> list[Notice]:
    with_own_period = [name for name, cell in config.cells.items() if cell.start or cell.gaps]
    return [
        *_sparse_early_years(history, config.financial_year),
        *_unobserved_time(history, with_own_period),
        *_high_threshold(config.losses.threshold or 0, counted_from),
    ]


def _sparse_early_years(history: LossHistory, year: FinancialYear) -> list[Notice]:
    table = history.by_year(history.threshold)
    years = tuple(
        Year(row.year, 1.0, row.events, 0.0, first_day=str(year.first_day(row.year))) for row in table.itertuples()
    )
    return [
        Notice("basel3_sparse_years", f"Basel III's loss component: {warning.message}")
        for warning in period_warnings(years)
        if warning.code == "sparse_early_years"
    ]


def _unobserved_time(history: LossHistory, with_own_period: list[str]) -> list[Notice]:
    """The mean annual loss is over one period for the whole bank, which may be longer than the model's."""
    doubts = [f"{name} has a start or a gap of its own" for name in with_own_period]
    if history.period:
        dates = history.entries.loc[history.entries["net_loss"] > 0, "date"]
        doubts += [
            f"no loss was booked from {first} to {last}" for first, last in loss_free_gaps(dates, history.period)
        ]
    if not doubts:
        return []
    message = (
        f"Basel III's mean loss takes all of its years as observed, but {', and '.join(doubts)}. If losses are "
        "missing, it is understated: export them, or set basel3.start or basel3.gaps."
    )
    return [Notice("basel3_sparse_years", message)]


def _high_threshold(recorded_from: float, counted_from: float) -> list[Notice]:
    if recorded_from <= counted_from:
        return []
    message = (
        f"Losses are recorded from {amount(recorded_from)}, but Basel III counts them from {amount(counted_from)}. "
        "Its loss component may be understated."
    )
    return [Notice("basel3_threshold", message)]


def exclusion_notices(history: LossHistory, postings: Postings, policy: Basel3Policy) -> list[Notice]:
    """Whether each excluded event is large enough, and old enough. Approving it is the supervisor's part."""
    net_losses = history.entries[history.entries["excluded"]].groupby("event")["net_loss"].sum()
    net_losses = net_losses[net_losses > 0]
    if net_losses.empty:
        return []
    of_events = postings.used & pd.Series(postings.event).isin(net_losses.index).to_numpy()
    rows = postings.rows.assign(event=postings.event, booked=postings.booked)[of_events]
    first_rows = rows.sort_values("booked", kind="stable").drop_duplicates("event").set_index("event")
    events = first_rows.assign(net_loss=net_losses)
    notices = _too_small(events, history, policy)
    if history.period:
        lower_threshold, _ = policy.disclosed_thresholds
        on_record_from = days_first_above(postings, events.index, lower_threshold)
        notices += _too_recent(events.assign(on_record_from=on_record_from), history.period.end, policy)
    return notices


def _too_small(events: pd.DataFrame, history: LossHistory, policy: Basel3Policy) -> list[Notice]:
    lower_threshold, _ = policy.disclosed_thresholds
    mean_loss = history.by_year(lower_threshold)["net_loss"].sum() / history.years
    share = policy.preset.exclusion_share
    small = events[events["net_loss"] < share * mean_loss]
    if small.empty:
        return []
    message = (
        f"An excluded loss should reach {share:.0%} of the mean annual loss, which is {amount(share * mean_loss)}. "
        f"Too small: {_named(small)}. {_UNLESS_DIVESTED}"
    )
    return [Notice("basel3_exclusion_small", message)]


def _too_recent(events: pd.DataFrame, end: date, policy: Basel3Policy) -> list[Notice]:
    years = policy.preset.exclusion_years
    first_recent_day = years_before(end, years)
    recent = events[events["on_record_from"] > pd.Timestamp(first_recent_day)]
    if recent.empty:
        return []
    span = "a year" if years == 1 else f"{years} years"
    lower_threshold, _ = policy.disclosed_thresholds
    message = (
        f"An excluded loss should have been above {amount(lower_threshold)} for {span}, so since {first_recent_day}. "
        f"Too recent: {_named(recent)}. {_UNLESS_DIVESTED}"
    )
    return [Notice("basel3_exclusion_recent", message)]


def _named(events: pd.DataFrame) -> str:
    names = [_name(event) for _, event in events.head(_MOST_NAMED).iterrows()]
    if len(events) > _MOST_NAMED:
        names.append(f"and {len(events) - _MOST_NAMED:,} more")
    return "; ".join(names)


def _name(event: pd.Series) -> str:
    place = f"row {event['source_row']} of {event['source_file']}, {amount(event['net_loss'])}"
    if pd.isna(event.get("event_id")):
        return place
    return f"{quoted(event['event_id'])} ({place})"
