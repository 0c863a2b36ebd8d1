"""The tasks from the files to the plan of a run."""

from prefect import Task, get_run_logger, task
from prefect.client.schemas import State, TaskRun

from ingestion.inputs import Inputs
from ingestion.loss_summary import left_out_counts
from ingestion.validation import ValidInputs
from pipeline.bridge import settings
from pipeline.bridge.settings import AggregationSettings
from pipeline.cells import plan as planning
from pipeline.cells.plan import Plan
from pipeline.request import InputCache, Request, require_fresh_losses
from schemas.plurals import counted
from tasks import task_result
from tasks.secrets import read_secret
from warehouse import snapshot
from warehouse.database import StoredSnapshot, Warehouse
from warehouse.snapshot import LossMatrix


def _may_pass_later(task: "Task[..., object]", task_run: TaskRun, state: State) -> bool:
    """A busy warehouse or a source may be back later. Bad data or a fault in the code would only fail again."""
    return bool(getattr(state.data, "may_pass_later", False))


@task(name="read", task_run_name="read", persist_result=False, retry_condition_fn=_may_pass_later)
def read_inputs(request: Request, input_cache: InputCache) -> Inputs:
    inputs, is_cached = input_cache.read(request, read_secret)
    sizes = ", ".join(f"{name} ({counted(len(table.frame), 'row')})" for name, table in inputs.tables.items())
    get_run_logger().info("Read %s.", sizes or "the config alone")
    return task_result(inputs, is_cached=is_cached)


@task(name="validate", task_run_name="validate", persist_result=False)
def validate_inputs(inputs: Inputs, input_cache: InputCache, *, scheduled: bool) -> ValidInputs:
    valid, is_cached = input_cache.validate(inputs)
    if scheduled:
        require_fresh_losses(valid)
    if valid.losses:
        counts = left_out_counts(valid.losses, valid.as_read["losses"])
        left_out = ", ".join(f"{count} {reason}" for reason, count in counts.items() if count) or "none"
        get_run_logger().info(
            "As of %s: %d events. Rows left out: %s.", valid.as_of, len(valid.losses.events), left_out
        )
    return task_result(valid, is_cached=is_cached)


@task(name="store-losses", task_run_name="store-losses", persist_result=False, retry_condition_fn=_may_pass_later)
def store_losses(warehouse: Warehouse, valid: ValidInputs) -> StoredSnapshot:
    stored = warehouse.store(snapshot.take_snapshot(valid))
    name = stored.snapshot.snapshot_id if stored.snapshot else "empty"
    get_run_logger().info("The warehouse is up to date; this run's loss snapshot is %s.", name)
    return stored


@task(name="loss-matrix", task_run_name="loss-matrix", persist_result=False, retry_condition_fn=_may_pass_later)
def loss_matrix(warehouse: Warehouse, stored: StoredSnapshot) -> LossMatrix:
    matrix = warehouse.loss_matrix(stored.snapshot)
    get_run_logger().info("The warehouse holds losses in %d cells.", len(matrix.cells))
    return matrix


@task(name="plan-cells", task_run_name="plan-cells", persist_result=False)
def plan_cells(valid: ValidInputs, matrix: LossMatrix) -> Plan:
    plan = planning.plan_cells(valid, matrix)
    get_run_logger().info("%d cells are to be modelled, with %d pools.", len(plan.cells), len(plan.pools))
    return plan


@task(name="plan-bridge", task_run_name="plan-bridge", persist_result=False)
def aggregation_settings(valid: ValidInputs, plan: Plan) -> AggregationSettings:
    settled = settings.aggregation_settings(valid, plan)
    get_run_logger().info("The dependence model is %s.", valid.config.dependence.model)
    return settled
