"""From the cells to the model's capital, in named steps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from opcap.bank.adjustments import (
    AdjustedCapital,
    CellAdjustments,
    adjust,
    deductible_expected_loss,
)
from opcap.bank.allocation import allocate
from opcap.cells.result import CellResult
from opcap.notices import Notice, amount
from pipeline.bridge.data_elements import sums_before_scenarios
from pipeline.bridge.dependence import DependenceResult, DependenceTotals, join_cells
from pipeline.bridge.insurance import Relief, insurance_relief
from pipeline.bridge.settings import AggregationSettings
from pipeline.cells.jobs import CellJob
from pipeline.cells.plan import Plan
from pipeline.cells.risk_sources import RiskSources, parts_of
from pipeline.cells.scenarios import scenario_table
from pipeline.faults import faults_of
from schemas.cell import Cell
from schemas.config import Config
from schemas.plurals import counted

Models = Mapping[Cell, CellResult]


@dataclass(frozen=True)
class Insured:
    """The capital before and after insurance, and what the cap did to the relief."""

    before: float
    after: float
    relief: float
    uncapped_relief: float
    error: float
    cap: float
    cap_binds: bool


@dataclass(frozen=True, eq=False)
class AmaResult:
    """The model's capital: `lda` before insurance, provisions and the scorecard, and `ama` after them.

    `bridge` has each step's change, and adds up to `ama`. The requirement is allocated in proportion
    to `shares`, which rest on the cells' tail contributions or their stand-alone capital. A cell's part
    goes to lines and types in proportion to its `places`.
    """

    lda: float
    ama: float
    bridge: dict[str, float]
    dependence: DependenceTotals
    insurance: Insured | None
    shares: dict[Cell, float]
    places: dict[Cell, dict[Cell, float]]
    allocation_method: str
    tables: dict[str, pd.DataFrame]
    notices: list[Notice]


def aggregate(settings: AggregationSettings, plan: Plan, models: Models) -> AmaResult | None:
    """None for a run with no cells."""
    if not models:
        return None
    config = settings.config
    with faults_of("the total of the cells"):
        dependence = join_cells(config, settings.copula, models)
        relief = insurance_relief(settings, models, dependence) if config.insurance else None
    lda = dependence.totals.total
    method, contributions = _contributions(models, dependence)
    parts = allocate(lda, contributions)
    places = {job.cell: _places(job, models[job.cell], plan, settings) for job in plan.cells}
    adjustments = {
        job.cell: _adjustments(job, parts[job.cell], models[job.cell], relief, config, sum(places[job.cell].values()))
        for job in plan.cells
    }
    adjusted = adjust(adjustments, config.adjustments.insurance_cap)

    after = _capital_after_each_step(plan, models, dependence.totals, adjustments, adjusted)
    ama = after["business_environment"]
    insured = _insured(lda, relief, adjusted) if relief else None
    tables = _tables(plan, models, relief)
    notices = [
        *dependence.notices,
        *(relief.notices if relief else ()),
        *_external_notices(plan, tables),
        *_allocation_notices(method, models),
        *settings.notices,
        *_cap_notices(insured, config.adjustments.insurance_cap),
    ]
    changes = [now - before for before, now in pairwise([0.0, *after.values()])]
    bridge = dict(zip(after, changes, strict=True))
    shares = adjusted.by_cell if ama else parts
    return AmaResult(lda, ama, bridge, dependence.totals, insured, shares, places, method, tables, notices)


def _contributions(models: Models, dependence: DependenceResult) -> tuple[str, dict[Cell, float]]:
    """A tail contribution needs a finite mean."""
    if all(math.isfinite(model.expected_loss) for model in models.values()):
        return "tail_contribution", dependence.contributions
    return "stand_alone_capital", {cell: model.var.value for cell, model in models.items()}


def _places(job: CellJob, model: CellResult, plan: Plan, settings: AggregationSettings) -> dict[Cell, float]:
    """Each place's share of the cell, times its line's scorecard factor. So they add up to the cell's factor."""
    shares = parts_of(job, model, plan.sources.get(job.cell, RiskSources()), settings.config.taxonomy.by)
    return {place: share * settings.line_factors.get(place.line, 1.0) for place, share in shares.items()}


