"""The capital after each change, and the named steps that a user is shown."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import fsum

from ingestion.inputs import Inputs
from ingestion.validation import validate_inputs
from opcap.approaches.standardised import check_floor
from pipeline.approaches import compute_approach, configured_approaches
from pipeline.audit.movement.state import Cause, Change, RunState, same_rows
from pipeline.cells.model_cache import CellModelCache
from pipeline.compute import compute
from schemas.faults import InputError
from schemas.summary.movement import MovementStep

MATERIAL_FALL = 0.1  # Regulation (EU) 529/2014
_OPPOSITES = {
    "new_losses": "removed_losses",
    "removed_losses": "new_losses",
    "entity_bought": "entity_sold",
    "entity_sold": "entity_bought",
}
_NO_FIGURE = "It has no figure on its own, so its effect is part of a neighbouring step's."


@dataclass(frozen=True)
class StateCapital:
    """The model's capital and the floor's in one state."""

    ama: float
    tsa: float | None
    floor_share: float

    @property
    def required(self) -> float:
        return check_floor(self.ama, self.tsa, self.floor_share).required


@dataclass(frozen=True)
class Move:
    """The effect of one change. Several moves may make up one step."""

    cause: Cause
    before: StateCapital
    after: StateCapital
    has_figure: bool = True

    def backwards(self) -> "Move":
        step = _OPPOSITES.get(self.cause.step, self.cause.step)
        largest = [loss.replace(amount=-loss.amount) for loss in self.cause.largest]
        return Move(replace(self.cause, step=step, largest=largest), self.after, self.before, self.has_figure)


def relative_model_change(moves: Sequence[Move]) -> float:
    """The share by which all changes of model together move the model's capital: −0.1 is a fall of 10%.

    Where new data lie between them, their effects are compounded: two falls of 6% make 11.6%.
    """
    factor = 1.0
    effective = [move for move in moves if move.after.ama != move.before.ama]
    for is_model_change, group in groupby(effective, lambda move: move.cause.is_model_change):
        together = list(group)
        if is_model_change and together[0].before.ama > 0:
            factor *= together[-1].after.ama / together[0].before.ama
    return factor - 1


def is_material(relative_change: float) -> bool:
    return 1 + relative_change <= 1 - MATERIAL_FALL


def steps_of(moves: Sequence[Move]) -> list[MovementStep]:
    """In the order of each step's first move. Each entity that is bought or sold has its own."""
    material = is_material(relative_model_change(moves))
    by_step = defaultdict(list)
    for move in moves:
        by_step[move.cause.step, move.cause.entity].append(move)
    return [_step(own, material) for own in by_step.values()]


def _step(moves: list[Move], material: bool) -> MovementStep:
    """If the changes of model are `material`, each step that adds to their fall is marked."""
    causes = [move.cause for move in moves]
    step = MovementStep(
        name=causes[0].step,
        change=fsum(move.after.required - move.before.required for move in moves),
        model_change=fsum(move.after.ama - move.before.ama for move in moves),
        keys=sorted({".".join(key) for cause in causes for key in cause.keys}),
        tables=sorted({table for cause in causes for table in cause.tables}),
        material_fall=material and relative_model_change(moves) < 0,
    )
    if remarks := dict.fromkeys(cause.remark for cause in causes if cause.remark):
        step = step.replace(remark=" ".join(remarks))
    if not all(move.has_figure for move in moves):
        step = step.replace(note=_NO_FIGURE)
    if causes[0].entity is not None:
        step = step.replace(entity=causes[0].entity)
    if causes[0].events is not None:
        step = step.replace(events=causes[0].events, largest=list(causes[0].largest))
    return step


class CapitalCache:
    """The capital of any state. A model is computed only if no state so far has had the same."""

    def __init__(self, model_cache: CellModelCache) -> None:
        self._model_cache = model_cache
        self._models: list[tuple[Inputs, float]] = []

    def add(self, state: RunState, ama: float) -> None:
        self._models.append((state.model_inputs(), ama))

    def of(self, state: RunState) -> StateCapital:
        """Raises InputError or ValueError if the state's parts do not fit together."""
        inputs = state.model_inputs()
        ama = self._known(inputs)
        if ama is None:
            result = compute(inputs, self._model_cache).ama_result
            ama = result.ama if result else 0.0
            self._models.append((inputs, ama))
        return StateCapital(ama, _standardised_capital(state.floor_inputs()), state.floor_share)

    def _known(self, inputs: Inputs) -> float | None:
        return next((ama for known, ama in self._models if _same_model(known, inputs)), None)


def _same_model(one: Inputs, other: Inputs) -> bool:
    if one.config != other.config or set(one.tables) != set(other.tables):
        return False
    return all(same_rows(table, other.tables[name]) for name, table in one.tables.items())


def apply_changes(start: RunState, changes: list[Change], capitals: CapitalCache) -> list[Move]:
    """Each change on top of the last.

    One that has no figure yet waits for another to give it one: new losses in a new cell, for example,
    wait for the correlation matrix that has the cell. If all are waiting, the first is made without a
    figure, and its effect falls to the next.
    """
    state, capital = start, capitals.of(start)
    pending, moves = list(changes), list[Move]()
    while pending:
        change, reached = _first_with_figure(state, pending, capitals)
        pending.remove(change)
        state = change.applied_to(state)
        moves.append(Move(change.cause, capital, reached or capital, has_figure=reached is not None))
        capital = reached or capital
    return _with_model_changes_carried(moves)


def _first_with_figure(
    state: RunState, pending: list[Change], capitals: CapitalCache
) -> tuple[Change, StateCapital | None]:
    waiting = set()
    for change in pending:
        if change.queue in waiting:
            continue
        try:
            return change, capitals.of(change.applied_to(state))
        except (InputError, ValueError):
            waiting.add(change.queue)
    return pending[0], None


def _with_model_changes_carried(moves: list[Move]) -> list[Move]:
    """A move that holds the effect of a change of model is judged as one."""
    carried, result = False, []
    for move in moves:
        is_model_change = carried or move.cause.is_model_change
        result.append(replace(move, cause=replace(move.cause, is_model_change=is_model_change)))
        carried = is_model_change and not move.has_figure
    return result


def _standardised_capital(inputs: Inputs) -> float | None:
    """The capital behind the floor (`tsa`), or None if the inputs give none."""
    valid = validate_inputs(inputs)
    tsa = [approach for approach in configured_approaches(valid) if approach.key == "tsa"]
    return compute_approach(tsa[0], valid).capital if tsa else None
