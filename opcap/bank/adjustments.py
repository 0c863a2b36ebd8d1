"""Insurance, provisions and scorecard factors, each applied to the cell that earns it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.bank.allocation import Name

_MOST_ABOVE_LIMITED_MEAN = 1.25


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


def provisionable_mean(streams: Sequence[Compound], capital: float) -> float:
    """The expected loss, with each stream's at most a quarter above what it would be if no loss exceeded the capital.

    Near a slope of 1 the mean comes from losses far beyond the quantile. Capital does not cover those, so their
    provision cannot stand in for it.
    """
    means = []
    for stream in streams:
        limited = float(stream.severity.limited_mean(capital))
        means.append(stream.frequency.mean * min(stream.severity.mean, _MOST_ABOVE_LIMITED_MEAN * limited))
    return math.fsum(means)


def deductible_expected_loss(provisioned: bool | float, streams: Sequence[Compound], capital: float) -> float:
    """What a cell may deduct: the amount provisioned, or with True all that it can have provisioned.

    It is never more than the cell's `provisionable_mean`, or its capital.
    """
    if not (provisioned and capital):
        return 0.0
    most = min(provisionable_mean(streams, capital), capital)
    if provisioned is True:
        return most
    return min(provisioned, most)


def net_of_relief(uninsured: float, relief: float, cap: float) -> float:
    """Insurance takes off at most the share `cap`."""
    return max(uninsured - relief, (1 - cap) * uninsured, 0.0)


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
