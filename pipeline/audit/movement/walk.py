"""Making the changes one after another, and noting the capital after each."""

from dataclasses import replace

from ingestion.inputs import Inputs
from pipeline.audit.movement.comparison import Change
from pipeline.audit.movement.recompute import model_capital, standardised_capital
from pipeline.audit.movement.state import State, same_rows
from pipeline.audit.movement.steps import Capital, Move
from pipeline.cells.model_cache import CellModelCache
from schemas.faults import InputError


class Capitals:
    """The capital of any state. A model is computed only if no state so far has had the same."""

    def __init__(self, model_cache: CellModelCache) -> None:
        self._figures = model_cache
        self._models: list[tuple[Inputs, float]] = []

    def know(self, state: State, ama: float) -> None:
        self._models.append((state.model_inputs(), ama))

    def of(self, state: State) -> Capital:
        """Raises InputError or ValueError if the state's parts do not fit together."""
        inputs = state.model_inputs()
        ama = self._known(inputs)
        if ama is None:
            ama = model_capital(inputs, self._figures)
            self._models.append((inputs, ama))
        return Capital(ama, standardised_capital(state.floor_inputs()), state.floor_share)

    def _known(self, inputs: Inputs) -> float | None:
        return next((ama for known, ama in self._models if _same_model(known, inputs)), None)


def _same_model(one: Inputs, other: Inputs) -> bool:
    if one.config != other.config or set(one.tables) != set(other.tables):
        return False
    return all(same_rows(table, other.tables[name]) for name, table in one.tables.items())


def walk(start: State, changes: list[Change], capitals: Capitals) -> list[Move]:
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
        state = change.made_to(state)
        moves.append(Move(change.cause, capital, reached or capital, has_figure=reached is not None))
        capital = reached or capital
    return _with_model_changes_carried(moves)


def _first_with_figure(state: State, pending: list[Change], capitals: Capitals) -> tuple[Change, Capital | None]:
    waiting = set()
    for change in pending:
        if change.queue in waiting:
            continue
        try:
            return change, capitals.of(change.made_to(state))
        except (InputError, ValueError):
            waiting.add(change.queue)
    return pending[0], None


def _with_model_changes_carried(moves: list[Move]) -> list[Move]:
    """A move that holds the effect of a change of model is judged as one."""
    carried, result = False, []
    for move in moves:
        of_model = carried or move.cause.of_model
        result.append(replace(move, cause=replace(move.cause, of_model=of_model)))
        carried = of_model and not move.has_figure
    return result
