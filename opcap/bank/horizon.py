"""The total loss over several years of cells whose models are taken as certain, such as stated ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from opcap.annual import fft
from opcap.annual.compound import Compound
from opcap.annual.loss import AnnualLoss
from opcap.annual.monte_carlo import Simulation
from opcap.bank.dependence import Copula

Quantiles = tuple[float, ...]
Groups = Mapping[str, Sequence[int]]  # the positions of each group's cells


@dataclass(frozen=True, eq=False)
class Horizon:
    """The cells' totals over some years, of which each method gives the quantiles at the `levels`, by group."""

    cells: Sequence[AnnualLoss]
    levels: Quantiles

    @classmethod
    def of(cls, annual: Sequence[AnnualLoss], years: int, levels: Quantiles) -> "Horizon":
        """Years are independent, so the counts add up and the severities stay as they are."""
        return cls([AnnualLoss(tuple(_over(part, years) for part in cell._parts)) for cell in annual], levels)

    def independent(self, groups: Groups) -> dict[str, Quantiles]:
        return {name: self._exact(members) for name, members in groups.items()}

    def joined(self, groups: Groups, copula: Copula, draws: int, seed: int) -> dict[str, Quantiles]:
        """By simulation from each cell's FFT quantiles. A group of one cell needs none."""
        margins = [copula.margin(cell) for cell in self.cells]
        totals: dict[str, list[np.ndarray]] = {name: [] for name, members in groups.items() if len(members) > 1}
        for scores in copula.scores(draws, seed):
            losses = np.array([margin(row) for margin, row in zip(margins, scores, strict=True)])
            for name, blocks in totals.items():
                blocks.append(losses[list(groups[name])].sum(axis=0))
        return {
            name: self._read(totals[name]) if name in totals else self._exact(members)
            for name, members in groups.items()
        }

    def _exact(self, members: Sequence[int]) -> Quantiles:
        streams = [part for position in members for part in self.cells[position]._parts]
        return tuple(fft.solve(streams, level).quantile.value for level in self.levels)

    def _read(self, blocks: list[np.ndarray]) -> Quantiles:
        simulation = Simulation(np.sort(np.concatenate(blocks)))
        return tuple(simulation.quantile(level).value for level in self.levels)


def _over(losses: Compound, years: int) -> Compound:
    return Compound(losses.frequency._over_years(years), losses.severity)
