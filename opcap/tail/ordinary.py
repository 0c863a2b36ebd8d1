"""A cell's losses in two parts: the ordinary ones from where the tail starts, and the body that stands as observed."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from opcap.arrays import Floats
from opcap.fitting.sample import Sample
from opcap.tail.alignment import OrdinaryLosses
from opcap.tail.clusters import ClusterPrior, Separation, separate
from opcap.tail.severity import ObservedBody
from opcap.tail.spacings import TailLosses, origin_of

_NEGLIGIBLE = 1e-7  # of the cell's losses
# The bank's fit, the cell's and its warnings all ask for the same separation.
_SEPARATIONS: WeakKeyDictionary[Sample, dict[tuple[float, ClusterPrior], Separation]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SeparatedSample:
    """A sample with its clusters told apart. `origin` is its threshold, or just below its losses if that is 0."""

    sample: Sample
    origin: float
    separation: Separation

    @classmethod
    def of(cls, sample: Sample, prior: ClusterPrior, origin: float | None = None) -> "SeparatedSample":
        origin = origin_of(sample) if origin is None else origin
        known = _SEPARATIONS.setdefault(sample, {})
        if (origin, prior) not in known:
            known[origin, prior] = separate(sample, origin, prior)
        return cls(sample, origin, known[origin, prior])

    @cached_property
    def ordinary(self) -> OrdinaryLosses:
        sample = self.sample
        if not len(sample):
            return OrdinaryLosses(sample.threshold, sample.amounts, sample.weights, 0.0)
        counts = self.separation.ordinary * sample.masses / sample.masses[-1]
        return OrdinaryLosses(sample.threshold, sample.amounts, counts, float(self.separation.shared.sum()))

    def ordinary_shares(self, amounts: Floats) -> Floats:
        """How far a loss of each of these amounts is ordinary. Equal amounts have equal shares."""
        if not len(self.sample):
            return np.ones(amounts.size)
        distinct, positions, repeats = np.unique(self.sample.amounts, return_inverse=True, return_counts=True)
        return np.asarray(np.interp(amounts, distinct, np.bincount(positions, self.separation.ordinary) / repeats))

    def shared_tail(self, rarity: float) -> TailLosses:
        """The tail as the other cells see it."""
        as_shared = replace(self, separation=replace(self.separation, evidence=self.separation.shared))
        tail, _ = as_shared.split(rarity)
        return tail

    def split(self, rarity: float, cluster_factor: float = 1.0) -> tuple[TailLosses, ObservedBody | None]:
        """`rarity` is the prior's at the threshold. Where it is negative, the tail starts where it reaches 0.

        The clusters are taken to be `cluster_factor` times as frequent, beside the ordinary losses, as they were.
        """
        sample = self.sample
        if not len(sample):
            return TailLosses.whole(sample), None
        counts = self.ordinary.counts
        running = np.append(0.0, np.cumsum(counts))
        below_tail = running[-1] * -np.expm1(min(rarity, 0.0))
        in_tail = np.clip((running[1:] - below_tail) / counts, 0, 1) if below_tail else np.ones(len(sample))
        origin = float(np.exp(np.interp(below_tail, running, np.log(np.append(self.origin, sample.amounts)))))

        kept = in_tail > 0
        shares = in_tail * self.separation.ordinary
        tail = TailLosses(
            origin=min(origin, float(sample.amounts[kept][0])),
            entry=max(rarity, 0.0),
            amounts=sample.amounts[kept],
            masses=(shares * sample.masses)[kept],
            counts=shares[kept],
            weights=(in_tail * self.separation.evidence * sample.weights)[kept],
            recorded=len(sample),
            slope_factors=self.separation.slope_factors[kept],
        )
        ordinary = self.separation.ordinary
        rest = (ordinary - shares + cluster_factor * (1 - ordinary)) * sample.masses
        rest /= rest.sum() + tail.masses.sum()
        if rest.sum() < _NEGLIGIBLE:
            return tail, None
        return tail, ObservedBody.of(self.origin, sample.amounts, rest)
