"""The units of parallel work. Each holds all that its result depends on, so a worker needs nothing else.

Worker processes import this, so it imports little besides the mathematics.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from opcap.bank.overflow import without_overflow
from opcap.bank.second_opinion import cell_opinion, experience_of
from opcap.cells.data import CellData
from opcap.cells.fitting import model_cell
from opcap.cells.method import BankFit, BankPrior, CellChoices, Method
from opcap.cells.result import CellResult
from opcap.fitting.result import Bootstrap, SeverityFitResult, fit_severity_of
from opcap.fitting.sample import Sample
from opcap.fitting.selection import SeverityRule
from opcap.pooling.pooled import pool_samples, pooled_fit
from pipeline.faults import faults_of
from schemas.cell import Cell


@dataclass(frozen=True, eq=False)
class BankJob:
    """The own losses of every modelled cell, whatever its severity: the method learns from all of them.

    With `counted`, the level of the counts comes from those losses, and only the tail from `cells`. The
    `rest_of_group` are further cells for the tail of an entity, and have no part in its level.
    """

    method: Method
    cells: dict[Cell, CellData]
    counted: dict[Cell, CellData] | None = None
    rest_of_group: Mapping[Cell, CellData] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SeverityPool:
    """The severity of an event type, or of the bank, for the thin cells that take it as theirs."""

    name: str
    sample: Sample
    rule: SeverityRule
    method: Method
    bootstrap: Bootstrap


@dataclass(frozen=True, eq=False)
class HierarchicalPool:
    """One hierarchical model over all the cells, for the `thin` ones among them."""

    name: str
    samples: dict[Cell, Sample]
    thin: tuple[Cell, ...]
    chains: int
    draws: int
    seed: int


PoolJob = SeverityPool | HierarchicalPool


@dataclass(frozen=True, eq=False)
class PooledSeverity:
    """A pool's fit: one that all its cells share, or one for each."""

    shared: SeverityFitResult | None = None
    by_cell: dict[Cell, SeverityFitResult] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SharedFits:
    """One cell's part of what was fitted across cells."""

    bank: BankPrior
    pooled: SeverityFitResult | None


@dataclass(frozen=True, eq=False)
class CellJob:
    """`pool` names the pool whose severity a thin cell takes, and is empty for any other."""

    cell: Cell
    data: CellData
    choices: CellChoices
    pool: str = ""

    @property
    def needs_bank(self) -> bool:
        return self.choices.method.needs_bank(self.choices, self.data)

    @property
    def follows_level(self) -> bool:
        return self.choices.method.follows_level(self.choices.frequency, self.data)

    def shared_fits(self, bank: BankFit | None, pooled: PooledSeverity | None) -> SharedFits:
        prior = bank.prior_for(str(self.cell)) if bank and self.needs_bank else None
        if pooled is None:
            return SharedFits(prior, None)
        return SharedFits(prior, replace(pooled.shared or pooled.by_cell[self.cell], pool=self.pool))


def fit_bank(job: BankJob) -> BankFit:
    cells = _by_name(job.cells)
    counted = _by_name(job.counted) if job.counted else None
    if job.rest_of_group:
        counted = counted or cells
        cells = cells | {f"{cell} of the rest of the group": data for cell, data in job.rest_of_group.items()}
    with faults_of("the bank's cells together"):
        fit = job.method.fit_bank(cells, counted)
    assert fit is not None, "A method whose cells need the bank must fit it."
    return fit


def _by_name(cells: dict[Cell, CellData]) -> dict[str, CellData]:
    return {str(cell): data for cell, data in cells.items()}


def fit_pool(pool: PoolJob, *, evidence: bool = True) -> PooledSeverity:
    with faults_of(f"pool {pool.name}"):
        if isinstance(pool, HierarchicalPool):
            return _fit_hierarchy(pool)
        bootstrap = pool.bootstrap if evidence else None
        return PooledSeverity(fit_severity_of(pool.sample, pool.rule, pool.method.select, bootstrap))


def _fit_hierarchy(pool: HierarchicalPool) -> PooledSeverity:
    samples = {str(cell): sample for cell, sample in pool.samples.items()}
    pooled = pool_samples(samples, pool.chains, pool.draws, pool.seed)
    losses = sum(map(len, samples.values()))
    return PooledSeverity(
        by_cell={cell: pooled_fit(pooled, str(cell), pool.samples[cell], losses) for cell in pool.thin}
    )


def fit_and_simulate(job: CellJob, shared: SharedFits, *, evidence: bool = True) -> CellResult:
    """One cell, from its losses to its capital. `evidence` adds the rival fits, the tests and the interval.

    Raises InputError where the capital has overflowed, so that no run and no what-if gives such a figure.
    """
    with faults_of(f"cell {job.cell}"):
        model = model_cell(str(job.cell), job.data, job.choices, shared.bank, shared.pooled, evidence=evidence)
        opinion = cell_opinion(model.var.value, job.data, job.choices, experience_of([job.data]))
        return without_overflow(model, opinion)
