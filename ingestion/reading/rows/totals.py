"""Totals that stand among the losses, and whether the file's own total agrees with its rows."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ingestion.reading.grid import Mask, TextColumn, mask
from ingestion.reading.notation.amounts import NumberColumn
from ingestion.reading.rows.values import SheetValues
from ingestion.reading.structure.header_words import TOTAL_WORD
from ingestion.reading.structure.inference import holds, is_number
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.spare_columns import is_index
from opcap.arrays import Floats
from opcap.notices import Notice, amount
from schemas.faults import quoted

_MOST_WORDED = 2000
_MOST_NAMED = 10
_ONLY_A_TOTAL = rf"^{TOTAL_WORD}(?: (?:gross|losses|amount|of|for|all|fy|[qh]\d|\d{{4}}))*:?$"
_STATISTIC = r"^(?:average|mean|median|count|max(?:imum)?|min(?:imum)?|mittelwert|durchschnitt|promedio|moyenne):?$"

_CENT = 0.011
_ROUNDED = 0.002  # the share by which a sum of rounded amounts may miss its total
_GROUPS_BACK = 100
_MOST_MISSES = 500


@dataclass(frozen=True, eq=False)
class TotalRows:
    """`rows` marks the totals, which are no losses."""

    rows: Mask
    notices: list[Notice]


def unlabelled_totals(values: SheetValues) -> TotalRows:
    """The totals that have no word for "total" where the date or the line belongs."""
    sheet = values.sheet
    losses = np.nan_to_num(values.columns["gross_loss"])
    texts = [sheet.columns[i] for i in _describing(values)]
    mentions = _matching(texts, rf"^{TOTAL_WORD}\b|\b{TOTAL_WORD}$", len(losses))
    named = _named(values, losses, texts) if mentions.any() else mentions
    worded = _worded_sums(losses, mentions, named)
    has_id = np.zeros(len(losses), bool)
    if "event_id" in values.roles:
        has_id = sheet.columns[values.roles["event_id"]].filled
    assumed = worded & ~has_id
    by_shape, doubtful = _by_shape(sheet, losses, texts, _bare(values), named | assumed)
    assumed |= by_shape
    doubtful |= worded | chained_sums(np.where(named | assumed, 0, losses))
    _fault_statistics(values, texts)
    return TotalRows(named | assumed, _notices(sheet, losses, assumed, doubtful & ~assumed & ~named))


def _describing(values: SheetValues) -> list[int]:
    """The columns that say which loss a row is. A total row may sum the others."""
    sheet = values.sheet
    kinds = {position: values.table.column(role).kind for role, position in values.roles.items()}
    return [
        i
        for i, column in enumerate(sheet.columns)
        if kinds.get(i) not in ("money", "number")
        and (i in kinds or not (is_index(sheet, i) or (column.filled.all() and holds(column, is_number))))
    ]


def _matching(columns: list[TextColumn], pattern: str, size: int) -> Mask:
    found: Mask = np.logical_or.reduce([np.zeros(size, bool), *(column.matching(pattern) for column in columns)])
    return found


def _named(values: SheetValues, losses: Floats, texts: list[TextColumn]) -> Mask:
    """Rows whose id is "Total"; and rows that say no more than "Total 2024", and are one."""
    named = np.zeros(len(losses), bool)
    if "event_id" in values.roles:
        named = values.sheet.columns[values.roles["event_id"]].matching(f"^{TOTAL_WORD}:?$")
    return named | _worded_sums(losses, _matching(texts, _ONLY_A_TOTAL, len(losses)), named)


def _worded_sums(losses: Floats, worded: Mask, known: Mask) -> Mask:
    """Of the `worded` rows, those that are the sum of two or more rows just above, the `known` totals apart."""
    totals = known.copy()
    for row in np.flatnonzero(worded & ~known)[-_MOST_WORDED:]:
        sums = np.cumsum(losses[:row][~totals[:row]][::-1])[1:]
        totals[row] = losses[row] != 0 and np.isclose(losses[row], sums, rtol=1e-12, atol=0.011).any()
    return totals & ~known


def _bare(values: SheetValues) -> Mask:
    """The rows with no date, label or id. Where no column is known to hold those, the rows with no text at all."""
    sheet = values.sheet
    describing = _describing(values)
    known = [i for i in describing if i in values.roles.values() or values.vocabulary.role(sheet.headers[i])]
    bare = np.ones(len(sheet.rows), bool)
    for i in known or describing:
        bare &= ~sheet.columns[i].filled
    if bare.all():  # in a lone column, only the last of many rows can stand out
        bare[:] = False
        bare[-1:] = len(bare) > 5
    return bare


def _by_shape(sheet: Sheet, losses: Floats, texts: list[TextColumn], bare: Mask, known: Mask) -> tuple[Mask, Mask]:
    """The totals among the rows that say less than a loss does; and the rows that only may be totals.

    Those are the `bare` rows, and the thin ones, which lack something and keep at most the label of their group.
    """
    rest = np.flatnonzero(~known)
    totals = np.zeros(len(losses), bool)
    doubtful = np.zeros(len(losses), bool)
    texts = [column.take(rest) for column in texts] if known.any() else texts
    gaps = np.diff(sheet.rows[rest], prepend=-1) > 1
    bare = bare[rest]
    thin = bare | _thin(texts, ~bare)
    if not thin.any():
        return totals, doubtful
    exact, near = sums_of_groups(losses[rest], thin, gaps)
    # One row may match by chance. Most rows of one shape do not.
    for shape, fewest in ((bare, 1), (thin & ~bare, 2)):
        matches = (exact | near) & shape
        if matches.sum() >= max(fewest, shape.sum() / 2):
            totals[rest] |= exact & shape
            doubtful[rest] |= shape
    doubtful[rest] |= exact | (near & bare)
    return totals, doubtful


def _thin(texts: list[TextColumn], described: Mask) -> Mask:
    lacks = np.zeros(len(described), bool)
    for column in texts:
        if 2 * column.filled.sum() >= described.sum():
            lacks |= ~column.filled
    if not lacks.any():
        return lacks
    like_above = lacks.copy()
    like_below = lacks.copy()
    for column in texts:
        same_as_next = mask(pc.equal(column.text[:-1], column.text[1:]))
        like_above &= ~column.filled | np.r_[False, same_as_next]
        like_below &= ~column.filled | np.r_[same_as_next, False]
    return like_above | like_below


def _fault_statistics(values: SheetValues, texts: list[TextColumn]) -> None:
    summary = np.zeros(len(values.bad), bool)
    last = slice(-10, None)
    summary[last] = _matching([column.take(last) for column in texts], _STATISTIC, len(summary[last]))
    values.fault(summary, "gross_loss", lambda _: "This row looks like an average or a count, not a loss. Remove it.")


def _notices(sheet: Sheet, losses: Floats, assumed: Mask, doubtful: Mask) -> list[Notice]:
    notices = []
    if assumed.any():
        message = (
            f"{sheet.source}: these rows are the sum of other rows, and are left out as totals: "
            f"{_listed(sheet, losses, assumed)}. If one is a loss, give it a date and an event_id of its own."
        )
        notices.append(Notice("totals_assumed", message))
    if (doubtful := doubtful & (losses != 0)).any():
        message = (
            f"{sheet.source}: these rows look like the sum of other rows, but count as losses: "
            f"{_listed(sheet, losses, doubtful)}. If one is a total, remove it."
        )
        notices.append(Notice("possible_totals", message))
    return notices


def _listed(sheet: Sheet, losses: Floats, rows: Mask) -> str:
    found = np.flatnonzero(rows)
    named = ", ".join(f"row {sheet.rows[row]} ({amount(losses[row])})" for row in found[:_MOST_NAMED])
    return named + (f" and {len(found) - _MOST_NAMED:,} more" if len(found) > _MOST_NAMED else "")


def check_last_total(totals: Sheet, values: SheetValues, unlabelled: Mask) -> list[Notice]:
    """The file's last total should be the sum of the rows above it, or of those since some earlier row."""
    if not len(totals.rows):
        return []
    position = values.roles["gross_loss"]
    column = NumberColumn(totals.columns[position])
    readings = [column.read(mark, values.currency, money=True).values[-1] for mark in ".,"]
    stated = np.array(readings) * values.units[position]
    losses = np.where(unlabelled, 0, np.nan_to_num(values.columns["gross_loss"]))
    above = losses[values.sheet.rows < totals.rows[-1]]
    sums = np.r_[np.cumsum(above[::-1]), losses.sum()]
    if np.isnan(stated).all() or np.isclose(stated[:, None], sums, rtol=1e-4).any():
        return []
    message = (
        f"{totals.source}: the total in row {totals.rows[-1]}, {quoted(totals.columns[position][-1])}, is not the "
        f"sum of the rows, {amount(sums[-1])}. Rows may be missing or misread."
    )
    return [Notice("total_mismatch", message)]