def _adjustments(
    job: CellJob, capital: float, model: CellResult, relief: Relief | None, config: Config, factor: float
) -> CellAdjustments:
    return CellAdjustments(
        capital=capital,
        relief=relief.by_cell.get(job.cell, 0.0) if relief else 0.0,
        provisioned=_provisioned(job, model, config),
        factor=round(factor, 12),  # shares that add up to 1 are no factor
    )


def _provisioned(job: CellJob, model: CellResult, config: Config) -> float:
    provisioned = config.cell(job.cell).provisioned
    if provisioned is None:
        provisioned = config.expected_loss.provisioned
    if not provisioned:
        return 0.0
    mean = job.choices.method.provisionable_mean(model.streams, model.var.value)
    return deductible_expected_loss(provisioned, mean, model.var.value)


def _capital_after_each_step(
    plan: Plan,
    models: Models,
    totals: DependenceTotals,
    adjustments: Mapping[Cell, CellAdjustments],
    adjusted: AdjustedCapital[Cell],
) -> dict[str, float]:
    internal, with_external = sums_before_scenarios(plan, models)
    insured = totals.total - adjusted.relief
    provisioned = max(insured - math.fsum(cell.provisioned for cell in adjustments.values()), 0.0)
    has_factors = any(cell.factor != 1 for cell in adjustments.values())
    return {
        "sum_of_cells": internal,
        "external_losses": with_external,
        "scenarios": totals.sum,
        "dependence": totals.total,
        "insurance": insured,
        "expected_loss": provisioned,
        "business_environment": adjusted.total if has_factors else provisioned,
    }


def _insured(before: float, relief: Relief, adjusted: AdjustedCapital[Cell]) -> Insured:
    return Insured(
        before=before,
        after=before - adjusted.relief,
        relief=adjusted.relief,
        uncapped_relief=relief.total,
        error=relief.error,
        cap=adjusted.relief_cap,
        cap_binds=relief.total > adjusted.relief_cap,
    )


def _tables(plan: Plan, models: Models, relief: Relief | None) -> dict[str, pd.DataFrame]:
    tables = {}
    if relief:
        tables["insurance"] = relief.policies
    if with_scenarios := [job for job in plan.cells if job.choices.scenarios and not job.cell.scenario]:
        tables["scenarios"] = scenario_table(with_scenarios, models)
    if plan.external:
        tables["external"] = plan.external.account(job.cell for job in plan.cells if job.data.external)
    return tables


def _external_notices(plan: Plan, tables: Mapping[str, pd.DataFrame]) -> list[Notice]:
    if plan.external is None:
        return []
    unused = tables["external"].query("use == 'no_fitted_cell'")["rows"].sum()
    if not unused:
        return plan.external.notices
    losses_are = counted(unused, "external loss is", "external losses are")
    message = f"{losses_are} not used, for want of a cell with a fitted severity."
    return [*plan.external.notices, Notice("external_not_used", message)]


def _allocation_notices(method: str, models: Models) -> list[Notice]:
    if method == "tail_contribution" or len(models) == 1:
        return []
    message = (
        "A cell's mean is infinite, so capital is allocated by each cell's own quantile, not by tail contribution."
    )
    return [Notice("allocation_fallback", message)]


def _cap_notices(insured: Insured | None, cap: float) -> list[Notice]:
    if insured is None or not insured.cap_binds:
        return []
    message = (
        f"Insurance would relieve {amount(insured.uncapped_relief)}, and is capped at {amount(insured.cap)}: "
        f"{cap:.0%} of the capital that there would be without it."
    )
    return [Notice("insurance_cap_binds", message)]
