"""The measures of risk at every level, for each cell and summed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from opcap.cells.result import CellResult, RiskMeasure
from schemas.cell import Cell
from schemas.summary.cells import Total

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
