"""A bank's tail: what all its cells' losses say together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from opcap.notices import require
from opcap.tail.posterior import SlopePosterior, StepStatistics, find_posterior, prior_from_others
from opcap.tail.prior import GaussianPrior, SlopePrior
from opcap.tail.spacings import Spacings, TailLosses, spacings_of


@dataclass(frozen=True, eq=False)
class OtherCells:
    """All that one cell needs of the bank: the others' number of `losses`, and each component as they leave it."""

    priors: tuple[GaussianPrior, ...]
    prior: SlopePrior
    losses: int

    def with_cell(self, spacings: Spacings) -> tuple[SlopePosterior, ...]:
        evidence = _evidence([spacings], self.prior)
        return tuple(find_posterior(evidence, gaussian) for gaussian in self.priors)


@dataclass(frozen=True, eq=False)
class BankTail:
    """The posterior under each component. `sizes` are the cells' numbers of losses, in the evidence's order."""

    sizes: dict[str, int]
    evidence: StepStatistics
    posteriors: tuple[SlopePosterior, ...]
    prior: SlopePrior

    @property
    def losses(self) -> int:
        return sum(self.sizes.values())

    def prior_for(self, cell: str) -> OtherCells:
        """The cell need not be among those that the tail was learnt from."""
        priors = [self.prior.gaussian(component) for component in self.prior.components]
        pairs = list(zip(priors, self.posteriors, strict=True))
        if cell in self.sizes:
            position = list(self.sizes).index(cell)
            learnt = [prior_from_others(position, self.evidence, gaussian, found) for gaussian, found in pairs]
        else:
            learnt = [
                GaussianPrior(float(found.log_evidence), found.bank, found.bank_covariance, gaussian.own)
                for gaussian, found in pairs
            ]
        return OtherCells(tuple(learnt), self.prior, self.losses - self.sizes.get(cell, 0))


def learn_tail(cells: Mapping[str, TailLosses], prior: SlopePrior) -> BankTail:
    """From each cell's own losses. External ones inform only the cell that they belong to, later."""
    require(bool(cells), "There are no cells from which to learn a tail.")
    spacings = [spacings_of(losses, prior.safeguards) for losses in cells.values()]
    evidence = _evidence(spacings, prior).as_shared(prior.safeguards)
    posteriors = tuple(find_posterior(evidence, prior.gaussian(component)) for component in prior.components)
    return BankTail({cell: losses.recorded for cell, losses in cells.items()}, evidence, posteriors, prior)


def _evidence(spacings: Iterable[Spacings], prior: SlopePrior) -> StepStatistics:
    cells = list(spacings)
    return StepStatistics.of(np.array([cell.counts for cell in cells]), np.array([cell.sums for cell in cells]), prior)
