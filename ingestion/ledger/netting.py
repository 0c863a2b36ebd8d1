"""Reversals and recoveries, set against the postings that they cancel.

A posting is cancelled in its own currency, and what is left of it keeps its own rate and date. So a
loss that is reversed in full leaves nothing, whatever rates and prices did in between.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opcap.arrays import Floats

# Sums of decimal amounts are off by a few units in the last place.
ROUNDING_TOLERANCE = 1e-12
# A release and a payment are one settlement if they are this close in time, and the payment is this share or more.
_SETTLED_WITHIN = np.timedelta64(92, "D")
_LEAST_SETTLED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Netting:
    """What decides which postings cancel one another. Each array has one entry for each row.

    `part` numbers the row's own id within an event that joins several. `date` is when it was booked.
    """

    event: NDArray[np.intp]
    part: NDArray[np.intp]
    date: NDArray[np.datetime64]
    currency: NDArray[np.intp]
    rate: Floats

    def remaining(self, amounts: Floats) -> Floats:
        """What is left of each row once the negative ones have cancelled the positive ones.

        A negative row cancels, in this order: an earlier row of the same amount and currency; the latest
        earlier rows of its currency; later ones; then rows in other currencies, at its own rate. It does
        all that under its own id first, and then across the event.
        Amounts go in and come out in the reporting currency.
        """
        left = amounts.copy()
        rows = self._with_both_signs(left, np.flatnonzero(left))
        if not rows.size:
            return left
        # On one day the positive rows come first, so that a reversal finds the posting of that day.
        rows = rows[np.lexsort((left[rows] < 0, self.date[rows]))]
        for scope in ([self.event, self.part], [self.event]):
            keys = [key[rows] for key in scope]
            currency = self.currency[rows]
            own = left[rows] / self.rate[rows]
            own = _cancel_earlier(own, [*keys, currency, np.abs(own).round(6)])
            own = _cancel_either_way(own, [*keys, currency])
            left[rows] = _cancel_either_way(own * self.rate[rows], keys)
            if not (rows := self._with_both_signs(left, rows[left[rows] != 0])).size:
                break
        return left

    def settled(self, amounts: Floats) -> Floats:
        """The amounts, with each release set against the postings of about the same time.

        To release 60 and pay 62 is to top up by 2. If the release cancelled the old provision, the event
        would move to the day of its settlement.
        """
        rows = self._with_both_signs(amounts, np.flatnonzero(amounts))
        if not rows.size:
            return amounts
        rows = rows[np.lexsort((self.date[rows], self.currency[rows], self.part[rows], self.event[rows]))]
        begins = np.diff(self.date[rows]) > _SETTLED_WITHIN
        for key in (self.event, self.part, self.currency):
            begins |= np.diff(key[rows]) != 0
        settlement = np.concatenate([[0], np.cumsum(begins)])
        paid = np.bincount(settlement, np.maximum(amounts[rows], 0))
        released = np.bincount(settlement, np.maximum(-amounts[rows], 0))
        settles = (paid >= _LEAST_SETTLED_SHARE * released)[settlement]

        chosen = rows[settles]
        settlements = np.zeros_like(self.event)
        settlements[rows] = settlement
        to_net = np.zeros(amounts.size)
        to_net[chosen] = amounts[chosen]
        left = amounts.copy()
        left[chosen] = replace(self, event=settlements).remaining(to_net)[chosen]
        return left

    def revalued(self, amounts: Floats, remaining: Floats) -> Floats:
        """The rows as booked, with each negative one at the rate of what it cancels."""
        cancelled = amounts - remaining
        given_up = np.bincount(self.event, np.maximum(cancelled, 0))
        taken = np.bincount(self.event, np.maximum(-cancelled, 0))
        ratio = np.divide(given_up, taken, out=np.ones(taken.size), where=taken > 0)
        differs = ~np.isclose(ratio, 1, rtol=1e-9, atol=0)[self.event] & (cancelled < 0)
        return np.where(differs, remaining + cancelled * ratio[self.event], amounts)

    def _with_both_signs(self, amounts: Floats, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        negative = amounts[rows] < 0
        if not negative.any():
            return rows[:0]
        mixed = np.intersect1d(self.event[rows[negative]], self.event[rows[~negative]])
        return rows[np.isin(self.event[rows], mixed)]


def _cancel_either_way(amounts: Floats, keys: Sequence[NDArray[np.generic]]) -> Floats:
    backwards = _cancel_earlier(amounts, keys)
    return _cancel_earlier(backwards[::-1], [key[::-1] for key in keys])[::-1]


def _cancel_earlier(amounts: Floats, keys: Sequence[NDArray[np.generic]]) -> Floats:
    """Within each group, a negative amount cancels the latest positive ones before it.

    The balance is the running sum, kept from falling below zero. A positive amount survives by as
    much as it raises the lowest balance that is still to come.
    """
    series = pd.Series(amounts)
    group = series.groupby(list(keys), sort=False).ngroup()
    running = series.groupby(group).cumsum()
    overdrawn = running.groupby(group).cummin().clip(upper=0)
    balance = running - overdrawn
    lowest_to_come = balance[::-1].groupby(group).cummin()[::-1]

    def steps(level: pd.Series) -> Floats:
        return np.asarray(level - level.groupby(group).shift(fill_value=0.0))

    left = np.where(amounts > 0, steps(lowest_to_come), steps(overdrawn))
    noise = ROUNDING_TOLERANCE * series.abs().groupby(group).transform("sum").to_numpy()
    left = np.where(np.abs(left - amounts) <= noise, amounts, left)
    return np.where(np.abs(left) <= noise, 0.0, left)
