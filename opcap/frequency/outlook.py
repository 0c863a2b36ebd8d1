"""The range of next year's number of recorded losses, for a cell or for several together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opcap.frequency.paths import RatePaths
from opcap.seeds import stream

_DRAWS = 4000


@dataclass(frozen=True)
class CountOutlook:
    """Next year's count lies from `low` to `high` nine times in ten."""

    expected: float
    low: float
    high: float


def count_outlook(cells: Sequence[tuple[RatePaths, float]], seed: int) -> CountOutlook:
    """Each cell comes with the exposure of a whole year at its last threshold."""
    rates = np.zeros(_DRAWS)
    for paths, exposure in cells:
        rates += exposure * paths.rates(1, _DRAWS, seed)[:, 0]
    counts = stream(seed, "next year's count").poisson(rates)
    low, high = np.quantile(counts, [0.05, 0.95], method="inverted_cdf")
    return CountOutlook(sum(exposure * paths.mean for paths, exposure in cells), float(low), float(high))
