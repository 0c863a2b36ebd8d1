"""What became of each event of an earlier export in a later one."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.reading.grid import Mask
from opcap.arrays import Floats
from pipeline.audit.movement.matching import Numbers, pair_equal_keys

NONE = -1
CONTENT = ("date", "booked", "cell")
# In turn. Content comes before the id alone, as some exports number their rows afresh.
_SAME_EVENT: list[Sequence[str]] = [("id", "date", "booked"), CONTENT, ("id",)]
# With no id to follow, an event is reclassified, revised or re-dated if it agrees in the other two.
_CORRECTED = (("date", "booked"), ("date", "cell"), ("booked", "cell"))
_MOST_MERGED = 3  # events that one other is taken to absorb
_MERGES_SOUGHT_AMONG = 20  # of the largest events that are gone


def matching_keys(events: pd.DataFrame) -> pd.DataFrame:
    """Each event's `id`; and its `date`, `booked` amount and `cell` as numbers, which are quick to hash."""
    cells = pd.util.hash_pandas_object(events[["business_line", "event_type"]], index=False)
    columns = {
        "id": events["event_id"],
        "date": events["date"].to_numpy().view(np.int64),
        "booked": cents(events["booked"].to_numpy()),
        "cell": cells,
    }
    return pd.DataFrame(columns, copy=False)


def cents(amounts: Floats) -> Floats:
    return np.asarray(np.rint(amounts * 100) + 0.0)  # -0.0 would have a hash of its own


def hashes(keys: pd.DataFrame, names: Sequence[str], rows: Numbers) -> NDArray[np.uint64]:
    return np.asarray(pd.util.hash_pandas_object(keys[list(names)].take(rows), index=False, categorize=False))


def find_partners(earlier: pd.DataFrame, later: pd.DataFrame, is_news: Mask) -> Numbers:
    """For each earlier event its position among the later ones, or NONE. The tables are those of `matching_keys`.

    A later event that `is_news` is never taken for the correction of one with another id.
    """
    partners = _unchanged(earlier, later)
    is_free = np.ones(len(later), bool)
    is_free[partners[partners != NONE]] = False
    earlier, later = _with_numbered_ids(earlier, later, partners == NONE, is_free)

    def pair(names: Sequence[str], sought: Numbers, offered: Numbers) -> None:
        found, taken = pair_equal_keys(hashes(earlier, names, sought), hashes(later, names, offered))
        partners[sought[found]] = offered[taken]
        is_free[offered[taken]] = False

    has_id = earlier["id"].to_numpy() != NONE
    for names in _SAME_EVENT:
        is_sought = (partners == NONE) & (has_id | ("id" not in names))
        pair(names, np.flatnonzero(is_sought), np.flatnonzero(is_free))
    for names in _CORRECTED:
        pair(names, _largest_first(earlier, partners == NONE), _largest_first(later, is_free & ~is_news))
    return partners


def _unchanged(earlier: pd.DataFrame, later: pd.DataFrame) -> Numbers:
    """The partners of the events with the same content and the same id, or none. That is nearly all of them.

    They are set apart first, as a million ids are far quicker to compare in pairs than to look up.
    """
    found, taken = pair_equal_keys(*(hashes(keys, CONTENT, np.arange(len(keys))) for keys in (earlier, later)))
    is_same = earlier["id"].fillna("").array.take(found) == later["id"].fillna("").array.take(taken)
    partners = np.full(len(earlier), NONE)
    partners[found[is_same]] = taken[is_same]
    return partners


def _with_numbered_ids(
    earlier: pd.DataFrame, later: pd.DataFrame, is_sought: Mask, is_free: Mask
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ids of these events as numbers that mean the same in both tables. Any other id, and an empty one, is NONE."""
    numbers, _ = pd.factorize(pd.concat([earlier["id"][is_sought], later["id"][is_free]]))
    earlier_ids, later_ids = np.full(len(earlier), NONE), np.full(len(later), NONE)
    earlier_ids[is_sought], later_ids[is_free] = np.split(numbers, [is_sought.sum()])
    return earlier.assign(id=earlier_ids), later.assign(id=later_ids)


def _largest_first(keys: pd.DataFrame, which: Mask) -> Numbers:
    """So that of several events of one day and cell, the largest is paired with the largest."""
    rows = np.flatnonzero(which)
    return rows[np.argsort(-keys["booked"].to_numpy()[rows], kind="stable")]


def find_merges(gone: pd.Series, gains: pd.Series) -> dict[int, int]:
    """For each event that is gone, the one that has gained its amount to the cent, alone or with those of others.

    Both series are amounts as booked, indexed by the events' positions.
    """
    largest = gone.nlargest(_MERGES_SOUGHT_AMONG).to_dict()
    gains = gains[gains < sum(largest.values()) + 1]
    gainer_of = dict(zip(cents(gains.to_numpy()).tolist(), gains.index.tolist(), strict=True))
    merges: dict[int, int] = {}
    for size in range(1, _MOST_MERGED + 1):
        for group in combinations(largest, size):
            total = round(100 * sum(largest[event] for event in group))
            if total in gainer_of and merges.keys().isdisjoint(group):
                merges |= dict.fromkeys(group, gainer_of.pop(total))
    return merges
