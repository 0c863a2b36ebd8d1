"""A cell's yearly counts in two parts, the ordinary losses and the clustered ones, and their predicted rate."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.cells.data import CellData
from opcap.frequency.bank import BankLevel, predict_cell
from opcap.frequency.clustered import join_paths, predict_cluster
from opcap.frequency.level import YearlyCounts
from opcap.frequency.paths import RatePaths

_NEGLIGIBLE = 1e-6  # losses
_DOUBT_OF_DATES = 4  # a power of a loss's ordinary share
_DENSE_SHARES = (0.1, 0.25)  # ordinary shares: from a loss that is always counted apart, to one that need not be
_LOG_P_VALUES = (-5.0, -2.0)  # of the years' difference in their mix of losses: from plain to none
_LIKE_AMOUNTS = 0.005  # in log amount
_LEAST_VARIANCE = 1e-4  # of the shares, so that rounding errors are no difference
_USUAL_INDEX = 0.7  # of a power law, just above a threshold
_WEIGHT_OF_USUAL = 3.0  # in losses
_LEAST_WINDOW = 0.3  # in log amount


@dataclass(frozen=True, eq=False)
class CellCounts:
    """`clustered` is None where the cell has no cluster. `mean_amounts` are those of the parts that it has."""

    ordinary: YearlyCounts
    clustered: YearlyCounts | None
    mean_amounts: tuple[float, ...]

    @classmethod
    def of(cls, data: CellData, ordinary_shares: Floats) -> "CellCounts":
        """For dated losses. `ordinary_shares` say how far each of them is ordinary, from 0 to 1."""
        if data.loss_years is None:
            counts = np.array([year.count for year in data.years], float)
            return cls(_yearly(data, counts, np.ones(data.amounts.size)), None, (float(data.amounts.mean()),))
        positions = np.searchsorted([year.year or 0 for year in data.years], data.loss_years)
        clustered_shares = _shares_apart(_among_like_amounts(ordinary_shares, data.amounts), positions)
        if clustered_shares.sum() < _NEGLIGIBLE:
            return cls(_ordinary(data, np.ones(positions.size), positions), None, (float(data.amounts.mean()),))
        ordinary_shares = 1 - clustered_shares
        clustered = _yearly(data, np.bincount(positions, clustered_shares, len(data.years)), clustered_shares)
        amounts = [float(np.average(data.amounts, weights=part)) for part in (ordinary_shares, clustered_shares)]
        return cls(_ordinary(data, ordinary_shares, positions), clustered, tuple(amounts))

    def predict(self, cell: str, bank: BankLevel) -> tuple[RatePaths, float]:
        """The rate of all the losses; and the factor on the clustered ones' share, from the past to next year."""
        ordinary = predict_cell(cell, self.ordinary, bank)
        if self.clustered is None:
            return ordinary, 1.0
        clustered = predict_cluster(cell, self.clustered, bank.level.prior)
        factor = (clustered.mean / self.clustered.mean) / (ordinary.mean / self.ordinary.mean)
        return join_paths([ordinary, clustered], self.mean_amounts), factor


def _ordinary(data: CellData, shares: Floats, positions: Floats) -> YearlyCounts:
    """A loss whose date says little of the large losses counts in the rate, by a smaller exposure, not in its course.

    Nobody knows which losses inside a cluster are the ordinary ones, so their dates are the cluster's. Losses that
    recoveries took below the threshold are not searched for clusters, so only their years can show them to be one.
    """
    is_reduced = (data.amounts < data.threshold).astype(float)
    dated = shares**_DOUBT_OF_DATES * (1 - is_reduced * _difference_of_years(is_reduced, positions))
    counts = _yearly(data, np.bincount(positions, dated, len(data.years)), shares)
    return replace(counts, exposures=counts.exposures * (dated.sum() / shares.sum()))


def _among_like_amounts(values: Floats, amounts: Floats) -> Floats:
    """Each loss's value, averaged over nearly equal amounts. It is continuous in them.

    A price index sorts a heap by year, and a loss's place within the heap must not pass for a difference of the years.
    """
    places = np.log(amounts.max() / amounts) / _LIKE_AMOUNTS
    steps = places.astype(int)
    knots = np.stack([steps, steps + 1])
    weights = np.stack([steps + 1 - places, places - steps])
    sums = np.bincount(knots.ravel(), (weights * values).ravel())
    totals = np.bincount(knots.ravel(), weights.ravel())
    means: Floats = np.sum(weights * sums[knots], axis=0) / np.sum(weights * totals[knots], axis=0)
    return means


def _shares_apart(ordinary_shares: Floats, positions: Floats) -> Floats:
    """How far each loss is counted apart. `positions` number the losses' years.

    A dense cluster always is. A mild excess of small losses is only if it comes in other years than the rest do:
    otherwise all the losses tell of one level, and to split them would waste their evidence.
    """
    by_dates = _difference_of_years(ordinary_shares, positions)
    by_density = np.interp(ordinary_shares, _DENSE_SHARES, (1, 0))
    shares: Floats = (1 - ordinary_shares) * np.maximum(by_dates, by_density)
    return shares


def _difference_of_years(values: Floats, positions: Floats) -> float:
    """How plainly the years differ in the mean of their losses' `values`, from 0 to 1."""
    deviations = values - values.mean()
    losses = np.bincount(positions)
    with_losses = losses > 0
    between_years = np.sum(np.bincount(positions, deviations)[with_losses] ** 2 / losses[with_losses])
    statistic = between_years / (deviations.var() + _LEAST_VARIANCE)
    p_value = max(float(special.chdtrc(max(with_losses.sum() - 1, 1), statistic)), 1e-300)
    return float(np.interp(np.log10(p_value), _LOG_P_VALUES, (1, 0)))


def _yearly(data: CellData, counts: Floats, shares: Floats) -> YearlyCounts:
    spans = np.array([year.exposure for year in data.years])
    exposures = spans * _reach(data, shares)
    years = np.array([year.year for year in data.years], float)
    return YearlyCounts(years, spans, exposures * spans.sum() / exposures.sum(), counts)


def _reach(data: CellData, shares: Floats) -> Floats:
    """The chance that a loss reached each year's threshold, up to a factor, by a power law fitted near them.

    The bank's level is learnt before any severity is fitted, so it cannot use `adjusted_for_thresholds`.
    """
    thresholds = np.array([year.threshold for year in data.years])
    lowest = thresholds.min()
    if not 0 < lowest < thresholds.max():
        return np.ones(thresholds.size)
    # The index is the hazard in log amount: losses that end, over the distance that they cover. Both fade upwards.
    window = np.log(thresholds.max() / lowest) + _LEAST_WINDOW
    above = data.amounts > np.maximum(data.thresholds, lowest)
    at_start = (np.maximum(data.thresholds[above], lowest) / lowest) ** (-1 / window)
    at_end = (data.amounts[above] / lowest) ** (-1 / window)
    ended = shares[above] @ at_end + _WEIGHT_OF_USUAL
    covered = window * shares[above] @ (at_start - at_end) + _WEIGHT_OF_USUAL / _USUAL_INDEX
    reach: Floats = (thresholds / lowest) ** (-ended / covered)
    return reach
