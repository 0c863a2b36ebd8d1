"""Insurance, provisions and scorecard factors, each applied to the cell that earns it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic

import numpy as np

from opcap.arrays import Floats
from opcap.bank.allocation import Name


@dataclass(frozen=True)
class CellAdjustments:
    """One cell: its part of the bank's quantile, and what it earns against that.

    `relief` is insurance's before the cap, `provisioned` the expected loss to deduct, and `factor` the
    scorecard's.
    """

    capital: float
    relief: float = 0.0
    provisioned: float = 0.0
    factor: float = 1.0


@dataclass(frozen=True)
class AdjustedCapital(Generic[Name]):
    """`relief` is what insurance is granted, and `relief_cap` the most that it could be."""

    relief: float
    relief_cap: float
    by_cell: dict[Name, float]

    @property
    def total(self) -> float:
        return math.fsum(self.by_cell.values())


def deductible_expected_loss(provisioned: bool | float, expected_loss: float, capital: float) -> float:
    """What a cell may deduct: the amount provisioned, or with True all of its expected loss.

    It is never more than the cell's own expected loss, or its capital.
    """
    if provisioned is True:
        # No bank can have provisioned a mean that is infinite, or beyond the quantile itself.
        return expected_loss if expected_loss < capital else 0.0
    return min(float(provisioned), expected_loss, capital)


def adjust(cells: Mapping[Name, CellAdjustments], cap: float) -> AdjustedCapital[Name]:
    """Each cell ends with (capital − relief − provisioned) × factor.

    Relief is scaled down, in every cell alike, until the total is at least 1 − `cap` of what it would
    be with no insurance and all else equal.
    """
    capital = np.array([cell.capital for cell in cells.values()])
    uncapped = np.array([cell.relief for cell in cells.values()])
    provisioned = np.array([cell.provisioned for cell in cells.values()])
    factors = np.array([cell.factor for cell in cells.values()])
    weights = uncapped if uncapped.any() else capital
    shares = weights / (weights.sum() or 1)

    def with_relief(relief: float) -> Floats:
        adjusted: Floats = _without_negatives(capital - relief * shares - provisioned) * factors
        return adjusted

    least = (1 - cap) * with_relief(0).sum()
    allowed = 0.0
    refused = max(float(capital.sum() - provisioned.sum()), 0.0)
    for _ in range(60):  # bisection, to the last digit
        middle = (allowed + refused) / 2
        if with_relief(middle).sum() >= least:
            allowed = middle
        else:
            refused = middle
    relief = min(float(uncapped.sum()), allowed)
    return AdjustedCapital(relief, allowed, dict(zip(cells, with_relief(relief).tolist(), strict=True)))


def _without_negatives(parts: Floats) -> Floats:
    """A cell can earn more than its part of the bank's quantile. The excess then lowers the others in proportion."""
    positive = np.maximum(parts, 0)
    if not positive.any():
        return positive
    return np.asarray(positive * (max(parts.sum(), 0) / positive.sum()))
