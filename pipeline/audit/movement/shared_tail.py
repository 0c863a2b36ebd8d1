"""How far each cell was moved by the other cells' losses, through the tail that they share."""

from functools import reduce

from ingestion.validation import validate_inputs
from pipeline.audit.movement.comparison import Change, Comparison
from pipeline.audit.movement.losses import changes_of_losses
from pipeline.audit.movement.prices import changes_of_prices
from pipeline.audit.movement.state import State
from pipeline.cells.jobs import TailJob
from pipeline.cells.model_cache import CellModelCache
from pipeline.cells.plan import Plan, plan_cells
from schemas.cell import Cell
from schemas.faults import InputError
from schemas.summary.movement import MovedCell
from warehouse.cache import fingerprint
from warehouse.snapshot import loss_matrix, take_snapshot

_NOTICEABLE = 1e-4  # of the cell's capital: the FFT's own error


def moved_by_other_cells(runs: Comparison, model_cache: CellModelCache) -> list[MovedCell]:
    """After the steps of losses: each cell's capital, less what it would be had the others kept their losses.

    The largest move comes first.
    """
    before = _after(changes_of_prices(runs), runs.earlier)
    try:
        old_tail = _plan(before).tail
        plan = _plan(_after(changes_of_losses(runs), before))
    except (InputError, ValueError):  # those steps have no figure of their own, and say so
        return []
    if old_tail is None or plan.tail is None:
        return []
    changed = _changed_cells(old_tail, plan.tail)
    jobs = [job for job in plan.cells if job.uses_tail and changed - {job.cell}]
    now = model_cache.of(jobs, plan.tail, ())
    with_old_tail = model_cache.of(jobs, old_tail, ())  # a cell always brings its own losses to the tail
    moved = []
    for cell, model in now.items():
        change = model.var.value - with_old_tail[cell].var.value
        if abs(change) > _NOTICEABLE * model.var.value:
            moved.append(MovedCell(cell=cell, change=change))
    return sorted(moved, key=lambda each: -abs(each.change))


def _after(changes: list[Change], start: State) -> State:
    return reduce(lambda state, change: change.made_to(state), changes, start)


def _plan(state: State) -> Plan:
    valid = validate_inputs(state.model_inputs())
    return plan_cells(valid, loss_matrix(take_snapshot(valid)))


def _changed_cells(one: TailJob, other: TailJob) -> set[Cell]:
    cells = {*one.samples, *other.samples}
    return {cell for cell in cells if fingerprint(one.samples.get(cell)) != fingerprint(other.samples.get(cell))}
