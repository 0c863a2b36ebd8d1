"""The bank's policies, and the relief that they would give before the cap."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd

from opcap.bank.allocation import allocate
from opcap.bank.insurance import InsurancePolicy, InsuredYears, net_of_each_cell, net_of_total, term_factor
from opcap.cells.result import CellResult
from opcap.notices import Notice
from pipeline.bridge.dependence import DependenceResult
from pipeline.bridge.scorecard import ScorecardEffect
from pipeline.bridge.settings import AggregationSettings
from schemas.bank_config import PolicyConfig
from schemas.cell import Cell
from schemas.config import Config

_SHOWN_TERMS = {"deductible", "limit", "annual_deductible", "annual_limit", "payment_haircut"}


@dataclass(frozen=True, eq=False)
class Relief:
    """What insurance would take off each insured cell; `error` is the total's standard error.

    `with_factors` is the total, had each cell's losses and payments been multiplied by its scorecard factor.
    """

    by_cell: dict[Cell, float]
    error: float
    with_factors: float
    policies: pd.DataFrame
    notices: list[Notice]

    @property
    def total(self) -> float:
        return math.fsum(self.by_cell.values())


@dataclass(frozen=True)
class _Cover:
    """A policy as the config states it, and the share of it that counts for the time that it has left."""

    name: str
    stated: PolicyConfig
    term: float

    @property
    def policy(self) -> InsurancePolicy:
        return InsurancePolicy(
            cells=tuple(self.stated.cells),
            deductible=self.stated.deductible,
            limit=self.stated.limit or math.inf,
            annual_deductible=self.stated.annual_deductible,
            annual_limit=self.stated.annual_limit or math.inf,
            recognised=self.term * (1 - self.stated.payment_haircut),
        )


def insurance_relief(
    settings: AggregationSettings,
    models: Mapping[Cell, CellResult],
    dependence: DependenceResult,
    scored: ScorecardEffect,
) -> Relief:
    config = settings.config
    numbered = enumerate(config.insurance, 1)
    covers = [_cover(number, stated, settings.as_of) for number, stated in numbered if stated in config.own_policies]
    notices = [notice for cover in covers for notice in _notices(cover, config, models)]
    policies = [cover.policy for cover in covers]
    simulated = _insured_years(policies, config, models)
    if settings.copula is None or not simulated:
        by_cell, error = _relief_of_each_cell(simulated, policies, config.level, models)
        with_factors = math.fsum(scored.factors[cell] * relief for cell, relief in by_cell.items())
        return Relief(by_cell, error, with_factors, _table(covers), notices)

    cells = [simulated.get(cell) or margin for cell, margin in zip(models, dependence.margins, strict=True)]
    net_of = partial(
        net_of_total,
        cells,
        policies=policies,
        copula=settings.copula,
        level=config.level,
        years=config.dependence.years,
        seed=config.seed,
    )
    # Under a copula the relief is the bank's, and is shared by what each cell is paid in the tail years.
    net = net_of(dependence.totals.total, factors=[1.0] * len(cells))
    paid = dict(zip(models, net.paid_in_tail, strict=True))
    by_cell = allocate(dependence.totals.total - net.quantile.value, {cell: paid[cell] for cell in simulated})
    scored_net = net
    if scored.has_factors:
        scored_net = net_of(scored.total, factors=[scored.factors[cell] for cell in models])
    return Relief(by_cell, net.quantile.error, scored.total - scored_net.quantile.value, _table(covers), notices)


def _cover(number: int, stated: PolicyConfig, as_of: date) -> _Cover:
    term = term_factor((stated.expires - as_of).days) if stated.expires else 1.0
    return _Cover(stated.name or f"policy {number}", stated, term)


def _insured_years(
    policies: list[InsurancePolicy], config: Config, models: Mapping[Cell, CellResult]
) -> dict[Cell, InsuredYears]:
    """Of the cells that a policy covers."""
    years, most_draws = config.dependence.years, config.aggregation.max_draws
    return {
        cell: InsuredYears.simulate(str(cell), model.loss, policies, config.level, years, most_draws, config.seed)
        for cell, model in models.items()
        if any(str(cell) in policy.cells for policy in policies)
    }


def _relief_of_each_cell(
    simulated: Mapping[Cell, InsuredYears],
    policies: list[InsurancePolicy],
    level: float,
    models: Mapping[Cell, CellResult],
) -> tuple[dict[Cell, float], float]:
    """For the sum of the cells; with the standard error of the total relief."""
    if not simulated:
        return {}, 0.0
    gross = {cell: models[cell].var.value for cell in simulated}
    net = net_of_each_cell(simulated, gross, policies, level)
    error = math.hypot(*(estimate.error for estimate in net.values()))
    return {cell: gross[cell] - net[cell].value for cell in simulated}, error


def _notices(cover: _Cover, config: Config, models: Mapping[Cell, CellResult]) -> list[Notice]:
    notices = []
    modelled = {str(cell) for cell in models} | {
        str(cell) for cell, target in config.merge_targets.items() if target in models
    }
    unknown = [name for name in cover.stated.cells if name not in modelled]
    if unknown:
        message = f"Insurance: {cover.name} covers {', '.join(unknown)}, which is not modelled and gets no relief."
        notices.append(Notice("insured_cell_not_modelled", message))
    if cover.term < 1:
        message = f"Insurance: {cover.name} expires on {cover.stated.expires}, so {cover.term:.0%} of it counts."
        notices.append(Notice("policy_running_out", message))
    return notices


def _table(covers: list[_Cover]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "policy": cover.name,
            "cells": ", ".join(cover.stated.cells),
            **cover.stated.model_dump(include=_SHOWN_TERMS),
            "term_factor": cover.term,
            "recognised": cover.policy.recognised,
        }
        for cover in covers
    )
