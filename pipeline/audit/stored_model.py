"""A stored run's inputs, as far as the requirement depends on them: where its analyses start."""

from collections.abc import Collection
from dataclasses import replace

from ingestion.config_file import parse_config, with_settings
from ingestion.inputs import Inputs
from pipeline.audit.whole_group import as_one_bank
from pipeline.entities.compute import inputs_of
from schemas.config import Config
from schemas.faults import Fault, InputError, quoted
from schemas.tables import TABLES
from warehouse.runs import StoredRun


def model_inputs(run: StoredRun, also: Collection[str] = ()) -> Inputs:
    """Without the other approaches' tables, but for those named in `also`. Raises InputError if no cell is modelled."""
    if not run.summary.cells:
        raise InputError([Fault(run.run_id, "It models no cell, so there is no model to ask.")], "")
    inputs = as_one_bank(inputs_of(run))
    wanted = {*also, *(name for name, table in TABLES.items() if table.feeds != "other_approach")}
    if inputs.config.adjustments.scorecard:
        wanted.add("scorecard")
    tables = {name: table for name, table in inputs.tables.items() if name in wanted}
    return replace(inputs, config=with_keys(inputs.config, "evt.from_losses=false"), tables=tables)


def with_keys(config: Config, *settings: str) -> Config:
    """As `rerun --set` would change it."""
    return parse_config(with_settings(config.model_dump(mode="json", exclude_unset=True), settings), "the config")


def entity_notes(run: StoredRun) -> list[str]:
    """An entity's figures bear its group's run id, so they must say whose they are."""
    if run.summary.entity is None:
        return []
    return [f"These figures are those of the entity {quoted(run.summary.entity.entity)}, and not of the whole group."]


def software_notes(run: StoredRun, figure: float, stored: float) -> list[str]:
    """Every figure is today's software's, so a run that this corrects must say so."""
    if abs(figure - stored) <= 1e-3 * stored:
        return []
    return [
        f"This version of opcap recomputes run {run.run_id} to {figure / stored:.1%} of its stored figure, and starts "
        "from that. The changelog says what has been corrected."
        if stored
        else f"This version of opcap corrects the figure of run {run.run_id}, and starts from its own."
    ]
