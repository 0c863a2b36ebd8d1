"""One past year: the forecast at the end of the year before, against the losses known at its own end."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.validation import ValidInputs
from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.bank.dependence import Copula
from opcap.prediction.bank import BANK
from opcap.prediction.cell import CellPrediction
from opcap.prediction.outcomes import RankedOutcome, rank_outcomes
from opcap.severity.base import just_below
from pipeline.audit.predictions import cell_predictions, groups_of, joining_copula
from pipeline.cells.plan import Plan
from pipeline.compute import prepare
from pipeline.faults import faults_of
from schemas.cell import Cell
from schemas.faults import refusal
from schemas.taxonomy import Taxonomy


def rank_year(year: int, before: ValidInputs, after: ValidInputs) -> dict[str, RankedOutcome]:
    """For the bank and each type. Raises InputError if the inputs `before` admit no model."""
    assert after.losses is not None
    plan, settings = prepare(before)
    if not plan.cells:  # only an entity may be planned with no cell
        raise refusal(str(year), f"No loss to model was known on {before.as_of}.")
    shares = [after.losses.window(job.cell).reported_shares().get(year, 0.0) for job in plan.cells]
    kept = [position for position, job in enumerate(plan.cells) if job.data.amounts.size and shares[position]]
    copula = joining_copula(settings)
    if copula and kept:
        copula = Copula(copula.correlation[np.ix_(kept, kept)], copula.degrees_of_freedom)

    predicted = [plan.cells[position].cell for position in kept]
    untested = {job.cell for job in plan.cells} - set(predicted)
    amounts = {cell: own for cell, own in _amounts_in(year, before, after).items() if cell not in untested}
    groups, outcomes = _by_group(predicted, amounts, before.config.taxonomy)

    cells = cell_predictions(_without_scenarios(plan, kept))
    with faults_of(f"the prediction of {year}"):
        recorded = [_as_recorded(cell, shares[position]) for cell, position in zip(cells, kept, strict=True)]
        return rank_outcomes(recorded, groups, outcomes, before.config.seed, copula if groups[BANK] else None)


def _by_group(
    predicted: list[Cell], amounts: dict[Cell, Floats], taxonomy: Taxonomy
) -> tuple[dict[str, list[int]], dict[str, Floats]]:
    """Each group's positions among the `predicted` cells; and its losses, with those of cells that had none before."""
    every_cell = predicted + [cell for cell in amounts if cell not in predicted]
    members = groups_of(every_cell, taxonomy)
    groups = {name: [each for each in positions if each < len(predicted)] for name, positions in members.items()}
    outcomes = {
        name: np.concatenate([np.empty(0), *(amounts.get(every_cell[each], np.empty(0)) for each in positions)])
        for name, positions in members.items()
    }
    return groups, outcomes


def _without_scenarios(plan: Plan, kept: list[int]) -> Plan:
    """Scenarios have no date, and whoever wrote them knew the years that are to be predicted."""
    jobs = [plan.cells[position] for position in kept]
    return replace(plan, cells=[replace(job, choices=replace(job.choices, scenarios=())) for job in jobs])


def _as_recorded(cell: CellPrediction, share: float) -> CellPrediction:
    """The losses that the ledger can show: those from the threshold up, in the `share` of the year that it has."""
    fitted = cell.fitted
    if fitted.severity is None or fitted.builder.cover_all:
        cell = cell.changed(partial(_from_threshold, threshold=fitted.data.threshold))
    return cell.changed(lambda losses: Compound(losses.frequency.scaled(share), losses.severity))


def _from_threshold(losses: Compound, threshold: float) -> Compound:
    reaching = float(losses.severity.survival(just_below(threshold)))
    return Compound(losses.frequency.scaled(reaching), losses.severity.above(threshold))


def _amounts_in(year: int, before: ValidInputs, after: ValidInputs) -> dict[Cell, Floats]:
    """The year's losses by modelled cell, in the prices of the prediction and from its threshold up."""
    config = before.config
    assert before.losses is not None and after.losses is not None
    events = _events_in(year, after.losses)
    deflator = 1 / float(after.prices.factors(np.array([before.prices.base_year], float))[0])
    parts: dict[Cell, list[Floats]] = {}
    for (line, kind), own in events.groupby(["business_line", "event_type"], observed=True):
        cell = config.modelling_cell(Cell(line, kind))
        if config.cell(cell).exclude:
            continue
        reaching = own["gross_loss"] * deflator >= before.losses.window(cell).threshold * (1 - 1e-9)
        parts.setdefault(cell, []).append(own["amount"][reaching].to_numpy() * deflator)
    return {cell: np.concatenate(own) for cell, own in parts.items()}


def _events_in(year: int, losses: Losses) -> pd.DataFrame:
    return losses.events[losses.financial_year.of_each(losses.events["date"]) == year]
