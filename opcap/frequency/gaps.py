"""Stretches without a loss that are too long for chance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SHORTEST_GAP = 30  # days; holidays and month-end batches explain shorter ones
_FEWEST_DAYS = 5  # with fewer, the losses themselves have set the period's ends


@dataclass(frozen=True)
class LossFreeGap:
    """The first and the last day without a loss, counted from 0 at the start of the period."""

    first: int
    last: int


def unlikely_gaps(days: NDArray[np.integer], length: int, chance: float) -> list[LossFreeGap]:
    """The loss-free gaps at the start or within a period of `length` days, if losses come evenly.

    Of n even points, none falls in a given share s of the period with probability (1 − s)^n. A day
    counts once, so that losses booked in batches do not make every pause look long.
    """
    distinct = np.unique(days)
    firsts = np.r_[0, distinct[:-1] + 1][: distinct.size]
    lengths = distinct - firsts
    tries = np.where(firsts == 0, 1, distinct.size)  # any pause could have been the long one; there is one start
    by_chance = tries * (1 - lengths / length) ** distinct.size
    found = (lengths > SHORTEST_GAP) & (by_chance < chance) & (distinct.size >= _FEWEST_DAYS)
    return [LossFreeGap(int(first), int(day) - 1) for first, day in zip(firsts[found], distinct[found], strict=True)]
