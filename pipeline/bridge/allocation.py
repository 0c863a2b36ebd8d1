"""Each cell's part of the bank's quantile, and of the model's capital."""

import math
from collections.abc import Mapping

from opcap.bank.adjustments import AdjustedCapital, CellAdjustments
from opcap.bank.allocation import allocate, fair_parts, least_parts
from opcap.cells.result import CellResult
from opcap.notices import Notice, amount
from pipeline.bridge.dependence import DependenceResult
from schemas.cell import Cell

_TAIL_CONTRIBUTION = "tail_contribution"
_STAND_ALONE = "stand_alone_capital"
_NOTICEABLE = 1e-3  # of the capital: well above the FFT's error


def parts_of_quantile(
    models: Mapping[Cell, CellResult], dependence: DependenceResult, *, capped: bool
) -> tuple[str, dict[Cell, float]]:
    """The method's name, and the parts. A tail contribution needs a finite mean.

    Where the total is the cells' sum, any part but a cell's own capital gives some cell more than it needs alone.
    """
    total = dependence.totals.total
    if _have_means(models) and not (capped and dependence.is_sum):
        return _TAIL_CONTRIBUTION, allocate(total, dependence.contributions)
    return _STAND_ALONE, allocate(total, {cell: model.var.value for cell, model in models.items()})


def _have_means(models: Mapping[Cell, CellResult]) -> bool:
    return all(math.isfinite(model.expected_loss) for model in models.values())


def needs_alone(models: Mapping[Cell, CellResult], adjustments: Mapping[Cell, CellAdjustments]) -> dict[Cell, float]:
    """Each cell's capital after its provisions and its factor. Insurance has limits and a cap that are the bank's."""
    return {cell: (models[cell].var.value - own.provisioned) * own.factor for cell, own in adjustments.items()}


def parts_of_capital(ama: float, adjusted: AdjustedCapital[Cell], alone: Mapping[Cell, float]) -> dict[Cell, float]:
    """For joined cells, whose adjusted contributions can be above what a cell needs alone, or nothing."""
    least = least_parts(ama, alone)
    contributions = {cell: max(part, least[cell]) for cell, part in adjusted.by_cell.items()}
    return fair_parts(ama, contributions, alone)


def allocation_notices(
    ama: float, alone: Mapping[Cell, float], models: Mapping[Cell, CellResult], dependence: DependenceResult
) -> list[Notice]:
    notices = []
    if not dependence.is_sum and not _have_means(models):
        message = (
            "A cell's mean is infinite, so capital is allocated by each cell's own quantile, not by tail contribution."
        )
        notices.append(Notice("allocation_fallback", message))
    summed = math.fsum(alone.values())
    if ama > (1 + _NOTICEABLE) * summed:
        message = (
            f"Together the cells need {amount(ama)}, and each on its own {amount(summed)} in all. A quantile can "
            "exceed the sum of its parts, so the cells are allocated more than they need alone."
        )
        notices.append(Notice("allocated_above_stand_alone", message))
    return notices
