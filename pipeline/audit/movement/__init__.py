"""Why capital moved between two runs, as `diff` prints it: one change at a time, so that the steps add up.

`state` writes a run so that each of its parts can be changed alone. `changes` and `losses` list what
leads from one state to the other, and `steps` makes those changes and names their effects.
"""

from dataclasses import dataclass

from ingestion.validation import ValidInputs, validate_inputs
from pipeline.audit.movement.changes import changes_between, changes_of_prices
from pipeline.audit.movement.losses import changes_of_losses
from pipeline.audit.movement.state import Cause, Change, Comparison, RunState
from pipeline.audit.movement.steps import (
    CapitalCache,
    Move,
    StateCapital,
    apply_changes,
    is_material,
    relative_model_change,
    steps_of,
)
from pipeline.cells.jobs import BankJob
from pipeline.cells.model_cache import CellModelCache
from pipeline.cells.plan import Plan, plan_cells
from schemas.cell import Cell
from schemas.faults import Fault, InputError
from schemas.summary.movement import ModelChanges, MovedCell, Movement
from schemas.summary.requirement import Capital
from warehouse.cache import fingerprint
from warehouse.runs import StoredRun
from warehouse.snapshot import loss_matrix, take_snapshot
from warehouse.stored_inputs import stored_inputs
from warehouse.versions import versions

_STEPS_OF_LOSSES = ("threshold", "window", "new_losses", "changed_losses", "removed_losses")

_NOTICEABLE = 1e-4  # of the cell's capital: the FFT's own error


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """One of the two runs: its inputs, and the capital that they gave. `run_id` is None while it is being made."""

    run_id: str | None
    inputs: ValidInputs
    capital: Capital
    same_software: bool = True

    @classmethod
    def of(cls, run: StoredRun, like: ValidInputs | None = None) -> "ComparedRun":
        try:
            valid = validate_inputs(stored_inputs(run), like)
        except InputError as error:
            raise _refused_today(run.run_id, error) from None
        return cls(run.run_id, valid, run.summary.capital, run.manifest.versions == versions())

    @property
    def stored(self) -> StateCapital:
        assert self.capital.ama is not None  # `explain_move` refuses a run with no model
        return StateCapital(self.capital.ama, self.capital.under("tsa"), self.capital.floor_share)


def explain_move(before: ComparedRun, after: ComparedRun) -> Movement:
    """The steps from one run's capital required to the other's, and the verdict on the changes of model.

    Backwards in time, the steps are those forwards, undone. Raises InputError if a run models no
    cell, or if this version refuses its inputs.
    """
    for run in (before, after):
        if run.capital.required is None:
            problem = "It models no cell, so it has no capital required to compare."
            raise InputError([Fault(run.run_id or "this run", problem)], "")
    if before.inputs.as_of <= after.inputs.as_of:
        moves, cells = _forwards(before, after)
    else:
        moves, cells = _forwards(after, before)
        moves = [move.backwards() for move in reversed(moves)]
        cells = [cell.replace(change=-cell.change) for cell in cells]
    relative_change = relative_model_change(moves)
    return Movement(
        before=before.capital.required,
        after=after.capital.required,
        from_run=before.run_id,
        to_run=after.run_id,
        steps=steps_of(moves),
        moved_by_other_cells=cells,
        model_changes=ModelChanges(relative_change=relative_change, material_fall=is_material(relative_change)),
    )


def _forwards(earlier: ComparedRun, later: ComparedRun) -> tuple[list[Move], list[MovedCell]]:
    model_cache = CellModelCache()
    runs = Comparison(earlier.inputs, later.inputs)
    moves = _moves(earlier, later, runs, CapitalCache(model_cache))
    if not any(move.cause.step in _STEPS_OF_LOSSES and move.before != move.after for move in moves):
        return moves, []
    return moves, _moved_by_other_cells(runs, model_cache)


def _moves(earlier: ComparedRun, later: ComparedRun, runs: Comparison, capitals: CapitalCache) -> list[Move]:
    """Whatever a run's own figure differs by from today's software is a move of its own."""
    # A run of today's software goes first: its stored figure may spare the other's recomputation.
    runs_and_states = [(earlier, runs.earlier), (later, runs.later)]
    for run, state in sorted(runs_and_states, key=lambda pair: not pair[0].same_software):
        _cache_capital(run, state, capitals)
    moves = apply_changes(runs.earlier, changes_between(runs), capitals)
    if earlier.stored != moves[0].before:
        moves.insert(0, Move(Cause("software"), earlier.stored, moves[0].before))
    if later.stored != moves[-1].after:
        moves.append(Move(Cause("software"), moves[-1].after, later.stored))
    return moves


def _cache_capital(run: ComparedRun, state: RunState, capitals: CapitalCache) -> None:
    """Caches the figure that today's software gives for a run."""
    try:
        if run.same_software:
            capitals.add(state, run.stored.ama)
        else:
            capitals.of(state)
    except InputError as error:
        raise _refused_today(run.run_id or "this run", error) from None


def _refused_today(run_id: str, error: InputError) -> InputError:
    problem = "This version of opcap refuses the run's inputs, so it cannot take the steps from or to it."
    return InputError([Fault(run_id, problem), *error.faults], "")


def _moved_by_other_cells(runs: Comparison, model_cache: CellModelCache) -> list[MovedCell]:
    """After the steps of losses: each cell's capital, less what it would be had the others kept their losses.

    The others move it through the tail that they share. The largest move comes first.
    """
    before = _after(changes_of_prices(runs), runs.earlier)
    try:
        old_bank = _plan(before).bank
        plan = _plan(_after(changes_of_losses(runs), before))
    except (InputError, ValueError):  # those steps have no figure of their own, and say so
        return []
    if old_bank is None or plan.bank is None:
        return []
    changed = _changed_cells(old_bank, plan.bank)
    jobs = [job for job in plan.cells if job.needs_bank and changed - {job.cell}]
    now = model_cache.of(jobs, plan.bank, ())
    with_old_bank = model_cache.of(jobs, old_bank, ())  # a cell always brings its own losses to the tail
    moved = []
    for cell, model in now.items():
        change = model.var.value - with_old_bank[cell].var.value
        if abs(change) > _NOTICEABLE * model.var.value:
            moved.append(MovedCell(cell=cell, change=change))
    return sorted(moved, key=lambda each: -abs(each.change))


def _after(changes: list[Change], state: RunState) -> RunState:
    for change in changes:
        state = change.applied_to(state)
    return state


def _plan(state: RunState) -> Plan:
    valid = validate_inputs(state.model_inputs())
    return plan_cells(valid, loss_matrix(take_snapshot(valid)))


def _changed_cells(one: BankJob, other: BankJob) -> set[Cell]:
    cells = {*one.cells, *other.cells}
    return {cell for cell in cells if fingerprint(one.cells.get(cell)) != fingerprint(other.cells.get(cell))}
