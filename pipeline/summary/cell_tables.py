"""The cells and their evidence as the Parquet tables of a run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from opcap.arrays import Floats
from opcap.cells.data import exposure_at_last_threshold
from opcap.cells.result import CellEvidence, CellResult, RiskMeasure
from opcap.display.series import Series
from opcap.frequency.outlook import count_outlook
from pipeline.cells.jobs import CellJob
from pipeline.summary.plain import plain
from schemas.cell import Cell
from schemas.summary.cells import CellSummary, Implications, Total
from schemas.summary.record import JsonObject

_STORED_APART = ("interval", "quantiles", "models", "candidates", "implications")


def cell_tables(
    cells: Sequence[CellSummary], jobs: Sequence[CellJob], models: Mapping[Cell, CellResult]
) -> dict[str, pd.DataFrame]:
    """A table with no rows is left out."""
    evidence = {str(cell): model.evidence for cell, model in models.items()}
    tables = {
        "cells": _frame(_cell_row(cell) for cell in cells),
        "models": _frame({"cell": str(cell.cell), **each.as_json()} for cell in cells for each in cell.models),
        "candidates": _frame({"cell": str(cell.cell), **each.as_json()} for cell in cells for each in cell.candidates),
        "statistics": _frame({"cell": name, **found.statistics} for name, found in evidence.items()),
        "backtest": _frame(
            {"cell": name, **asdict(year)} for name, found in evidence.items() for year in found.backtest
        ),
        "next_year_counts": _outlooks(jobs, models),
        "separate_scenarios": _frame(_scenario_row(cell, cell.implications) for cell in cells if cell.implications),
        "plots": _plots(evidence),
    }
    return {name: table for name, table in tables.items() if not table.empty}


def _outlooks(jobs: Sequence[CellJob], models: Mapping[Cell, CellResult]) -> pd.DataFrame:
    """Next year's number of losses in each cell that follows a level, and in all of those together."""
    rows = []
    together = []
    for job in jobs:
        model = models[job.cell]
        if model.paths and model.evidence.outlook:
            rows.append({"cell": str(job.cell), **asdict(model.evidence.outlook)})
            together.append((model.paths, exposure_at_last_threshold(job.data.years, model.evidence.years)))
    if together:
        rows.append({"cell": "total", **asdict(count_outlook(together, jobs[0].choices.seed))})
    return pd.DataFrame(rows)


def _cell_row(cell: CellSummary) -> JsonObject:
    row = {key: value for key, value in cell.as_json().items() if key not in _STORED_APART}
    low, high = cell.interval or (None, None)
    return row | {"interval_low": low, "interval_high": high}


def _scenario_row(cell: CellSummary, found: Implications) -> JsonObject:
    last = found.stated[-1]
    return {
        "scenario": cell.scenario,
        **cell.model_dump(include={"business_line", "event_type", "rank", "var", "allocated"}),
        "last_stated_loss": last.loss,
        "stated_period": last.return_period,
        **{f"once_in_{each.return_period:g}_years": each.loss for each in found.implied},
        "beyond_statements": found.beyond_statements,
    }


def _frame(rows: Iterable[JsonObject]) -> pd.DataFrame:
    return pd.DataFrame([{key: _flat(value) for key, value in plain(row).items()} for row in rows])


def _flat(value: object) -> object:
    """What is nested becomes JSON text, which any SQL engine can open."""
    if isinstance(value, dict | list):
        return json.dumps(value)
    return value


def _plots(evidence: Mapping[str, CellEvidence]) -> pd.DataFrame:
    """One row for each point of each series."""
    cells = [name for name, found in evidence.items() for _ in found.plots]
    series = [each for found in evidence.values() for each in found.plots]
    sizes = [each.x.size for each in series]
    return pd.DataFrame(
        {
            "cell": np.repeat(cells, sizes),
            "plot": np.repeat([each.plot for each in series], sizes),
            "series": np.repeat([each.name for each in series], sizes),
            "x": np.concatenate([each.x for each in series]),
            "y": np.concatenate([each.y for each in series]),
            "error": np.concatenate([_errors(each) for each in series]),
        }
    )


def _errors(series: Series) -> Floats:
    if series.error is None:
        return np.full(series.x.size, np.nan)
    return series.error


_SUMMED = ["var", "var_error", "expected_loss", "expected_shortfall"]


def measures_table(models: Mapping[Cell, CellResult]) -> pd.DataFrame:
    """Every level for every cell, and their sums by line, by type and in total."""
    cells = pd.DataFrame(_row(cell, model, measure) for cell, model in models.items() for measure in model.measures)
    sums = {
        scope: cells.groupby([cells[scope].rename("name"), "level"], sort=False)[_SUMMED].sum()
        for scope in ("cell", "line", "type", "total")
    }
    table = pd.concat(sums, names=["scope"]).reset_index().replace(np.inf, np.nan)
    table["unexpected_loss"] = (table["var"] - table["expected_loss"]).clip(lower=0)
    table["expected_loss_share"] = table["expected_loss"] / table["var"].where(table["var"] > 0)
    return table


def totals_of(measures: pd.DataFrame) -> list[Total]:
    return [Total(**row) for row in measures.query("scope != 'cell'").to_dict("records")]


def _row(cell: Cell, model: CellResult, measure: RiskMeasure) -> dict[str, str | float]:
    return {
        "cell": str(cell),
        "line": cell.line,
        "type": cell.type,
        "total": "total",
        "level": measure.level,
        "var": measure.var.value,
        "var_error": measure.var.error,
        "expected_loss": model.expected_loss,
        "expected_shortfall": measure.expected_shortfall,
    }
