"""A group's legal entities: the keys of each, and which one holds which."""

from collections.abc import Mapping

from schemas.approach_config import Basel3Rules
from schemas.bank_config import FloorConfig
from schemas.calendar_config import Gaps
from schemas.faults import quoted
from schemas.sections import Currency, Day, NonNegative, Section, Years, suggestion


class EntityRecording(Section):
    """From which amount, in its own currency, and on which days an entity records its losses."""

    threshold: NonNegative | None = None
    start: Day | None = None
    years: Years | None = None
    gaps: Gaps = []


class EntityConfig(Section):
    """A key that is not given here is the group's, except that `currency` is the parent's."""

    parent: str | None = None
    currency: Currency | None = None
    losses: EntityRecording = EntityRecording()
    basel3: Basel3Rules = Basel3Rules()
    floor: FloorConfig = FloorConfig()


Entities = Mapping[str, EntityConfig]


def subsidiaries(entities: Entities, parent: str | None) -> list[str]:
    """Those that `parent` holds directly. None stands for the group."""
    return [name for name, entity in entities.items() if entity.parent == parent]


def members(entities: Entities, name: str) -> list[str]:
    """The entity, and all that it holds, directly or not."""
    found = [name]
    for member in found:
        found += subsidiaries(entities, member)
    return found


def not_declared(name: str, entities: Entities) -> str:
    return f"{quoted(name)} is not declared under [entities].{suggestion(name, entities)}"


def require_tree(entities: Entities) -> None:
    """Raises ValueError unless every chain of parents ends at the group."""
    for name, entity in entities.items():
        if not name or name != name.strip():
            raise ValueError(f"The entity {quoted(name)} needs a name that neither starts nor ends with a space.")
        if entity.parent is not None and entity.parent not in entities:
            raise ValueError(
                f"The parent of {quoted(name)} is unknown: {not_declared(entity.parent, entities)} An entity that the "
                "group holds directly needs no parent."
            )
    for name in entities:
        chain = [name]
        while (parent := entities[chain[-1]].parent) is not None:
            if parent in chain:
                circle = " → ".join(map(quoted, [*chain[chain.index(parent) :], parent]))
                raise ValueError(f"The entities' parents form a circle: {circle}. Remove one of those parents.")
            chain.append(parent)
