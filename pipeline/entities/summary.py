"""Each entity's figures, and their place beside the group's."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ingestion.validation import ValidInputs
from opcap.approaches.standardised import check_floor
from opcap.bank.allocation import allocate_to_entities
from opcap.notices import Notice, amount
from pipeline.entities.currency import Translation
from pipeline.entities.inputs import entity_notices
from pipeline.entities.recording import recording_notices, with_advice_for_entity
from pipeline.entities.without_group import factor_without_group, light_tail_notices
from pipeline.results import Results
from pipeline.summary.content import summarise
from pipeline.summary.warnings import warning_of
from schemas.entity_config import members
from schemas.faults import quoted
from schemas.summary.entities import EntityCapital, EntitySummary
from schemas.summary.run import Summary
from warehouse.publishing import BankContent

_FOR_THE_GROUP_TOO = ("entity_without_losses", "entity_records_less", "capital_implausible")


def summarise_entity(group: ValidInputs, name: str, results: Results) -> BankContent:
    """All that a run stores of an entity. Its models are left behind, so that a group need not hold them all."""
    factor = factor_without_group(results)
    notices = [
        *entity_notices(group, name),
        *recording_notices(group, name, results.inputs),
        *light_tail_notices(name, factor),
        *results.notices,
    ]
    inputs = with_advice_for_entity(group, name, results.inputs)
    summary, tables = summarise(replace(results, inputs=inputs, notices=notices))
    if not summary.cells:
        summary = _with_floor_alone(summary, name, group)
    line = EntitySummary(
        entity=name,
        parent=group.config.entities[name].parent,
        currency=summary.currency,
        rate=Translation(group, name).closing_rate,
        events=summary.losses.events,
        allocated=None,
        allocated_with_subsidiaries=None,
        capital=_capital(summary),
        own_share=_own_share(summary),
        factor_without_group=factor,
        warnings=[warning for warning in summary.warnings if warning.cell is None],
    )
    return BankContent(inputs.config, summary.replace(entity=line), tables)


def _with_floor_alone(summary: Summary, name: str, group: ValidInputs) -> Summary:
    """An entity with nothing to model needs its floor. A group with no model at all has no requirement to share."""
    if group.losses is None and "scenarios" not in group.tables:
        return summary
    capital = summary.capital
    floor = check_floor(0.0, capital.under("tsa"), capital.floor_share).floor
    outcome = "It has no gross income by business line either, so it has no requirement, and is allocated nothing."
    if floor is not None:
        outcome = f"Its requirement is its floor, {amount(floor)}."
        capital = capital.replace(floor=floor, floor_binds=True, floor_status="binds", required=floor)
    notice = Notice("entity_without_losses", f"{quoted(name)} has no loss and no scenario to model. {outcome}")
    return summary.replace(capital=capital, warnings=[warning_of(notice), *summary.warnings])


def summarise_group(results: Results) -> tuple[BankContent, dict[str, BankContent]]:
    """As `summarise`, with a line for each entity; and the entities in their declared order, each with its own line."""
    group = results.inputs
    summary, tables = summarise(results)
    if not group.config.entities:
        return BankContent(group.config, summary, tables), {}
    lines = _lines(summary, group, results.entities)
    raised = [
        warning.replace(message=_naming(name, warning.message))
        for name, line in lines.items()
        for warning in line.warnings
        if warning.code in _FOR_THE_GROUP_TOO
    ]
    summary = summary.replace(entities=list(lines.values()), warnings=[*summary.warnings, *raised])
    entities = {}
    for name, line in lines.items():
        entity = results.entities[name]
        entities[name] = replace(entity, summary=entity.summary.replace(entity=line))
    return BankContent(group.config, summary, tables), entities


def _lines(summary: Summary, group: ValidInputs, entities: Mapping[str, BankContent]) -> dict[str, EntitySummary]:
    """Each entity's own line, with its part of the requirement, and without the warnings that the group has too."""
    declared = group.config.entities
    own = {name: line for name in declared if (line := entities[name].summary.entity)}
    allocated = _allocated(summary, own)
    lines = {}
    for name, line in own.items():
        with_subsidiaries = math.fsum(allocated[member] for member in members(declared, name)) if allocated else None
        lines[name] = line.replace(
            allocated=allocated.get(name),
            allocated_with_subsidiaries=with_subsidiaries,
            warnings=[warning for warning in line.warnings if warning not in summary.warnings],
        )
    return lines


def _naming(name: str, message: str) -> str:
    return message if quoted(name) in message else f"For the entity {quoted(name)}: {message}"


def _allocated(summary: Summary, lines: Mapping[str, EntitySummary]) -> dict[str, float]:
    """Empty where the group has no requirement."""
    if summary.capital.required is None:
        return {}
    alone = {name: (line.capital.required or 0.0) * line.rate for name, line in lines.items()}
    parents = {name: line.parent for name, line in lines.items()}
    return allocate_to_entities(summary.capital.required, alone, parents)


def _capital(summary: Summary) -> EntityCapital:
    capital = summary.capital
    return EntityCapital(
        ama=capital.ama, floor=capital.floor, required=capital.required, basel3=capital.under("basel3")
    )


def _own_share(summary: Summary) -> float | None:
    """None if no cell's tail is learnt from others."""
    learnt = [(cell.var, cell.tail.own_share) for cell in summary.cells if cell.tail]
    capital = math.fsum(var for var, _ in learnt)
    return math.fsum(var * share for var, share in learnt) / capital if capital else None
