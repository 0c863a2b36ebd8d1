"""The bank's level, learnt from all its cells' counts, and each cell's rate beside it.

A cell either follows the bank, with a share of it that may drift, or goes apart at a rate of its own. Its counts
weigh these cases, and the other cells say how usual each is in this bank.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.frequency.departure import Departures, fit_departures
from opcap.frequency.level import Level, YearlyCounts, fit_level
from opcap.frequency.paths import RatePaths
from opcap.frequency.prior import LevelPrior
from opcap.seeds import stream

_BALANCING_ROUNDS = 30
_TILTS = (-2.5, 0.0, 2.5)  # by which banks differ in the log odds that a cell goes apart, and that it drifts
_TILT_WEIGHTS = (0.25, 0.5, 0.25)
_LEAST_CHANCE = 1e-12


@dataclass(frozen=True, eq=False)
class BankLevel:
    """All that a cell needs of the bank's counts.

    Attributes:
        totals: The bank's counts. A year's exposure is the count that its observed cells would have at a level of 1.
        level: Their level.
        concentration: The sum of the squares of the cells' shares of the losses.
        kinds: The chance of each kind of bank: of each pair of tilts.
    """

    totals: YearlyCounts
    level: Level
    concentration: float
    kinds: Floats


@dataclass(frozen=True, eq=False)
class CellPaths(RatePaths):
    """`weights` are the chances of the cases in `departures`."""

    cell: str
    bank: Level
    departures: Departures
    weights: Floats

    def rates(self, years: int, draws: int, seed: int) -> Floats:
        rng = stream(seed, "rate of", self.cell)
        cases = rng.choice(self.weights.size, draws, p=self.weights)
        own = self.departures.drawn(cases, years, rng)
        follows = self.departures.follows[cases, None]
        rates: Floats = np.where(follows, own * self.bank.rates(years, draws, seed), own)
        return rates


def learn_level(cells: Sequence[YearlyCounts], prior: LevelPrior) -> BankLevel:
    """Every cell must have a count above zero."""
    totals = _totals(cells)
    shares = np.array([cell.counts.sum() for cell in cells]) / totals.counts.sum()
    concentration = float(shares @ shares)
    log_kinds = np.log(np.outer(_TILT_WEIGHTS, _TILT_WEIGHTS).ravel())
    if len(cells) > 1:
        for cell in cells:
            departures = fit_departures(cell, totals, prior)
            log_kinds += _log_sum(_log_priors(departures, concentration, prior) + departures.log_evidence)
    return BankLevel(totals, fit_level(totals, prior), concentration, special.softmax(log_kinds))


def predict_cell(name: str, cell: YearlyCounts, bank: BankLevel) -> CellPaths:
    """The cell must have a count above zero. It is meant to be among those that the level was learnt from."""
    level = bank.level
    own = fit_departures(cell, bank.totals, level.prior)
    log_weights = _log_priors(own, bank.concentration, level.prior) + own.log_evidence
    weights = bank.kinds @ special.softmax(log_weights, axis=1)

    mean = weights @ (own.means * np.where(own.follows, level.mean, 1))
    squares = own.means**2 * (1 + own.level_variances)
    square_of_level = weights @ (squares * np.where(own.follows, level.mean_square_of_level, 1))
    square = weights @ (squares * np.exp(own.steps**2 + own.shocks**2) * np.where(own.follows, level.mean_square, 1))
    bank_past = np.interp(cell.years, bank.totals.years, level.past)
    return CellPaths(
        mean=float(mean),
        variance=float(square / mean**2 - 1),
        level_variance=float(square_of_level / mean**2 - 1),
        past=weights @ (own.past * np.where(own.follows[:, None], bank_past, 1)),
        incomplete=level.incomplete,
        cell=name,
        bank=level,
        departures=own,
        weights=weights,
    )


def _totals(cells: Sequence[YearlyCounts]) -> YearlyCounts:
    """A cell whose records begin later adds to the exposure from then on, and so is no rise in the level."""
    years = np.unique(np.concatenate([cell.years for cell in cells]))
    spans = np.zeros(years.size)
    counts = np.zeros(years.size)
    exposures = np.zeros((len(cells), years.size))
    for row, cell in zip(exposures, cells, strict=True):
        observed = np.searchsorted(years, cell.years)
        spans[observed] = np.maximum(spans[observed], cell.spans)
        counts[observed] += cell.counts
        row[observed] = cell.exposures

    # Iterative proportional fitting of count = cell's rate × year's level. One more loss a year keeps it finite.
    of_cells = np.array([cell.counts.sum() for cell in cells])
    levels = np.ones(years.size)
    for _ in range(_BALANCING_ROUNDS):
        expected = (of_cells / (exposures @ levels)) @ exposures
        levels = (counts + 1) / (expected + 1)
    return YearlyCounts(years, spans, expected, counts)


def _log_priors(departures: Departures, concentration: float, prior: LevelPrior) -> Floats:
    """Of the cell's cases, with a row for each kind of bank."""
    apart = prior.least_apart + (prior.most_apart - prior.least_apart) * concentration
    apart = max(apart * (1 - departures.share), _LEAST_CHANCE)
    drifts = (*prior.following, *prior.apart)
    chances = np.array([drift.weight for drift in drifts]) * np.where(departures.follows, 1 - apart, apart)
    is_drifting = np.array([drift.step > 0 for drift in drifts])
    to_go_apart = np.repeat(_TILTS, len(_TILTS))[:, None] * ~departures.follows
    to_drift = np.tile(_TILTS, len(_TILTS))[:, None] * is_drifting
    tilted = np.log(chances) + to_go_apart + to_drift
    log_priors: Floats = tilted - _log_sum(tilted)[:, None]
    return log_priors


def _log_sum(logs: Floats) -> Floats:
    sums: Floats = np.logaddexp.reduce(logs, axis=-1)
    return sums
