"""The capital run. `pipeline.compute` has the same stages in the same order, without Prefect."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from prefect import flow, unmapped
from prefect.futures import PrefectFuture

from flows.attendance import Attendance, attended, name_run
from flows.graph import after, each_unsearched, require_all, result_of, results_of, unsearched
from flows.workers import parallel
from opcap.cells.model import CellModel
from pipeline.approaches import configured_approaches
from pipeline.cells.plan import Plan
from pipeline.request import Request
from pipeline.results import Results
from schemas.cell import Cell
from schemas.periods import period_of
from tasks.alerts import announce
from tasks.capital import aggregate, check_floor, compute_approach, index_run, publish
from tasks.cells import FittedPool, LearntTail, Workers, fit_and_simulate, fit_pool, learn_tail
from tasks.inputs import loss_matrix, plan_bridge, plan_cells, read_inputs, store_losses, validate_inputs
from warehouse.cache import Cache, inputs_fingerprint
from warehouse.database import Warehouse

_PATIENT_DELAYS = [5.0, 60.0, 600.0]  # seconds between the tries of an unattended run


@flow(name="capital-run", persist_result=False)
def capital_run(
    project: Path,
    as_of: date | None = None,
    losses: list[str] | None = None,
    income: str | None = None,
    settings: list[str] | None = None,
) -> str:
    """Compute a bank's operational-risk capital, and publish it as the next run of its period.

    Args:
        project: The folder that holds opcap.toml.
        as_of: The reporting date. Unset: the end of the quarter of the last loss.
        losses: Loss files, in place of those in the config.
        income: A gross income file, in place of the one in the config.
        settings: Config keys to change for this run, each as KEY=VALUE.
    """
    return attended(run_stages, lambda: Request(project, tuple(losses or ()), income, as_of, tuple(settings or ())))


@flow(name="capital-rerun", persist_result=False)
def capital_rerun(project: Path, run: str, settings: list[str] | None = None) -> str:
    """Recompute a stored run from its folder alone. With settings it is a what-if."""
    return attended(run_stages, lambda: Request(project, settings=tuple(settings or ()), parent=run))


def run_stages(attendance: Attendance) -> str:
    """From the files to the run folder. Returns the id of the published run."""
    request = attendance.request
    cache = Cache(request.project)

    inputs = read_inputs(request, attendance.checked)
    valid = validate_inputs(inputs, attendance.checked, scheduled=request.scheduled)
    config = valid.config
    name_run(period_of(valid.as_of, valid.config.financial_year))

    attendance.progress("Storing the losses")
    warehouse = Warehouse(request.project, config.execution.warehouse_wait)
    # Someone at a terminal can close another program's connection; an unattended run can only try again.
    retries = 0 if attendance.by_a_person else len(_PATIENT_DELAYS)
    stored = store_losses.with_options(retries=retries, retry_delay_seconds=_PATIENT_DELAYS)(warehouse, valid)
    matrix = loss_matrix.with_options(retries=retries, retry_delay_seconds=_PATIENT_DELAYS)(warehouse, stored)
    plan = plan_cells(valid, unsearched(matrix))
    aggregation = plan_bridge(valid, unsearched(plan))
    tail = learn_tail(unsearched(plan.tail), cache, wait_for=after(plan)) if plan.tail else None

    with parallel(config.execution) as workers:
        pools = fit_pool.map(each_unsearched(plan.pools), unmapped(workers), unmapped(cache), wait_for=after(plan))
        cells = _submit_cells(plan, tail, pools, workers, cache)
        outcomes = {
            each.key: compute_approach.submit(each, unsearched(valid), cache) for each in configured_approaches(valid)
        }
        require_all([*pools, *cells.values(), *outcomes.values()], attendance.progress)
        cache.prune()

        attendance.progress("Aggregating")
        models = {cell: result_of(future) for cell, future in cells.items()}
        ama_result = aggregate.submit(
            unsearched(aggregation), unsearched(plan), models, cache, inputs_fingerprint(valid)
        )
        require_all([ama_result])
        tsa = result_of(outcomes["tsa"]) if "tsa" in outcomes else None
        floor = check_floor.submit(result_of(ama_result), tsa, config.floor.share)
        require_all([floor])

    attendance.progress("Publishing")
    results = Results(
        valid, plan, results_of(cells), results_of(outcomes), ama_result.result(), floor.result(), warehouse.notices
    )
    run = publish(unsearched(request), unsearched(results), stored.taken, wait_for=[floor, *outcomes.values()])
    name_run(request.title_of(run.run_id))
    announced = announce(request.project, run, return_state=True)
    if problem := index_run(warehouse, run, wait_for=[announced]):
        attendance.messages.append(problem)
    return run.run_id


def _submit_cells(
    plan: Plan, tail: LearntTail | None, pools: Sequence[PrefectFuture[FittedPool]], workers: Workers, cache: Cache
) -> dict[Cell, PrefectFuture[CellModel]]:
    """One task for each cell. The largest start first, and those that must wait for a pool start last."""
    jobs = sorted(plan.cells, key=lambda job: (bool(job.pool), -job.data.amounts.size))
    by_name = {pool.name: result_of(future) for pool, future in zip(plan.pools, pools, strict=True)}
    lent = [by_name.get(job.pool) for job in jobs]
    tails = [unsearched(tail) if job.uses_tail else None for job in jobs]
    futures = fit_and_simulate.map(
        each_unsearched(jobs), tails, lent, unmapped(workers), unmapped(cache), wait_for=after(plan)
    )
    by_cell = {job.cell: future for job, future in zip(jobs, futures, strict=True)}
    return {job.cell: by_cell[job.cell] for job in plan.cells}
