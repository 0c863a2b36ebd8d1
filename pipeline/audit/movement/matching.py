"""Which rows of two exports are the same event, also where a new system has given the events other ids."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.config import Config

Numbers = NDArray[np.intp]

# In turn: the same id and content; the same content, as an id may be new or given to another event; the same id.
_MATCHES = (["id", "content"], ["content"], ["id"])
_MOST_IN_BOTH = 0.1  # of the losses of an entity that only one run has: a few may match by chance


def match_events(ids: pd.Series | None, hashes: pd.Series, is_later: NDArray[np.bool_]) -> Numbers:
    """A number for each row, which an event has in both exports. `hashes` are of the rows' content, without ids.

    A row with no id is an event of its own. It matches only an identical one, so a corrected amount then shows as one
    loss removed and one new.
    """
    codes = np.full(len(hashes), -1) if ids is None else pd.factorize(ids)[0]
    codes = np.where(codes < 0, codes.max() + 1 + np.arange(codes.size), codes)
    # The hashes are shortened, so that an event's sum of them cannot overflow.
    rows = pd.DataFrame({"is_later": is_later, "id": codes, "content": hashes.to_numpy() >> 16})
    by_event = rows.groupby(["is_later", "id"])
    events = by_event["content"].sum().reset_index()

    numbers = np.arange(len(events))
    unmatched = events
    for keys in _MATCHES:
        earlier, later = _pairs(unmatched, keys)
        numbers[later] = earlier
        unmatched = unmatched.drop(index=np.concatenate([earlier, later]))
    dense = pd.factorize(numbers)[0]
    return np.asarray(dense[by_event.ngroup().to_numpy()], np.intp)


def _pairs(events: pd.DataFrame, keys: list[str]) -> tuple[Numbers, Numbers]:
    """The n-th event with these keys in the earlier export, and the n-th in the later one."""
    groups = events.groupby(keys).ngroup().to_numpy()
    numbers = events.index.to_numpy(np.intp)
    is_later = events["is_later"].to_numpy()
    earlier, later = pair_equal_keys(groups[~is_later], groups[is_later])
    return numbers[~is_later][earlier], numbers[is_later][later]


def pair_equal_keys(earlier: NDArray[np.integer], later: NDArray[np.integer]) -> tuple[Numbers, Numbers]:
    """The positions of the pairs: the n-th of a key among the earlier ones goes with its n-th among the later.

    >>> pair_equal_keys(np.array([7, 5, 7]), np.array([9, 7]))
    (array([0]), array([1]))
    """
    earlier_order, later_order = _in_order(earlier), _in_order(later)
    sought, offered = earlier[earlier_order], later[later_order]
    copy = np.arange(sought.size) - np.searchsorted(sought, sought)
    place = np.searchsorted(offered, sought) + copy
    is_paired = place < np.searchsorted(offered, sought, side="right")
    return earlier_order[is_paired], later_order[place[is_paired]]


def _in_order(keys: NDArray[np.integer]) -> Numbers:
    """Equal keys keep their order. The stable sort is several times slower, so it sorts only them."""
    order = np.argsort(keys)
    equals_next = np.diff(keys[order]) == 0
    is_tied = np.zeros(keys.size, bool)
    is_tied[:-1] |= equals_next
    is_tied[1:] |= equals_next
    tied = np.sort(order[is_tied])
    order[is_tied] = tied[np.argsort(keys[tied], kind="stable")]
    return order


def without_reused_ids(ids: pd.Series, event: Numbers, is_later: NDArray[np.bool_]) -> pd.Series:
    """Marks an earlier id that the later export gives to another event, so that rows of both can share a table."""
    codes = pd.factorize(ids)[0]
    later_event = np.full(codes.max() + 2, -1)  # the last place is for the rows with no id
    later_event[codes[is_later]] = event[is_later]
    is_reused = (codes >= 0) & (later_event[codes] >= 0) & (later_event[codes] != event)
    if not is_reused.any():
        return ids
    return ids.mask(is_reused, ids + " (earlier)")


def entities_of_one_run(own: Config, other: Config, losses: pd.DataFrame) -> list[str]:
    """The entities that one run declares, and of which the other has neither the name nor the losses.

    `losses` are those of the one run that the other could know, with their `entity` and whether each `is_in_both`. So
    an entity that is renamed, merged, split off or declared for the first time is not among them. Nor is a whole
    ledger ever bought or sold.
    """
    shares = losses.groupby("entity", observed=True)["is_in_both"].mean()
    declared = [name for name in own.entities if name not in other.entities]
    if not other.entities:  # only its losses can show that the bank did not have it then
        declared = [name for name in declared if name in shares]
    found = [name for name in declared if shares.get(name, 0.0) < _MOST_IN_BOTH]
    if len(losses) and losses["entity"].isin(found).all():
        return []
    return found
