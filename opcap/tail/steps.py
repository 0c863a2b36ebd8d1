"""The steps of rarity, on each of which the tail has one slope."""

import numpy as np

from opcap.arrays import Floats

# From the threshold to one loss in 24 million. Beyond that the last slope goes on.
EDGES = np.array([0, 0.12, 0.3, 0.55, 0.85, 1.2, 1.6, 2.1, 2.7, 3.4, 4.2, 5.1, 6.2, 7.5, 9, 11, 13.5, 17])
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
WIDTHS = np.diff(EDGES)

# A severity follows its cell's own losses on finer steps, so that heaps and the mean come out right.
PARTS = 4
FINE_EDGES = np.interp(np.arange(WIDTHS.size * PARTS + 1) / PARTS, np.arange(EDGES.size), EDGES)
FINE_MIDDLES = (FINE_EDGES[1:] + FINE_EDGES[:-1]) / 2
FINE_WIDTHS = np.diff(FINE_EDGES)


def on_fine_steps(values: Floats, entry: float = 0.0) -> Floats:
    """The mean of the values on each fine step, where those steps are counted from the rarity `entry`."""
    fine_values = np.repeat(values, PARTS, axis=-1)
    if entry == 0:
        return fine_values
    overlaps = np.diff(fine_reach(entry + FINE_EDGES), axis=0)
    return np.asarray(fine_values @ overlaps.T / FINE_WIDTHS)


def on_steps(fine_values: Floats) -> Floats:
    """The sum over the parts of each step."""
    return np.asarray(fine_values.reshape(*fine_values.shape[:-1], -1, PARTS).sum(axis=-1))


def fine_reach(rarity: float | Floats) -> Floats:
    """How much of each fine step lies below a rarity: the log quantile there is the sum of reach × slope."""
    widths = np.r_[FINE_WIDTHS[:-1], np.inf]
    return np.asarray(np.clip(np.asarray(rarity)[..., None] - FINE_EDGES[:-1], 0, widths))
