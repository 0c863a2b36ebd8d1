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
from opcap.tail.steps import FINE_EDGES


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


def origin_of(sample: Sample) -> float:
    """Where the severity starts: at the threshold, or with a threshold of 0 one spacing below the smallest loss."""
    if sample.threshold > 0 or not len(sample):
        return sample.threshold
    return float(sample.amounts[0] * np.exp(-1 / len(sample)))


def spacings_of(sample: Sample, origin: float, safeguards: Safeguards, rarity_at_origin: float = 0.0) -> Spacings:
    """Losses with higher thresholds of their own count by their masses, as late entries do in a life table."""
    if not len(sample):
        nothing = np.zeros(FINE_EDGES.size - 1)
        return Spacings(nothing, nothing, nothing)
    spans = spans_of(sample)
    rarities = rarity_at_origin + _running(spans)
    rises = np.diff(np.log(sample.amounts / origin), prepend=0.0)

    def by_step(values: Floats) -> Floats:
        return np.asarray(np.diff(np.interp(FINE_EDGES, rarities, _running(values))))

    # The wider a gap between two losses, the less it says of the tail beyond it.
    excess = np.maximum(rises / np.maximum(safeguards.steepest_slope * spans, safeguards.widest_rounding), 1)
    weights = sample.weights / excess**2
    counted = rises / excess
    reach = _reach(counted, spans, safeguards.spread_from) / excess**2
    stays = reach == 0

    covered = np.maximum(by_step(spans), 1e-12)
    counts = by_step(weights)
    spread = _spread((counted / excess**2)[~stays], rarities, np.flatnonzero(~stays), reach[~stays])
    sums = by_step(stays * weights * counted / spans) + spread * by_step(sample.weights) / covered
    return Spacings(counts, sums, by_step(rises) / covered)


def spans_of(sample: Sample) -> Floats:
    """The rarity from the loss before to each loss: 1 / R, where all have one threshold."""
    return np.asarray(sample.masses / np.cumsum(sample.masses[::-1])[::-1])


def _reach(rises: Floats, spans: Floats, spread_from: float) -> Floats:
    """How far to either side each rise is spread: 0 for nearly all.

    Round amounts lie in heaps, with no rise inside a heap and a sudden one to the next. That is spread over
    the rarity that it would take at the cell's mean slope.
    """
    mean_slope = max(float(np.mean(rises / spans)), 1e-12)
    return np.asarray(np.maximum(rises / mean_slope - spread_from * spans, 0) / 2)


def _spread(rises: Floats, rarities: Floats, positions: NDArray[np.intp], reach: Floats) -> Floats:
    """The part of these rises that falls on each fine step."""
    starts = np.maximum(rarities[positions] - reach, rarities[0])
    ends = np.minimum(rarities[positions + 1] + reach, rarities[-1])
    passed = np.clip((FINE_EDGES[:, None] - starts) / (ends - starts), 0, 1)
    return np.asarray(np.diff(passed @ rises))


def _running(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))
