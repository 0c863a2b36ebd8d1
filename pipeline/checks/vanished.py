"""Events of the earlier export that the later one should hold, and does not."""

import pandas as pd

from opcap.notices import Notice, amount
from pipeline.checks.comparison import FEW, ExportComparison, event_in_words, large_among
from schemas.faults import quoted

_MOST_OF_EVENTS = 0.005
_MOST_OF_TOTAL = 0.05
_MOST_OF_A_BLOCK = 0.25  # of the events of one month, or of one cell
_COMPARED = ["date", "business_line", "event_type", "amount"]


def vanished_events(exports: ExportComparison) -> list[Notice]:
    """Of the whole ledger, and of each entity alone: a group's totals would hide a small one's."""
    events = exports.earlier.events
    notices = []
    if exports.has_vanished.any():
        gone, expected = events[exports.has_vanished], events.loc[exports.is_expected, _COMPARED]
        if _is_doubtful(gone, expected):
            finding = _finding(gone, expected, f"that {exports.name} read", "the losses")
            notices.append(Notice("events_vanished", " ".join([finding, *_likely_causes(gone, exports)])))
    for entity in exports.later.config.entities:
        notices += _vanished_of_entity(exports, entity)
    return notices


def _vanished_of_entity(exports: ExportComparison, entity: str) -> list[Notice]:
    """If no row names it any more, its events are gone for it, even where another entity now has them."""
    events = exports.earlier.events
    is_expected = exports.is_expected & (events["entity"] == entity).to_numpy()
    has_rows = (exports.later.postings["entity"] == entity).any()
    gone = events[is_expected & exports.has_vanished] if has_rows else events[is_expected]
    if gone.empty:
        return []
    expected = events.loc[is_expected, _COMPARED]
    if not _is_doubtful(gone, expected):
        return []
    message = _finding(gone, expected, f"of the entity {quoted(entity)} that {exports.name} read", "its losses")
    if not has_rows:
        message += " If it was sold, remove it from [entities]."
    return [Notice("events_vanished", message)]


def _is_doubtful(gone: pd.DataFrame, expected: pd.DataFrame) -> bool:
    """A few small events may be deleted. A large one may not, nor many, nor a block of a ledger however large."""
    return bool(
        gone["amount"].max() >= large_among(expected["amount"])
        or gone["amount"].sum() > _MOST_OF_TOTAL * expected["amount"].sum()
        or len(gone) > max(FEW, _MOST_OF_EVENTS * len(expected))
        or _is_a_block(gone, expected)
    )


def _finding(gone: pd.DataFrame, expected: pd.DataFrame, which: str, where: str) -> str:
    verb = "is" if len(gone) == 1 else "are"
    return (
        f"{len(gone):,} of the {len(expected):,} events {which} {verb} no longer in {where}: "
        f"{amount(gone['amount'].sum())} of {amount(expected['amount'].sum())}. "
        f"The largest is {event_in_words(gone.loc[gone['amount'].idxmax()])}."
    )


def _is_a_block(gone: pd.DataFrame, expected: pd.DataFrame) -> bool:
    if len(gone) <= FEW:
        return False
    for count_by_block in (_by_month, _by_cell):
        lost = count_by_block(gone)
        held = count_by_block(expected).reindex(lost.index)
        if ((lost > FEW) & (lost > _MOST_OF_A_BLOCK * held)).any():
            return True
    return False


def _by_month(events: pd.DataFrame) -> pd.Series:
    return pd.Series(events["date"].to_numpy().astype("datetime64[M]")).value_counts()


def _by_cell(events: pd.DataFrame) -> pd.Series:
    return events.groupby(["business_line", "event_type"], observed=True).size()


def _likely_causes(gone: pd.DataFrame, exports: ExportComparison) -> list[str]:
    causes = []
    earlier, later = exports.earlier.events, exports.later.events
    file = gone["source_file"].mode().iloc[0]
    was_one_of_several = earlier["source_file"].nunique() > 1
    if was_one_of_several and not (later["source_file"] == file).any():
        causes.append(f"Many were in {quoted(file)}, which this run has not read.")
    first_loss = later["date"].min()
    if (gone["date"] < first_loss).all():
        causes.append(
            f"The losses now begin on {first_loss:%Y-%m-%d}. If the export drops old losses on purpose, set "
            "losses.years to the number of years that it always holds."
        )
    return causes
