"""The form of the prior on the log slope, before any loss is seen. Each method has its own constants.

The prior is a mixture, and the bank's losses say how likely each component is. Within a component, a cell's log
slope is a mean curve, plus a deviation that the bank's cells share, plus one of its own.
"""

from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.tail.steps import MIDDLES

# Log rarity, counted from where the tail is taken to begin: one loss in nine.
_SCALE = np.log((1 + MIDDLES) / 3.2)
_INTO_TAIL = np.maximum(_SCALE, 0)
# A cell's scale against its threshold shows in the slope of its smaller losses, and fades as it does in a GPD.
_BODY = np.exp(-0.9 * MIDDLES)
_NEAR_THRESHOLD = np.exp(-2.5 * MIDDLES)
_AT_THRESHOLD = np.exp(-4 * MIDDLES)


@dataclass(frozen=True)
class Deviation:
    """Standard deviations of the log slope: of its level, of its tilt along the tail, and of further bends."""

    level: float
    tilt: float = 0.0
    bend: float = 0.0


@dataclass(frozen=True)
class MixtureComponent:
    """`level` is the mean log slope where the tail begins, and `fall` its decline with log rarity.

    `body` is the mean excess of the log slope at the threshold. A deviation of the level shrinks by
    `fade` for each unit of log rarity, as a steep tail bends the more.
    """

    name: str
    log_odds: float
    level: float
    fall: float
    body: float
    fade: float
    shared: Deviation
    own: Deviation


@dataclass(frozen=True, eq=False)
class GaussianPrior:
    """One component as a Gaussian: the mean log slopes, and the covariances of the two deviations."""

    log_odds: float
    mean: Floats
    shared: Floats
    own: Floats


@dataclass(frozen=True)
class Safeguards:
    """What keeps heaps, gaps and unlike cells from misleading the slope, and keeps the largest losses in view."""

    least_slope: float  # a heap of equal amounts says no more than a slope this small
    steepest_slope: float  # a rise that is steeper, and wider than any rounding, is a gap
    widest_rounding: float  # between two round amounts, in log amount
    spread_from: float  # a rise is spread over its neighbours once it would span this many losses
    tail_begins: float  # the rarity from which a cell is compared with the others
    full_weight: float  # spacings on a step, so that no large cell stands for all the others
    usual_difference: float  # between the log slopes of a bank's cells
    difference_error: float  # its standard error, however many losses there are
    anchors: int  # how many of the largest losses hold the severity up
    anchor_chance: float  # of seeing so many losses that large, under the severity


@dataclass(frozen=True)
class SlopePrior:
    """The components of the mixture, and what holds for all of them.

    `shared_body`, `own_body`, `near_threshold` and `at_threshold` are standard deviations that let the
    smaller losses be what they are. `roughness` is what the true slope may differ by from any smooth
    curve, so that no number of losses makes a step certain. A cell's own spacings count for half of its
    severity where `credibility` × rarity ^ `credibility_growth` of its losses are left.
    """

    components: tuple[MixtureComponent, ...]
    shared_body: float
    own_body: float
    near_threshold: float
    at_threshold: float
    roughness: float
    credibility: float
    credibility_growth: float
    safeguards: Safeguards

    def gaussian(self, component: MixtureComponent) -> GaussianPrior:
        mean = component.level - component.fall * _INTO_TAIL + component.body * _BODY
        shared = _tail_covariance(component.shared, component.fade) + _outer(self.shared_body * _BODY)
        body = _outer(self.own_body * _BODY) + _outer(self.near_threshold * _NEAR_THRESHOLD)
        noise = np.diag((self.at_threshold * _AT_THRESHOLD) ** 2)
        return GaussianPrior(
            component.log_odds, mean, shared, _tail_covariance(component.own, component.fade) + body + noise
        )


def _tail_covariance(deviation: Deviation, fade: float) -> Floats:
    """The bends are an integrated Wiener process: smooth, and freer the farther out."""
    nearer = np.minimum.outer(_INTO_TAIL, _INTO_TAIL)
    farther = np.maximum.outer(_INTO_TAIL, _INTO_TAIL)
    bends = deviation.bend**2 * nearer**2 * (3 * farther - nearer) / 6
    return np.asarray(_outer(deviation.level * (1 - fade * _INTO_TAIL)) + _outer(deviation.tilt * _SCALE) + bends)


def _outer(shape: Floats) -> Floats:
    return np.outer(shape, shape)
