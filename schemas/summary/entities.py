"""An entity's line in its group's summary."""

from schemas.summary.record import Figure, Record
from schemas.summary.warnings import RunWarning


class EntityCapital(Record):
    """What an entity needs alone, in its own currency. One with no losses has no `ama`, and needs its floor."""

    ama: Figure
    floor: Figure
    required: Figure
    basel3: Figure


class EntitySummary(Record):
    """`events` and `capital` are those of the entity with all that it holds.

    Attributes:
        rate: The price of its currency in the group's, on the as-of date.
        allocated: Its part of the group's requirement, in the group's currency, without its subsidiaries' parts.
            So the parts of all the entities add up to that requirement.
        allocated_with_subsidiaries: The same with their parts, to set beside `capital`.
        own_share: From 0 to 1, how far its cells' tails follow their own losses, weighted by their capital.
        factor_without_group: How many times as much its cells would need with a tail learnt from its own losses only.
        warnings: Those of the entity as a whole that the group does not have too.
    """

    entity: str
    parent: str | None
    currency: str | None
    rate: float
    events: int
    allocated: Figure
    allocated_with_subsidiaries: Figure
    capital: EntityCapital
    own_share: Figure
    factor_without_group: Figure = None
    warnings: tuple[RunWarning, ...]
