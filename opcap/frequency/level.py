"""A level of yearly counts that drifts, filtered on a grid.

    count[t] ~ Poisson(exposure[t] × exp(level[t] + shock[t])),    level[t] = level[t − 1] + step[t]

Each drift of the prior is filtered apart, and they are averaged by their marginal likelihoods (Kitagawa 1987).
The first level has a flat prior, so without drift the rate is Σ counts / Σ exposures.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import fft, special

from opcap.arrays import Floats
from opcap.frequency.prior import Bursts, LevelPrior
from opcap.seeds import stream

SHORTEST_SHOCK = 0.25  # years; a shorter part of a year has no larger a shock
_SPACING = 0.025
_GRID = np.arange(-320, 192) * _SPACING  # the log of the level over the mean rate
_MOVES = fft.fftfreq(2 * _GRID.size, 1 / (2 * _GRID.size)) * _SPACING  # in the order of a circular convolution
_ROUNDING = 1e-14  # of an FFT, relative to its largest value
_LEAST_SCALE = 1e-6


@dataclass(frozen=True, eq=False)
class YearlyCounts:
    """Counts by year, which may be fractions. A year that was not observed is left out.

    `spans` are the parts of the years that were observed. `exposures` also allow for the reach of the threshold.
    """

    years: Floats
    spans: Floats
    exposures: Floats
    counts: Floats

    @property
    def mean(self) -> float:
        """The long-run mean, for an exposure of 1."""
        return float(self.counts.sum() / self.exposures.sum())

    @property
    def ends(self) -> Floats:
        """When each year's observation ended. A year that has just begun has had no time to drift."""
        ends = self.years + 1.0
        ends[-1] -= 1 - min(self.spans[-1], 1)
        return ends


@dataclass(frozen=True, eq=False)
class Level:
    """What the counts say of their level.

    Attributes:
        prior: What was assumed.
        long_run_mean: The rate at the grid's zero.
        chances: Of today's level, with a row for each drift and a column for each point of the grid.
        past: The expected rate of each past year, given all the years.
        incomplete: The chance that the last twelve months are not fully reported.
        log_evidence: The log marginal likelihood, over that of counts that each equal their own mean.
    """

    prior: LevelPrior
    long_run_mean: float
    chances: Floats
    past: Floats
    incomplete: float
    log_evidence: float

    @cached_property
    def mean(self) -> float:
        """Of next year's rate."""
        return float(self._moments_today(1) @ _moments_of_moves(self.prior, 1))

    @cached_property
    def mean_square(self) -> float:
        """Of next year's rate."""
        return float(self._moments_today(2) @ _moments_of_moves(self.prior, 2))

    @cached_property
    def mean_square_of_level(self) -> float:
        """The same without next year's own step and shock: what is left is what the counts leave open."""
        return float(self._moments_today(2) @ _moments_of_moves(self.prior, 1) ** 2)

    def rates(self, years: int, draws: int, seed: int) -> Floats:
        """Draws of the coming years' rates, a row for each draw."""
        return _shared_rates(self, years, draws, seed).copy()

    def _drawn_rates(self, years: int, draws: int, seed: int) -> Floats:
        rng = stream(seed, "level of the counts")
        cumulative = np.cumsum(self.chances)
        picked = np.searchsorted(cumulative, rng.random(draws) * cumulative[-1])
        drifts, points = np.unravel_index(picked, self.chances.shape)
        steps = np.array([drift.step for drift in self.prior.bank])[drifts]
        shocks = np.array([drift.shock for drift in self.prior.bank])[drifts]
        growths = np.array([drift.growth for drift in self.prior.bank])[drifts]
        level = _GRID[points]
        logs = np.empty((draws, years))
        for year in range(years):
            level = level + growths * self.prior.damping ** (year + 1) + self._drawn_moves(steps, rng)
            logs[:, year] = level + self._drawn_moves(shocks, rng)
        rates: Floats = self.long_run_mean * np.exp(logs)
        return rates

    def _drawn_moves(self, scales: Floats, rng: np.random.Generator) -> Floats:
        moves: Floats = scales * rng.standard_t(self.prior.degrees, scales.size)
        while (too_large := np.abs(moves) > self.prior.largest_move).any():
            moves[too_large] = scales[too_large] * rng.standard_t(self.prior.degrees, too_large.sum())
        return moves

    def _moments_today(self, power: int) -> Floats:
        moments: Floats = self.chances @ (self.long_run_mean * np.exp(_GRID)) ** power
        return moments


