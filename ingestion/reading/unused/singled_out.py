"""A column, such as a status, that singles out a few rows with much of the amount.

Losses are heavy-tailed, so in any grouping one group holds the largest loss and much of the total. A value
therefore counts only if rows drawn at random, as many as it has, would seldom hold as much. Every rare
value of every such column has that chance, so it is multiplied by their number (Bonferroni's correction).
"""

import numpy as np
import pandas as pd
import scipy

from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import (
    LARGE,
    UNLIKELY,
    Finding,
    LossRows,
    UnusedColumn,
    determines,
    repeats_a_role,
)
from ingestion.reading.words import words
from opcap.arrays import Floats
from opcap.seeds import stream
from schemas.faults import quoted

_RARE = 0.25  # the largest share of the events that a value may have
_TIMES_ITS_SHARE = 2
_VERY_RARE = 0.05
_FEW_EVENTS = 10
_ASKED_FROM = 1 / 3  # of the amount
_GRADED = 0.2  # the share of the variance of the amounts' ranks that a grade of severity explains
_WELL_SORTED = 0.5  # or this share of what values so common could explain at most
_HANDFUL = 4  # so few rejected events may well be the very largest
_JUMP = 2  # the ratio of neighbouring amounts from which no limit of a band explains their values
# With over half of the amount in a few events, weaker evidence is worth a warning.
_MOST_OF_THE_AMOUNT = 0.5
_SUSPICIOUS = 0.1
_LARGEST = 200  # the losses that decide a sum
_DRAWS = 10_000
_WORDS_IN_A_LABEL = 5


def singled_out(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary, columns_tried: int) -> Finding | None:
    """`columns_tried` is the number of the table's unused columns that hold labels."""
    if not column.holds_labels or repeats_a_role(column, rows):
        return None
    events = _events_by_value(column, rows)
    by_value = events.groupby("value")["size"].agg(["count", "sum", "min", "max"])
    by_value["of_events"] = by_value["count"] / len(events)
    by_value["of_amount"] = by_value["sum"] / rows.total
    rare = by_value[by_value["of_events"] <= _RARE]
    heavy = rare[rare["of_amount"] >= np.maximum(LARGE, _TIMES_ITS_SHARE * rare["of_events"])]
    if heavy.empty or _are_size_bands(by_value) or _are_comments(column, by_value) or _divides_a_role(column, rows):
        return None
    for code, value in heavy.sort_values("of_amount", ascending=False).iterrows():
        chance = len(rare) * _chance_of_as_much(events, code, value["of_events"])
        share = value["of_amount"]
        is_very_rare = value["of_events"] <= _VERY_RARE
        # Where a few events would multiply capital, the file's other columns must not hide them.
        is_grave = is_very_rare and value["count"] <= _FEW_EVENTS and share >= _ASKED_FROM
        is_significant = chance * (1 if is_grave else columns_tried) <= UNLIKELY
        is_suspicious = is_grave and share >= _MOST_OF_THE_AMOUNT and chance <= _SUSPICIOUS
        if is_significant or is_suspicious:
            if _are_grades(events):
                return None
            text = column.value(code)
            return Finding(
                f"singles out a few rows with much of the amount: {quoted(text) if text else 'the empty cell'} has "
                f"{value['count']:,.0f} of {len(events):,} events, and {share:.0%} of the amount",
                _advice(column, vocabulary),
                is_question=bool(is_significant and is_very_rare and share >= _ASKED_FROM),
            )
    return None


def _events_by_value(column: UnusedColumn, rows: LossRows) -> pd.DataFrame:
    """The postings of an event share their value, and so are one piece of evidence."""
    values = column.codes.max() + 1
    is_loss = rows.size > 0
    codes, pairs = pd.factorize((rows.event * values + column.codes)[is_loss])
    return pd.DataFrame({"value": pairs % values, "size": np.bincount(codes, rows.size[is_loss])})


def _chance_of_as_much(events: pd.DataFrame, code: int, share_of_events: float) -> float:
    """That a random share of the events holds as much of the largest losses as this value does."""
    largest = events.nlargest(_LARGEST, "size")
    sizes: Floats = largest["size"].to_numpy()
    held = sizes[largest["value"].to_numpy() == code].sum()
    drawn = stream(0, "unused column").random((_DRAWS, len(sizes))) < share_of_events
    return float(np.mean(drawn @ sizes >= held * (1 - 1e-9)))


def _are_size_bands(by_value: pd.DataFrame) -> bool:
    """Values such as "low", "medium" and "high" that follow from the amount, which explains their share."""
    ordered = by_value.sort_values("min")
    do_not_overlap = (ordered["min"].to_numpy()[1:] >= ordered["max"].to_numpy()[:-1]).all()
    if not do_not_overlap or len(ordered) < 2:
        return False
    above_the_lowest = ordered["count"].iloc[1:]
    if above_the_lowest.iloc[0] <= 2 and above_the_lowest.sum() <= _HANDFUL:
        return False
    return len(ordered) > 2 or _flags_large_losses(ordered.iloc[0], ordered.iloc[1])


def _flags_large_losses(lower: pd.Series, upper: pd.Series) -> bool:
    """Two bands may as well be a status. But the losses above a limit start where the others end."""
    if upper["count"] <= _HANDFUL and upper["of_amount"] >= _ASKED_FROM:
        return False
    return bool(upper["min"] < _JUMP * lower["max"])


def _are_grades(events: pd.DataFrame) -> bool:
    """Bands that overlap, as a rating of severity does: the other values too set large losses apart from small."""
    largest = events.groupby("value")["size"].median().idxmax()
    others = events[events["value"] != largest]
    ranks = others["size"].rank()
    if not ranks.var() > 0:
        return False
    explained = ranks.groupby(others["value"]).transform("mean").var() / ranks.var()
    shares = others["value"].value_counts(normalize=True)
    by_chance = (len(shares) - 1) / len(others)
    if explained - by_chance >= _GRADED:
        return True
    # Where nearly all losses have the lowest grade, even a perfect order explains little.
    attainable = 1 - (shares**3).sum()
    chance = scipy.stats.chi2.sf((len(others) - 1) * explained, len(shares) - 1)  # Kruskal and Wallis's test
    return bool(chance <= UNLIKELY and explained >= _WELL_SORTED * attainable)


def _are_comments(column: UnusedColumn, by_value: pd.DataFrame) -> bool:
    """People write notes on their largest losses."""
    is_prose = any(len(words(text)) > _WORDS_IN_A_LABEL for text in set(column.cells.sample()))
    is_sparse = column.cells.filled.mean() < _RARE
    return is_prose or bool(is_sparse and (by_value["count"] == 1).sum() > 2)


def _divides_a_role(column: UnusedColumn, rows: LossRows) -> bool:
    """A department lies within one line, and lines differ in the size of their losses."""
    known = [rows.labels[role] for role in ("business_line", "event_type", "currency") if role in rows.labels]
    return any(np.ptp(codes) > 0 and determines(column.codes, codes) for codes in known)


def _advice(column: UnusedColumn, vocabulary: Vocabulary) -> str:
    if "status" not in vocabulary.roles:
        return "If those rows are no losses, take them out of the file."
    return (
        f"If it says which events are rejected, write {vocabulary.columns_setting(status=column.header)}. If it tells "
        "losses from recoveries or near misses, give it the role kind instead."
    )
