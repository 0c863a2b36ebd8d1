"""What a validator sees beside a cell's figure: other levels, rival severities, the backtest, the interval."""

import math
from dataclasses import replace

import numpy as np

from opcap.annual.compound import Compound
from opcap.annual.curve import annual_curve
from opcap.annual.loss import AnnualLoss
from opcap.annual.monte_carlo import Simulation
from opcap.cells.backtest import BacktestYear, backtest
from opcap.cells.fitted import FittedCell
from opcap.cells.model import Candidate, Contributor, CrossCheck, Evidence, RiskMeasure, TailEvidence
from opcap.cells.tail_study import TailStudy
from opcap.fitting.description import describe_losses
from opcap.fitting.likelihood import SeverityFit
from opcap.fitting.selection import Member
from opcap.fitting.study import Study
from opcap.notices import ModelError
from opcap.severity.base import Severity
from opcap.severity.composite import Spliced
from opcap.tail.steps import EDGES


def risk_measures(cell: FittedCell, engine: AnnualLoss | Simulation) -> tuple[RiskMeasure, ...]:
    """The quantile and the expected shortfall at each level."""
    has_mean = np.isfinite(cell.loss.mean)
    measures = []
    for level in cell.choices.levels:
        var = engine.quantile(level)
        shortfall = engine.expected_shortfall(level) if has_mean else np.inf
        measures.append(RiskMeasure(level, var, shortfall))
    return tuple(measures)


def gather_evidence(cell: FittedCell, simulation: Simulation) -> Evidence:
    cross_check = _cross_check(cell, simulation)
    of_severity = _severity_evidence(cell, cell.study) if cell.study else Evidence()
    return replace(
        of_severity,
        frequency=cell.counts,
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


def _backtest(cell: FittedCell) -> tuple[BacktestYear, ...]:
    data = cell.data
    if not data.amounts.size:
        return ()
    frequency = cell.assembly.recorded
    observable = cell.own
    if cell.assembly.cover_all:  # the observed years hold no losses below the threshold
        observable = Compound(frequency, cell.own.severity.above(data.threshold))
    return backtest(data.years, cell.years, frequency, observable, cell.choices.seed)


def _severity_evidence(cell: FittedCell, study: Study) -> Evidence:
    contributors = [_contributor(cell, study, member) for member in study.selection.members]
    candidates = [Candidate(fit, tests, _capital_if_pinned(cell, study, fit)) for fit, tests in study.fits]
    without_largest = None
    if study.without_largest:
        without_largest = _capital_with(cell, study, study.without_largest.severity)
    evidence = Evidence(
        contributors=tuple(contributors),
        candidates=tuple(candidates),
        tested_family=study.tested_family,
        p_values=study.p_values,
        var_without_largest=without_largest,
        plots=study.plots,
    )
    if isinstance(study, TailStudy):
        return _with_tail(evidence, cell, study)
    return evidence


def _with_tail(evidence: Evidence, cell: FittedCell, study: TailStudy) -> Evidence:
    """The kinds of bank are the models behind the figure. The tail is read where capital lies."""
    tail = study.tail
    rarity = max(math.log(max(cell.own.frequency.mean, 1e-300) / -math.log(cell.choices.level)), 1.0)
    step = min(int(np.searchsorted(EDGES, rarity)), EDGES.size - 1) - 1
    contributors = [
        Contributor(
            kind.name,
            float(weight),
            {"slope": float(slopes[step])},
            _capital_with(cell, study, tail.severity_with(slopes)),
        )
        for kind, weight, slopes in zip(tail.others.prior.kinds, tail.weights, tail.slopes_by_kind, strict=True)
    ]
    contributors.sort(key=lambda each: -each.weight)
    found = TailEvidence(
        one_in=math.exp(rarity),
        slope=float(tail.slopes[step]),
        bank_slope=float(tail.bank_slopes[step]),
        own_share=tail.own_share(rarity),
    )
    return replace(
        evidence, contributors=tuple(contributors), tail=found, plots=(*evidence.plots, *tail.curves(rarity))
    )


def _contributor(cell: FittedCell, study: Study, member: Member) -> Contributor:
    selection = study.selection
    alone: Severity = member.model
    if not cell.assembly.cover_all:
        alone = alone.above(selection.tail_start or study.threshold)
    if isinstance(selection.severity, Spliced):
        alone = replace(selection.severity, tail=alone)
    return Contributor(member.model.family, member.weight, member.model.params, _capital_with(cell, study, alone))


def _capital_if_pinned(cell: FittedCell, study: Study, fit: SeverityFit) -> float | None:
    if fit.status != "ok":
        return None
    if not cell.assembly.cover_all:
        return _capital_with(cell, study, fit.distribution)
    if fit.share_below is None:  # the family says nothing of losses below the threshold
        return None
    return _capital_with(cell, study, fit._untruncated)


def _capital_with(cell: FittedCell, study: Study, severity: Severity) -> float | None:
    """The capital under another severity; None where that is out of numerical range."""
    try:
        own = cell.assembly.compound(severity, study.threshold)
        return AnnualLoss(cell.with_scenarios(own)).quantile(cell.choices.level).value
    except ModelError:
        return None
