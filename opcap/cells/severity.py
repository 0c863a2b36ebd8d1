"""A cell's fitted severity, as the rest of its model sees it: whichever way it was fitted."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from opcap.annual.compound import Compound
from opcap.arrays import Floats
from opcap.cells.compound_builder import CompoundBuilder
from opcap.cells.draws import LossDraws, draws_of_families
from opcap.cells.result import CellEvidence, Contributor
from opcap.fitting.result import SeverityFitResult
from opcap.fitting.selection import WeightedFamily
from opcap.seeds import stream
from opcap.severity.base import Severity
from opcap.severity.composite import Spliced

CapitalWith = Callable[[Severity], float | None]  # the cell's capital under another severity


@dataclass(frozen=True)
class FittedSeverity(ABC):
    cell: str
    fit: SeverityFitResult

    @property
    @abstractmethod
    def source(self) -> str:
        """Whose losses it rests on, as a run's summary names them."""

    @abstractmethod
    def draws(self, own: Compound, builder: CompoundBuilder, factors: Floats, level: float, seed: int) -> LossDraws:
        """Equally likely versions of the cell's `own` losses. `factors` are those of the mean frequency."""

    @abstractmethod
    def evidence(self, capital_with: CapitalWith, rarity: float, *, cover_all: bool) -> CellEvidence:
        """The models behind the figure. `rarity` is that of the loss which decides the capital."""


@dataclass(frozen=True)
class FamilySeverity(FittedSeverity):
    """One family or an average of several, fitted to the cell's losses or to its pool's."""

    @property
    def source(self) -> str:
        return self.fit.pool or "own"

    def draws(self, own: Compound, builder: CompoundBuilder, factors: Floats, level: float, seed: int) -> LossDraws:
        draws = draws_of_families(own, self.fit.selection, factors, level)
        return draws.shuffled(stream(seed, "draws of", self.fit.pool or self.cell))  # a pool's cells err together

    def evidence(self, capital_with: CapitalWith, rarity: float, *, cover_all: bool) -> CellEvidence:
        contributors = []
        for member in self.fit.selection.members:
            capital = capital_with(self._alone(member, cover_all=cover_all))
            contributors.append(Contributor(member.model.family, member.weight, member.model.params, capital))
        return CellEvidence(contributors=tuple(contributors))

    def _alone(self, member: WeightedFamily, *, cover_all: bool) -> Severity:
        selection = self.fit.selection
        alone: Severity = member.model
        if not cover_all:
            alone = alone.above(selection.tail_start or self.fit.threshold)
        if isinstance(selection.severity, Spliced):
            return replace(selection.severity, tail=alone)
        return alone
