"""What a validator sees beside a cell's figure: other levels, rival severities, the backtest, the interval."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from opcap.annual import fft
from opcap.annual.compound import Compound
from opcap.annual.loss import AnnualLoss, annual_curve
from opcap.annual.monte_carlo import Simulation
from opcap.cells.backtest import BacktestYear, backtest
from opcap.cells.data import exposure_at_last_threshold
from opcap.cells.fitted import FittedCell
from opcap.cells.result import Candidate, CellEvidence, CrossCheck, RiskMeasure
from opcap.cells.severity import FittedSeverity
from opcap.fitting.diagnostics import describe_losses
from opcap.fitting.likelihood import SeverityFit
from opcap.fitting.result import SeverityFitResult
from opcap.frequency.outlook import CountOutlook, count_outlook
from opcap.notices import ModelError
from opcap.severity.base import Severity


def risk_measures(cell: FittedCell, engine: AnnualLoss | Simulation) -> tuple[RiskMeasure, ...]:
    """The quantile and the expected shortfall at each level."""
    has_mean = np.isfinite(cell.loss.mean)
    measures = []
    for level in cell.choices.levels:
        var = engine.quantile(level)
        shortfall = engine.expected_shortfall(level) if has_mean else np.inf
        measures.append(RiskMeasure(level, var, shortfall))
    return tuple(measures)


def gather_evidence(cell: FittedCell, simulation: Simulation) -> CellEvidence:
    cross_check = _cross_check(cell, simulation)
    of_severity = _severity_evidence(cell, cell.severity) if cell.severity else CellEvidence()
    return replace(
        of_severity,
        frequency=cell.frequency_fit,
        years=cell.years,
        outlook=_outlook(cell),
        statistics=describe_losses(cell.data.amounts),
        backtest=_backtest(cell),
        cross_check=cross_check,
        plots=(*of_severity.plots, annual_curve(simulation)),
    )


def _cross_check(cell: FittedCell, simulation: Simulation) -> CrossCheck:
    level = cell.choices.level
    exact = cell.loss.quantile(level)
    simulated = simulation.quantile(level) if simulation.reaches(level) else None
    return CrossCheck(exact, simulated, simulation.years, simulation.agreement(exact, level))


def _outlook(cell: FittedCell) -> CountOutlook | None:
    if cell.paths is None:
        return None
    return count_outlook([(cell.paths, exposure_at_last_threshold(cell.data.years, cell.years))], cell.choices.seed)


def _backtest(cell: FittedCell) -> tuple[BacktestYear, ...]:
    data = cell.data
    if not data.amounts.size:
        return ()
    frequency = cell.builder.recorded
    observable = cell.own
    if cell.builder.cover_all:  # the observed years hold no losses below the threshold
        observable = Compound(frequency, cell.own.severity.above(data.threshold))
    return backtest(data.years, cell.years, frequency, observable, cell.paths, cell.choices.seed)


def _severity_evidence(cell: FittedCell, severity: FittedSeverity) -> CellEvidence:
    result = severity.fit
    capital_with = partial(_capital_with, cell, result)
    rarity = max(math.log(max(cell.own.frequency.mean, 1e-300) / -math.log(cell.choices.level)), 1.0)
    of_models = severity.evidence(capital_with, rarity, cover_all=cell.builder.cover_all)
    candidates = [Candidate(fit, tests, _capital_if_pinned(cell, result, fit)) for fit, tests in result.fits]
    without_largest = None
    if result.without_largest:
        without_largest = capital_with(result.without_largest.severity)
    return replace(
        of_models,
        candidates=tuple(candidates),
        tested_family=result.tested_family,
        p_values=result.p_values,
        var_without_largest=without_largest,
        plots=(*result.plots, *of_models.plots),
    )


def _capital_if_pinned(cell: FittedCell, result: SeverityFitResult, fit: SeverityFit) -> float | None:
    if fit.status != "ok":
        return None
    if not cell.builder.cover_all:
        return _capital_with(cell, result, fit.distribution)
    if fit.share_below is None:  # the family says nothing of losses below the threshold
        return None
    return _capital_with(cell, result, fit._untruncated)


def _capital_with(cell: FittedCell, result: SeverityFitResult, severity: Severity) -> float | None:
    """The capital under another severity; None where that is out of numerical range."""
    try:
        own = cell.builder.compound(severity, result.threshold)
        return fft.solve(cell.with_scenarios(own), cell.choices.level).quantile.value
    except ModelError:
        return None
