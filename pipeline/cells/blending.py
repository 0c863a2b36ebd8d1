"""Which of a cell's losses a blended scenario takes the place of, and how far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from opcap.arrays import Floats
from opcap.cells.method import CellChoices
from opcap.cells.scenarios import Scenario, overlap_of
from opcap.frequency.distributions import Frequency
from opcap.notices import Notice
from pipeline.cells.scenarios import PlacedScenario
from schemas.basel import ALL
from schemas.cell import Cell
from schemas.config import Config
from schemas.faults import quoted
from schemas.taxonomy import Taxonomy
from warehouse.snapshot import LossMatrix


@dataclass(frozen=True, eq=False)
class CellScenario:
    """A scenario of a cell. The cell's losses of the scenario's own line and type are `losses_in_scope`."""

    scenario: Scenario
    losses_in_scope: Floats
    covers_whole_cell: bool


def with_losses_in_scope(
    scenarios: Sequence[PlacedScenario], cell: Cell, matrix: LossMatrix, config: Config
) -> list[CellScenario]:
    if not scenarios:
        return []
    modelling_cells = config.modelling_cells(matrix.cells)
    losses = {
        place: own.amounts
        for (place, own), modelling_cell in zip(matrix.cells.items(), modelling_cells, strict=True)
        if modelling_cell == cell
    }
    return [_with_losses(placed, cell, losses, config.taxonomy) for placed in scenarios]


def _with_losses(placed: PlacedScenario, cell: Cell, losses: Mapping[Cell, Floats], taxonomy: Taxonomy) -> CellScenario:
    places = list(losses) or [cell]  # a stated model stands for its whole cell
    own = [place for place in places if _is_in_scope(placed.place, place, taxonomy)]
    amounts = [losses[place] for place in own if place in losses]
    return CellScenario(placed.scenario, np.concatenate([np.empty(0), *amounts]), covers_whole_cell=own == places)


def _is_in_scope(scenario: Cell, place: Cell, taxonomy: Taxonomy) -> bool:
    """A scenario with no line covers every line, and one of a Basel line covers the bank's own under it."""
    of_line = scenario.line == ALL or place.line in taxonomy.line_axis.under(scenario.line)
    of_type = scenario.type == ALL or place.type in taxonomy.type_axis.under(scenario.type)
    return of_line and of_type


def phased_in(cell_scenario: CellScenario, amounts: Floats, choices: CellChoices) -> Scenario:
    """With its credibility and its overlap, in a cell that has these `amounts`."""
    scenario = cell_scenario.scenario
    if scenario.weight is None:
        return scenario
    if cell_scenario.covers_whole_cell or not choices.method.blends_by_place:
        return replace(scenario, credibility=_credibility(amounts.size, choices))
    if not cell_scenario.losses_in_scope.size:
        return replace(scenario, credibility=0.0, overlap=0.0)
    _, start = scenario.statements[0]
    overlap = overlap_of(cell_scenario.losses_in_scope, amounts, start)
    return replace(scenario, credibility=_credibility(cell_scenario.losses_in_scope.size, choices), overlap=overlap)


def _credibility(losses: int, choices: CellChoices) -> float:
    """A stated frequency does not rest on the cell's losses, so their number says nothing of its credibility."""
    if isinstance(choices.frequency, Frequency):
        return 1.0
    return choices.method.scenario_credibility(losses)


def blending_notices(choices: CellChoices, stated: Sequence[CellScenario]) -> list[Notice]:
    notices = []
    for cell_scenario, scenario in zip(stated, choices.scenarios, strict=True):
        weight = cell_scenario.scenario.weight
        if weight is None:
            continue
        if choices.scenarios_only:
            message = "There are no losses to blend with, so the scenario counts in full, whatever its weight."
            notices.append(Notice("scenario_not_blended", message))
            continue
        if scenario.share > weight + 0.01:
            notices.append(_unblended_notice(scenario, cell_scenario, choices))
        if not (cell_scenario.covers_whole_cell or choices.method.blends_by_place):
            message = (
                f"Under method {choices.method.name}, the scenario {quoted(scenario.name)} replaces large losses of "
                "the whole cell, not only those of its own line and type."
            )
            notices.append(Notice("scenario_replaces_other_lines", message))
    return notices


def _unblended_notice(scenario: Scenario, cell_scenario: CellScenario, choices: CellChoices) -> Notice:
    lacking = "The cell has too few losses"
    if choices.method.blends_by_place and not cell_scenario.covers_whole_cell:
        lacking += " of the scenario's line and type"
    message = (
        f"{lacking} to take its scenario's place, so that counts at {scenario.share:.0%}, "
        f"not at its weight of {scenario.weight:.0%}."
    )
    return Notice("scenario_not_blended", message)
