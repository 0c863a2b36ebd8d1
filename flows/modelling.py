"""The tasks from the losses to the floor, for a bank, a group or one of its entities."""

from collections.abc import Callable
from typing import Any

from prefect.futures import PrefectFuture
from prefect.utilities.annotations import opaque

from flows.run_context import wait_or_raise
from flows.workers import WorkerPool
from ingestion.validation import ValidInputs
from opcap.cells.result import CellResult
from pipeline.approaches import configured_approaches
from pipeline.cells.plan import Plan
from pipeline.results import Results
from schemas.cell import Cell
from tasks.cells import fit_and_simulate, fit_bank, fit_pool
from tasks.inputs import aggregation_settings, plan_cells
from tasks.results import aggregate, check_floor, compute_approach
from warehouse.cache import Cache, inputs_fingerprint
from warehouse.snapshot import LossMatrix


def model_bank(
    valid: ValidInputs,
    matrix: LossMatrix,
    workers: WorkerPool,
    cache: Cache,
    progress: Callable[[str], None] = lambda _: None,
) -> tuple[Results, list[PrefectFuture[Any]]]:
    """Returns the results, and the tasks that the next one follows in the graph."""
    plan = plan_cells(valid, opaque(matrix))
    aggregation = aggregation_settings(valid, opaque(plan))
    pools, cells = _submit_cells(plan, workers, cache)
    approach_futures = {}
    for approach in configured_approaches(valid):
        arguments = {"approach": approach, "valid": opaque(valid), "cache": cache}
        approach_futures[approach.key] = workers.task_runner.submit(compute_approach, arguments)
    wait_or_raise([*pools, *cells.values(), *approach_futures.values()], progress)

    progress("Aggregating")
    cell_futures = {cell: opaque(future) for cell, future in cells.items()}
    ama = aggregate.submit(opaque(aggregation), opaque(plan), cell_futures, cache, inputs_fingerprint(valid))
    wait_or_raise([ama])
    floor = check_floor.submit(opaque(ama), opaque(approach_futures.get("tsa")), valid.config.floor.share)
    wait_or_raise([floor])

    models = {cell: future.result() for cell, future in cells.items()}
    approaches = {key: future.result() for key, future in approach_futures.items()}
    results = Results(valid, plan, models, approaches, ama.result(), floor.result())
    return results, [floor, *approach_futures.values()]


def _submit_cells(
    plan: Plan, workers: WorkerPool, cache: Cache
) -> tuple[list[PrefectFuture[Any]], dict[Cell, PrefectFuture[CellResult]]]:
    """The tasks of the pools, and of the cells. The largest cells start first, and those that need a pool last."""
    after_plan = [opaque(plan)]
    bank = fit_bank(opaque(plan.bank), cache, wait_for=after_plan, return_state=True).result() if plan.bank else None
    pools = {}
    for pool in plan.pools:
        arguments = {"pool": opaque(pool), "workers": workers, "cache": cache}
        pools[pool.name] = workers.task_runner.submit(fit_pool, arguments, wait_for=after_plan)
    cells = {}
    for job in sorted(plan.cells, key=lambda job: (bool(job.pool), -job.data.amounts.size)):
        arguments = {
            "job": opaque(job),
            "bank": opaque(bank) if job.needs_bank else None,
            "pool": opaque(pools.get(job.pool)),
            "workers": workers,
            "cache": cache,
        }
        cells[job.cell] = workers.task_runner.submit(fit_and_simulate, arguments, wait_for=after_plan)
    return list(pools.values()), {job.cell: cells[job.cell] for job in plan.cells}
