"""Whether outcomes fell in their predictions as chance would have them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from opcap.display.notebook import Tabulated

Finding = Literal["consistent", "too_low", "too_high", "too_narrow", "too_wide"]

SIGNIFICANCE = 0.05
_RAREST = 1e-5  # a simulated rank of 0 or 1 stands for this chance


@dataclass(frozen=True)
class Calibration(Tabulated):
    """A test of some years' ranks. `verdict` says what the predictions were, at a significance of 5%."""

    verdict: Finding
    p_value: float
    years: int
    over_median: int
    over_90: int
    over_99: int
    over_99_9: int


def calibration(ranks: Sequence[float]) -> Calibration:
    """Under right predictions z = Φ⁻¹(rank) is standard normal, and independent from year to year (Berkowitz, 2001).

    Σz / √n tests the predictions' level, and Σz², which is χ² with n degrees, their width. Both tests are two-sided.
    The p-value is twice the smaller of theirs, as there are two.
    """
    given = np.asarray(ranks)
    scores = special.ndtri(np.clip(given, _RAREST, 1 - _RAREST))
    shift = float(scores.sum() / np.sqrt(scores.size))
    p_of_level = 2 * float(special.ndtr(-abs(shift)))
    wider = float(special.chdtrc(scores.size, scores @ scores))
    p_of_width = 2 * min(wider, 1 - wider)
    p_value = min(2 * min(p_of_level, p_of_width), 1.0)

    verdict: Finding
    if p_value >= SIGNIFICANCE:
        verdict = "consistent"
    elif p_of_level < SIGNIFICANCE:  # a wrong level also puts outcomes outside the range
        verdict = "too_low" if shift > 0 else "too_high"
    else:
        verdict = "too_narrow" if wider < 0.5 else "too_wide"
    over = [int(np.sum(given > level)) for level in (0.5, 0.9, 0.99, 0.999)]
    return Calibration(verdict, p_value, scores.size, *over)
