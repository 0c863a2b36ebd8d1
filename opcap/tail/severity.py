"""A severity that is given by its slope on each fine step of rarity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from opcap.arrays import Floats
from opcap.description import Description
from opcap.severity.base import Severity
from opcap.tail.prior import SlopePrior
from opcap.tail.steps import FINE_EDGES, FINE_MIDDLES, FINE_WIDTHS, on_fine_steps


@dataclass(frozen=True, eq=False)
class SlopedSeverity(Severity):
    """A power law on each step: log(x / origin) = ∫ slope dt, up to the rarity t = −log S(x)."""

    origin: float
    slopes: Floats

    @cached_property
    def _logs(self) -> Floats:
        return np.append(0.0, np.cumsum(self.slopes * FINE_WIDTHS))

    def _log_survival(self, x: Floats) -> Floats:
        logs = np.log(np.maximum(x / self.origin, 1))
        beyond = np.maximum(logs - self._logs[-1], 0) / self.slopes[-1]
        return np.asarray(-np.interp(logs, self._logs, FINE_EDGES) - beyond)

    def _inverse(self, log_survival: Floats) -> Floats:
        beyond = np.maximum(-log_survival - FINE_EDGES[-1], 0) * self.slopes[-1]
        return np.asarray(self.origin * np.exp(np.interp(-log_survival, FINE_EDGES, self._logs) + beyond))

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
            "chances": np.exp(-FINE_EDGES).tolist(),
        }


def credibility(fine_counts: Floats, prior: SlopePrior) -> Floats:
    """The weight of a cell's own slope on each fine step: near 1 among many small losses, 0 beyond the largest."""
    half_at = prior.credibility * FINE_MIDDLES**prior.credibility_growth
    return np.asarray(fine_counts / (fine_counts + half_at * FINE_WIDTHS))


def blended_slopes(own_slopes: Floats, own_weights: Floats, learnt_slopes: Floats) -> Floats:
    """On the fine steps: the cell's own slopes as far as they are credible, and the learnt ones for the rest."""
    return np.asarray(own_weights * own_slopes + (1 - own_weights) * on_fine_steps(learnt_slopes))
