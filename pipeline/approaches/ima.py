"""The internal measurement approach, from a table or from the losses and their exposures."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.ledger.windows import Window
from ingestion.validation import ValidInputs
from opcap.approaches.internal_measurement import CellRisk, estimate_risk, internal_measurement_approach
from opcap.arrays import Floats
from opcap.notices import Notice, require
from pipeline.approaches.result import ApproachResult, JsonObject
from schemas.cell import Cell
from schemas.config import Config
from schemas.plurals import counted

_Source = Literal["losses", "table"]
# The published table shows a cell's inputs in this order.
_SHOWN_INPUTS = {
    "losses": ("exposure", "gamma", "probability", "mean_loss", "observed_years", "loss_sd"),
    "table": ("loss_sd", "exposure", "probability", "mean_loss", "gamma", "observed_years"),
}


@dataclass(frozen=True)
class _Exposure:
    """The events a year that can end in a loss, and the supervisor's gamma if there is one."""

    events: float
    gamma: float | None


def internal_measurement(valid: ValidInputs) -> ApproachResult:
    """A cell of the `ima` table is taken as stated. Any other is estimated from its losses and its exposure."""
    config = valid.config
    stated: dict[Cell, CellRisk] = {}
    if "ima" in valid.tables:
        stated = _stated(valid.tables["ima"], config.ima.observed_years)

    estimated: dict[Cell, CellRisk] = {}
    notices: list[Notice] = []
    if valid.losses and "exposures" in valid.tables:
        amounts = _amounts_by_cell(valid.losses, config)
        wanted = [cell for cell in config.taxonomy.every_cell if cell in amounts and cell not in stated]
        exposures = _exposures(valid.tables["exposures"], wanted)
        for cell, exposure in exposures.items():
            window = valid.losses.window(config.modelling_cell(cell))
            estimated[cell] = _estimated(cell, amounts[cell], window, exposure)
        notices = _left_out([cell for cell in wanted if cell not in exposures])
    require(bool(estimated or stated), "No cell has both losses and an exposure.")

    rows = [_row(cell, "losses", risk, config.ima.k, config.level) for cell, risk in estimated.items()]
    rows += [_row(cell, "table", risk, config.ima.k, config.level) for cell, risk in stated.items()]
    table = pd.DataFrame(rows)
    note = f"Gamma × expected loss, over {counted(len(table), 'cell')}"
    return ApproachResult(float(table["capital"].sum()), note, tables={"ima": table}, notices=notices)


def _stated(table: pd.DataFrame, observed_years: float) -> dict[Cell, CellRisk]:
    return {
        Cell(row.business_line, row.event_type): CellRisk(
            exposure=row.exposure,
            probability=row.probability,
            mean_loss=row.mean_loss,
            loss_sd=_optional_number(row, "loss_sd") or 0.0,
            observed_years=observed_years,
            gamma=_optional_number(row, "gamma"),
        )
        for row in table.itertuples()
    }


def _optional_number(row: object, column: str) -> float | None:
    """None where the table lacks the column, or the row leaves it empty."""
    value: float | None = getattr(row, column, None)
    return value if pd.notna(value) else None


def _amounts_by_cell(losses: Losses, config: Config) -> dict[Cell, Floats]:
    """Merged cells count under their target. Smallest first, so that the order of the rows changes nothing."""
    parts: dict[Cell, list[Floats]] = {}
    for (line, event_type), amounts in losses.events.groupby(["business_line", "event_type"], observed=True)["amount"]:
        place = Cell(line, event_type)  # exposures are by line, whatever makes a cell of the loss distribution
        parts.setdefault(config.merge_targets.get(place, place), []).append(amounts.to_numpy())
    return {cell: np.sort(np.concatenate(own)) for cell, own in parts.items()}


def _exposures(table: pd.DataFrame, cells: list[Cell]) -> dict[Cell, _Exposure]:
    """Of those of the cells that have one. A row with no event type is the exposure of every type in its line."""
    of_cell: dict[Cell, _Exposure] = {}
    of_line: dict[str, _Exposure] = {}
    for row in table.itertuples():
        exposure = _Exposure(row.exposure, _optional_number(row, "gamma"))
        if pd.notna(getattr(row, "event_type", None)):
            of_cell[Cell(row.business_line, row.event_type)] = exposure
        else:
            of_line[row.business_line] = exposure
    covered = [cell for cell in cells if cell in of_cell or cell.line in of_line]
    return {cell: of_cell.get(cell) or of_line[cell.line] for cell in covered}


def _estimated(cell: Cell, amounts: Floats, window: Window, exposure: _Exposure) -> CellRisk:
    risk = estimate_risk(amounts, window.observed_years, exposure.events, exposure.gamma)
    require(
        risk.probability < 1,
        f"{cell} has more losses a year than its exposure, {exposure.events:g}. Exposure counts the events "
        "that can fail.",
    )
    return risk


def _left_out(cells: list[Cell]) -> list[Notice]:
    if not cells:
        return []
    message = f"The IMA leaves out {', '.join(map(str, cells))}: they have losses but no exposure."
    return [Notice("ima_cells_without_exposure", message)]


def _row(cell: Cell, source: _Source, risk: CellRisk, k: float, level: float) -> JsonObject:
    given = asdict(risk)
    result = internal_measurement_approach(**given, k=k, level=level)
    shown = {name: given[name] for name in _SHOWN_INPUTS[source] if given[name] is not None}
    gamma_source = "Pézier" if risk.gamma is None else "given"
    return {"cell": str(cell), "source": source, **shown, "gamma_source": gamma_source, **asdict(result)}
