"""The scorecard's step of the bridge: capital as it would be if each line's losses were multiplied by its factor.

The factors act on the losses, and not on allocated capital. One line's part of that falls when another's risk grows, so
more risk under a good score could lower the total.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from opcap.annual.compound import Stress
from opcap.annual.loss import AnnualLoss
from opcap.cells.result import CellResult
from pipeline.bridge.dependence import DependenceResult, total_with_factors
from pipeline.bridge.settings import AggregationSettings
from pipeline.cells.jobs import CellJob
from pipeline.cells.plan import Plan
from pipeline.cells.risk_sources import RiskSources, shown_place
from schemas.cell import WHOLE_BANK, Cell


@dataclass(frozen=True, eq=False)
class ScorecardEffect:
    """Each cell's factor, and the bank's quantile under them."""

    factors: dict[Cell, float]
    total: float

    @property
    def has_factors(self) -> bool:
        return any(factor != 1 for factor in self.factors.values())


def apply_scorecard(
    settings: AggregationSettings, plan: Plan, models: Mapping[Cell, CellResult], dependence: DependenceResult
) -> ScorecardEffect:
    factors = {
        job.cell: _cell_factor(job, models[job.cell], plan.sources.get(job.cell, RiskSources()), settings)
        for job in plan.cells
    }
    unscored = ScorecardEffect(factors, dependence.totals.total)
    if not unscored.has_factors:
        return unscored
    return ScorecardEffect(factors, total_with_factors(settings.config, settings.copula, models, dependence, factors))


def _cell_factor(job: CellJob, model: CellResult, sources: RiskSources, settings: AggregationSettings) -> float:
    """By how much the cell's capital moves, if each of its streams of losses is multiplied by its own factor."""
    factors = _stream_factors(job, sources, settings)
    if len(set(factors)) == 1 or not model.var.value:
        return factors[0]
    pairs = zip(factors, model.streams, strict=True)
    scaled = AnnualLoss(tuple(Stress(severity=factor).of(stream) for factor, stream in pairs if factor))
    return scaled.quantile(model.level).value / model.loss.quantile(model.level).value


def _stream_factors(job: CellJob, sources: RiskSources, settings: AggregationSettings) -> list[float]:
    """The cell's own losses take the mean of their lines' factors, by amount. A scenario takes its line's."""

    def factor_of(place: Cell) -> float:
        line = shown_place(place, job.cell, settings.config.taxonomy.by).line
        return settings.line_factors.get(line, 1.0)

    factors = []
    if not job.choices.scenarios_only:
        totals = sources.losses or {WHOLE_BANK: 1.0}
        weighted = math.fsum(total * factor_of(place) for place, total in totals.items())
        factors.append(round(weighted / math.fsum(totals.values()), 12))  # factors of 1 must give exactly 1
    for place, scenario in zip(sources.scenarios, job.choices.scenarios, strict=True):
        factors += [round(factor_of(place), 12)] * len(scenario.streams)
    return factors
