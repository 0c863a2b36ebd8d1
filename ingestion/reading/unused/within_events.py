"""A column that differs between the rows of an event, which opcap adds up.

A user's name, a description and a timestamp differ there too. So the column counts only together with a pattern
that they lack: the amounts grow along it, or its values have their own places within an event.
"""

import numpy as np
import scipy

from ingestion.reading.grid import Mask
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import (
    LARGE,
    MATERIAL,
    UNLIKELY,
    VERY_UNLIKELY,
    Finding,
    LossRows,
    Steps,
    UnusedColumn,
    repeats_a_role,
)
from opcap.arrays import Floats
from schemas.faults import quoted

_NEARLY_ALL = 0.8
_REVISED_DOWN_TO = 0.8  # a total to date may fall a little
_RISES_BY_CHANCE = 0.55  # half of all postings exceed the one before, and a few more come near it
_FEW_STEPS = 12
_DAYS_OF_DELAY = 30


def restated_totals(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    """The date or number of a snapshot, along which an event's amount grows or stays."""
    if getattr(vocabulary.options, "amounts", None) or not (steps := _steps_along(column, rows)):
        return None
    earlier = rows.size[steps.earlier]
    later = rows.size[steps.later]
    is_same_day = ~steps.differ_in(rows.day)
    restates = (later > earlier) | (is_same_day & (later >= _REVISED_DOWN_TO * earlier))
    telling = int((is_same_day | (later != earlier)).sum())  # equal instalments on their own days say nothing
    chance = scipy.stats.binom.sf(restates.sum() - 1, telling, _RISES_BY_CHANCE)
    is_significant = chance <= UNLIKELY and restates.sum() >= _NEARLY_ALL * telling
    # A few steps prove nothing, but here only the column's date tells the growing amounts apart.
    has_the_form = len(steps) > 1 and (restates & is_same_day).all() and _holds_days(column)
    share = _share_added(steps, rows, column)
    if not (is_significant or has_the_form) or share < MATERIAL:
        return None
    advice = 'If each row gives the total to date, write under [losses]: amounts = "totals_to_date"'
    if column.holds_dates:
        advice += f", and {vocabulary.columns_setting(snapshot_date=column.header)}."
    else:
        advice += ", and keep the rows of each event in their order."
    return Finding(
        f"differs between the rows of an event, and along it the amount grows or nearly stays in {restates.sum():,} of "
        f"{len(steps):,} steps, as a total to date does. Adding those rows up makes {share:.0%} of the amount",
        advice,
        is_question=bool(is_significant and share >= LARGE),
    )


def _holds_days(column: UnusedColumn) -> bool:
    """Dates without a time of day, which a timestamp has."""
    times = [text for text in column.cells.sample() if ":" in text and "00:00" not in text]
    return column.holds_dates and not times


def _steps_along(column: UnusedColumn, rows: LossRows) -> Steps | None:
    if not len(rows.siblings) or (order := _order(column, rows)) is None:
        return None
    known = ~np.isnan(order)
    steps = Steps.within(rows.event, rows.siblings[known], order[known])
    return steps.where(steps.differ_in(column.codes))


def _order(column: UnusedColumn, rows: LossRows) -> Floats | None:
    if column.holds_dates:
        return column.days(rows.siblings)
    is_sorted_by_amount = (np.diff(rows.gross) >= 0).all()
    if is_sorted_by_amount or not column.cells.take(rows.siblings).matching(r"\d").all():
        return None
    if column.holds_numbers:
        numbers = column.numbers(rows.siblings)
        is_an_amount = np.median(np.abs(np.log((numbers + 1) / rows.gross[rows.siblings]))) < 1
        return None if is_an_amount and not column.has_few_values else numbers
    return rows.siblings.astype(float)  # periods such as "Q1 2024", in the order of the file


def _share_added(steps: Steps, rows: LossRows, column: UnusedColumn) -> float:
    """Of the events in which the column differs, in the whole file."""
    if not steps:
        return 0.0
    every = Steps.within(rows.event, np.flatnonzero(rows.has_siblings))
    events = rows.event[every.later[every.differ_in(column.codes)]]
    return rows.share_added(rows.event, np.isin(rows.event, events))


def kinds_of_posting(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    """A few labels, such as "provision" and "payment", that have their own places within an event."""
    if not len(rows.siblings) or not column.holds_labels:
        return None
    steps = Steps.within(rows.event, rows.siblings, rows.day[rows.siblings])
    differ = steps.differ_in(column.codes)
    if not differ.any() or _counts_the_postings(column, rows, steps) or repeats_a_role(column, rows):
        return None
    chance = min(_chance_of_places(column, rows), _chance_of_differing(column, rows, steps))
    share = _share_added(steps, rows, column)
    if (chance > UNLIKELY and not _opens_every_event(column, rows, steps)) or share < MATERIAL:
        return None
    earlier = column.cells[steps.earlier[differ.argmax()]]
    later = column.cells[steps.later[differ.argmax()]]
    return Finding(
        f"differs between the rows of an event, as a kind of posting does: {quoted(earlier)} is followed by "
        f"{quoted(later)}. Adding such rows up makes {share:.0%} of the amount",
        "If it tells losses from recoveries, or provisions from the payments that use them, write "
        f"{vocabulary.columns_setting(kind=column.header)}.",
        is_question=bool(chance <= VERY_UNLIKELY and share >= LARGE),
    )


def _counts_the_postings(column: UnusedColumn, rows: LossRows, steps: Steps) -> bool:
    """Whether it runs 1, 2, 3 within an event. With only two values it may as well be a code."""
    if not column.holds_numbers:
        return False
    numbers = np.full(len(rows.gross), np.nan)
    numbers[rows.siblings] = column.numbers(rows.siblings)
    in_order = Steps.within(rows.event, rows.siblings, numbers[rows.siblings])
    goes_up_by_one = numbers[in_order.later] - numbers[in_order.earlier] == 1
    repeats_amounts = (~steps.differ_in(rows.gross)).mean() > 0.5
    return bool(goes_up_by_one.mean() >= _NEARLY_ALL and np.nanmin(numbers) <= 1 and not repeats_amounts)


def _chance_of_places(column: UnusedColumn, rows: LossRows) -> float:
    """That some value would keep as closely to events of several rows, or to their later rows, by chance."""
    is_loss = rows.size > 0
    siblings = np.flatnonzero(rows.has_siblings)
    steps = Steps.within(rows.event, siblings, rows.day[siblings])
    is_later = np.zeros(len(is_loss), bool)
    is_later[steps.later] = True
    # The rows of an event may share a value, so one that is repeated there counts once.
    counts = is_loss.copy()
    counts[steps.later[~steps.differ_in(column.codes)]] = False
    chances = [_chance_of_keeping_to(place[counts], column.codes[counts]) for place in (rows.has_siblings, is_later)]
    return len(chances) * min(chances)


def _chance_of_keeping_to(place: Mask, codes: np.ndarray) -> float:
    in_all = np.bincount(codes)
    in_place = np.bincount(codes, place)
    chances = scipy.stats.hypergeom.sf(in_place - 1, len(codes), place.sum(), in_all)
    return float(np.count_nonzero(in_all) * chances[in_place >= _NEARLY_ALL * in_all].min(initial=1))


def _chance_of_differing(column: UnusedColumn, rows: LossRows, steps: Steps) -> float:
    """That values drawn at random would differ as regularly from one posting to the next."""
    differ = steps.differ_in(column.codes)
    if differ.mean() < _NEARLY_ALL:
        return 1.0
    shares = np.bincount(column.codes[rows.siblings]) / len(rows.siblings)
    tests_in_a_file = 5
    return float(tests_in_a_file * scipy.stats.binom.sf(differ.sum() - 1, len(steps), 1 - (shares**2).sum()))


def _opens_every_event(column: UnusedColumn, rows: LossRows, steps: Steps) -> bool:
    """In a file too short for a test: whether one value opens each event of several rows, and never follows."""
    openings = column.codes[np.setdiff1d(steps.earlier, steps.later)]
    is_short = len(steps) <= _FEW_STEPS
    return bool(
        is_short and len(openings) > 1 and np.ptp(openings) == 0 and openings[0] not in column.codes[steps.later]
    )


def booking_dates(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    """Dates that alone tell the postings of an event apart, months after one another."""
    if "accounting_date" in {*rows.frame, *vocabulary.options.columns} or not _holds_days(column):
        return None
    steps = _steps_along(column, rows)
    if not steps or steps.differ_in(rows.day).any():
        return None
    days = np.full(len(rows.gross), np.nan)
    days[rows.siblings] = column.days(rows.siblings)
    is_much_later = days[steps.later] - days[steps.earlier] > _DAYS_OF_DELAY
    share = rows.share_of(steps.later[is_much_later])
    if share < LARGE:
        return None
    return Finding(
        f"gives the rows of an event different dates, and {share:.0%} of the amount comes over a month after the "
        "posting before it",
        f"If it is the day of booking, write {vocabulary.columns_setting(accounting_date=column.header)}.",
        is_question=False,
    )
