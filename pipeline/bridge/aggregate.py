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
    net_of_relief,
)
from opcap.cells.result import CellResult
from opcap.notices import Notice, amount
from pipeline.bridge.allocation import allocation_notices, needs_alone, parts_of_capital, parts_of_quantile
from pipeline.bridge.data_elements import BeforeScenarios, before_scenarios
from pipeline.bridge.dependence import DependenceTotals, join_cells
from pipeline.bridge.insurance import Relief, insurance_relief
from pipeline.bridge.scorecard import ScorecardEffect, apply_scorecard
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
class InsuranceEffect:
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
    insurance: InsuranceEffect | None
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
        scored = apply_scorecard(settings, plan, models, dependence)
        relief = insurance_relief(settings, models, dependence, scored) if config.own_policies else None
    lda = dependence.totals.total
    capped = config.dependence.allocation == "capped"
    method, parts = parts_of_quantile(models, dependence, capped=capped)
    adjustments = {
        cell: CellAdjustments(
            capital=parts[cell],
            relief=relief.by_cell.get(cell, 0.0) if relief else 0.0,
            provisioned=_provisioned(cell, model, config),
            factor=scored.factors[cell],
        )
        for cell, model in models.items()
    }
    adjusted = adjust(adjustments, config.adjustments.insurance_cap)

    before = before_scenarios(plan, models)
    after = _capital_after_each_step(before, dependence.totals, adjustments, adjusted)
    ama = after["expected_loss"]
    if scored.has_factors:
        ama = _scored_capital(scored, adjustments, relief, config.adjustments.insurance_cap)
    after["business_environment"] = ama
    changes = [now - earlier for earlier, now in pairwise([0.0, *after.values()])]
    bridge = dict(zip(after, changes, strict=True))

    alone = needs_alone(models, adjustments)
    if not ama:
        shares = parts
    elif settings.copula is None or not capped:
        shares = adjusted.by_cell
    else:
        shares = parts_of_capital(ama, adjusted, alone)
    places = {job.cell: _places(job, models[job.cell], plan, settings) for job in plan.cells}

    effect = _insurance_effect(lda, relief, adjusted) if relief else None
    tables = _tables(plan, models, relief)
    notices = [
        *dependence.notices,
        *(relief.notices if relief else ()),
        *_external_notices(plan, tables),
        *before.notices,
        *allocation_notices(ama, alone, models, dependence),
        *settings.notices,
        *_cap_notices(effect, config.adjustments.insurance_cap),
    ]
    return AmaResult(lda, ama, bridge, dependence.totals, effect, shares, places, method, tables, notices)


def _places(job: CellJob, model: CellResult, plan: Plan, settings: AggregationSettings) -> dict[Cell, float]:
    """Each place's share of the cell, times its line's scorecard factor."""
    shares = parts_of(job, model, plan.sources.get(job.cell, RiskSources()), settings.config.taxonomy.by)
    return {place: share * settings.line_factors.get(place.line, 1.0) for place, share in shares.items()}


def _provisioned(cell: Cell, model: CellResult, config: Config) -> float:
    provisioned = config.cell(cell).provisioned
    if provisioned is None:
        provisioned = config.expected_loss.provisioned
    return deductible_expected_loss(provisioned, model.streams, model.var.value)


def _capital_after_each_step(
    before: BeforeScenarios,
    totals: DependenceTotals,
    adjustments: Mapping[Cell, CellAdjustments],
    adjusted: AdjustedCapital[Cell],
) -> dict[str, float]:
    """Up to the scorecard's step."""
    after_insurance = totals.total - adjusted.relief
    return {
        "sum_of_cells": before.internal,
        "external_losses": before.with_external,
        "scenarios": totals.sum,
        "dependence": totals.total,
        "insurance": after_insurance,
        "expected_loss": max(after_insurance - math.fsum(cell.provisioned for cell in adjustments.values()), 0.0),
    }


def _scored_capital(
    scored: ScorecardEffect, adjustments: Mapping[Cell, CellAdjustments], relief: Relief | None, cap: float
) -> float:
    provisioned = math.fsum(cell.factor * cell.provisioned for cell in adjustments.values())
    return net_of_relief(scored.total - provisioned, relief.with_factors if relief else 0.0, cap)


def _insurance_effect(before: float, relief: Relief, adjusted: AdjustedCapital[Cell]) -> InsuranceEffect:
    return InsuranceEffect(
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


def _cap_notices(effect: InsuranceEffect | None, cap: float) -> list[Notice]:
    if effect is None or not effect.cap_binds:
        return []
    message = (
        f"Insurance would relieve {amount(effect.uncapped_relief)}, and is capped at {amount(effect.cap)}: "
        f"{cap:.0%} of the capital that there would be without it."
    )
    return [Notice("insurance_cap_binds", message)]