@lru_cache(maxsize=4)
def _shared_rates(level: Level, years: int, draws: int, seed: int) -> Floats:
    """Each of a bank's cells asks for the same draws in turn."""
    return level._drawn_rates(years, draws, seed)


def fit_level(series: YearlyCounts, prior: LevelPrior) -> Level:
    """The counts must not all be zero."""
    complete = _count_likelihoods(series)
    likelihoods = _with_shocks(complete, series.spans, prior)
    incomplete = _chances_of_incomplete(series, prior)[:, None, None]
    partly_reported = incomplete * _partly_reported(likelihoods)
    likelihoods = (1 - incomplete) * likelihoods + partly_reported
    steps = _step_transforms(np.diff(series.ends), prior)

    filtered, log_evidence = _filter(likelihoods, steps)
    log_weights = log_evidence + np.log([drift.weight for drift in prior.bank])
    weights = special.softmax(log_weights)
    chances = weights[:, None] * filtered[-1]
    smoothed = _smooth(filtered, likelihoods, steps)
    past = series.mean * smoothed @ np.exp(_GRID) @ weights
    is_incomplete = float(np.max(np.sum(smoothed * partly_reported / likelihoods, axis=-1) @ weights))
    return Level(prior, series.mean, chances, past, is_incomplete, float(np.logaddexp.reduce(log_weights)))


def log_evidence_of_bursts(series: YearlyCounts, bursts: Bursts) -> float:
    """As `Level.log_evidence`, if each year is either a burst or near a fixed level."""
    counts = series.counts[:, None]
    at_mean = series.mean * series.exposures[:, None]
    usual = _log_negative_binomial(counts, at_mean * np.exp(_GRID), bursts.usual_size)
    burst = _log_negative_binomial(counts, at_mean / bursts.yearly_chance, bursts.size)
    logs = np.logaddexp(usual + np.log1p(-bursts.yearly_chance), burst + np.log(bursts.yearly_chance))
    return float(np.logaddexp.reduce(logs.sum(axis=0)))


def _log_negative_binomial(counts: Floats, means: Floats, size: float) -> Floats:
    """The chance of the counts, over that under a Poisson whose mean they are."""
    constant = special.gammaln(counts + size) - special.gammaln(size) + counts - special.xlogy(counts, counts)
    logs: Floats = constant + size * np.log(size / (size + means)) + counts * np.log(means / (size + means))
    return logs


def _count_likelihoods(series: YearlyCounts) -> Floats:
    """Of each year's count at each rate of the grid. Thousands of losses are tempered to what the grid resolves."""
    counts = series.counts[:, None]
    expected = series.mean * series.exposures[:, None] * np.exp(_GRID)
    logs = (counts * _GRID - expected) / (1 + counts * _SPACING**2)
    likelihoods: Floats = np.exp(logs - logs.max(axis=1, keepdims=True))
    return likelihoods


