"""What the user must know of how rows became events."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.entities import entities_of
from ingestion.ledger.grouping import PostingsByEvent
from ingestion.ledger.postings import REASONS, Postings
from ingestion.ledger.windows import Periods
from opcap.arrays import Floats
from opcap.notices import Notice, amount
from schemas.config import Config
from schemas.faults import quoted
from schemas.plurals import counted

_NAMED = 5


def early_posting_notices(
    events: PostingsByEvent, early: NDArray[np.bool_], booked_inside: NDArray[np.bool_]
) -> list[Notice]:
    """Names the events that began before the window, and have postings in it.

    `early` marks the rows that the window leaves out; `booked_inside` those that occurred before it
    and were booked in it.
    """
    remaining = events.postings.remaining_gross
    inside = events.total(remaining * ~early) * events.in_use
    began_before = events.total(remaining * (early | booked_inside)) > 0
    notices = []
    if (modelled := inside * began_before).any():
        message = (
            f"{_described(events, modelled)} began before the window. What each posted inside it counts as one loss, "
            f"if that reaches the threshold; {amount(events.total(remaining * early)[modelled > 0].sum())} posted "
            "earlier stays out."
        )
        notices.append(Notice("early_postings", message))
    reversed_early = events.total((events.postings.gross - remaining).clip(0) * early)
    if (renewed := inside * ~began_before * (reversed_early > 0)).any():
        message = (
            f"{_described(events, renewed)} had postings before the window that were reversed, so each counts as a new "
            "loss. If a provision was released to settle the case, capital is overstated: give the release the date "
            "and the currency of the payment."
        )
        notices.append(Notice("early_postings", message))
    if (lost := events.total(remaining * (early & booked_inside)) * events.in_use).any():
        message = (
            f"{_described(events, lost)} left out: each was booked inside the window, but losses.date_basis dates it "
            'before. To count each, set losses.date_basis = "accounting_date".'
        )
        notices.append(Notice("early_postings", message))
    return notices


def gain_notices(events: PostingsByEvent, threshold: float) -> list[Notice]:
    """A reversal that lacks the id of its loss looks like a gain, and leaves that loss in the model."""
    gains = np.where(events.gross <= -threshold, -events.gross, 0)
    if not gains.any():
        return []
    matching = gains * np.isin(gains, events.gross)
    has_ids = bool({"event_id", "root_event_id"} & set(events.postings.rows))
    doubtful = matching if has_ids or matching.any() else gains
    if not doubtful.any():
        return []
    sign = "the very amount of a loss" if matching.any() else "no id to tie it to a loss"
    message = (
        f"{_described(events, doubtful)} left out as a gain: each is negative, and has {sign}. If one reverses a "
        "loss, capital is overstated: give both rows one event_id. If it is a gain, mark it so in a column `kind`."
    )
    return [Notice("gain_may_be_reversal", message)]


def stray_recovery_notices(events: PostingsByEvent) -> list[Notice]:
    """A recovery that lacks the id of its loss reduces nothing, and a loss that lacks its amount counts for nothing."""
    postings = events.postings
    recovered = events.total(postings.recovery + postings.insurance)
    rows_with_a_loss = np.bincount(postings.event[postings.gross != 0], minlength=events.size)  # in use or not
    stray = recovered * (rows_with_a_loss == 0)
    if not stray.any():
        return []
    message = (
        f"{_described(events, stray)} left out: each has that recovery, and no gross loss. If the recovery belongs "
        "to another row's loss, give both rows one event_id. If the gross loss is missing, fill it in."
    )
    return [Notice("recovery_without_loss", message)]


def _described(events: PostingsByEvent, amounts: Floats) -> str:
    """Such as: 2 events ("X1": 40,000,000; row 7: 12,000)."""
    affected = np.flatnonzero(amounts)
    largest = affected[np.argsort(-amounts[affected], kind="stable")[:_NAMED]]
    rows = events.postings.rows["source_row"].to_numpy()[events.main_row[largest]]
    names = [
        f"row {row}" if pd.isna(name) else quoted(name) for name, row in zip(events.ids(largest), rows, strict=True)
    ]
    listed = "; ".join(f"{name}: {amount(value)}" for name, value in zip(names, amounts[largest], strict=True))
    more = f"; {affected.size - _NAMED:,} smaller" if affected.size > _NAMED else ""
    return f"{counted(affected.size, 'event')} ({listed}{more})"


def left_out_notices(postings: Postings, as_of: date, periods: Periods | None) -> list[Notice]:
    notices = []
    if later := int(np.sum(postings.reason == REASONS.index("after_as_of"))):
        message = f"{counted(later, 'row is', 'rows are')} dated after the as-of date, {as_of}, and left out."
        notices.append(Notice("after_as_of", message))
    every_period = [periods.default, *periods.own.values()] if periods else []
    if gaps := sorted({gap for period in every_period for gap in period.gaps}):
        in_gap = postings.reason == REASONS.index("period_left_out")
        rows = counted(int(in_gap.sum()), "row")
        message = (
            f"The config leaves out {', '.join(f'{first} to {last}' for first, last in gaps)}: that time does not "
            f"count as observed, and no capital is held for its {rows}, "
            f"{amount(postings.remaining_gross[in_gap].sum())} in all."
        )
        notices.append(Notice("period_left_out", message))
    return notices


def shared_event_notices(events: PostingsByEvent) -> list[Notice]:
    notices = _merged_rows(events)
    if count := events.spanning(events.postings.cell):
        events_span = counted(count, "event spans", "events span")
        message = f"{events_span} several cells. Each stays one event, in the cell that bears most of it."
        notices.append(Notice("event_spans_cells", message))
    files = events.postings.rows["source_file"].astype("category").cat.codes.to_numpy()
    if count := events.spanning(files):
        ids_stand = counted(count, "event id stands", "event ids stand")
        message = (
            f"{ids_stand} in several files, and the rows of each are added up. If one file is a later "
            "export of another, give that one alone."
        )
        notices.append(Notice("event_in_several_files", message))
    return notices


def spanning_event_notices(postings: Postings, config: Config) -> list[Notice]:
    """Entities with ledgers of their own may use one id for losses that have nothing in common."""
    if not config.entities:
        return []
    rows = postings.rows
    parts = pd.DataFrame({"event": postings.event, "entity": entities_of(rows)})[postings.used].drop_duplicates()
    shared = parts[parts["event"].duplicated(keep=False)]
    if shared.empty:
        return []
    first = shared[shared["event"] == shared["event"].iloc[0]]
    places = " and ".join(
        f"row {row.source_row} of {row.source_file} ({quoted(entity)})"
        for row, entity in zip(rows.loc[first.index[:2]].itertuples(), first["entity"], strict=False)
    )
    message = (
        f"{counted(shared['event'].nunique(), 'event has', 'events have')} rows of several entities, such as {places}. "
        "The group adds up the rows of each. If the entities use the same ids for unrelated losses, its capital is "
        "wrong: give each loss an id of its own."
    )
    return [Notice("event_spans_entities", message)]


def _merged_rows(events: PostingsByEvent) -> list[Notice]:
    sizes = events.count * events.in_use
    merged = sizes[sizes > 1]
    if not merged.size:
        return []
    name = quoted(events.ids(np.array([sizes.argmax()]))[0])
    count = "one event" if merged.size == 1 else f"{merged.size:,} events"
    message = (
        f"{merged.sum():,} rows share an id or a root, and are added up to {count}; the largest, "
        f"{name}, has {merged.max():,} rows."
    )
    most_are_merged = merged.size > max(events.in_use.sum() / 2, 5)
    one_is_huge = merged.max() > max(sizes.sum() / 5, 20)
    if most_are_merged or one_is_huge:
        doubt = "That is unusually many. If ids are reused, or this one is a placeholder, capital is wrong."
        return [Notice("many_rows_merged", f"{message} {doubt}")]
    return [Notice("rows_merged", message)]
