"""Two exports side by side: the events that both hold, those that are gone, and those that are new."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingestion.reading.grid import Mask
from opcap.notices import amount
from pipeline.audit.movement.matching import Numbers
from pipeline.checks.export import Export
from pipeline.checks.pairing import CONTENT, NONE, find_merges, find_partners, hashes, matching_keys
from pipeline.checks.scope import has_rolled_off, is_in_window, reaches_threshold
from schemas.faults import quoted

FEW = 5  # events: so many corrections are ordinary in a ledger of any size
_LARGE_SHARE = 0.02  # of all losses
_ALWAYS_LARGE = 3  # of the largest events


@dataclass(frozen=True, eq=False)
class ExportComparison:
    """`name` is what messages call the earlier run. The arrays have an entry for each event of one export.

    Of the earlier events:
        partners: Its position among the later ones, or NONE.
        is_merged: It is gone, and another event has gained its amount.
        is_expected: The later run would model it.
        was_reported: So would the earlier run.

    Of the later events:
        is_new: It is not in the earlier export, and is no merger of events that were.
        has_absorbed: It has gained the amount of a merged event.
        is_copy: It is new, with the date, the amount and the cell of an earlier event.
        is_news: One of its dates is after the earlier run's as-of date, so that run could not know all of it.
        is_in_both_runs: Both runs would model it.
    """

    name: str
    earlier: Export
    later: Export
    partners: Numbers
    is_merged: Mask
    is_expected: Mask
    was_reported: Mask
    is_new: Mask
    has_absorbed: Mask
    is_copy: Mask
    is_news: Mask
    is_in_both_runs: Mask

    @classmethod
    def between(cls, earlier: Export, later: Export, name: str) -> "ExportComparison":
        earlier_keys, later_keys = matching_keys(earlier.events), matching_keys(later.events)
        is_news = np.asarray(later.events["known"] > pd.Timestamp(earlier.as_of))
        partners = find_partners(earlier_keys, later_keys, is_news)
        merges = _merges(earlier.events, later.events, partners)
        has_absorbed = _marked(len(later.events), list(merges.values()))
        is_new = ~_marked(len(later.events), partners[partners != NONE]) & ~has_absorbed

        first_loss = earlier.events["date"].min()
        is_expected = _would_model(later, earlier, first_loss) & ~has_rolled_off(earlier, later)
        return cls(
            name,
            earlier,
            later,
            partners,
            is_merged=_marked(len(earlier.events), list(merges)),
            is_expected=is_expected,
            was_reported=is_expected & _would_model(earlier, earlier, first_loss),
            is_new=is_new,
            has_absorbed=has_absorbed,
            is_copy=_copies(earlier_keys, later_keys, is_new & ~is_news),
            is_news=is_news,
            is_in_both_runs=_would_model(earlier, later, first_loss) & _would_model(later, later, first_loss),
        )

    @property
    def has_vanished(self) -> Mask:
        return np.asarray((self.partners == NONE) & self.is_expected & ~self.is_merged)

    @property
    def large_amount(self) -> float:
        return large_among(self.earlier.events["amount"][self.is_expected])


def large_among(amounts: pd.Series) -> float:
    """The amount from which a single event matters. The largest few set the tail, whatever their share."""
    return float(min(_LARGE_SHARE * amounts.sum(), amounts.nlargest(_ALWAYS_LARGE).min()))


def have_same_currency(one: Export, other: Export) -> bool:
    """A run that names no currency is taken to have the other's."""
    return len({one.config.currency, other.config.currency} - {None}) < 2


def event_in_words(event: pd.Series) -> str:
    """Such as: "E17" of 2021-03-04, 1,250,000 in RB/EF ("losses.csv", row 19)."""
    name = "a loss" if pd.isna(event["event_id"]) else quoted(event["event_id"])
    day = "" if pd.isna(event["date"]) else f" of {event['date']:%Y-%m-%d}"
    return (
        f"{name}{day}, {amount(event['amount'])} in {event['business_line']}/{event['event_type']} "
        f"({quoted(event['source_file'])}, row {event['source_row']})"
    )


def _would_model(run: Export, export: Export, first_loss: pd.Timestamp) -> Mask:
    """Whether the run would model each event of the export. A threshold holds only for amounts in its currency."""
    rules = run if have_same_currency(run, export) else export
    return is_in_window(export.events, run, first_loss) & reaches_threshold(export.events, rules.config)


def _marked(size: int, positions: Numbers | list[int]) -> Mask:
    marks = np.zeros(size, bool)
    marks[positions] = True
    return marks


def _merges(earlier: pd.DataFrame, later: pd.DataFrame, partners: Numbers) -> dict[int, int]:
    is_gone = partners == NONE
    gains = later["booked"].to_numpy().copy()
    gains[partners[~is_gone]] -= earlier["booked"].to_numpy()[~is_gone]
    return find_merges(earlier["booked"][is_gone], pd.Series(gains)[gains > 0])


def _copies(earlier_keys: pd.DataFrame, later_keys: pd.DataFrame, is_candidate: Mask) -> Mask:
    candidates = np.flatnonzero(is_candidate)
    alike = np.flatnonzero(earlier_keys["booked"].isin(later_keys["booked"][is_candidate]))
    is_copy = pd.Series(hashes(later_keys, CONTENT, candidates)).isin(hashes(earlier_keys, CONTENT, alike))
    return _marked(len(later_keys), candidates[is_copy])
