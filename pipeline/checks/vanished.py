"""Events of the earlier export that the later one should hold, and does not."""

import pandas as pd

from opcap.notices import Notice, amount
from pipeline.checks.comparison import FEW, ExportComparison, event_in_words
from schemas.faults import quoted

_MOST_OF_EVENTS = 0.005
_MOST_OF_TOTAL = 0.05
_MOST_OF_A_BLOCK = 0.25  # of the events of one month, or of one cell


def vanished_events(exports: ExportComparison) -> list[Notice]:
    """A few small events may be deleted. A large one may not, nor many, nor a block of a ledger however large."""
    gone = exports.earlier.events[exports.has_vanished]
    if gone.empty:
        return []
    expected = exports.earlier.events.loc[exports.is_expected, ["date", "business_line", "event_type", "amount"]]
    is_doubtful = (
        gone["amount"].max() >= exports.large_amount
        or gone["amount"].sum() > _MOST_OF_TOTAL * expected["amount"].sum()
        or len(gone) > max(FEW, _MOST_OF_EVENTS * len(expected))
        or _is_a_block(gone, expected)
    )
    if not is_doubtful:
        return []
    verb = "is" if len(gone) == 1 else "are"
    sentences = [
        f"{len(gone):,} of the {len(expected):,} events that {exports.name} read {verb} no longer in the losses: "
        f"{amount(gone['amount'].sum())} of {amount(expected['amount'].sum())}.",
        f"The largest is {event_in_words(gone.loc[gone['amount'].idxmax()])}.",
        *_likely_causes(gone, exports),
    ]
    return [Notice("events_vanished", " ".join(sentences))]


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
