"""The order of the stages, without Prefect, a warehouse or a cache. The flow runs the same ones as tasks."""

from ingestion.inputs import Inputs
from ingestion.validation import ValidInputs, validate_inputs
from opcap.annual.compound import NO_STRESS, Stress
from opcap.cells.result import CellResult
from pipeline.approaches import compute_approach, configured_approaches
from pipeline.bridge.aggregate import aggregate
from pipeline.bridge.floor import check_floor
from pipeline.bridge.settings import AggregationSettings, aggregation_settings
from pipeline.cells.jobs import fit_and_simulate, fit_bank, fit_pool
from pipeline.cells.model_cache import CellModelCache
from pipeline.cells.plan import Plan, plan_cells
from pipeline.results import Results
from schemas.cell import Cell
from warehouse.snapshot import loss_matrix, take_snapshot


def compute(inputs: Inputs, model_cache: CellModelCache | None = None, stress: Stress = NO_STRESS) -> Results:
    """A whole run. Raises InputError where the inputs admit no figure.

    With `model_cache` the cells come without their evidence, and none is fitted twice: for asking what
    capital would be under many small changes. One of those may be a `stress` on every cell's losses.
    """
    valid = validate_inputs(inputs)
    plan, settings = prepare(valid)
    plan = plan.with_stress(stress)
    models = _fit_cells(plan, model_cache)
    approaches = {approach.key: compute_approach(approach, valid) for approach in configured_approaches(valid)}
    ama_result = aggregate(settings, plan, models)
    floor = check_floor(ama_result, approaches.get("tsa"), valid.config.floor.share)
    return Results(valid, plan, models, approaches, ama_result, floor)


def prepare(valid: ValidInputs) -> tuple[Plan, AggregationSettings]:
    """The stages up to the fitting, which is as far as `opcap validate` goes. They refuse what cannot be run."""
    matrix = loss_matrix(take_snapshot(valid))
    plan = plan_cells(valid, matrix)
    settings = aggregation_settings(valid, plan)
    return plan, settings


def _fit_cells(plan: Plan, model_cache: CellModelCache | None) -> dict[Cell, CellResult]:
    if model_cache:
        return model_cache.fit_cells(plan.cells, plan.bank, plan.pools)
    bank_fit = fit_bank(plan.bank) if plan.bank else None
    pools = {pool.name: fit_pool(pool) for pool in plan.pools}
    return {job.cell: fit_and_simulate(job, job.shared_fits(bank_fit, pools.get(job.pool))) for job in plan.cells}
