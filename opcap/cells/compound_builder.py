"""A cell's frequency and severity, put together so that they count the same losses."""

from dataclasses import dataclass

import numpy as np

from opcap.annual.compound import Compound
from opcap.cells.data import CellData
from opcap.frequency.distributions import Frequency
from opcap.severity.base import Severity, just_below
from opcap.severity.composite import Empirical, Spliced


@dataclass(frozen=True)
class CompoundBuilder:
    """Turns any severity for the cell (the chosen one, a rival) into its stream of losses."""

    data: CellData
    recorded: Frequency  # of the losses that reached their own threshold
    frequency_stated: bool
    cover_all: bool

    def compound(self, severity: Severity, starts_at: float) -> Compound:
        """`starts_at` is the threshold of the losses that the severity was fitted to."""
        data = self.data
        net_below = data.net_below_threshold
        if not self.cover_all and data.threshold > starts_at:
            severity = severity.above(data.threshold)
        kept = self._implied_count(severity)
        if self.cover_all:
            net_below = net_below[:0]  # they are among the small losses that the severity now describes
        if net_below.size:
            below = Empirical.of(net_below, np.ones(net_below.size))
            severity = Spliced(below, severity, data.threshold, kept / (kept + net_below.size))
        if self.frequency_stated or np.isclose(kept + net_below.size, data.amounts.size, rtol=1e-12):
            return Compound(self.recorded, severity)
        return Compound(self.recorded.scaled((kept + net_below.size) / data.amounts.size), severity)

    def _implied_count(self, severity: Severity) -> float:
        """Each loss stands for 1 / P(reaching its own threshold) losses (Horvitz and Thompson)."""
        sample = self.data.sample
        if not len(sample):
            return 0.5  # recoveries took every loss below the threshold; the next may stay above it
        thresholds, counts = np.unique(sample.thresholds, return_counts=True)
        reach = severity.survival(just_below(thresholds))
        if not self.cover_all and thresholds.size > 1:
            # The heap at the lower thresholds has not gone missing at a higher one: it has moved there.
            heaped = np.sort(sample.amounts[sample.amounts == sample.thresholds])
            reach = np.minimum(reach + np.searchsorted(heaped, thresholds) / len(sample), 1)
        return float(counts @ (1 / np.maximum(reach, 1e-300)))
