"""Why capital moved between two runs, as `diff` prints it: one change at a time, so that the steps add up.

`state` writes a run so that each of its parts can be changed alone. `changes`, `losses` and `entities` list what
leads from one state to the other, and `steps` makes those changes and names their effects. `effects` looks inside
the steps of losses.
"""

from dataclasses import dataclass

from ingestion.validation import ValidInputs, validate_inputs
from pipeline.audit.movement.changes import changes_between
from pipeline.audit.movement.effects import LossEffects, effects_of_losses
from pipeline.audit.movement.entities import comparison_of
from pipeline.audit.movement.state import Cause, Comparison, RunState
from pipeline.audit.movement.steps import (
    CapitalCache,
    Move,
    StateCapital,
    apply_changes,
    is_material,
    relative_model_change,
    steps_of,
)
from pipeline.cells.model_cache import CellModelCache
from schemas.faults import Fault, InputError
from schemas.summary.movement import ModelChanges, Movement
from schemas.summary.requirement import Capital
from warehouse.runs import StoredRun
from warehouse.stored_inputs import stored_inputs
from warehouse.versions import versions

_STEPS_OF_LOSSES = ("threshold", "window", "new_losses", "changed_losses", "removed_losses")


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """One of the two runs: its inputs, and the capital that they gave. `run_id` is None while it is being made."""

    run_id: str | None
    inputs: ValidInputs
    capital: Capital
    same_software: bool = True

    @classmethod
    def of(cls, run: StoredRun, previous: ValidInputs | None = None) -> "ComparedRun":
        try:
            valid = validate_inputs(stored_inputs(run), previous)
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
        moves, within = _forwards(before, after)
    else:
        moves, within = _forwards(after, before)
        moves = [move.backwards() for move in reversed(moves)]
        within = within.backwards()
    relative_change = relative_model_change(moves)
    return Movement(
        before=before.capital.required,
        after=after.capital.required,
        from_run=before.run_id,
        to_run=after.run_id,
        steps=steps_of(moves),
        moved_by_other_cells=within.other_cells,
        moved_by_level=within.level,
        model_changes=ModelChanges(relative_change=relative_change, material_fall=is_material(relative_change)),
    )


def _forwards(earlier: ComparedRun, later: ComparedRun) -> tuple[list[Move], LossEffects]:
    model_cache = CellModelCache()
    runs = comparison_of(earlier.inputs, later.inputs)
    moves = _moves(earlier, later, runs, CapitalCache(model_cache))
    if not any(move.cause.step in _STEPS_OF_LOSSES and move.before != move.after for move in moves):
        return moves, LossEffects()
    return moves, effects_of_losses(runs, model_cache)


def _moves(earlier: ComparedRun, later: ComparedRun, runs: Comparison, capitals: CapitalCache) -> list[Move]:
    """Whatever a run's own figure differs by from today's software is a move of its own."""
    # A run of today's software goes first: its stored figure may spare the other's recomputation.
    runs_and_states = [(earlier, runs.whole_earlier), (later, runs.whole_later)]
    for run, state in sorted(runs_and_states, key=lambda pair: not pair[0].same_software):
        _cache_capital(run, state, capitals)
    moves = apply_changes(runs.whole_earlier, changes_between(runs), capitals)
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
