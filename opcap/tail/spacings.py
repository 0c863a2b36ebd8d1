"""What a cell's losses say of the slope at each step.

With the amounts in rising order and R of them left, the spacing R × log(next amount / this one) is
exponential, with the slope at that rarity as its mean (Rényi's representation; Beirlant et al., 1999).
So a count of spacings and their sum are all that a step's likelihood needs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opcap.arrays import Floats
from opcap.fitting.sample import Sample
from opcap.tail.prior import Safeguards
from opcap.tail.steps import FINE_EDGES, FINE_MIDDLES, FINE_WIDTHS


@dataclass(frozen=True, eq=False)
class Spacings:
    """For each fine step: the number of spacings, their sum, and the slope of the losses themselves.

    A spacing that crosses an edge is shared by the two steps, so nothing jumps when a loss is added.
    """

    counts: Floats
    sums: Floats
    slopes: Floats

    def with_evidence(self, other: "Spacings") -> "Spacings":
        """Other losses, such as external ones, add to the evidence and not to the cell's own slopes."""
        return Spacings(self.counts + other.counts, self.sums + other.sums, self.slopes)


@dataclass(frozen=True, eq=False)
class TailLosses:
    """The rising `amounts` from which a tail is learnt. It starts at `origin`, where the prior's rarity is `entry`.

    `masses` are their probabilities, up to a factor. `counts` say how many losses each is, and `weights` how much it
    tells of the slope: both are 1 for a plain loss of the cell's own.
    """

    origin: float
    entry: float
    amounts: Floats
    masses: Floats
    counts: Floats
    weights: Floats
    recorded: int  # the number of all the cell's losses, in the tail or not
    slope_factors: Floats | None = None  # on the learnt slope at each loss

    @classmethod
    def whole(cls, sample: Sample, origin: float | None = None) -> "TailLosses":
        """Every loss, with rarity counted from the threshold."""
        masses = sample.masses if len(sample) else sample.weights
        origin = origin_of(sample) if origin is None else origin
        return cls(origin, 0.0, sample.amounts, masses, np.ones(len(sample)), sample.weights, len(sample))

    @property
    def start(self) -> float:
        """The amount from which the losses are evidence on the slope: above any cluster that lies at the origin."""
        first = int(np.argmax(self.weights >= 0.5)) if self.amounts.size else 0
        return float(self.amounts[first]) if first else self.origin

    @property
    def spans(self) -> Floats:
        """The rarity from the loss before to each loss: 1 / R, where all have one threshold."""
        return np.asarray(self.masses / np.cumsum(self.masses[::-1])[::-1])

    @property
    def factors_on_steps(self) -> Floats | float:
        """The factor on the learnt slope, for each fine step from the origin. The largest loss's holds beyond it."""
        if self.slope_factors is None:
            return 1.0
        return np.asarray(np.interp(FINE_MIDDLES, np.cumsum(self.spans), self.slope_factors))

    @property
    def uninformative_share(self) -> Floats:
        """Of each fine step from the origin: the part that lies among losses which say nothing of the slope."""
        spans = self.spans
        # Squared, as slight doubt about a loss above a wide gap would else add much of that gap.
        uninformative = spans * np.clip(1 - self.weights / self.counts, 0, 1) ** 2
        return np.asarray(np.diff(np.interp(FINE_EDGES, _running(spans), _running(uninformative))) / FINE_WIDTHS)


def origin_of(sample: Sample) -> float:
    """Where the severity starts: at the threshold, or with a threshold of 0 one spacing below the smallest loss."""
    if sample.threshold > 0 or not len(sample):
        return sample.threshold
    return float(sample.amounts[0] * np.exp(-1 / len(sample)))


def spacings_of(losses: TailLosses, safeguards: Safeguards) -> Spacings:
    """Losses with higher thresholds of their own count by their masses, as late entries do in a life table."""
    if not losses.amounts.size:
        nothing = np.zeros(FINE_EDGES.size - 1)
        return Spacings(nothing, nothing, nothing)
    spans = losses.spans
    rarities = losses.entry + _running(spans)
    rises = np.diff(np.log(losses.amounts / losses.origin), prepend=0.0)

    def by_step(values: Floats) -> Floats:
        return np.asarray(np.diff(np.interp(FINE_EDGES, rarities, _running(values))))

    # The wider a gap between two losses, the less it says of the tail beyond it.
    excess = np.maximum(rises / np.maximum(safeguards.steepest_slope * spans, safeguards.widest_rounding), 1)
    weights = losses.weights / excess**2
    counted = rises / excess
    reach = _reach(counted, spans, losses.counts, safeguards.spread_from) / excess**2
    stays = reach == 0

    covered = np.maximum(by_step(spans), 1e-12)
    counts = by_step(weights)
    spread = _spread((counted / excess**2)[~stays], rarities, np.flatnonzero(~stays), reach[~stays])
    sums = by_step(stays * weights * counted / spans) + spread * by_step(losses.weights) / covered
    return Spacings(counts, sums, by_step(rises) / covered)


def _reach(rises: Floats, spans: Floats, counts: Floats, spread_from: float) -> Floats:
    """How far to either side each rise is spread: 0 for nearly all.

    Round amounts lie in heaps, with no rise inside a heap and a sudden one to the next. That is spread over
    the rarity that it would take at the cell's mean slope.
    """
    mean_slope = max(float(np.average(rises / spans, weights=counts)), 1e-12)
    return np.asarray(np.maximum(rises / mean_slope - spread_from * spans / counts, 0) / 2)


def _spread(rises: Floats, rarities: Floats, positions: NDArray[np.intp], reach: Floats) -> Floats:
    """The part of these rises that falls on each fine step."""
    starts = np.maximum(rarities[positions] - reach, rarities[0])
    ends = np.minimum(rarities[positions + 1] + reach, rarities[-1])
    passed = np.clip((FINE_EDGES[:, None] - starts) / (ends - starts), 0, 1)
    return np.asarray(np.diff(passed @ rises))


def _running(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))
