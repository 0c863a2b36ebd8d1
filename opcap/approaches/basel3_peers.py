"""A bank's losses among those that EU banks disclose.

The percentiles are of the 59 banks whose Pillar 3 filings for 2025 have ten full years in table OR1,
and a business indicator from €0.75bn to €60bn.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

PERCENTILES = (10, 25, 50, 75, 90)
PEER_COUNT = 59
SMALLEST_PEER = 0.75e9  # business indicator, in euros
LARGEST_PEER = 60e9
FAR_BELOW = 0.5  # of the 10th percentile
_FEWEST_YEARS_FOR_A_WORST = 3


@dataclass(frozen=True)
class PeerRatio:
    """`percentiles` are the peers' values at `PERCENTILES`. One that `shows_missing_losses` falls when some are."""

    key: str
    percentiles: tuple[float, ...]
    shows_missing_losses: bool


MEAN_LOSS = PeerRatio("mean_loss", (0.13, 0.29, 0.67, 1.96, 3.27), True)  # a year, in per cent of the indicator
LOSS_COUNT = PeerRatio("loss_count", (5.0, 8.6, 19.7, 49.5, 120.1), True)  # a year, for each €1bn of the indicator
LARGE_SHARE = PeerRatio("large_share", (24, 26, 32, 41, 52), False)  # per cent of those, from €100,000
WORST_YEAR = PeerRatio("worst_year", (1.9, 2.3, 3.1, 3.6, 4.7), False)  # over the mean year


@dataclass(frozen=True)
class Standing:
    """A bank's value on one measure."""

    measure: PeerRatio
    value: float

    @property
    def percentiles_reached(self) -> int:
        """From 0, below the 10th, to 5, at the 90th or above."""
        return bisect_right(self.measure.percentiles, self.value)

    @property
    def suggests_missing_losses(self) -> bool:
        return self.measure.shows_missing_losses and self.value < FAR_BELOW * self.measure.percentiles[0]


def among_peers(
    indicator: float, mean_loss: float, losses: float, large_losses: float, yearly_losses: Sequence[float]
) -> list[Standing]:
    """The bank's standing on each measure that its figures admit.

    Args:
        indicator: The business indicator, in euros.
        mean_loss: The mean annual net loss of events from €20,000, in euros.
        losses: The number of those events a year.
        large_losses: The number a year from €100,000.
        yearly_losses: The net loss of each year, in euros.
    """
    standings = [Standing(MEAN_LOSS, 100 * mean_loss / indicator), Standing(LOSS_COUNT, losses / (indicator / 1e9))]
    if losses:
        standings.append(Standing(LARGE_SHARE, 100 * large_losses / losses))
    if mean_loss > 0 and len(yearly_losses) >= _FEWEST_YEARS_FOR_A_WORST:
        standings.append(Standing(WORST_YEAR, max(yearly_losses) / mean_loss))
    return standings
