"""A cell's model as its part of the summary."""

import math
from dataclasses import asdict

from opcap.cells.result import Candidate, CellEvidence, CellResult, CrossCheck
from opcap.cells.scenarios import Scenario, loss_once_in, share_beyond_statements
from opcap.frequency.fitting import FrequencyFit
from pipeline.cells.jobs import CellJob
from pipeline.summary.plain import plain
from schemas.config import Config
from schemas.summary.cells import (
    CandidateFit,
    CellSummary,
    EngineCheck,
    FrequencyTests,
    Implications,
    PValues,
    StatedLoss,
    TailSummary,
    WeightedModel,
)


def cell_summary(job: CellJob, model: CellResult, config: Config, allocated: float, rank: int) -> CellSummary:
    """`allocated` is the cell's part of the capital required."""
    evidence = model.evidence
    assert evidence.cross_check is not None
    at_level = next(measure for measure in model.measures if measure.level == model.level)
    return CellSummary(
        cell=job.cell,
        business_line=job.cell.line,
        event_type=job.cell.type,
        basel_line=config.taxonomy.line_axis.basel_of(job.cell.line),
        basel_type=config.taxonomy.type_axis.basel_of(job.cell.type),
        scenario=job.cell.scenario or None,
        rank=rank,
        events=job.data.amounts.size,
        years=sum(year.exposure for year in job.data.years) or None,
        threshold=_threshold(job, model, config),
        frequency=plain(model.frequency.describe()),
        severity=plain(model.severity.describe()),
        severity_source=model.severity_source,
        reason=model.reason,
        frequency_reason=_frequency_reason(evidence.frequency),
        override_reason=config.cell(job.cell).reason or None,
        expected_loss=model.expected_loss,
        unexpected_loss=_unexpected_loss(model),
        var=model.var.value,
        var_error=model.var.error,
        method=job.choices.engine,
        interval=model.interval(0.90) if model.draws else None,
        expected_shortfall=at_level.expected_shortfall,
        quantiles={f"{measure.level:g}": measure.var.value for measure in model.measures},
        var_without_largest=evidence.var_without_largest,
        allocated=allocated,
        cross_check=_engine_check(evidence.cross_check),
        frequency_tests=_frequency_tests(evidence.frequency),
        p_values=_p_values(evidence),
        tail=TailSummary(**asdict(evidence.tail)) if evidence.tail else None,
        implications=_implications(job.choices.scenarios[0], model.level) if job.cell.scenario else None,
        models=[WeightedModel(**asdict(each)) for each in evidence.contributors],
        candidates=[_candidate_fit(each) for each in evidence.candidates],
    )


def _implications(scenario: Scenario, level: float) -> Implications:
    return Implications(
        stated=[StatedLoss(return_period=years, loss=loss) for years, loss in scenario.statements],
        implied=[StatedLoss(return_period=years, loss=loss_once_in(scenario, years)) for years in (10, 100, 1000)],
        beyond_statements=share_beyond_statements(scenario, level),
    )


def _threshold(job: CellJob, model: CellResult, config: Config) -> float:
    """A cell that is wholly stated owes nothing to the losses, nor to their threshold."""
    if model.evidence.frequency or model.has_fitted_severity:
        return job.data.threshold
    return config.cell(job.cell).threshold or 0.0


def _frequency_reason(fit: FrequencyFit | None) -> str:
    if fit is None:
        return "The frequency is stated, not fitted."
    return fit.reason


def _unexpected_loss(model: CellResult) -> float | None:
    if not math.isfinite(model.expected_loss):
        return None
    return max(model.var.value - model.expected_loss, 0.0)


def _engine_check(check: CrossCheck) -> EngineCheck:
    simulated = check.monte_carlo
    return EngineCheck(
        fft=check.fft.value,
        fft_error=check.fft.error,
        monte_carlo=simulated.value if simulated else None,
        standard_error=simulated.error if simulated else None,
        years=check.years,
        p_value=check.p_value,
    )


def _frequency_tests(fit: FrequencyFit | None) -> FrequencyTests | None:
    if fit is None:
        return None
    return FrequencyTests(
        dispersion=fit.dispersion,
        dispersion_p=fit.dispersion_p,
        chi_square=fit.chi_square,
        chi_square_p=fit.chi_square_p,
    )


def _p_values(evidence: CellEvidence) -> PValues | None:
    if evidence.p_values is None:
        return None
    return PValues(family=evidence.tested_family, **asdict(evidence.p_values))


def _candidate_fit(candidate: Candidate) -> CandidateFit:
    fit = candidate.fit
    tests = dict.fromkeys(("ks", "anderson_darling", "upper_tail"))
    if candidate.tests:
        tests = asdict(candidate.tests)
    return CandidateFit(
        family=fit.family,
        status=fit.status,
        problem=fit.problem,
        params=fit.params,
        standard_errors=fit.standard_errors,
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        bic=fit.bic,
        share_below=fit.share_below,
        var=candidate.var,
        **tests,
    )
