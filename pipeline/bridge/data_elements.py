"""What the cells' sum owes to internal losses and to external ones. The rest is the scenarios'."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from opcap.cells.result import CellResult
from pipeline.cells.jobs import BankJob, CellJob, PoolJob
from pipeline.cells.model_cache import CellModelCache
from pipeline.cells.plan import Plan
from pipeline.cells.pools import HIERARCHY
from schemas.cell import Cell


def sums_before_scenarios(plan: Plan, models: Mapping[Cell, CellResult]) -> tuple[float, float]:
    """The sum of the cells on internal losses alone, and with the external ones."""
    model_cache = CellModelCache()
    with_scenarios = {job.cell for job in plan.cells if job.choices.scenarios}
    with_external = _sum(plan.cells, plan.bank, plan.pools, with_scenarios, models, model_cache)
    if plan.internal is None:
        return with_external, with_external
    informed = {job.cell for job in plan.cells if job.data.external or job.pool == HIERARCHY}
    internal = _sum(plan.internal.jobs, plan.bank, plan.internal.pools, with_scenarios | informed, models, model_cache)
    return internal, with_external


def _sum(
    jobs: Sequence[CellJob],
    bank: BankJob | None,
    pools: Sequence[PoolJob],
    differing: set[Cell],
    models: Mapping[Cell, CellResult],
    model_cache: CellModelCache,
) -> float:
    """Of these jobs without their scenarios. Only the `differing` cells are fitted again."""
    jobs = [job for job in jobs if not job.choices.scenarios_only]
    bare = [replace(job, choices=replace(job.choices, scenarios=())) for job in jobs if job.cell in differing]
    models = {**models, **model_cache.of(bare, bank, pools)}
    return math.fsum(models[job.cell].var.value for job in jobs)
