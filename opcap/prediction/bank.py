"""The joint distribution of a bank's count and total over the coming years. A forecast and a backtest both read it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.bank.dependence import Copula
from opcap.bank.horizon import Groups
from opcap.prediction.cell import CellPrediction, Counts

PATHS = 40_000
BANK = ""  # the group of all cells; no type has this name


@dataclass(frozen=True, eq=False)
class GroupPrediction:
    """Equally likely counts and totals of some cells: a row for the first year, one for the first two, and so on.

    `mean_drifts` has for each cell and year the mean rate over the fitted one.
    """

    cells: Sequence[CellPrediction]
    counts: Counts
    totals: Floats
    mean_drifts: Sequence[Floats]

    def count_quantiles(self, years: int, levels: Sequence[float]) -> list[int]:
        return [int(count) for count in np.quantile(self.counts[years - 1], levels, method="inverted_cdf")]

    def total_quantiles(self, years: int, levels: Sequence[float]) -> list[float]:
        return [float(total) for total in np.quantile(self.totals[years - 1], levels, method="inverted_cdf")]

    def total_rank(self, total: float) -> float:
        """The chance that the first year's total is smaller, with half of any tie."""
        totals = self.totals[0]
        return float(np.mean(totals < total) + np.mean(totals <= total)) / 2

    def mean(self, years: int, cap: float = math.inf) -> float:
        """The fitted model's mean total, with no loss counting for more than `cap`. Infinite if a severity's is."""
        means = []
        for cell, drift in zip(self.cells, self.mean_drifts, strict=True):
            means.append(float(drift[:years].sum()) * _yearly_mean(cell.own, cap))
            means += [years * _yearly_mean(losses, cap) for losses in cell.scenarios]
        return math.fsum(means)


def _yearly_mean(losses: Compound, cap: float) -> float:
    if not losses.frequency.mean:
        return 0.0
    size = losses.severity.mean if math.isinf(cap) else losses.severity.limited_mean(cap)
    return losses.frequency.mean * size


def predict(
    cells: Sequence[CellPrediction],
    groups: Groups,
    years: int,
    seed: int,
    copula: Copula | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, GroupPrediction]:
    """Each group's losses, by simulation. `progress` is told how many of how many cells are done.

    The cells share the bank's level and its tail, where their method learns those, and are otherwise independent.
    A `copula` joins their totals in place of that, and leaves each cell's own distribution as it is.
    """
    counts = {name: np.zeros((years, PATHS), np.int64) for name in groups}
    totals = {name: np.zeros((years, PATHS)) for name in groups}
    ranks = _copula_ranks(copula, seed) if copula else None
    mean_drifts = []
    for position, cell in enumerate(cells):
        if progress:
            progress(position, len(cells))
        simulated = cell.simulate(years, PATHS, seed)
        mean_drifts.append(simulated.mean_drift)
        running_counts = np.cumsum(simulated.counts.T, axis=0)
        running_totals = np.cumsum(simulated.totals.T, axis=0)
        if ranks is not None:
            running_totals = np.sort(running_totals, axis=1)[:, ranks[position]]
        for name, members in groups.items():
            if position in members:
                counts[name] += running_counts
                totals[name] += running_totals
    return {
        name: GroupPrediction(
            [cells[each] for each in members], counts[name], totals[name], [mean_drifts[each] for each in members]
        )
        for name, members in groups.items()
    }


def _copula_ranks(copula: Copula, seed: int) -> Counts:
    """For each cell, which of its sorted totals each path takes (Iman and Conover, 1982)."""
    scores = np.hstack(list(copula.scores(PATHS, seed)))
    return np.argsort(np.argsort(scores, axis=1), axis=1)
