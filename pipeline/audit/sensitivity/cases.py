"""The standard cases: on the data, the size of the risk and the judgements. One that does not apply is left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from ingestion.inputs import Inputs
from ingestion.ledger.events import Losses
from opcap.annual.compound import Stress
from opcap.cells.checks import PLAUSIBLE_AIC
from opcap.fitting.selection import SeverityRule
from opcap.methods import METHODS
from opcap.notices import amount
from opcap.severity.families import FAMILIES
from pipeline.audit.sensitivity.base_run import BaseRun, SensitivityCase, rows_of_event, with_rows_again, without_rows
from schemas.cell import Cell
from schemas.faults import refusal, toml_text
from schemas.summary.cells import CandidateFit, CellSummary

_JUDGEMENT = "judgement"
_METHOD_CASES = {"1.0": "method_per_cell", "1.1": "method_bank_tail"}  # released before methods had numbers
_DEPENDENCE = {"sum": "The cells added up", "independent": "Independent cells", "t_copula": "A t copula"}
_LEVELS = {"level_99_5": 0.995, "level_99_97": 0.9997}


def data_cases(base: BaseRun) -> Iterator[SensitivityCase]:
    losses = base.results.inputs.losses
    if losses is None or not any(job.data.amounts.size for job in base.results.plan.cells):
        return
    yield from _largest_loss(base, losses)
    yield from _oldest_year(base, losses)
    yield from _higher_threshold(base, losses)


def size_cases(base: BaseRun) -> Iterator[SensitivityCase]:
    """They scale the fitted model, with its scenarios. A policy's terms and a stated provision stay as they are."""
    yield SensitivityCase(
        "frequency_up_20", "Losses 20% more frequent", "size", lambda: base.inputs, Stress(frequency=1.2)
    )
    yield SensitivityCase(
        "severity_up_20", "Every amount 20% larger", "size", lambda: base.inputs, Stress(severity=1.2)
    )


def cell_key(cell: Cell, key: str) -> str:
    return f"cells.{toml_text(str(cell))}.{key}"


def _largest_loss(base: BaseRun, losses: Losses) -> Iterator[SensitivityCase]:
    largest = _largest_modelled(base, losses)
    rows = rows_of_event(losses, largest["event"])
    name = largest["event_id"] if pd.notna(largest["event_id"]) else f"row {largest['source_row']}"
    note = f"{name}, {amount(largest['amount'])} in {Cell(largest['business_line'], largest['event_type'])}."
    removed, repeated = (partial(edit, base.inputs, rows) for edit in (without_rows, with_rows_again))
    yield SensitivityCase("largest_loss_removed", "The largest loss removed", "data", removed, note=note)
    yield SensitivityCase("largest_loss_repeated", "The largest loss repeated", "data", repeated, note=note)


def _largest_modelled(base: BaseRun, losses: Losses) -> pd.Series:
    events, modelling_cell = losses.events, base.inputs.config.modelling_cell
    of_places = events.groupby(["business_line", "event_type"], observed=True)["amount"].idxmax()
    modelled = [row for place, row in of_places.items() if modelling_cell(Cell(*place)) in base.results.models]
    return events.loc[events.loc[modelled, "amount"].idxmax()]


def _oldest_year(base: BaseRun, losses: Losses) -> Iterator[SensitivityCase]:
    periods = [window.period for window in (losses.default_window, *losses.windows.values()) if window.period]
    years = sorted({year for period in periods for year in period.exposures()})
    if len(years) < 2:
        return
    start = base.inputs.config.financial_year.first_day(years[1])
    windows = {"losses.start": losses.default_window}
    for cell, window in losses.windows.items():
        section = base.inputs.config.cell(cell)
        if section.start or section.years:
            windows[cell_key(cell, "start")] = window
    settings = [f"{key}={max(start, window.start or start)}" for key, window in windows.items()]
    yield SensitivityCase(
        "oldest_year_dropped", f"The oldest year, {years[0]}, dropped", "data", partial(base.with_keys, *settings)
    )


