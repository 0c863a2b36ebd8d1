"""The capital run. `pipeline.compute` has the same stages in the same order, without Prefect.

`opaque` keeps Prefect from searching through an argument. That is slow, and draws a false edge from any task
whose result holds the same constant, such as an empty tuple.
"""

from dataclasses import replace
from datetime import date
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run
from prefect.utilities.annotations import opaque

from flows.entities import GroupContext, run_entities
from flows.form import overrides_config, report_override, require_allowed_changes
from flows.modelling import model_bank
from flows.run_context import RunContext, failed, name_run, report_failure, retry_alerts
from flows.server import uses_own_server
from flows.server.event_transport import connect_events
from flows.server.run_locks import end_abandoned_runs, run_lock
from flows.workers import WorkerPool
from pipeline.request import Request
from schemas.faults import OpcapError
from schemas.periods import period_of
from tasks.alerts import announce
from tasks.checks import check
from tasks.inputs import loss_matrix, read_inputs, store_losses, validate_inputs
from tasks.results import index_run, publish
from tasks.webhook import Webhook
from warehouse.cache import Cache
from warehouse.database import Warehouse
from warehouse.disk_space import require_free_space
from warehouse.files import share_new_files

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
    with WorkerPool(execution, context.head_start) as workers:
        results, last_tasks = model_bank(valid, matrix, workers, cache, context.progress)
        entities, subflows = run_entities(GroupContext(valid, workers, cache), context.progress)
    cache.prune()
    results = replace(results, entities=entities, notices=warehouse.notices)

    context.progress("Checking")
    computed = [*last_tasks, *subflows]
    checked = check(opaque(request), opaque(results), is_attended=context.is_interactive, wait_for=computed)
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
