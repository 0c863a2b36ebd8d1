"""Where a year's number of losses falls in its prediction, more exactly than counting simulated years can tell."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.frequency.distributions import Frequency
from opcap.prediction.cell import CellPrediction

_RATE_BINS = 2000
_NEGLIGIBLE = 1e-14


def count_rank(cells: Sequence[CellPrediction], drifting_rates: Floats, count: int) -> float:
    """The chance of a smaller count in the first year, with half of any tie.

    `drifting_rates` are equally likely values of the summed rate of the cells that drift. Given that rate their
    count is Poisson, and the other counts are independent of it. So only the rate is simulated.
    """
    steady = [cell.own.frequency for cell in cells if not cell.drifts]
    steady += [losses.frequency for cell in cells for losses in cell.scenarios]
    chances = _chances_of_sum(steady, count)
    possible = np.flatnonzero(chances > _NEGLIGIBLE)
    rates, weights = _binned(drifting_rates)
    left = (count - possible)[:, None]
    no_more = special.pdtr(left, rates)
    fewer = np.where(left > 0, special.pdtr(np.maximum(left - 1, 0), rates), 0)
    rank = chances[possible] @ (fewer + no_more) @ weights / 2
    return float(np.clip(rank, 0, 1))


def _chances_of_sum(frequencies: Sequence[Frequency], most: int) -> Floats:
    """The chance that independent counts add up to 0, to 1, and so on up to `most`."""
    size = 2 * (most + 1)  # so that no sum wraps around
    chances = np.ones(1)
    for frequency in frequencies:
        own = np.diff(frequency.cdf(np.arange(most + 1)), prepend=0)
        chances = np.fft.irfft(np.fft.rfft(chances, size) * np.fft.rfft(own, size), size)[: most + 1]
    return chances


def _binned(rates: Floats) -> tuple[Floats, Floats]:
    """The mean rate and the share of the rates in each of many narrow bins."""
    logs = np.log1p(rates)
    width = max(float(np.ptp(logs)), 1e-12) / _RATE_BINS
    bins = ((logs - logs.min()) / width).astype(int)
    sizes = np.bincount(bins)
    used = sizes > 0
    return np.bincount(bins, rates)[used] / sizes[used], sizes[used] / rates.size
