"""Experts' statements as a frequency and a severity: how they join a cell's own losses, and what they imply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from opcap.annual import fft
from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.description import Description
from opcap.frequency.distributions import Poisson
from opcap.notices import amount, require, require_positive
from opcap.severity.base import Severity, just_below
from opcap.severity.composite import Empirical, Spliced
from opcap.severity.families import Lognormal

SEVERE_SHARE = 0.1  # with no return period, a severe loss is the worst in ten
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class PiecewisePareto(Severity):
    """A straight line on log axes from each stated point to the next, and `shape` beyond the last."""

    amounts: tuple[float, ...]
    chances: tuple[float, ...]
    shape: float

    def _log_survival(self, x: Floats) -> Floats:
        logs = np.log(np.maximum(x, self.amounts[0]))
        knots = np.log(self.amounts)
        beyond_last = np.maximum(logs - knots[-1], 0) / self.shape
        log_survival: Floats = np.interp(logs, knots, np.log(self.chances)) - beyond_last
        return log_survival

    def _inverse(self, log_survival: Floats) -> Floats:
        knots = -np.log(self.chances)
        beyond_last = np.maximum(-log_survival - knots[-1], 0) * self.shape
        amounts: Floats = np.exp(np.interp(-log_survival, knots, np.log(self.amounts)) + beyond_last)
        return amounts

    def _kinks(self) -> Floats:
        return np.array(self.amounts)

    @property
    def tail_shape(self) -> float:
        return self.shape

    def describe(self) -> Description:
        return {
            "family": "piecewise_pareto",
            "amounts": list(self.amounts),
            "chances": list(self.chances),
            "shape": self.shape,
        }


@dataclass(frozen=True)
class Scenario:
    """`statements` are (return period in years, loss), smallest loss first.

    With no `weight` the scenario is added to its cell. With one it is blended, as far as the cell's losses
    have `credibility`; the rest of it is added. It speaks of the share `overlap` of the cell's large losses.
    """

    name: str
    losses: Compound
    statements: tuple[tuple[float, float], ...]
    weight: float | None = None
    credibility: float = 1.0
    overlap: float = 1.0

    @property
    def share(self) -> float:
        """How much of its stated rate counts."""
        return 1.0 if self.weight is None else 1 - self.credibility * (1 - self.weight)

    @property
    def streams(self) -> tuple[Compound, ...]:
        """What it brings to its cell: the part that is added, and the part that is blended."""
        stated = self.losses
        if self.weight is None:
            return (stated,)
        streams = []
        if self.credibility < 1 - _NEGLIGIBLE:
            streams.append(Compound(stated.frequency.scaled(1 - self.credibility), stated.severity))
        if self.credibility > 0:
            _, start = self.statements[0]
            rate = self.credibility * self.weight / return_period([stated], start)
            streams.append(Compound(Poisson(rate), stated.severity.above(start)))
        return tuple(streams)


def from_return_periods(
    name: str, statements: Sequence[tuple[float, float]], tail_shape: float, weight: float | None = None
) -> Scenario:
    """Each statement says: losses above this amount come once in so many years.

    Beyond the last, the tail keeps the slope of the last two; a single statement takes `tail_shape`.
    """
    ordered = tuple(sorted(set(statements), key=lambda statement: statement[::-1]))
    for (years, loss), (later_years, larger) in pairwise(ordered):
        require(
            larger > loss and later_years > years,
            f"Its statements contradict each other: above {amount(loss)} once in {years:g} years, and above "
            f"{amount(larger)} once in {later_years:g}. A larger loss must be rarer.",
        )
        tail_shape = math.log(larger / loss) / math.log(later_years / years)
    periods, amounts = zip(*ordered, strict=True)
    require_positive(return_period=periods[0], loss=amounts[0], tail_shape=tail_shape)
    severity = PiecewisePareto(amounts, tuple(periods[0] / years for years in periods), tail_shape)
    return Scenario(name, Compound(Poisson(1 / periods[0]), severity), ordered, weight)


def from_typical_and_severe(
    name: str,
    frequency: float,
    typical: float,
    severe: float,
    return_period: float | None = None,
    weight: float | None = None,
) -> Scenario:
    """A lognormal whose median is the typical loss, and which exceeds the severe one once in the return period."""
    require_positive(frequency=frequency, typical_loss=typical)
    share = SEVERE_SHARE if return_period is None else 1 / (frequency * return_period)
    require(severe > typical, f"Its severe loss, {amount(severe)}, must be above its typical loss, {amount(typical)}.")
    require(
        share < 0.5,
        f"Its statements contradict each other: the typical loss is exceeded once in {2 / frequency:g} years, so "
        "the severe one must be rarer than that.",
    )
    severity = Lognormal(math.log(typical), math.log(severe / typical) / -float(special.ndtri(share)))
    return Scenario(
        name,
        Compound(Poisson(frequency), severity),
        ((2 / frequency, typical), (1 / (frequency * share), severe)),
        weight,
    )


def return_period(parts: Sequence[Compound], loss: float) -> float:
    """The mean number of years between losses of this size or more."""
    rate = sum(part.frequency.mean * float(part.severity.survival(just_below(loss))) for part in parts)
    return 1 / rate if rate > 1e-300 else math.inf


def with_scenarios(own: Compound, scenarios: Sequence[Scenario]) -> tuple[Compound, ...]:
    """The cell's own stream of losses, and then each scenario's.

    An added scenario is a further stream. A blended one takes the place of a share of the losses that it speaks of:
    from its smallest stated amount up, their rate is (1 − w) × data + w × scenario.
    """
    for scenario in scenarios:
        if scenario.weight is not None and scenario.credibility > 0:
            _, start = scenario.statements[0]
            replaced = scenario.credibility * scenario.weight * scenario.overlap
            own = _thinned(own, start, max(1 - replaced, _NEGLIGIBLE))
    return own, *(stream for scenario in scenarios for stream in scenario.streams)


def overlap_of(in_scope: Floats, amounts: Floats, start: float) -> float:
    """The share of a cell's losses above `start` that is due to those `in_scope` among its `amounts`.

    Few losses may have reached the start, so a smaller one counts too: by the square of its share of the start, which
    is its chance of growing so large under a slope of 0.5.
    """
    own, whole = (math.fsum(np.minimum(each / start, 1) ** 2) for each in (in_scope, amounts))
    return own / whole if whole else 0.0


def _thinned(own: Compound, start: float, kept: float) -> Compound:
    beyond = float(own.severity.survival(start))
    if beyond < _NEGLIGIBLE:
        return own
    factor = 1 - beyond + kept * beyond
    severity = own.severity
    if beyond < 1 - _NEGLIGIBLE:
        severity = Spliced(severity, severity.above(start * (1 + _NEGLIGIBLE)), start, kept * beyond / factor)
    return Compound(own.frequency.scaled(factor), severity)


def loss_once_in(scenario: Scenario, years: float) -> float:
    """The single loss that is reached once in so many years; 0 if the scenario itself is rarer than that."""
    chance = 1 / (years * scenario.losses.frequency.mean)
    if chance > 1 and not math.isclose(chance, 1):
        return 0.0
    return float(scenario.losses.severity.inverse_survival(min(chance, 1.0)))


def share_beyond_statements(scenario: Scenario, level: float) -> float:
    """The part of its capital that would go if no loss could exceed the largest that was stated."""
    stated = scenario.losses
    _, largest = scenario.statements[-1]
    capped = Compound(stated.frequency, _capped(stated.severity, largest))
    with_tail, without = (fft.solve([losses], level, 1e-3).quantile.value for losses in (stated, capped))
    return max(1 - without / with_tail, 0.0) if with_tail else 0.0


def _capped(severity: Severity, cap: float) -> Severity:
    at_cap = Empirical.of(np.array([cap]), np.ones(1))
    beyond = float(severity.survival(cap))
    return at_cap if math.isclose(beyond, 1) else Spliced(severity, at_cap, cap, beyond)
