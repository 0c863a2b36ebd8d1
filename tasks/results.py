"""The tasks from the cells to the published run."""

from collections.abc import Mapping

from prefect import get_run_logger, task

from ingestion.validation import ValidInputs
from opcap.approaches.standardised import FloorCheck
from opcap.cells.result import CellResult
from opcap.notices import amount
from pipeline import approaches, publication
from pipeline.approaches import Approach
from pipeline.approaches.result import ApproachResult
from pipeline.bridge import aggregate as aggregation
from pipeline.bridge import floor
from pipeline.bridge.aggregate import AmaResult
from pipeline.bridge.settings import AggregationSettings
from pipeline.cells.plan import Plan
from pipeline.request import Request
from pipeline.results import Results
from schemas.cell import Cell
from schemas.faults import OpcapError
from warehouse.cache import Cache, fingerprint, inputs_fingerprint
from warehouse.database import Warehouse
from warehouse.runs import StoredRun


@task(name="approach", task_run_name="approach {approach.key}", persist_result=False)
def compute_approach(approach: Approach, valid: ValidInputs, cache: Cache) -> ApproachResult:
    key = fingerprint(approach.key, inputs_fingerprint(valid, cell_models=False))
    result = cache.once(key, lambda: approaches.compute_approach(approach, valid))
    figure = "no figure" if result.capital is None else amount(result.capital)
    get_run_logger().info("%s: %s. %s", approach.title, figure, result.note)
    return result


@task(name="aggregate", task_run_name="aggregate", persist_result=False)
def aggregate(
    settings: AggregationSettings, plan: Plan, models: Mapping[Cell, CellResult], cache: Cache, key: str
) -> AmaResult | None:
    """`key` stands for the run's inputs in the cache."""
    ama_result = cache.once(fingerprint("total", key), lambda: aggregation.aggregate(settings, plan, models))
    if ama_result:
        message = "The cells total %s; after adjustments the model gives %s."
        get_run_logger().info(message, amount(ama_result.lda), amount(ama_result.ama))
    return ama_result


@task(name="check-floor", task_run_name="check-floor", persist_result=False)
def check_floor(ama_result: AmaResult | None, tsa: ApproachResult | None, share: float) -> FloorCheck | None:
    check = floor.check_floor(ama_result, tsa, share)
    if check:
        verdict = {None: "is not checked", True: "binds", False: "does not bind"}[check.binds]
        get_run_logger().info("The floor %s. Capital required: %s.", verdict, amount(check.required))
    return check


@task(name="publish", task_run_name="publish", persist_result=False)
def publish(request: Request, results: Results, used_run_ids: list[str]) -> StoredRun:
    """`used_run_ids` are those of all runs that the warehouse has known, which are never used again."""
    run = publication.publish_results(request, results, used_run_ids)
    get_run_logger().info("Published %s in %s.", run.run_id, run.path)
    return run


@task(name="index-run", task_run_name="index-run", persist_result=False)
def index_run(warehouse: Warehouse, run: StoredRun) -> str | None:
    """The run is safe in its folder, so a warehouse that cannot take it now gives a message, not a failure."""
    try:
        warehouse.index_runs()
    except OpcapError as error:
        message = f"The run is published, but is not in the warehouse yet; the next run adds it. {error}"
        get_run_logger().warning("%s", message)
        return message
    get_run_logger().info("The warehouse lists %s.", run.run_id)
    return None
