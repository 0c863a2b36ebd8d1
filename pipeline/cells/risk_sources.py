"""The places in the matrix that a cell's risk comes from, and each one's part of its capital."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ingestion.validation import ValidInputs
from opcap.annual.compound import Compound
from opcap.annual.loss import AnnualLoss
from opcap.cells.result import CellResult
from opcap.notices import Notice
from pipeline.cells.jobs import CellJob
from pipeline.cells.scenarios import PlacedScenario
from schemas.basel import ALL
from schemas.cell import Cell
from warehouse.snapshot import LossMatrix


@dataclass(frozen=True, eq=False)
class RiskSources:
    """The net total of a cell's `losses` by their place, and the place of each of its `scenarios`."""

    losses: dict[Cell, float] = field(default_factory=dict)
    scenarios: list[Cell] = field(default_factory=list)

    @property
    def places(self) -> set[Cell]:
        return {*self.losses, *self.scenarios}


def risk_sources(
    valid: ValidInputs, matrix: LossMatrix, scenarios: Mapping[Cell, Sequence[PlacedScenario]]
) -> dict[Cell, RiskSources]:
    sources: dict[Cell, RiskSources] = defaultdict(RiskSources)
    for place in valid.config.taxonomy.every_cell:
        if place in matrix.cells:
            sources[valid.config.modelling_cell(place)].losses[place] = float(
                np.sort(matrix.cells[place].amounts).sum()
            )
    for cell, own in scenarios.items():
        sources[cell].scenarios.extend(each.place for each in own)
    return dict(sources)


def shown_place(place: Cell, cell: Cell, by: Sequence[str]) -> Cell:
    """Where a source of the cell's risk is charged: on an axis that makes cells, under the cell's own name."""
    line = cell.line if "business_line" in by else place.line
    event_type = cell.type if "event_type" in by else place.type
    return Cell(line, event_type)


def parts_of(job: CellJob, model: CellResult, sources: RiskSources, by: Sequence[str]) -> dict[Cell, float]:
    """Shares of the cell's capital along the axes that do not make a cell. They add up to 1.

    Its losses and each scenario share by the capital that each needs alone, and the losses by their totals.
    """
    spread = partial(shown_place, cell=job.cell, by=by)
    places = {spread(place) for place in sources.places}
    if not job.choices.scenarios_only and not sources.losses:  # a stated model speaks for the whole cell
        places.add(spread(Cell(ALL, ALL)))
    if len(places) == 1:
        return dict.fromkeys(places, 1.0)

    weights: dict[Cell, float] = defaultdict(float)
    for place, weight in _weights(job, model, sources):
        weights[spread(place)] += weight
    whole = sum(weights.values())
    return {place: weight / whole if whole else 1 / len(weights) for place, weight in weights.items()}


def _weights(job: CellJob, model: CellResult, sources: RiskSources) -> list[tuple[Cell, float]]:
    weights = []
    if not job.choices.scenarios_only:
        totals = sources.losses or {Cell(ALL, ALL): 1.0}
        own = _alone(Compound(model.frequency, model.severity), model.level) if sources.scenarios else 1.0
        weights += [(place, own * total / sum(totals.values())) for place, total in totals.items()]
    for place, scenario in zip(sources.scenarios, job.choices.scenarios, strict=True):
        stated = scenario.losses
        share = 1.0 if job.choices.scenarios_only else scenario.share
        if share > 0:
            weights.append((place, _alone(Compound(stated.frequency.scaled(share), stated.severity), model.level)))
    return weights


def _alone(losses: Compound, level: float) -> float:
    return AnnualLoss((losses,)).quantile(level).value


def uncovered_line_notices(
    valid: ValidInputs, jobs: Sequence[CellJob], sources: Mapping[Cell, RiskSources]
) -> list[Notice]:
    """Losses or a stated model without a line may speak for any line, so then nothing is said."""
    of_losses = {place.line for own in sources.values() for place in own.losses}
    of_scenarios = {place.line for own in sources.values() for place in own.scenarios}
    stated = {job.cell.line for job in jobs if not job.data.amounts.size and not job.choices.scenarios_only}
    modelled = of_losses | stated | (of_scenarios - {ALL})
    if not modelled or ALL in modelled:
        return []
    under = valid.config.taxonomy.line_axis.under
    covered = {name for line in modelled for name in under(line)}
    uncovered = [line for line in _lines_with_income(valid) if covered.isdisjoint(under(line))]
    if not uncovered:
        return []
    message = (
        f"There is income in {', '.join(uncovered)}, but no loss and no scenario, so the model gives that no capital. "
        "Check that its losses are collected, or give it a scenario."
    )
    return [Notice("line_without_capital", message)]


def _lines_with_income(valid: ValidInputs) -> list[str]:
    """In the last year of the income up to the as-of date. A line that made a loss is in business too."""
    income = valid.tables.get("income")
    if income is None or "business_line" not in income:
        return []
    known = income[income["year"] <= valid.year]
    latest = known[(known["year"] == known["year"].max()) & (known["gross_income"] != 0)]
    return [line for line in latest["business_line"] if line != ALL]
