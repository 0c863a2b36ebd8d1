"""Method 1.2: method 1.1, with a tail that small losses and the threshold do not move, and next year's count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from opcap.cells.bank_tail import BankTailSeverity
from opcap.cells.counts import CellCounts
from opcap.cells.data import CellData, Year
from opcap.cells.method import BankFit
from opcap.cells.mixture import Cluster, clusters_of
from opcap.cells.severity import FittedSeverity
from opcap.fitting.sample import Sample
from opcap.frequency.bank import BankLevel, learn_level
from opcap.frequency.distributions import Frequency
from opcap.frequency.fitting import FrequencyFit, fit_to_level
from opcap.frequency.prior import LEVEL_PRIOR, LevelPrior
from opcap.methods import v1_1
from opcap.tail.alignment import Alignment, AlignmentPrior, align
from opcap.tail.bank import BankTail, OtherCells, learn_tail
from opcap.tail.cell import CellTail, cell_tail, external_origin, with_external
from opcap.tail.clusters import ClusterPrior
from opcap.tail.ordinary import SeparatedSample

_CLUSTERS = ClusterPrior(
    block=0.5,
    phases=4,
    top_slope=0.65,
    top_spread=0.45,
    fall_chance=0.015,
    mean_rise=0.15,
    jump_chance=0.15,
    mean_jump=0.5,
    broad_chance=0.05,
    fewest_above=8.0,
    broad_end_chance=0.002,
    broad_excess=1.3,
    broad_least_slope=0.12,
    heap_chance=0.04,
    heap_end_chance=0.3,
    heap_excess=6.0,
    cluster_cost=0.88,
    sparse_cost=1.0,
    roughness=0.07,
    widest_gap=2.0,
    doubtful=-5.5,
    certain=8.5,
    doubt_power=2.0,
    steepest_tail=3.0,
    flattest_tail=0.15,
    cap_slope=0.06,
    cap_discount=0.4,
)
_ALIGNMENT = AlignmentPrior(most_in_cell=330, fewest_in_bank=150, older_share=0.7, fewest_in_tail=25, full_weight=50)


@dataclass(frozen=True, eq=False)
class CellPrior:
    """What the bank says of one cell."""

    tail: OtherCells
    alignment: Alignment
    level: BankLevel | None


@dataclass(frozen=True, eq=False)
class BankModel:
    tail: BankTail
    alignment: Alignment
    level: BankLevel | None  # None where no loss has a date

    @property
    def losses(self) -> int:
        return self.tail.losses

    def prior_for(self, cell: str) -> CellPrior:
        return CellPrior(self.tail.prior_for(cell), self.alignment, self.level)


@dataclass(frozen=True, kw_only=True)
class ClusterAndLevelMethod(v1_1.BankTailMethod):
    loss_dates: tuple[str, ...] = ("accounting_date", "discovery_date", "date", "occurrence_date")
    allows_for_lag: bool = True
    blends_by_place: bool = True
    cluster_prior: ClusterPrior = _CLUSTERS
    alignment_prior: AlignmentPrior = _ALIGNMENT
    level_prior: LevelPrior = LEVEL_PRIOR

    def follows_level(self, frequency: str | Frequency, data: CellData) -> bool:
        return frequency == "auto" and data.has_dated_losses

    def fit_bank(self, cells: Mapping[str, CellData], counted: Mapping[str, CellData] | None = None) -> BankFit:
        separated = {name: self._separated(data) for name, data in cells.items()}
        alignment = align([each.ordinary for each in separated.values()], self.alignment_prior)
        tails = {name: each.shared_tail(alignment.rarity_at(each.ordinary)) for name, each in separated.items()}
        if counted is None:
            level = self._learn_level(cells, separated)
        else:
            level = self._learn_level(counted, {name: self._separated(data) for name, data in counted.items()})
        return BankModel(learn_tail(tails, self.prior), alignment, level)

    def _separated(self, data: CellData) -> SeparatedSample:
        return SeparatedSample.of(data.sample, self.cluster_prior)

    def _learn_level(self, cells: Mapping[str, CellData], separated: Mapping[str, SeparatedSample]) -> BankLevel | None:
        """From the ordinary losses alone."""
        counts = [
            CellCounts.of(data, separated[name].ordinary_shares(data.amounts)).ordinary
            for name, data in cells.items()
            if data.has_dated_losses
        ]
        return learn_level(counts, self.level_prior) if counts else None

    def fit_frequency(
        self, cell: str, data: CellData, years: Sequence[Year], family: str, bank: CellPrior
    ) -> FrequencyFit:
        steady = super().fit_frequency(cell, data, years, family, bank)
        if not self.follows_level(family, data):
            return steady
        assert bank.level is not None, "The bank was fitted without this cell."
        counts = CellCounts.of(data, self._separated(data).ordinary_shares(data.amounts))
        return fit_to_level(steady, *counts.predict(cell, bank.level))

    def scale_clusters(self, fitted: FittedSeverity, data: CellData, factor: float, bank: CellPrior) -> FittedSeverity:
        if not isinstance(fitted, BankTailSeverity):  # a named family takes all the losses as alike
            return fitted
        return fitted.with_tail(data.sample, lambda sample: self.tail_of(fitted.cell, sample, bank, factor))

    def tail_of(self, cell: str, sample: Sample, bank: CellPrior, cluster_factor: float = 1.0) -> CellTail:
        separated = SeparatedSample.of(sample, self.cluster_prior)
        losses, body = separated.split(bank.alignment.rarity_at(separated.ordinary), cluster_factor)
        tail = cell_tail(cell, losses, body, bank.tail)
        if sample.external and (external := sample.external.beyond(losses.origin)):
            origin = external_origin(external, losses.origin)
            external_losses, _ = SeparatedSample.of(external, self.cluster_prior, origin).split(0.0)
            return with_external(tail, external_losses)
        return tail

    def clusters(self, data: CellData) -> tuple[Cluster, ...]:
        return clusters_of(data.amounts, self._separated(data).ordinary_shares(data.amounts))


METHOD = ClusterAndLevelMethod(
    name="1.2",
    severity_method="bank_tail",
    description="The tail and the level of the counts are learnt across the bank, with clusters of small losses apart.",
)
