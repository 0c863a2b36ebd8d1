"""What the cells' sum owes to internal losses and to external ones. The rest is the scenarios'."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from opcap.cells.result import CellResult
from opcap.notices import Notice, amount
from pipeline.cells.jobs import BankJob, CellJob, PoolJob
from pipeline.cells.model_cache import CellModelCache
from pipeline.cells.plan import Plan
from pipeline.cells.pools import HIERARCHY
from schemas.cell import Cell
from schemas.faults import quoted

_NOTICEABLE = 1e-3  # of a cell's capital: well above the FFT's error


@dataclass(frozen=True, eq=False)
class BeforeScenarios:
    """The sum of the cells on `internal` losses alone, and with the external ones."""

    internal: float
    with_external: float
    notices: list[Notice]


def before_scenarios(plan: Plan, models: Mapping[Cell, CellResult]) -> BeforeScenarios:
    model_cache = CellModelCache()
    with_scenarios = {job.cell for job in plan.cells if job.choices.scenarios}
    with_external = _capitals(plan.cells, plan.bank, plan.pools, with_scenarios, models, model_cache)
    internal = with_external
    if plan.internal:
        informed = {job.cell for job in plan.cells if job.data.external or job.pool == HIERARCHY}
        differing = with_scenarios | informed
        internal = _capitals(plan.internal.jobs, plan.bank, plan.internal.pools, differing, models, model_cache)
    notices = _lowered_notices(plan, with_external, models)
    return BeforeScenarios(math.fsum(internal.values()), math.fsum(with_external.values()), notices)


def _lowered_notices(plan: Plan, without: Mapping[Cell, float], models: Mapping[Cell, CellResult]) -> list[Notice]:
    """A blended scenario is a second opinion, which can be milder than the losses that it replaces."""
    notices = []
    for job in plan.cells:
        capital = models[job.cell].var.value
        blended = [scenario.name for scenario in job.choices.scenarios if scenario.weight is not None]
        if blended and capital < (1 - _NOTICEABLE) * without[job.cell]:
            message = (
                f"The blended scenario {quoted(blended[0])} is milder than the losses that it replaces, so it lowers "
                f"the capital of {job.cell} from {amount(without[job.cell])} to {amount(capital)}."
            )
            notices.append(Notice("scenario_lowers_capital", message))
    return notices


def _capitals(
    jobs: Sequence[CellJob],
    bank: BankJob | None,
    pools: Sequence[PoolJob],
    differing: set[Cell],
    models: Mapping[Cell, CellResult],
    model_cache: CellModelCache,
) -> dict[Cell, float]:
    """Of these jobs without their scenarios. Only the `differing` cells are fitted again."""
    jobs = [job for job in jobs if not job.choices.scenarios_only]
    bare = [replace(job, choices=replace(job.choices, scenarios=())) for job in jobs if job.cell in differing]
    models = {**models, **model_cache.fit_cells(bare, bank, pools)}
    return {job.cell: models[job.cell].var.value for job in jobs}