def _higher_threshold(base: BaseRun, losses: Losses) -> Iterator[SensitivityCase]:
    """Every threshold of recording. That of a stated frequency says what it counts, and stays."""
    config = base.inputs.config
    thresholds = {"losses.threshold": losses.default_window.threshold}
    thresholds |= {f"losses.currency_thresholds.{code}": own for code, own in config.losses.currency_thresholds.items()}
    for job in base.results.plan.cells:
        if (own := config.cell(job.cell).threshold) and isinstance(job.choices.frequency, str):
            thresholds[cell_key(job.cell, "threshold")] = own
    if any(thresholds.values()):
        settings = [f"{key}={2.0 * threshold!r}" for key, threshold in thresholds.items()]
        yield SensitivityCase(
            "threshold_doubled", "A threshold twice as high", "data", partial(base.with_keys, *settings)
        )


def judgement_cases(base: BaseRun, stored: Sequence[CellSummary]) -> Iterator[SensitivityCase]:
    """`stored` are the run's cells, which know where each family has a fit."""
    yield from _families(base, stored)
    yield from _method(base)
    yield from _long_run_mean(base)
    yield from _dependence(base)
    yield from _sources(base)
    for key, level in _LEVELS.items():
        if level != base.inputs.config.level:
            yield SensitivityCase(
                key, f"The {level * 100:g}% level", _JUDGEMENT, partial(base.with_keys, f"level={level}")
            )


def _families(base: BaseRun, stored: Sequence[CellSummary]) -> Iterator[SensitivityCase]:
    """A family replaces the general severity. A cell in which it has no fit keeps its own, and the case says so."""
    config = base.inputs.config
    following = [
        job.cell
        for job in base.results.plan.cells
        if isinstance(job.choices.severity, SeverityRule)
        and "family" not in config.cell(job.cell).severity.model_fields_set
    ]
    if not following:
        return
    with_own_fits = {cell.unit: cell for cell in stored if cell.events >= config.severity.min_losses}
    fitted = {cell: with_own_fits[cell] for cell in following if cell in with_own_fits}
    for family in (*FAMILIES, "spliced"):
        if family != config.severity.family:
            yield _family_case(base, family, fitted)


def _family_case(base: BaseRun, family: str, fitted: dict[Cell, CellSummary]) -> SensitivityCase:
    """`fitted` are the cells that follow the general severity, and have enough losses for fits of their own."""
    fits = {cell: _fit_of(summary, family) for cell, summary in fitted.items()}
    unfit = [cell for cell, fit in fits.items() if fit and fit.status != "ok"]
    rejecting = [cell for cell, fit in fits.items() if fit and _is_rejected(fit, fitted[cell])]

    settings = [f"severity.family={family}"]
    general = base.inputs.config.severity.family
    for cell in unfit:
        settings += [cell_key(cell, f"severity.family={general}"), cell_key(cell, "reason=no fit")]
    inputs = partial(base.with_keys, *settings)
    if fits and len(unfit) == len(fits):
        inputs = partial(_no_fit, family, fits[unfit[0]])

    remarks = []
    if unfit:
        remarks.append(f"It has no fit in {len(unfit)} of {len(fits)} cells, which keep their severity.")
    if rejecting:
        remarks.append(f"It fits far worse than the best in {len(rejecting)} of {len(fits)} cells.")
    title = f"Severity: {family.replace('_', ' ')}"
    return SensitivityCase(f"family_{family}", title, _JUDGEMENT, inputs, note=" ".join(remarks))


def _fit_of(cell: CellSummary, family: str) -> CandidateFit | None:
    return next((fit for fit in cell.candidates if fit.family == family), None)


def _is_rejected(fit: CandidateFit, cell: CellSummary) -> bool:
    others = [each.aic for each in cell.candidates if each.aic is not None]
    return fit.aic is not None and fit.aic > min(others) + PLAUSIBLE_AIC


