"""What each cell has recorded: its losses from the matrix, over the years of its window."""

from dataclasses import replace

import numpy as np

from ingestion.ledger.windows import Window
from ingestion.money import Prices
from ingestion.validation import ValidInputs
from opcap.cells.data import CellData, Year
from schemas.cell import Cell
from warehouse.snapshot import CellLosses, LossMatrix


def recorded_losses(valid: ValidInputs, matrix: LossMatrix) -> dict[Cell, CellData]:
    """The data of each cell that has losses, with merged cells under their target."""
    parts: dict[Cell, list[CellLosses]] = {}
    for cell, losses in matrix.cells.items():
        parts.setdefault(valid.config.modelling_cell(cell), []).append(losses)
    return {cell: _cell_data(_in_order(own), _counted_window(valid, cell), valid.prices) for cell, own in parts.items()}


def no_losses(valid: ValidInputs, cell: Cell) -> CellData:
    return CellData(np.empty(0), np.empty(0), _window(valid, cell).threshold, ())


def _window(valid: ValidInputs, cell: Cell) -> Window:
    if valid.losses:
        return valid.losses.window(cell)
    threshold = valid.config.cell(cell).threshold
    if threshold is None:
        threshold = valid.config.losses.threshold or 0.0
    return Window(threshold, period=None, years=None)


def _counted_window(valid: ValidInputs, cell: Cell) -> Window:
    """With the reporting lag only if the method allows for it."""
    window = _window(valid, cell)
    return window if valid.config.method_in_force.allows_for_lag else replace(window, lag=None)


def _in_order(parts: list[CellLosses]) -> CellLosses:
    """Smallest first, so that the order of the rows changes nothing."""
    amounts = np.concatenate([part.amounts for part in parts])
    thresholds = np.concatenate([part.thresholds for part in parts])
    years = np.concatenate([part.years for part in parts])
    order = np.lexsort((years, thresholds, amounts))
    return CellLosses(amounts[order], thresholds[order], years[order])


def _cell_data(losses: CellLosses, window: Window, prices: Prices) -> CellData:
    # The model starts at the threshold in the base year's prices, unless some loss had a lower one.
    start = min(window.threshold, float(losses.thresholds.min()))
    loss_years = losses.years if window.period else None
    return CellData(losses.amounts, losses.thresholds, start, _years(losses, window, prices), loss_years=loss_years)


def _years(losses: CellLosses, window: Window, prices: Prices) -> tuple[Year, ...]:
    if window.period is None:
        return (Year(None, window.years or 0.0, losses.amounts.size, float(losses.amounts.sum())),)
    exposures = window.reported_shares()
    span = max(exposures) + 1
    counts = np.bincount(losses.years, minlength=span)
    totals = np.bincount(losses.years, losses.amounts, minlength=span)
    thresholds = window.threshold * prices.nearest_factors(list(exposures))
    first_day = window.period.financial_year.first_day
    return tuple(
        Year(year, exposure, int(counts[year]), float(totals[year]), float(threshold), first_day(year).isoformat())
        for (year, exposure), threshold in zip(exposures.items(), thresholds, strict=True)
    )
