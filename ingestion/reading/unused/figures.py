"""A column of numbers that tracks the amounts, as a net amount does, or that counts the events in a row."""

import numpy as np
import scipy

from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import (
    LARGE,
    MATERIAL,
    VERY_UNLIKELY,
    Finding,
    LossRows,
    Positions,
    UnusedColumn,
)
from opcap.arrays import Floats

_SCREENED_ROWS = 5000
_CLOSELY = 0.6  # a correlation of ranks
_OFTEN_EQUAL = 0.2
_FEWEST_TO_CORRELATE = 5
_MANY_EVENTS = 10
_SCORES_UP_TO = 10


def tracks_amounts(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    if not column.holds_numbers:
        return None
    losses = np.flatnonzero(rows.size > 0)
    stated = losses[column.cells.matching("[1-9]")[losses]]
    screened = stated[:: len(stated) // _SCREENED_ROWS + 1]
    if not len(screened):
        return None
    gross = rows.gross[screened]
    figures = column.numbers(screened) * column.unit[screened]
    is_often_equal = _equal(figures, gross).mean() >= _OFTEN_EQUAL
    if not (is_often_equal or _correlates(figures, gross, column.unit[screened])):
        return None

    gross = rows.gross[losses]
    figures = column.numbers(losses) * column.unit[losses]
    unexplained = ~np.isnan(figures) & ~_is_read_already(figures, rows, losses)
    if rows.share_of(losses[unexplained & (figures > 0)]) < MATERIAL and not is_often_equal:
        return None
    difference = np.where(unexplained, gross - figures, 0) / gross * rows.size[losses] / rows.total
    if np.abs(difference).sum() < MATERIAL:
        return None
    is_one_sided = abs(difference.sum()) >= (1 - LARGE) * np.abs(difference).sum()
    is_mostly_filled = len(stated) > len(losses) / 2
    return Finding(
        f"tracks the amounts: it adds up to {np.nansum(figures) / gross.sum():.0%} of their total",
        _advice(column, vocabulary),
        is_question=bool(is_often_equal and is_mostly_filled and is_one_sided and abs(difference.sum()) >= LARGE),
    )


def _equal(one: Floats, other: Floats) -> np.ndarray:
    return np.isclose(one, other, rtol=1e-4, atol=0.011)


def _correlates(figures: Floats, gross: Floats, unit: Floats) -> bool:
    """A score of severity follows the amounts too, and so does a rank; neither is spread as widely as money."""
    known = figures > 0
    if known.sum() < _FEWEST_TO_CORRELATE or (figures / unit)[known].max() <= _SCORES_UP_TO:
        return False
    logs = np.log(figures[known])
    gross_logs = np.log(gross[known])
    is_a_rank = (np.abs(np.diff(figures[known])) == 1).mean() > 0.5
    if is_a_rank or not logs.std() > gross_logs.std() / 3 > 0:
        return False
    result = scipy.stats.spearmanr(logs, gross_logs, alternative="greater")
    return bool(result.statistic >= _CLOSELY and result.pvalue <= VERY_UNLIKELY)


def _is_read_already(figures: Floats, rows: LossRows, losses: Positions) -> np.ndarray:
    """The rows on which the figure is the gross amount, or follows from it and the recoveries or the rate."""
    read = rows.frame.reindex(columns=["recovery", "insurance_recovery", "net_loss", "exchange_rate"]).iloc[losses]
    gross = rows.gross[losses]
    direct = read["recovery"].fillna(0).to_numpy()
    recovered = direct + read["insurance_recovery"].fillna(0).to_numpy()
    known = [gross, gross - direct, gross - recovered, gross * read["exchange_rate"].to_numpy()]
    net = read["net_loss"].to_numpy()
    known += [net, gross - net]
    if recovered.any():
        known.append(recovered)
    return np.asarray(np.logical_or.reduce([_equal(figures, np.abs(each)) for each in known]))


def _advice(column: UnusedColumn, vocabulary: Vocabulary) -> str:
    gross = f"If it is the amount that should count, write {vocabulary.columns_setting(gross_loss=column.header)}."
    if "net_loss" not in vocabulary.roles:
        return gross
    return (
        f"If it is the loss net of recoveries, write {vocabulary.columns_setting(net_loss=column.header)}. If it is "
        "what was recovered, the number of events or the gross amount, give it the role recovery, insurance_recovery, "
        "count or gross_loss instead."
    )


def counts_events(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    """Whole numbers that are 1 or empty on most rows, and on the others vary too freely to be codes."""
    if not column.holds_numbers or "count" in rows.frame:
        return None
    is_one = column.cells.matching(r"^1(?:[.,]0{1,2})?$")
    others = np.flatnonzero(column.cells.matching("[1-9]") & ~is_one & (rows.size > 0))
    if not 0 < len(others) <= len(is_one) / 2:
        return None
    counts = column.numbers(others)
    if (counts % 1 != 0).any() or counts.max() < _MANY_EVENTS:
        return None
    has_ones = is_one.sum() >= len(others)
    if not has_ones or not (_vary_freely(counts) or _are_larger(others, rows)):
        return None
    share = rows.share_of(others)
    advice = "Give each event a row of its own."
    if "count" in vocabulary.roles:
        advice = f"If it is the number of events in a row, write {vocabulary.columns_setting(count=column.header)}."
    return Finding(
        f"is 1 on most rows and up to {counts.max():,.0f} on the others, as a number of events is. Those others hold "
        f"{share:.0%} of the amount, and each counts as one loss",
        advice,
        is_question=share >= LARGE,
    )


def _vary_freely(counts: Floats) -> bool:
    """A code recurs on many rows. The small counts do too, but hardly the large ones."""
    large = counts[counts >= np.quantile(counts, 0.9)]
    return len(np.unique(large)) > len(large) / 2


def _are_larger(others: Positions, rows: LossRows) -> bool:
    ones = np.setdiff1d(np.flatnonzero(rows.size > 0), others)[:_SCREENED_ROWS]
    result = scipy.stats.mannwhitneyu(rows.size[others[:_SCREENED_ROWS]], rows.size[ones], alternative="greater")
    return bool(result.pvalue <= VERY_UNLIKELY)
