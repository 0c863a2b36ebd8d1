"""An entity's inputs: its own rows of the group's tables, and the losses of the rest of the group."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from ingestion.entities import blended_scenario_notices, entities_of, rows_of
from ingestion.inputs import Inputs, RestOfGroup
from ingestion.table import ReadTable
from ingestion.validation import ValidInputs
from opcap.cells.data import CellData
from opcap.notices import Notice
from pipeline.cells.recorded import recorded_losses
from pipeline.entities.config import entity_config, stated_for_the_group
from pipeline.entities.currency import Translation
from schemas.cell import Cell
from schemas.entity_config import members
from schemas.faults import InputError, quoted
from schemas.tables import ACCOUNTS, ENTITY, NUMBER_IN_ROW, TABLES
from warehouse.cache import inputs_fingerprint
from warehouse.snapshot import loss_matrix, take_snapshot


def entity_inputs(group: ValidInputs, name: str, *, with_rest_of_group: bool = True) -> Inputs:
    """An entity's losses and scenarios include its subsidiaries'. Its accounts are the rows that name it."""
    translation = Translation(group, name)
    own_rows = {table: rows for table, rows in _own_rows(group, name).items() if len(rows)}
    tables = {table: _own_table(table, rows, translation) for table, rows in own_rows.items()}
    # The rates are to the group's currency, so the rows of an entity with another carry their own.
    shared = ("price_index",) if translation.is_needed else ("price_index", "rates")
    tables |= {table: group.as_read[table] for table in shared if table in group.as_read}
    other_cells = _rest_of_group(translation) if with_rest_of_group else {}
    return Inputs(entity_config(translation), tables, RestOfGroup(other_cells, inputs_fingerprint(group)))


def _own_table(name: str, rows: pd.DataFrame, translation: Translation) -> ReadTable:
    """It keeps the warnings about its files, which may concern any of their rows."""
    whole = translation.group.as_read[name]
    if name != "losses":
        return ReadTable(translation.of_table(rows, TABLES[name]), whole.files, {}, whole.notices)
    left_out = {"other_entity": _rows_in_file(whole.frame) - _rows_in_file(rows)}
    return ReadTable(translation.of_losses(rows), whole.files, left_out, whole.notices)


def _own_rows(group: ValidInputs, name: str) -> dict[str, pd.DataFrame]:
    held = members(group.config.entities, name)
    frames = {table_name: table.frame for table_name, table in group.as_read.items()}
    rows = {table: rows_of(frames[table], held) for table in frames if table in ("losses", "scenarios")}
    for table in ACCOUNTS.keys() & frames.keys():
        rows[table] = rows_of(frames[table], [name]).drop(columns=ENTITY, errors="ignore")
    return {table: rows[table] for table in TABLES if table in rows}


def _rows_in_file(rows: pd.DataFrame) -> int:
    """A row that stands for many events is one row."""
    return len(rows) - int((rows[NUMBER_IN_ROW] > 1).sum()) if NUMBER_IN_ROW in rows else len(rows)


def _rest_of_group(translation: Translation) -> dict[Cell, CellData]:
    """The group's modelled cells, without every event in which the entity has a part, so that none counts twice."""
    group = translation.group
    snapshot = take_snapshot(group)
    if snapshot is None or group.losses is None:
        return {}
    own_events = group.losses.rows.loc[translation.is_own(group.losses.postings), "event"].dropna()
    others = snapshot.events[~snapshot.events["event"].isin(own_events)]
    cells = recorded_losses(group, loss_matrix(replace(snapshot, events=others)))
    return {
        cell: cells[cell].in_units_of(translation.closing_rate)
        for cell in group.config.taxonomy.every_cell
        if cell in cells and not group.config.cell(cell).exclude
    }


def entity_notices(group: ValidInputs, name: str) -> list[Notice]:
    """What an entity's figures assume of the group's inputs, and what they go without."""
    own_rows = _own_rows(group, name)
    notices = []
    for table in [table for table in ACCOUNTS if table in own_rows and own_rows[table].empty]:
        message = f"No row of {table}.file names {quoted(name)}, so it has no {ACCOUNTS[table]}."
        notices.append(Notice("no_entity_accounts" if table == "income" else f"{table}_not_computed", message))
    if Translation(group, name).is_needed:
        notices += _currency_notices(group, name, own_rows)
    if "scenarios" in own_rows:
        notices += blended_scenario_notices(own_rows["scenarios"], owner=name)
    if unused := _of_the_group_alone(group, name):
        message = f"These are no part of the model of {quoted(name)}: {'; '.join(unused)}."
        notices.append(Notice("group_inputs_not_used", message))
    return notices


def _currency_notices(group: ValidInputs, name: str, own_rows: dict[str, pd.DataFrame]) -> Iterator[Notice]:
    for rows in own_rows.values():
        if len(rows) and ("currency" not in rows or rows["currency"].isna().any()):
            message = (
                f"{rows['source_file'].iloc[0]} names no currency for {quoted(name)}, so its amounts are taken "
                f"to be in {group.currency}, and are converted to {group.config.currency_of(name)}."
            )
            yield Notice("entity_currency_assumed", message)


def _of_the_group_alone(group: ValidInputs, name: str) -> list[str]:
    config = group.config
    subsidiaries = members(config.entities, name)[1:]
    scenarios = group.tables.get("scenarios")
    stated = stated_for_the_group(config)
    is_present = {
        "the scenarios that name no entity": scenarios is not None and entities_of(scenarios).isna().any(),
        "the policies that name no entity": config.own_policies,
        "its subsidiaries' policies": any(policy.entity in subsidiaries for policy in config.insurance),
        "the external losses": "external" in group.tables,
        "the scorecard's adjustment": config.adjustments.scorecard,
        f"the figures stated in {', '.join(stated)}": stated,
        "the other entities' losses, from which method 1.0 learns nothing": config.method_in_force.name == "1.0",
    }
    return [what for what, present in is_present.items() if present]


@contextmanager
def faults_of_entity(name: str) -> Iterator[None]:
    """Says in each fault which entity's figures it stops."""
    try:
        yield
    except InputError as error:
        faults = [replace(fault, source=f"{fault.source}, for the entity {quoted(name)}") for fault in error.faults]
        raise InputError(faults, error.outcome) from None
