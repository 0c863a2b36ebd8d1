"""One cell's choices of model: from the config, and from its scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace

from opcap.cells.data import CellData
from opcap.cells.method import CellChoices
from opcap.cells.scenarios import share_beyond_statements
from opcap.fitting.selection import SeverityRule
from opcap.frequency.distributions import Frequency
from opcap.notices import Notice, amount, require
from pipeline.cells.blending import CellScenario, phased_in
from pipeline.faults import faults_of
from schemas.cell import Cell
from schemas.config import Config

_MOSTLY = 0.8
_FEWEST_YEARS_BEYOND = 5  # of a simulation, beyond the quantile that is read from it


def choices_for(config: Config, cell: Cell, data: CellData, stated: Sequence[CellScenario]) -> CellChoices:
    """A cell with scenarios, no losses and no stated frequency is carried by its scenarios, each in full."""
    with faults_of(f"cell {cell}"):
        choices = _configured(config, cell, data.threshold)
    is_stated = cell in config.named_cells and isinstance(choices.frequency, Frequency)
    if not stated or data.amounts.size or is_stated:
        return replace(choices, scenarios=tuple(phased_in(each, data.amounts, choices) for each in stated))
    scenarios = [each.scenario for each in stated]
    return replace(
        choices,
        frequency=scenarios[0].losses.frequency,
        severity=scenarios[0].losses.severity,
        scenarios=tuple(replace(scenario, weight=None) for scenario in scenarios),
        scenarios_only=True,
    )


def _configured(config: Config, cell: Cell, threshold: float) -> CellChoices:
    own = config.cell(cell)
    frequency = own.frequency.with_defaults_from(config.frequency).choice()
    severity = config.severity_of(cell)
    aggregation = config.aggregation.model_copy(update=own.aggregation.model_dump(exclude_unset=True))
    # A fitted frequency counts the recorded losses; a stated one those from the cell's own threshold up.
    if isinstance(frequency, Frequency):
        threshold = own.threshold or 0.0
    choices = CellChoices(
        method=config.method_of(cell),
        level=config.level,
        frequency=frequency,
        severity=severity.choice(threshold),
        engine=aggregation.method,
        simulated_years=aggregation.simulated_years,
        max_draws=aggregation.max_draws,
        replicates=severity.replicates,
        seed=config.seed,
        scenario_uncertainty=config.scenarios.uncertainty,
    )
    if choices.engine == "monte_carlo":
        highest = max(choices.levels)
        require(
            choices.simulated_years * (1 - highest) >= _FEWEST_YEARS_BEYOND,
            f"{choices.simulated_years:,} simulated years are too few for the {highest:.6g} quantile. Raise "
            "aggregation.years.",
        )
    return choices


def rare_scenario_notices(choices: CellChoices) -> list[Notice]:
    rate = sum(scenario.losses.frequency.mean for scenario in choices.scenarios)
    if not choices.scenarios_only or math.exp(-rate) < choices.level:
        return []
    message = (
        f"It has a loss once in {1 / rate:,.0f} years, so its own capital at {choices.level * 100:g}% is nil. It "
        "counts only if the units are joined by a dependence model. State its more frequent losses too."
    )
    return [Notice("scenario_beyond_level", message)]


def extrapolation_notices(cell: Cell, choices: CellChoices) -> list[Notice]:
    if not cell.scenario:
        return []
    (scenario,) = choices.scenarios
    share = share_beyond_statements(scenario, choices.level)
    if share < _MOSTLY:
        return []
    years, loss = scenario.statements[-1]
    message = (
        f"{share:.0%} of its capital lies beyond its last statement, {amount(loss)} once in {years:g} years. Ask the "
        "experts for a rarer one. Until then, raising only a milder amount flattens the slope, and can lower capital."
    )
    return [Notice("capital_beyond_statements", message)]


def stated_threshold_notices(choices: CellChoices, data: CellData, own_threshold: float | None) -> list[Notice]:
    """Whether stated parameters describe all losses or the recorded ones changes capital, so say which was taken."""
    is_fitted = isinstance(choices.frequency, str) or isinstance(choices.severity, SeverityRule)
    if is_fitted or choices.scenarios_only or not data.threshold or own_threshold is not None:
        return []
    message = (
        "The stated frequency and severity are taken to describe all losses from zero up. If the frequency "
        "counts only the recorded ones, capital is understated: set the cell's threshold to "
        f"{amount(data.threshold)}, or to 0 to confirm."
    )
    return [Notice("stated_threshold", message)]
