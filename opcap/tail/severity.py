"""A severity that is given by its slope on each step of rarity, and the observed losses beside it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from opcap.arrays import Floats
from opcap.description import Description
from opcap.severity.base import Severity
from opcap.tail.prior import SlopePrior
from opcap.tail.steps import FINE_EDGES, FINE_MIDDLES, FINE_WIDTHS

_BODY_POINTS = 80
_FLATTEST = 1e-6  # the slope within a heap


@dataclass(frozen=True, eq=False)
class SlopedSeverity(Severity):
    """A power law on each step: log(x / origin) = ∫ slope dt, up to the rarity t = −log S(x)."""

    origin: float
    slopes: Floats
    edges: Floats = field(default_factory=FINE_EDGES.copy)  # of the steps, in rarity

    @cached_property
    def _logs(self) -> Floats:
        return np.append(0.0, np.cumsum(self.slopes * np.diff(self.edges)))

    def _log_survival(self, x: Floats) -> Floats:
        logs = np.log(np.maximum(x / self.origin, 1))
        beyond = np.maximum(logs - self._logs[-1], 0) / self.slopes[-1]
        return np.asarray(-np.interp(logs, self._logs, self.edges) - beyond)

    def _inverse(self, log_survival: Floats) -> Floats:
        beyond = np.maximum(-log_survival - self.edges[-1], 0) * self.slopes[-1]
        return np.asarray(self.origin * np.exp(np.interp(-log_survival, self.edges, self._logs) + beyond))

    def _kinks(self) -> Floats:
        return np.asarray(self.origin * np.exp(self._logs))

    @property
    def tail_shape(self) -> float:
        return float(self.slopes[-1])

    def describe(self) -> Description:
        """Enough to rebuild it: straight on log axes from point to point, and then of the slope `shape`."""
        return {
            "family": "bank_tail",
            "threshold": self.origin,
            "shape": self.tail_shape,
            "amounts": self._kinks().tolist(),
            "chances": np.exp(-self.edges).tolist(),
        }


@dataclass(frozen=True, eq=False)
class ObservedBody:
    """The losses that are no part of the tail: clusters, and those below its start. They keep their amounts.

    `shares` are the parts of these losses that exceed each of the rising `amounts`. `share` is their part of all the
    cell's losses.
    """

    threshold: float
    amounts: Floats
    shares: Floats
    share: float

    @classmethod
    def of(cls, threshold: float, amounts: Floats, masses: Floats) -> "ObservedBody":
        """From rising amounts, whose `masses` are shares of all the cell's losses."""
        counted = masses > 1e-9 * masses.max()
        amounts, masses = amounts[counted], masses[counted]
        exceeding = 1 - (np.cumsum(masses) - masses / 2) / masses.sum()
        # Points lie evenly in share, for heaps; and evenly in its logarithm, for the few large amounts.
        shares = np.unique(np.r_[np.linspace(0, 1, _BODY_POINTS + 1), np.geomspace(1e-7, 0.2, _BODY_POINTS // 2)])[::-1]
        logs = np.interp(-shares, -exceeding, np.log(amounts))
        return cls(threshold, np.exp(logs), shares, float(masses.sum()))

    @property
    def mean(self) -> float:
        return float(np.trapezoid(self.amounts, -self.shares))

    def beside(self, tail: SlopedSeverity) -> SlopedSeverity:
        """The severity of all the losses: this mixture, drawn through the points of both parts."""
        kinks = tail._kinks()
        amounts = np.r_[self.threshold, self.amounts, kinks]
        of_body = np.r_[1.0, self.shares, np.interp(np.log(kinks), np.log(self.amounts), self.shares, left=1, right=0)]
        rarities = -np.log(self.share * of_body + (1 - self.share) * tail.survival(amounts))
        order = np.lexsort((amounts, rarities))
        rarities = np.maximum(rarities[order] - rarities[0], 0)
        logs = np.maximum.accumulate(np.log(amounts[order] / self.threshold))
        is_step = np.append(True, np.diff(rarities) > 1e-9)
        edges = rarities[is_step]
        slopes = np.maximum(np.diff(logs[is_step]) / np.diff(edges), _FLATTEST)
        slopes[-1] = tail.tail_shape
        return SlopedSeverity(self.threshold, slopes, edges)


def credibility(fine_counts: Floats, prior: SlopePrior) -> Floats:
    """The weight of a cell's own slope on each fine step: near 1 among many small losses, 0 beyond the largest."""
    half_at = prior.credibility * FINE_MIDDLES**prior.credibility_growth
    return np.asarray(fine_counts / (fine_counts + half_at * FINE_WIDTHS))