def sums_of_groups(amounts: Floats, candidates: Mask, starts: Mask) -> tuple[Mask, Mask]:
    """The candidates that are exactly, and those that are nearly, the sum of whole groups beside them.

    A group begins at the top, after a total, or at a row that `starts` marks. Totals stand either
    all below their groups or all above.
    """
    exact, near = _sums_of_rows_above(amounts, candidates, starts)
    ends = np.roll(starts, -1)
    exact_above, near_above = _sums_of_rows_above(amounts[::-1], candidates[::-1], ends[::-1])
    if exact_above.sum() > exact.sum():
        return exact_above[::-1], near_above[::-1]
    return exact, near


def _sums_of_rows_above(amounts: Floats, candidates: Mask, starts: Mask) -> tuple[Mask, Mask]:
    exact = np.zeros(len(amounts), bool)
    near = np.zeros(len(amounts), bool)
    before = np.r_[0, np.cumsum(amounts)]
    count_before = np.r_[0, np.cumsum(amounts != 0)]
    borders = [(0.0, 0)]  # at the start of each group: the sum and the number of the losses before it
    sum_of_totals = 0.0
    totals = misses = 0
    sums_several = False
    for row in np.flatnonzero(candidates | starts):
        total = float(before[row]) - sum_of_totals
        count = int(count_before[row]) - totals
        value = float(amounts[row])
        if candidates[row] and value:
            groups = [(total - start, count - first) for start, first in (borders[0], *borders[-_GROUPS_BACK:])]
            sizes = [size for each, size in groups if size and math.isclose(each, value, rel_tol=1e-9, abs_tol=_CENT)]
            exact[row] = bool(sizes)
            near[row] = not sizes and any(size > 1 and abs(each / value - 1) < _ROUNDED for each, size in groups)
            sums_several |= max(sizes, default=0) > 1
            misses += not (exact[row] or near[row])
        if exact[row] or near[row]:
            sum_of_totals += value
            totals += 1
        if exact[row] or near[row] or starts[row]:
            borders.append((total, count))
        if misses > totals + _MOST_MISSES:  # rows of this shape are losses
            break
    # A row that equals the one above is a subtotal only in a file that has others.
    return exact & sums_several, near


def chained_sums(amounts: Floats) -> Mask:
    """Rows of any shape that are each the sum of all rows since the last such row, where chance is unlikely.

    Chance is likely for a single sum of two rows.
    """
    found = np.zeros(len(amounts), bool)
    start = 0
    longest = 0
    for _ in range(_GROUPS_BACK):
        rest = amounts[start:]
        above = np.cumsum(rest) - rest
        rows_above = np.cumsum(rest != 0) - 1
        matches = (np.abs(above - rest) <= _CENT) & (rows_above > 1) & (rest != 0)
        if not matches.any():
            break
        row = int(matches.argmax())
        found[start + row] = True
        longest = max(longest, int(rows_above[row]))
        start += row + 1
    if found.sum() > 1 or longest > 2:
        return found
    return np.zeros(len(amounts), bool)
