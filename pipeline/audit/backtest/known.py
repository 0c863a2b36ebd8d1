"""A run's inputs as they were known on an earlier day."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from ingestion.inputs import Inputs, RestOfGroup
from ingestion.ledger.postings import known_dates
from ingestion.table import ReadTable
from ingestion.validation import ValidInputs, validate_inputs
from pipeline.entities.inputs import entity_inputs
from schemas.config import Config
from schemas.model_config import CellConfig


def known_on(day: date, run: ValidInputs) -> Inputs:
    """Later rows are taken out, and not only left out by the as-of date: they could still join or repeat events."""
    return Inputs(_config_on(day, run), _tables_on(day, run))


def rest_of_group_on(day: date, group: ValidInputs, entity: str) -> RestOfGroup | None:
    """The other entities' losses, as far as they were known."""
    return entity_inputs(validate_inputs(known_on(day, group)), entity).rest_of_group


def _tables_on(day: date, run: ValidInputs) -> dict[str, ReadTable]:
    """The rates stay whole, as each amount is converted at the rate of its own day."""
    end = pd.Timestamp(day)
    frames = {name: table.frame for name, table in run.as_read.items()}
    known = {"losses": frames["losses"][known_dates(frames["losses"]) <= end]}
    if "rates" in frames:
        known["rates"] = frames["rates"]
    if "price_index" in frames:
        index = frames["price_index"]
        known["price_index"] = index[index["year"] <= run.config.financial_year.of(day)]
    if "external" in frames and "date" in frames["external"]:
        known["external"] = frames["external"][frames["external"]["date"] <= end]
    if "scenarios" in frames:  # none is predicted, but the config may name them
        known["scenarios"] = run.tables["scenarios"].drop(columns=["currency", "exchange_rate"], errors="ignore")
    return {
        name: replace(run.as_read[name], frame=frame.reset_index(drop=True))
        for name, frame in known.items()
        if len(frame)
    }


def _config_on(day: date, run: ValidInputs) -> Config:
    """A rolling window keeps the run's start, as the export need not reach further back. The prices are the day's."""
    config = run.config
    assert run.losses is not None
    changes: dict[str, Any] = {
        "as_of": day,
        "price_index": config.price_index.model_copy(update={"base_year": None}),
        "adjustments": config.adjustments.model_copy(update={"scorecard": False}),
        "cells": dict(config.cells),
    }
    if config.losses.years:
        changes["losses"] = config.losses.model_copy(update={"start": run.losses.default_window.start, "years": None})
    for cell in config.named_cells:
        changes["cells"][str(cell)] = _section_on(day, config.cell(cell), run.losses.window(cell).start)
    correlation = config.dependence.correlation
    if isinstance(correlation, list) and not config.dependence.cells:
        # With no names it has one value for all pairs, and a row for each of the run's cells: there were fewer then.
        changes["dependence"] = config.dependence.model_copy(update={"correlation": correlation[0][-1]})
    return config.model_copy(update=changes)


def _section_on(day: date, section: CellConfig, start: date | None) -> CellConfig:
    if start is None or not (section.start or section.years):
        return section
    if start > day:
        return section.model_copy(update={"start": None, "years": None, "gaps": [], "exclude": True})
    return section.model_copy(update={"start": start, "years": None})
