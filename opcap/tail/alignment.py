"""Where each cell's losses stand on the prior's scale of rarity, whatever the threshold.

Counted from the threshold, a tail would look older with every small loss that a bank records. So rarity is counted
from the top: a bank's typical cell has its tail in its few hundred largest losses. A cell that is recorded only
from higher up enters at the rarity that the other cells have there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats


@dataclass(frozen=True)
class AlignmentPrior:
    most_in_cell: float  # the losses in a typical cell's tail, however many lie below them
    fewest_in_bank: float
    older_share: float  # how far a bank with fewer losses is taken to show only the top of a longer tail
    fewest_in_tail: float  # that a cell keeps, however many the others have
    full_weight: float  # the number of losses with which a cell has half its weight in these comparisons


@dataclass(frozen=True, eq=False)
class OrdinaryLosses:
    """A cell's rising `amounts`, each with the number of ordinary losses that it stands for."""

    threshold: float
    amounts: Floats
    counts: Floats
    informative: float  # how many of them tell other cells anything

    def reaching(self, thresholds: Floats) -> Floats:
        from_top = np.append(np.cumsum(self.counts[::-1])[::-1], 0.0)
        return np.asarray(from_top[np.searchsorted(self.amounts, thresholds)])


@dataclass(frozen=True, eq=False)
class Alignment:
    """The prior's rarity at each of the bank's `thresholds`. It is negative where the tail starts higher up."""

    thresholds: Floats
    rarities: Floats
    fewest_in_tail: float

    def rarity_at(self, cell: OrdinaryLosses) -> float:
        rarity = float(np.interp(cell.threshold, self.thresholds, self.rarities))
        to_spare = np.log(max(cell.counts.sum() / self.fewest_in_tail, 1.0))
        return max(rarity, -float(to_spare))


def align(cells: Sequence[OrdinaryLosses], prior: AlignmentPrior) -> Alignment:
    thresholds, positions = np.unique([cell.threshold for cell in cells], return_inverse=True)
    sizes = np.array([max(cell.counts.sum(), 0.5) for cell in cells])
    informative = np.array([max(cell.informative, 0.01) for cell in cells])
    weights = informative**2 / (informative**2 + prior.full_weight**2)

    # A cell with no loss at a threshold knows nothing of the rarity there.
    reaching = np.array([cell.reaching(thresholds) for cell in cells])
    weights_there = weights[:, None] * reaching / (reaching + 1)
    rarities_there = np.log(np.maximum(sizes[:, None] / np.maximum(reaching, 0.5), 1))
    rarities = np.sum(weights_there * rarities_there, axis=0) / np.maximum(weights_there.sum(axis=0), 1e-300)

    log_typical_size = np.average(np.log(sizes) + rarities[positions], weights=weights)
    log_bank_size = np.log(np.sum(sizes * np.exp(rarities[positions])))
    smallest, largest = np.log([prior.fewest_in_bank, prior.most_in_cell])
    shift = prior.older_share * max(smallest - log_bank_size, 0) - max(log_typical_size - largest, 0)
    return Alignment(thresholds, rarities + shift, prior.fewest_in_tail)
