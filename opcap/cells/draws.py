"""Equally likely versions of a cell's losses, over all that is uncertain in them.

Each version comes with its capital by an approximate formula, which serves only to rank them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.cells.scenarios import Scenario
from opcap.fitting.posterior import Posterior, lattice_points
from opcap.fitting.selection import Selection
from opcap.notices import require_probability
from opcap.seeds import stream
from opcap.severity.base import Severity
from opcap.severity.composite import Scaled, Spliced

DRAWS = 1000
_NINE_IN_TEN = float(special.ndtri(0.95))


@dataclass(frozen=True, eq=False)
class CapitalDraws:
    """Equally likely values of a capital figure. The n-th `draws` of a bank's cells belong together."""

    draws: Floats

    @cached_property
    def sorted_draws(self) -> Floats:
        return np.sort(self.draws)

    def interval(self, coverage: float) -> tuple[float, float]:
        require_probability(coverage=coverage)
        low, high = np.quantile(self.draws, [(1 - coverage) / 2, (1 + coverage) / 2])
        return float(low), float(high)


@dataclass(frozen=True, eq=False)
class LossDraws:
    """`losses` gives the stream of losses of the draw with that number."""

    approximate: Floats
    losses: Callable[[int], Compound]

    def shuffled(self, rng: np.random.Generator) -> "LossDraws":
        """So that the n-th draws of two cells have nothing in common."""
        order = rng.permutation(DRAWS)
        return LossDraws(self.approximate[order], lambda draw: self.losses(int(order[draw])))


@dataclass(frozen=True, eq=False)
class ScenarioDraws:
    """`approximate` has a row for each scenario."""

    approximate: Floats
    scenarios: Callable[[int], tuple[Scenario, ...]]


def frequency_factors(variance: float) -> Floats:
    """Each draw's mean frequency over the estimated one: gamma distributed, with mean 1 and this variance."""
    if variance > 0:
        factors: Floats = special.gammaincinv(1 / variance, lattice_points(DRAWS, 1)[:, 0]) * variance
        return factors
    return np.ones(DRAWS)


def draws_of_frequency(chosen: Compound, factors: Floats, level: float) -> LossDraws:
    """For a stated severity."""
    approximate = approximate_capital(_amounts_of(chosen.severity), chosen.frequency.mean * factors, level)
    return LossDraws(approximate, lambda draw: Compound(chosen.frequency.scaled(factors[draw]), chosen.severity))


def draws_of_families(chosen: Compound, selection: Selection, factors: Floats, level: float) -> LossDraws:
    """Over the families, by their weights, and each family's parameters."""
    groups = _points_by_family(selection)
    if not groups:
        return draws_of_frequency(chosen, factors, level)
    # Below the anchor the severity is held as it is; above it each draw supplies its own tail.
    anchor = max(groups[0][0].frame.threshold, float(chosen.severity.quantile(0)))
    tail_share = float(chosen.severity.survival(anchor))
    body_mean = chosen.severity.limited_mean(anchor) - anchor * tail_share
    counts = chosen.frequency.mean * factors

    tails = []
    draws: list[tuple[Posterior, Floats]] = []
    for posterior, points in groups:
        own_counts = counts[len(draws) : len(draws) + len(points)]
        tails.append(approximate_capital(_amounts_above(posterior, points, anchor), own_counts * tail_share, level))
        draws += [(posterior, point) for point in points]

    def losses(draw: int) -> Compound:
        posterior, point = draws[draw]
        severity = posterior.family._member(posterior.frame, point).above(anchor)
        if tail_share <= 1 - 1e-9:
            severity = Spliced(chosen.severity, severity, anchor, tail_share)
        return Compound(chosen.frequency.scaled(factors[draw]), severity)

    return LossDraws(np.concatenate(tails) + counts * body_mean, losses)


def draws_of_scenarios(
    scenarios: Sequence[Scenario], uncertainty: float, level: float, cell: str, seed: int
) -> ScenarioDraws:
    """Nine times in ten, a scenario's amounts are within the factor `uncertainty`, and so is its frequency.

    Half of each error's variance is common to all the bank's scenarios, as one workshop errs alike.
    """
    common = stream(seed, "experts").standard_normal((2, DRAWS))
    own = stream(seed, "experts on", cell).standard_normal((len(scenarios), 2, DRAWS))
    factors = np.exp((common + own) / math.sqrt(2) * math.log(uncertainty) / _NINE_IN_TEN)
    approximate = []
    for scenario, (of_amounts, of_rate) in zip(scenarios, factors, strict=True):
        counts = scenario.losses.frequency.mean * scenario.share * of_rate
        approximate.append(of_amounts * approximate_capital(_amounts_of(scenario.losses.severity), counts, level))

    def drawn(draw: int) -> tuple[Scenario, ...]:
        return tuple(_misjudged(each, *own[:, draw]) for each, own in zip(scenarios, factors, strict=True))

    return ScenarioDraws(np.array(approximate), drawn)


def _misjudged(scenario: Scenario, of_amounts: float, of_rate: float) -> Scenario:
    losses = Compound(scenario.losses.frequency.scaled(of_rate), Scaled(scenario.losses.severity, of_amounts))
    statements = tuple((years / of_rate, loss * of_amounts) for years, loss in scenario.statements)
    return replace(scenario, losses=losses, statements=statements)


def _points_by_family(selection: Selection) -> list[tuple[Posterior, Floats]]:
    """Each family's share of the draws, as points in its working coordinates."""
    posteriors = [member.posterior for member in selection.members if member.posterior]
    weights = [member.weight for member in selection.members if member.posterior]
    if not posteriors:
        return []
    ends = np.rint(np.cumsum(weights) / sum(weights) * DRAWS).astype(int)
    sizes = np.diff(ends, prepend=0)
    return [(posterior, posterior.draws(size)) for posterior, size in zip(posteriors, sizes, strict=True)]


def _amounts_of(severity: Severity) -> Callable[[Floats], Floats]:
    return lambda log_chances: severity.inverse_survival(np.exp(log_chances))


def _amounts_above(posterior: Posterior, points: Floats, anchor: float) -> Callable[[Floats], Floats]:
    def amounts(log_chances: Floats) -> Floats:
        model = posterior.family._batch(posterior.frame, points)
        return model._inverse(model._log_survival(np.array([anchor])) + log_chances)

    return amounts


def approximate_capital(amounts_at: Callable[[Floats], Floats], counts: Floats, level: float) -> Floats:
    """The mean of the ordinary losses, plus the one large loss and their deviation in quadrature.

    `amounts_at` gives each draw's amounts at a row of log chances, and `counts` its mean number of losses.
    """
    with np.errstate(all="ignore"):
        log_rare = np.log(np.minimum(-math.log(level) / counts, 0.999))[:, None]  # the chance of the large loss
        edges = np.linspace(0, 1, 17)  # of the bands of ordinary losses, as shares of log_rare
        middles = (edges[1:] + edges[:-1]) / 2
        amounts = np.clip(amounts_at(log_rare * np.r_[middles, 1]), 0, 1e140)
    ordinary = amounts[:, :-1]
    large = amounts[:, -1]
    band_counts = -np.diff(np.exp(log_rare * edges)) * counts[:, None]
    mean = np.sum(band_counts * ordinary, axis=1)
    variance = np.sum(band_counts * ordinary**2, axis=1)
    capital: Floats = mean + np.sqrt(large**2 + 4 * variance)
    return capital
