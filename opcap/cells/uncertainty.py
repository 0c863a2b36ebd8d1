"""Draws of a cell's capital, over all that its data and its experts leave open."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from opcap.annual import fft
from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.cells.draws import (
    DRAWS,
    CapitalDraws,
    LossDraws,
    draws_of_frequency,
    draws_of_scenarios,
    frequency_factors,
)
from opcap.cells.fitted import FittedCell
from opcap.cells.scenarios import with_scenarios
from opcap.seeds import stream

_EXACT_AT = np.array([0.005, 0.025, 0.05, 0.2, 0.5, 0.8, 0.95, 0.975, 0.995])
_TAIL_POWER = 1.5  # independent streams with a tail shape of 2/3 add up in this power


def capital_draws(cell: FittedCell) -> CapitalDraws | None:
    """The draws are ranked by a quick formula; FFTs at nine ranks turn those into capital.

    None where everything is stated and taken as certain.
    """
    choices = cell.choices
    has_uncertain_scenarios = bool(choices.scenarios) and choices.scenario_uncertainty > 1
    if not (cell.frequency_fit or cell.severity or has_uncertain_scenarios):
        return None
    own = _own_draws(cell)
    if not has_uncertain_scenarios:
        return _calibrated(own.approximate, lambda draw: cell.with_scenarios(own.losses(draw)), choices.level)

    stated = draws_of_scenarios(choices.scenarios, choices.scenario_uncertainty, choices.level, cell.name, choices.seed)
    if choices.scenarios_only:
        approximate = np.linalg.norm(stated.approximate, _TAIL_POWER, axis=0)
        return _calibrated(approximate, lambda draw: [each.losses for each in stated.scenarios(draw)], choices.level)
    approximate = np.linalg.norm([own.approximate, *stated.approximate], _TAIL_POWER, axis=0)
    return _calibrated(
        approximate, lambda draw: with_scenarios(own.losses(draw), stated.scenarios(draw)), choices.level
    )


def _own_draws(cell: FittedCell) -> LossDraws:
    level, seed = cell.choices.level, cell.choices.seed
    factors = frequency_factors(_count_variance(cell))
    cell = _with_level_known(cell)
    if cell.severity is None:
        return draws_of_frequency(cell.own, factors, level).shuffled(stream(seed, "draws of", cell.name))
    return cell.severity.draws(cell.own, cell.builder, factors, level, seed)


def _with_level_known(cell: FittedCell) -> FittedCell:
    """A predicted count includes the doubt about today's level. Each draw takes one level as true, so it must not."""
    if cell.paths is None:
        return cell
    recorded = cell.paths.given_level
    own = Compound(recorded.scaled(cell.own.frequency.mean / recorded.mean), cell.own.severity)
    return replace(cell, builder=replace(cell.builder, recorded=recorded), own=own)


def _count_variance(cell: FittedCell) -> float:
    """The relative variance of the estimated mean frequency."""
    if cell.paths:
        return cell.paths.level_variance
    if cell.frequency_fit is None:
        return 0.0
    recorded = cell.builder.recorded
    return max(recorded.variance / recorded.mean, 1) / cell.data.amounts.size


def _calibrated(approximate: Floats, streams_of: Callable[[int], Sequence[Compound]], level: float) -> CapitalDraws:
    picked = np.argsort(approximate, kind="stable")[(_EXACT_AT * DRAWS).astype(int)]
    exact = [fft.solve(streams_of(int(draw)), level, tolerance=5e-3).quantile.value for draw in picked]
    return CapitalDraws(np.interp(approximate, approximate[picked], np.sort(exact)))
