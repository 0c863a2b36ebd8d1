"""A column that looks like the event's id, in a table that has none."""

import numpy as np
import scipy

from ingestion.reading.grid import Mask
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import (
    LARGE,
    MATERIAL,
    VERY_UNLIKELY,
    Finding,
    LossRows,
    Positions,
    Steps,
    UnusedColumn,
)
from opcap.seeds import stream
from schemas.faults import quoted

_CODE = r"^\S*(?: \S*)?\d\S*$"
_ROWS_AN_EVENT = 8
_MOST_AGREE = 0.8
_DAYS_APART = 730


def like_an_id(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    """Codes that seldom recur, and then in one cell and near in time. A customer's number recurs anywhere."""
    if not _may_lack_ids(rows, vocabulary) or _holds_dates_or_money(column):
        return None
    filled = column.cells.filled
    are_codes = column.cells.matching(_CODE)[filled].mean() >= _MOST_AGREE
    if not (are_codes or column.is_first) or column.codes.max() + 1 < filled.sum() / _ROWS_AN_EVENT:
        return None
    without_id = np.flatnonzero(filled & (rows.codes("event_id") < 0))
    steps = Steps.within(column.codes, without_id, rows.day[without_id])
    if not steps or _is_an_amount(column, rows, steps):
        return None
    agree = _belong_together(steps, rows)
    is_significant = _chance_of_as_many(agree, column, rows, without_id) <= VERY_UNLIKELY
    is_adjacent = (np.abs(steps.later - steps.earlier) == 1).mean() >= _MOST_AGREE
    is_mostly_distinct = len(steps) <= len(without_id) / 2
    has_the_form = column.is_first and is_mostly_distinct and (are_codes or is_adjacent)
    if agree.mean() < _MOST_AGREE or not (is_significant or has_the_form):
        return None
    sharing = np.zeros(len(filled), bool)
    sharing[steps.earlier] = sharing[steps.later] = True
    share = rows.share_of(sharing)
    if share < MATERIAL:
        return None
    return Finding(
        f"looks like the id of an event: {sharing.sum():,} rows share a value, such as "
        f"{quoted(column.cells[steps.later[0]])}, and hold {share:.0%} of the amount. Each counts as a loss of its own",
        f"If rows with one value are one event, write {vocabulary.columns_setting(event_id=column.header)}.",
        is_question=bool(is_significant and share >= LARGE and column.is_first),
    )


def _holds_dates_or_money(column: UnusedColumn) -> bool:
    return bool(column.holds_dates or (column.holds_numbers and column.cells.matching(r"\d[.,]\d\d?$").any()))


def _chance_of_as_many(agree: Mask, column: UnusedColumn, rows: LossRows, without_id: Positions) -> float:
    """That as many steps would belong together if the column's values were dealt to the rows at random."""
    shuffled = stream(0, "like an id").permutation(column.codes)
    by_chance = _belong_together(Steps.within(shuffled, without_id, rows.day[without_id]), rows)
    rate_by_chance = (by_chance.sum() + 1) / (len(by_chance) + 2)
    return float(scipy.stats.binom.sf(agree.sum() - 1, len(agree), rate_by_chance))


def _may_lack_ids(rows: LossRows, vocabulary: Vocabulary) -> bool:
    """Not if every row has one, the table takes none, or the config says that there are none."""
    has_ids = "event_id" in rows.frame and rows.frame["event_id"].notna().all()
    return not has_ids and "event_id" in vocabulary.roles and vocabulary.options.columns.get("event_id") != ""


def _is_an_amount(column: UnusedColumn, rows: LossRows, steps: Steps) -> bool:
    """A figure that follows from the amount recurs wherever the amount does."""
    return column.holds_numbers and not column.is_first and bool(steps.differ_in(rows.gross).mean() < 0.5)


def _belong_together(steps: Steps, rows: LossRows) -> Mask:
    is_near = rows.day[steps.later] - rows.day[steps.earlier] <= _DAYS_APART
    together: Mask = is_near & ~steps.differ_in(rows.cell)
    return together
