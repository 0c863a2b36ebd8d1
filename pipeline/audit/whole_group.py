"""A group as one bank. Its own figures are the same without its entities, so their analyses need not know of any."""

from dataclasses import replace

from ingestion.entities import group_tables
from ingestion.inputs import Inputs
from schemas.config import Config


def as_one_bank(inputs: Inputs) -> Inputs:
    """The whole ledger and all scenarios, with the consolidated accounts. A loss that is added needs no entity."""
    if not inputs.config.entities:
        return inputs
    frames = group_tables({name: table.frame for name, table in inputs.tables.items()}, inputs.config)
    tables = {name: replace(inputs.tables[name], frame=frame) for name, frame in frames.items()}
    return Inputs(without_entities(inputs.config), tables)


def without_entities(config: Config) -> Config:
    """Their policies go with them."""
    return config.model_copy(update={"entities": {}, "insurance": config.own_policies})
