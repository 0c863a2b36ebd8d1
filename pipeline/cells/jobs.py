"""The units of parallel work. Each holds all that its result depends on, so a worker needs nothing else.

Worker processes import this, so it imports little besides the mathematics.
"""

from dataclasses import dataclass, field, replace

from opcap.cells.data import CellChoices, CellData
from opcap.cells.fitting import model_cell
from opcap.cells.model import CellModel
from opcap.fitting.sample import Sample
from opcap.fitting.selection import SeverityRule
from opcap.fitting.study import Study, figure_only, study_losses
from opcap.pooling.pooled import pool_samples, pooled_study
from opcap.tail import bank
from opcap.tail.bank import BankTail, OtherCells
from pipeline.faults import faults_of
from schemas.cell import Cell


@dataclass(frozen=True, eq=False)
class TailJob:
    """The own losses of every modelled cell, whatever its severity: all of them say how the bank's tails run."""

    samples: dict[Cell, Sample]


@dataclass(frozen=True, eq=False)
class SharedSeverity:
    """The severity of an event type, or of the bank, for the thin cells that borrow it."""

    name: str
    sample: Sample
    rule: SeverityRule
    replicates: int
    seed: int


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """One hierarchical model over all the cells, for the `thin` ones among them."""

    name: str
    samples: dict[Cell, Sample]
    thin: tuple[Cell, ...]
    chains: int
    draws: int
    seed: int


PoolJob = SharedSeverity | Hierarchy


@dataclass(frozen=True, eq=False)
class PooledSeverity:
    """What a pool lends: one study that all its cells share, or one for each."""

    shared: Study | None = None
    by_cell: dict[Cell, Study] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class CellJob:
    """`pool` names the pool whose severity the cell borrows, and is empty if it borrows none."""

    cell: Cell
    data: CellData
    choices: CellChoices
    pool: str = ""

    @property
    def uses_tail(self) -> bool:
        rule = self.choices.severity
        return isinstance(rule, SeverityRule) and rule.across_bank

    def borrow(self, tail: BankTail | None, lent: PooledSeverity | None) -> OtherCells | Study | None:
        """What the cell takes from the others: the bank's tail, or what its pool lends."""
        if self.uses_tail and tail:
            return tail.besides(str(self.cell))
        if lent is None:
            return None
        return replace(lent.shared or lent.by_cell[self.cell], pool=self.pool)


def learn_tail(job: TailJob) -> BankTail:
    with faults_of("the bank's tail"):
        return bank.learn_tail({str(cell): sample for cell, sample in job.samples.items()})


def fit_pool(pool: PoolJob, *, evidence: bool = True) -> PooledSeverity:
    with faults_of(f"pool {pool.name}"):
        if isinstance(pool, Hierarchy):
            return _fit_hierarchy(pool)
        if evidence:
            return PooledSeverity(study_losses(pool.sample, pool.rule, pool.replicates, pool.seed))
        return PooledSeverity(figure_only(pool.sample, pool.rule))


def _fit_hierarchy(pool: Hierarchy) -> PooledSeverity:
    samples = {str(cell): sample for cell, sample in pool.samples.items()}
    pooled = pool_samples(samples, pool.chains, pool.draws, pool.seed)
    losses = sum(map(len, samples.values()))
    return PooledSeverity(
        by_cell={cell: pooled_study(pooled, str(cell), pool.samples[cell], losses) for cell in pool.thin}
    )


def fit_and_simulate(job: CellJob, borrowed: OtherCells | Study | None, *, evidence: bool = True) -> CellModel:
    """One cell, from its losses to its capital. `evidence` adds the rival fits, the tests and the interval."""
    with faults_of(f"cell {job.cell}"):
        return model_cell(str(job.cell), job.data, job.choices, borrowed, evidence=evidence)