def _with_shocks(likelihoods: Floats, spans: Floats, prior: LevelPrior) -> Floats:
    """By year, drift and level. A part of a year is less like the level than a whole one is."""
    shocks = np.array([drift.shock for drift in prior.bank])
    distinct, positions = np.unique(np.maximum(spans, SHORTEST_SHOCK), return_inverse=True)
    transforms = fft.rfft(_chances_of_moves(shocks / np.sqrt(distinct[:, None]), 0.0, prior))
    # Below the grid, a year without a loss is as likely as at its lowest point.
    below = np.broadcast_to(likelihoods[:, :1], (len(likelihoods), _GRID.size // 2))
    padded = np.concatenate([likelihoods, np.zeros_like(below), below], axis=1)
    return _convolved(padded[:, None, :], transforms[positions])


def _chances_of_incomplete(series: YearlyCounts, prior: LevelPrior) -> Floats:
    """Late reports thin the last twelve months, which may lie in two years. Only an earlier year can show it."""
    ages = series.ends[-1] - series.ends
    chances: Floats = prior.incomplete * np.maximum(1 - ages, 0)
    chances[0] = 0
    return chances


def _partly_reported(likelihood: Floats) -> Floats:
    """The likelihood, if the reported share of the year's losses is anything from 0 to 1."""
    rates = np.exp(_GRID)
    averaged: Floats = np.cumsum(likelihood * rates, axis=-1) / np.cumsum(rates)
    return averaged


def _step_transforms(elapsed: Floats, prior: LevelPrior) -> Floats:
    steps = np.array([drift.step for drift in prior.bank])
    growths = np.array([drift.growth for drift in prior.bank])
    distinct, positions = np.unique(elapsed, return_inverse=True)
    times = distinct[:, None]
    transforms: Floats = fft.rfft(_chances_of_moves(steps * np.sqrt(times), (growths * times)[..., None], prior))
    stepped: Floats = transforms[positions]
    return stepped


def _filter(likelihoods: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The chances of each year's level given the years up to it, and each drift's log marginal likelihood."""
    filtered = likelihoods.copy()
    log_evidence = np.zeros(likelihoods.shape[1])
    for year, chances in enumerate(filtered):
        if year:
            chances *= _convolved(filtered[year - 1], steps[year - 1])
        evidence = chances.sum(axis=1)
        chances /= evidence[:, None]
        log_evidence += np.log(evidence)
    return filtered, log_evidence


def _smooth(filtered: Floats, likelihoods: Floats, steps: Floats) -> Floats:
    """The chances of each year's level given all the years."""
    smoothed = filtered.copy()
    later = np.ones_like(filtered[0])
    for year in reversed(range(len(steps))):
        later = _convolved(later * likelihoods[year + 1], steps[year].conj())
        later /= later.max(axis=1, keepdims=True)
        smoothed[year] *= later
    smoothed /= smoothed.sum(axis=-1, keepdims=True)
    return smoothed


def _convolved(values: Floats, transform: Floats) -> Floats:
    spread = fft.irfft(fft.rfft(values, _MOVES.size) * transform)[..., : _GRID.size]
    floored: Floats = np.maximum(spread, _ROUNDING * spread.max(axis=-1, keepdims=True))
    return floored


def _chances_of_moves(scales: Floats, centres: Floats | float, prior: LevelPrior) -> Floats:
    """Student's t on `_MOVES`, along a new last axis."""
    standardised = (_MOVES - centres) / np.maximum(scales, _LEAST_SCALE)[..., None]
    density = (1 + standardised**2 / prior.degrees) ** (-(prior.degrees + 1) / 2)
    chances: Floats = density / density.sum(axis=-1, keepdims=True)
    return chances


@cache
def _moments_of_moves(prior: LevelPrior, power: int) -> Floats:
    """E[exp(power × (step + shock))] under each drift."""
    scales = np.array([(drift.step, drift.shock) for drift in prior.bank])
    allowed = np.abs(_MOVES) <= prior.largest_move
    chances = _chances_of_moves(scales, 0.0, prior)[..., allowed]
    centred = np.prod(chances @ np.exp(power * _MOVES[allowed]) / chances.sum(axis=-1), axis=1)
    growths = prior.damping * np.array([drift.growth for drift in prior.bank])
    moments: Floats = centred * np.exp(power * growths)
    return moments
