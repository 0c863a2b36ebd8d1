"""A cell's largest losses as anchors: its severity may not make any of them far rarer than it was.

A thin cell's slopes come mostly from the bank. Its sizes must still be its own, and a small loss that is
added must not lower them: the count of losses above an amount does not depend on those below.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.tail.prior import Safeguards
from opcap.tail.spacings import TailLosses
from opcap.tail.steps import FINE_EDGES, FINE_WIDTHS, fine_reach


@dataclass(frozen=True, eq=False)
class Anchors:
    """At each of the rising `rarities`, the log of the amount over the origin is at least that in `logs`."""

    rarities: Floats
    logs: Floats

    @classmethod
    def of(cls, losses: TailLosses, safeguards: Safeguards) -> "Anchors":
        ranks = np.cumsum(losses.counts[::-1])[::-1]
        largest = ranks <= safeguards.anchors + 1e-6
        rarities = np.cumsum(losses.spans)[largest] + _rarity_margins(ranks[largest], safeguards)
        return cls(np.maximum.accumulate(rarities), np.log(losses.amounts[largest] / losses.origin))

    def lifted(self, slopes: Floats) -> Floats:
        """These slopes on the fine steps, made steeper where they fall short of an anchor."""
        shortfalls = np.maximum.accumulate(np.r_[0.0, self.logs - fine_reach(self.rarities) @ slopes])
        lifts = np.interp(FINE_EDGES, np.r_[0.0, self.rarities], shortfalls)
        return np.asarray(slopes + np.diff(lifts) / FINE_WIDTHS)


def _rarity_margins(ranks: Floats, safeguards: Safeguards) -> Floats:
    """How much rarer than its rank each of the largest losses may be, by the lower confidence limit of a count."""
    return np.asarray(special.digamma(ranks) - np.log(special.gammaincinv(ranks, safeguards.anchor_chance)))
