"""The move between two runs, as `diff` prints it."""

from dataclasses import dataclass

from ingestion.validation import ValidInputs, validate_inputs
from pipeline.audit.movement.changes import changes_between
from pipeline.audit.movement.comparison import Comparison
from pipeline.audit.movement.shared_tail import moved_by_other_cells
from pipeline.audit.movement.state import State
from pipeline.audit.movement.steps import Capital, Cause, Move, is_material, relative_model_change, steps_of
from pipeline.audit.movement.walk import Capitals, walk
from pipeline.cells.model_cache import CellModelCache
from schemas.faults import Fault, InputError
from schemas.summary.capital import Capital as RunCapital
from schemas.summary.movement import ModelChanges, MovedCell, Movement
from warehouse.runs import StoredRun
from warehouse.stored_inputs import stored_inputs
from warehouse.versions import versions

_STEPS_OF_LOSSES = ("threshold", "window", "new_losses", "changed_losses", "removed_losses")


@dataclass(frozen=True, eq=False)
class Side:
    """One end of the comparison: its inputs, and the `capital` object that they gave."""

    run_id: str | None
    inputs: ValidInputs
    capital: RunCapital
    same_software: bool = True

    @classmethod
    def of(cls, run: StoredRun, like: ValidInputs | None = None) -> "Side":
        try:
            valid = validate_inputs(stored_inputs(run), like)
        except InputError as error:
            raise _refused_today(run.run_id, error) from None
        return cls(run.run_id, valid, run.summary.capital, run.manifest.versions == versions())

    @property
    def stored(self) -> Capital:
        assert self.capital.ama is not None  # `explain_move` refuses a run with no model
        return Capital(self.capital.ama, self.capital.under("tsa"), self.capital.floor_share)


def explain_move(before: Side, after: Side) -> Movement:
    """The steps from one run's capital required to the other's, and the verdict on the changes of model.

    Backwards in time, the steps are those forwards, undone. Raises InputError if a run models no
    cell, or if this version refuses its inputs.
    """
    for side in (before, after):
        if side.capital.required is None:
            problem = "It models no cell, so it has no capital required to compare."
            raise InputError([Fault(side.run_id or "this run", problem)], "")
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


def _forwards(earlier: Side, later: Side) -> tuple[list[Move], list[MovedCell]]:
    model_cache = CellModelCache()
    runs = Comparison(earlier.inputs, later.inputs)
    moves = _moves(earlier, later, runs, Capitals(model_cache))
    if not any(move.cause.step in _STEPS_OF_LOSSES and move.before != move.after for move in moves):
        return moves, []
    return moves, moved_by_other_cells(runs, model_cache)


def _moves(earlier: Side, later: Side, runs: Comparison, capitals: Capitals) -> list[Move]:
    """Whatever a run's own figure differs by from today's software is a move of its own."""
    # A run of today's software goes first: its stored figure may spare the other's recomputation.
    sides = [(earlier, runs.earlier), (later, runs.later)]
    for side, state in sorted(sides, key=lambda pair: not pair[0].same_software):
        _settle(side, state, capitals)
    moves = walk(runs.earlier, changes_between(runs), capitals)
    opening = Move(Cause("software"), earlier.stored, moves[0].before)
    closing = Move(Cause("software"), moves[-1].after, later.stored)
    return [move for move in (opening, *moves, closing) if move.cause.step != "software" or move.before != move.after]


def _settle(side: Side, state: State, capitals: Capitals) -> None:
    """Makes known the figure that today's software gives for a run."""
    try:
        if side.same_software:
            capitals.know(state, side.stored.ama)
        else:
            capitals.of(state)
    except InputError as error:
        raise _refused_today(side.run_id or "this run", error) from None


def _refused_today(run_id: str, error: InputError) -> InputError:
    problem = "This version of opcap refuses the run's inputs, so it cannot take the steps from or to it."
    return InputError([Fault(run_id, problem), *error.faults], "")
