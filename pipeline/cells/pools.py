"""Thin cells that do not use the bank's tail: which pool each takes its severity from."""

from dataclasses import dataclass, replace

from opcap.fitting.result import Bootstrap
from opcap.fitting.sample import Sample
from opcap.fitting.selection import FEWEST_DISTINCT, SeverityRule, require_distinct_amounts
from opcap.notices import Notice
from pipeline.cells.jobs import CellJob, HierarchicalPool, PoolJob, SeverityPool
from pipeline.faults import faults_of
from schemas.basel import ALL
from schemas.cell import Cell
from schemas.config import Config

BANK = "bank"
HIERARCHY = "hierarchy"


@dataclass(frozen=True, eq=False)
class Pooling:
    """The jobs, each thin one with the name of its pool; the pools; and what to tell of each thin cell."""

    jobs: list[CellJob]
    pools: list[PoolJob]
    notices: list[tuple[Cell, Notice]]


@dataclass(frozen=True, eq=False)
class _PoolChoice:
    """The cells whose losses give a thin one its severity, under the name of their pool."""

    name: str
    samples: dict[Cell, Sample]
    rule: SeverityRule


def pool_thin_cells(jobs: list[CellJob], config: Config) -> Pooling:
    pools: dict[str, PoolJob] = {}
    pooled_jobs, notices = [], []
    for job in jobs:
        choice = _pool_for(job, jobs, config)
        if choice is None:
            pooled_jobs.append(job)
            continue
        if choice.name == HIERARCHY:
            pool: PoolJob = _hierarchy(job, choice, pools.get(HIERARCHY), config)
        else:
            pool = _shared_severity(job, choice, pools, config)
        pools[pool.name] = pool
        pooled_jobs.append(replace(job, pool=pool.name))
        notices.append((job.cell, _pooling_notice(job.cell, choice)))
    return Pooling(pooled_jobs, list(pools.values()), notices)


def _pool_for(job: CellJob, jobs: list[CellJob], config: Config) -> _PoolChoice | None:
    """A thin cell is pooled with its event type, or if that is thin too, with the bank."""
    rule = job.choices.severity
    if not isinstance(rule, SeverityRule) or job.choices.method.learns_tail(rule, job.data):
        return None
    policy = config.severity_of(job.cell)
    if _is_enough([job.data.sample], policy.min_losses):
        return None
    whole_bank = {each.cell: each.data.sample for each in jobs}
    if sum(map(len, whole_bank.values())) == len(job.data.sample):
        with faults_of(f"cell {job.cell}"):  # with no pool to join, refuse now, before a server is started
            require_distinct_amounts(job.data.sample)
        return None
    if policy.thin_cells == "hierarchical" and not rule.cover_all:
        return _PoolChoice(HIERARCHY, whole_bank, rule)
    same_type = {cell: sample for cell, sample in whole_bank.items() if cell.type == job.cell.type}
    if _is_enough(list(same_type.values()), policy.min_losses):
        return _PoolChoice(str(Cell(ALL, job.cell.type)), same_type, rule)
    return _PoolChoice(BANK, whole_bank, rule)


def _is_enough(samples: list[Sample], fewest: int) -> bool:
    if sum(map(len, samples)) < fewest:
        return False
    if max(sample.distinct for sample in samples) >= FEWEST_DISTINCT:
        return True
    return Sample.pooled(samples).distinct >= FEWEST_DISTINCT


def _hierarchy(job: CellJob, choice: _PoolChoice, so_far: PoolJob | None, config: Config) -> HierarchicalPool:
    thin = so_far.thin if isinstance(so_far, HierarchicalPool) else ()
    return HierarchicalPool(
        choice.name, choice.samples, (*thin, job.cell), config.pooling.chains, config.pooling.draws, config.seed
    )


def _shared_severity(job: CellJob, choice: _PoolChoice, pools: dict[str, PoolJob], config: Config) -> PoolJob:
    """A cell with external losses, or with a rule that the pool's other cells lack, gets a pool of its own."""
    name = choice.name
    existing = pools.get(name)
    if job.data.sample.external or (isinstance(existing, SeverityPool) and existing.rule != choice.rule):
        name = f"{name} for {job.cell}"
    if name in pools:
        return pools[name]
    sample = Sample.pooled([each for each in choice.samples.values() if len(each)]).informed_by(job.data.external)
    return SeverityPool(
        name, sample, choice.rule, job.choices.method, Bootstrap(config.severity.replicates, config.seed)
    )


def _pooling_notice(cell: Cell, choice: _PoolChoice) -> Notice:
    source = "the whole bank" if choice.name in (BANK, HIERARCHY) else f"all {cell.type} cells"
    message = (
        f"With too few losses of its own, the cell takes its severity from the "
        f"{sum(map(len, choice.samples.values())):,} of {source}, and keeps its own frequency."
    )
    if choice.name != HIERARCHY:
        message += " Its interval does not allow for its losses being unlike those."
    return Notice("severity_borrowed", message)
