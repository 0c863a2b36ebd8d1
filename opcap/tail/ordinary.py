"""A cell's losses in two parts: the ordinary ones from where the tail starts, and the body that stands as observed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from opcap.arrays import Floats
from opcap.fitting.sample import Sample
from opcap.tail.alignment import OrdinaryLosses
from opcap.tail.clusters import ClusterPrior, Separation, separate
from opcap.tail.severity import ObservedBody
from opcap.tail.spacings import TailLosses, origin_of

_NEGLIGIBLE = 1e-7  # of the cell's losses


@dataclass(frozen=True, eq=False)
class SeparatedSample:
    """A sample with its clusters told apart. `origin` is its threshold, or just below its losses if that is 0."""

    sample: Sample
    origin: float
    separation: Separation

    @classmethod
    def of(cls, sample: Sample, prior: ClusterPrior, origin: float | None = None) -> "SeparatedSample":
        origin = origin_of(sample) if origin is None else origin
        return cls(sample, origin, separate(sample, origin, prior))

    @cached_property
    def ordinary(self) -> OrdinaryLosses:
        sample = self.sample
        if not len(sample):
            return OrdinaryLosses(sample.threshold, sample.amounts, sample.weights)
        counts = self.separation.ordinary * sample.masses / sample.masses[-1]
        return OrdinaryLosses(sample.threshold, sample.amounts, counts)

    def ordinary_shares(self, amounts: Floats) -> Floats:
        """How far a loss of each of these amounts is ordinary. Equal amounts have equal shares."""
        if not len(self.sample):
            return np.ones(amounts.size)
        distinct, positions, repeats = np.unique(self.sample.amounts, return_inverse=True, return_counts=True)
        return np.asarray(np.interp(amounts, distinct, np.bincount(positions, self.separation.ordinary) / repeats))

    def split(self, rarity: float) -> tuple[TailLosses, ObservedBody | None]:
        """`rarity` is the prior's at the threshold. Where it is negative, the tail starts where it reaches 0."""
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
        )
        rest = (1 - shares) * sample.masses
        if rest.sum() < _NEGLIGIBLE:
            return tail, None
        return tail, ObservedBody.of(self.origin, sample.amounts, rest)
