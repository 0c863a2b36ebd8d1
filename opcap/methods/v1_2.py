"""Method 1.2: method 1.1, with a tail that small losses and the threshold do not move."""

from collections.abc import Mapping
from dataclasses import dataclass

from opcap.cells.data import CellData
from opcap.cells.method import BankFit
from opcap.cells.mixture import Cluster, clusters_of
from opcap.fitting.sample import Sample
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
    broad_chance=0.04,
    broad_growth=0.3,
    broad_end_chance=0.002,
    broad_excess=1.3,
    broad_least_slope=0.12,
    heap_chance=0.04,
    heap_end_chance=0.3,
    heap_excess=6.0,
    cluster_cost=0.8,
    roughness=0.07,
    widest_gap=2.0,
    doubtful=-4.0,
    certain=7.0,
    doubt_power=3.0,
    steepest_tail=2.5,
    flattest_tail=0.15,
)
_ALIGNMENT = AlignmentPrior(tail_losses=250, older_share=0.7, fewest_in_tail=25, full_weight=50)


@dataclass(frozen=True, eq=False)
class CellPrior:
    """What the bank says of one cell."""

    tail: OtherCells
    alignment: Alignment


@dataclass(frozen=True, eq=False)
class BankModel:
    tail: BankTail
    alignment: Alignment

    @property
    def losses(self) -> int:
        return self.tail.losses

    def besides(self, cell: str) -> CellPrior:
        return CellPrior(self.tail.besides(cell), self.alignment)


@dataclass(frozen=True, kw_only=True)
class MixedLossesMethod(v1_1.BankTailMethod):
    loss_dates: tuple[str, ...] = ("accounting_date", "discovery_date", "date", "occurrence_date")
    cluster_prior: ClusterPrior = _CLUSTERS
    alignment_prior: AlignmentPrior = _ALIGNMENT

    def fit_bank(self, cells: Mapping[str, CellData]) -> BankFit:
        separated = {name: SeparatedSample.of(data.sample, self.cluster_prior) for name, data in cells.items()}
        alignment = align([each.ordinary for each in separated.values()], self.alignment_prior)
        tails = {name: each.shared_tail(alignment.rarity_at(each.ordinary)) for name, each in separated.items()}
        return BankModel(learn_tail(tails, self.prior), alignment)

    def tail_of(self, cell: str, sample: Sample, bank: CellPrior) -> CellTail:
        separated = SeparatedSample.of(sample, self.cluster_prior)
        losses, body = separated.split(bank.alignment.rarity_at(separated.ordinary))
        tail = cell_tail(cell, losses, body, bank.tail)
        if sample.external and (external := sample.external.beyond(losses.origin)):
            origin = external_origin(external, losses.origin)
            external_losses, _ = SeparatedSample.of(external, self.cluster_prior, origin).split(0.0)
            return with_external(tail, external_losses)
        return tail

    def clusters(self, data: CellData) -> tuple[Cluster, ...]:
        separated = SeparatedSample.of(data.sample, self.cluster_prior)
        return clusters_of(data.amounts, separated.ordinary_shares(data.amounts))


METHOD = MixedLossesMethod(
    name="1.2",
    severity_method="bank_tail",
    description="The tail is learnt across the bank, with clusters of small losses set apart.",
)
