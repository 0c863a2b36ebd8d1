"""A group's entities, as the page, the terminal, the workbook and the artifacts show them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from reports.table import Table, TableColumn, ValueType, columns_of
from reports.wording import rough
from schemas.summary.entities import EntitySummary
from schemas.summary.run import Summary

_MISSING = "–"


@dataclass(frozen=True)
class Branch:
    """An entity in the group's tree. Those that the group holds directly have `depth` 0."""

    line: EntitySummary
    depth: int


def tree(summary: Summary) -> list[Branch]:
    """Each entity is followed by its subsidiaries."""

    def held_by(parent: str | None, depth: int) -> Iterator[Branch]:
        for line in summary.entities:
            if line.parent == parent:
                yield Branch(line, depth)
                yield from held_by(line.entity, depth + 1)

    return list(held_by(None, 0))


def _needed_alone(line: EntitySummary) -> float | None:
    """In the group's currency."""
    return None if line.capital.required is None else line.capital.required * line.rate


def _sum_needed_alone(summary: Summary) -> float | None:
    """A subsidiary's need lies within its parent's."""
    needs = [_needed_alone(line) for line in summary.entities if line.parent is None]
    known = [need for need in needs if need is not None]
    return math.fsum(known) if known else None


def allocation_table(summary: Summary, money: ValueType = ValueType.MONEY) -> Table:
    """Each entity's part of the requirement beside what it needs alone, in the group's currency."""
    columns = [
        *columns_of(ValueType.TEXT, "Entity", "Held by"),
        *columns_of(money, "Allocated", "With subsidiaries", "Needs alone", missing=_MISSING),
    ]
    parents = {line.parent for line in summary.entities}
    rows: list[list[object]] = []
    for line in (branch.line for branch in tree(summary)):
        with_subsidiaries = line.allocated_with_subsidiaries if line.entity in parents else None
        rows.append([line.entity, line.parent, line.allocated, with_subsidiaries, _needed_alone(line)])
    rows.append(["Total", None, summary.capital.required, None, _sum_needed_alone(summary)])
    unit = f", in {summary.currency}" if summary.currency else ""
    notes = []
    if any(parents):
        notes.append("What a parent needs alone covers its subsidiaries, so the total counts them once.")
    table = Table(f"Each entity's part of the requirement{unit}", columns, rows, "entity_allocation", [-1], notes)
    return table.without_empty_columns()


def capital_table(summary: Summary, money: ValueType = ValueType.MONEY) -> Table:
    """Each entity's own figures, in its own currency."""
    columns = [
        *columns_of(ValueType.TEXT, "Entity", "Currency"),
        *columns_of(money, "Required", "Model (AMA)", "Floor", "Basel III", missing=_MISSING),
        TableColumn("Events", ValueType.COUNT),
        TableColumn("Own tail", ValueType.SHARE, _MISSING, ".0%"),
        TableColumn("Without group", ValueType.FACTOR, _MISSING, ".1f"),
    ]
    rows: list[list[object]] = []
    for line in (branch.line for branch in tree(summary)):
        capital = line.capital
        figures = [capital.required, capital.ama, capital.floor, capital.basel3]
        rows.append([line.entity, line.currency, *figures, line.events, line.own_share, line.factor_without_group])
    notes = []
    if any(line.own_share is not None for line in summary.entities):
        notes.append(
            "Own tail is how far the tails of the entity's cells follow each cell's own losses. The rest is learnt "
            "from the other losses of the group, and from the prior."
        )
    if any(line.factor_without_group is not None for line in summary.entities):
        notes.append(
            "Without group is how many times as much its cells would need with a tail learnt from its own losses only."
        )
    table = Table("What each entity needs alone, in its own currency", columns, rows, "entities", notes=notes)
    return table.without_empty_columns()


def warnings_table(summary: Summary) -> Table:
    """Those of each entity as a whole that the group does not have too."""
    rows = []
    for line in (branch.line for branch in tree(summary)):
        # A message's amounts are in the entity's currency, and do not say so.
        name = line.entity if line.currency == summary.currency else f"{line.entity} (in {line.currency})"
        rows += [[name, warning.code, warning.message] for warning in line.warnings]
    columns = columns_of(ValueType.TEXT, "Entity", "Code", "Warning")
    return Table("The entities' warnings", columns, rows, "entity_warnings")


def group_sentence(summary: Summary) -> str:
    """The group's requirement against the sum of its entities'."""
    required, alone = summary.capital.required, _sum_needed_alone(summary)
    if required is None:
        return "The group has no requirement, so nothing is allocated."
    if alone is None:
        return "No entity has a requirement of its own, so the group's is shared equally."
    return (
        f"The group needs {rough(required, summary.currency)}. Each on its own, its entities would need "
        f"{rough(alone, summary.currency)} in all. The group's requirement is allocated in proportion to those needs."
    )


def entity_sentences(summary: Summary) -> list[str]:
    """An entity's place in its group. Empty for any other summary."""
    line = summary.entity
    if line is None:
        return []
    holder = f", held by {line.parent}" if line.parent else ""
    sentences = [f"{line.entity} is an entity of a group{holder}."]
    if line.capital.required is not None:
        sentences.append("These figures are what it needs alone.")
    if line.allocated is not None and line.allocated_with_subsidiaries is not None:
        own = rough(line.allocated / line.rate, summary.currency)
        if line.allocated_with_subsidiaries == line.allocated:
            sentences.append(f"Of the group's requirement it is allocated {own}.")
        else:
            together = rough(line.allocated_with_subsidiaries / line.rate, summary.currency)
            sentences.append(
                "Its figures cover its subsidiaries too. Of the group's requirement this sub-group is allocated "
                f"{together}, of which the entity itself keeps {own}."
            )
    if line.own_share is not None:
        sentences.append(
            f"Its tail is learnt with the rest of the group, and follows its cells' own losses by {line.own_share:.0%}."
        )
    return sentences