def _no_fit(family: str, example: CandidateFit | None) -> Inputs:
    raise refusal(family, f"It has no fit in any cell: {example.problem if example else 'it fails'}.")


def _method(base: BaseRun) -> Iterator[SensitivityCase]:
    """Each other method that the config has room for."""
    if not any(isinstance(job.choices.severity, SeverityRule) for job in base.results.plan.cells):
        return
    config = base.inputs.config
    for method in METHODS:
        if method != config.method_in_force and config.allows_method(method.name):
            key = _METHOD_CASES.get(method.name, f"method_{method.name.replace('.', '_')}")
            inputs = partial(base.with_keys, f"method='{method.name}'")
            yield SensitivityCase(key, f"Method {method.name}", _JUDGEMENT, inputs, note=method.description)


def _long_run_mean(base: BaseRun) -> Iterator[SensitivityCase]:
    """A pinned family has the mean of all the years. This one is the Poisson where the counts vary no more."""
    config = base.inputs.config
    following = [cell for cell, model in base.results.models.items() if model.paths]
    if not following:
        return
    keys = [
        cell_key(cell, "frequency.family")
        for cell in following
        if "family" in config.cell(cell).frequency.model_fields_set
    ]
    if config.frequency.family == "auto":
        keys.append("frequency.family")
    inputs = partial(base.with_keys, *(f"{key}=negative_binomial" for key in keys))
    note = 'Every past year counts alike, as with frequency.family = "negative_binomial".'
    yield SensitivityCase("long_run_mean", "The long-run mean frequency", _JUDGEMENT, inputs, note=note)


def _dependence(base: BaseRun) -> Iterator[SensitivityCase]:
    policy = base.inputs.config.dependence
    for model, title in _DEPENDENCE.items():
        if model == policy.model or len(base.results.models) == 1:
            continue
        note = ""
        if model == "t_copula" and not isinstance(policy.correlation, list):
            note = f"Correlation {policy.correlation:g}, with {policy.degrees_of_freedom:g} degrees of freedom."
        yield SensitivityCase(
            f"dependence_{model}", title, _JUDGEMENT, partial(base.with_keys, f"dependence.model={model}"), note=note
        )


def _sources(base: BaseRun) -> Iterator[SensitivityCase]:
    jobs = base.results.plan.cells
    if base.inputs.config.own_policies:
        yield SensitivityCase("no_insurance", "No insurance", _JUDGEMENT, partial(base.with_keys, "insurance=[]"))
    if any(job.choices.scenarios for job in jobs):
        yield SensitivityCase(
            "scenarios_twice_as_frequent", "Scenarios twice as frequent", _JUDGEMENT, partial(_more_often, base.inputs)
        )
        if not all(job.choices.scenarios_only for job in jobs):
            yield SensitivityCase("no_scenarios", "No scenarios", _JUDGEMENT, partial(_without_scenarios, base))
    if any(job.data.external for job in jobs):
        yield SensitivityCase(
            "no_external_losses", "No external losses", _JUDGEMENT, partial(base.with_keys, without="external")
        )


def _more_often(inputs: Inputs) -> Inputs:
    table = inputs.tables["scenarios"]
    factors = {name: factor for name, factor in (("return_period", 0.5), ("frequency", 2.0)) if name in table.frame}
    frame = table.frame.assign(**{name: table.frame[name] * factor for name, factor in factors.items()})
    return replace(inputs, tables=inputs.tables | {"scenarios": replace(table, frame=frame)})


def _without_scenarios(base: BaseRun) -> Inputs:
    """Separate ones are excluded and not dropped, as a policy or the correlation matrix may name them."""
    separate = [cell for cell in base.results.models if cell.scenario]
    if not separate:
        return base.with_keys(without="scenarios")
    return base.with_keys(*(cell_key(cell, key) for cell in separate for key in ("exclude=true", "reason=none")))
