"""The capital run. `pipeline.compute` has the same stages in the same order, without Prefect.

`opaque` keeps Prefect from searching through an argument. That is slow, and draws a false edge from any task
whose result holds the same constant, such as an empty tuple.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.futures import PrefectFuture
from prefect.runtime import flow_run
from prefect.utilities.annotations import opaque

from flows.form import overrides_config, report_override, require_allowed_changes
from flows.run_context import RunContext, failed, name_run, report_failure, retry_alerts, wait_or_raise
from flows.server import uses_own_server
from flows.server.event_transport import connect_events
from flows.server.run_locks import end_abandoned_runs, run_lock
from flows.workers import WorkerPool
from ingestion.validation import ValidInputs
from opcap.cells.result import CellResult
from opcap.notices import Notice
from pipeline.approaches import configured_approaches
from pipeline.cells.plan import Plan
from pipeline.request import Request
from pipeline.results import Results
from schemas.cell import Cell
from schemas.faults import OpcapError
from schemas.periods import period_of
from tasks.alerts import announce
from tasks.cells import fit_and_simulate, fit_bank, fit_pool
from tasks.checks import check
from tasks.inputs import aggregation_settings, loss_matrix, plan_cells, read_inputs, store_losses, validate_inputs
from tasks.results import aggregate, check_floor, compute_approach, index_run, publish
from tasks.webhook import Webhook
from warehouse.cache import Cache, inputs_fingerprint
from warehouse.database import Warehouse
from warehouse.disk_space import require_free_space
from warehouse.files import share_new_files
from warehouse.snapshot import LossMatrix

_RETRY_DELAYS = [5.0, 60.0, 600.0]  # seconds between the tries of an unattended run


@flow(name="capital-run", persist_result=False)
def capital_run(
    project: Path,
    as_of: date | None = None,
    losses: list[str] | None = None,
    income: str | None = None,
    settings: list[str] | None = None,
) -> str:
    """Compute a bank's operational-risk capital, and publish it as the next OFFICIAL run of its period.

    To try settings without changing the official figure, use the project's rerun deployment.

    Args:
        project: The folder that holds opcap.toml.
        as_of: The reporting date. Unset: the end of the quarter of the last loss.
        losses: Loss files, in place of those in the config.
        income: A gross income file, in place of the one in the config.
        settings: Config keys to change, each as KEY=VALUE. The run is still official, and is reported as changed.
    """
    request = Request(project, tuple(losses or ()), income, as_of, tuple(settings or ()))
    return run_request(request, RunContext())


def run_request(request: Request, context: RunContext) -> str:
    """The body of every flow. Returns the id of the published run."""
    try:
        if problem := connect_events():
            context.events_arrive = False
            context.warn(problem)
        project = request.existing_project()
        require_allowed_changes(request, is_interactive=context.is_interactive)
        if not context.is_interactive:
            require_free_space(project)
        share_new_files(project)
        end_abandoned_runs(project)
        webhook = Webhook(project)
        with run_lock(project, flow_run.id):
            run_id = _run_stages(request, context)
    except OpcapError as error:
        return failed(request.project, error, context)
    except Exception as error:
        report_failure(request.project, error, context)
        raise
    retry_alerts(webhook, context)
    return run_id


def _run_stages(request: Request, context: RunContext) -> str:
    """From the files to the run folder."""
    # Someone at a terminal can start a database or close a connection; an unattended run can only try again.
    retries = 0 if context.is_interactive else len(_RETRY_DELAYS)
    read_with_retries = read_inputs.with_options(retries=retries, retry_delay_seconds=_RETRY_DELAYS)
    read = read_with_retries(request, context.input_cache, return_state=True)
    inputs = opaque(read.result())
    validated = validate_inputs(inputs, context.input_cache, scheduled=request.scheduled, return_state=True)
    valid = validated.result()
    execution = valid.config.execution
    name_run(period_of(valid.as_of, valid.config.financial_year))

    context.progress("Storing the losses")
    warehouse = Warehouse(request.project, execution.warehouse_wait)
    stored = store_losses.with_options(retries=retries, retry_delay_seconds=_RETRY_DELAYS)(warehouse, valid)
    matrix = loss_matrix.with_options(retries=retries, retry_delay_seconds=_RETRY_DELAYS)(warehouse, stored)

    cache = Cache(request.project)
    with WorkerPool(execution) as workers:
        results, last_tasks = _compute(valid, matrix, warehouse.notices, workers, cache, context.progress)
    cache.prune()

    context.progress("Checking")
    checked = check(opaque(request), opaque(results), is_attended=context.is_interactive, wait_for=last_tasks)
    results = replace(results, notices=[*results.notices, *checked.notices])

    context.progress("Publishing")
    run = publish(opaque(request), opaque(results), stored.used_run_ids, wait_for=[checked])
    if overrides_config(request):
        name_run(f"{run.run_id} (official, with changed settings)")
        report_override(request, run.run_id)
    else:
        name_run(request.title_of(run.run_id))
    announced = announce(request.project, run, on_own_server=uses_own_server(request.project), return_state=True)
    if problem := index_run(warehouse, run, wait_for=[announced]):
        context.messages.append(problem)
    return run.run_id


def _compute(
    valid: ValidInputs,
    matrix: LossMatrix,
    notices: list[Notice],
    workers: WorkerPool,
    cache: Cache,
    progress: Callable[[str], None],
) -> tuple[Results, list[PrefectFuture[Any]]]:
    """From the losses to the floor. Returns the results, and the tasks that the next one follows in the graph."""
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
    results = Results(valid, plan, models, approaches, ama.result(), floor.result(), notices)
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
