"""A group's ledger by entity, for reconciling each entity with its own books."""

import math
from dataclasses import dataclass

from ingestion.entities import entities_of
from ingestion.validation import ValidInputs
from reports.table import Table, TableColumn, ValueType, columns_of
from schemas.tables import NUMBER_IN_ROW


@dataclass(frozen=True)
class EntityRows:
    """The rows that name an entity, as the group's model uses them. `gross_total` is in the group's currency."""

    entity: str
    rows: int
    rows_used: int
    events: int
    gross_total: float


def rows_by_entity(valid: ValidInputs) -> list[EntityRows]:
    """In the declared order. Empty without entities, or without losses."""
    if valid.losses is None or not valid.config.entities:
        return []
    postings = valid.losses.postings.rows
    # A row that stands for many events is one row.
    is_row = ~(postings[NUMBER_IN_ROW] > 1).to_numpy() if NUMBER_IN_ROW in postings else True
    ledger = valid.losses.rows.assign(is_row=is_row)
    entities = entities_of(postings)
    found = []
    for name in valid.config.entities:
        own = ledger[(entities == name).to_numpy()]
        used = own[own["left_out"].isna()]
        counts = int(own["is_row"].sum()), int(used["is_row"].sum()), used["event"].nunique()
        found.append(EntityRows(name, *counts, math.fsum(used["gross_loss"].dropna())))
    return found


def rows_table(entities: list[EntityRows], currency: str | None) -> Table:
    columns = [
        TableColumn("Entity"),
        *columns_of(ValueType.COUNT, "Rows", "Used", "Events"),
        TableColumn(f"Gross amount used {currency or ''}".strip(), ValueType.MONEY),
    ]
    rows = [[each.entity, each.rows, each.rows_used, each.events, each.gross_total] for each in entities]
    note = "Without subsidiaries. An event that spans entities counts in each, and once in the group."
    return Table("By entity", columns, rows, notes=[note])
