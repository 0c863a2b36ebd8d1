"""The move between two runs, as `diff` prints it."""

from reports.table import Table, TableColumn, TypedValue, ValueType
from reports.terminal.console import Terminal
from reports.wording import MOVE_NAMES, move_details, shared_tail_remark
from schemas.summary.movement import Movement


def print_movement(terminal: Terminal, movement: Movement, currency: str | None) -> None:
    _print_steps(terminal, movement, currency)
    terminal.say()
    for step in movement.steps:
        if details := move_details(step):
            terminal.say(f"{MOVE_NAMES[step.name]}: {details}", "bold yellow" if step.material_fall else "")
    if remark := shared_tail_remark(movement):
        terminal.say(remark)
    if verdict := movement.model_change_verdict:
        terminal.say(verdict, "bold")
    terminal.say(
        "The steps are taken in this order, each on top of the last; another order would share the move out "
        "differently."
    )


def _print_steps(terminal: Terminal, movement: Movement, currency: str | None) -> None:
    columns = [TableColumn("Step"), TableColumn(f"Capital required {currency or ''}".strip(), ValueType.CHANGE)]
    rows = [
        (f"Run {movement.from_run}", TypedValue(movement.before, ValueType.MONEY)),
        *((MOVE_NAMES[step.name], step.change) for step in movement.steps),
        (f"Run {movement.to_run}", TypedValue(movement.after, ValueType.MONEY)),
    ]
    terminal.table(Table("", columns, rows, totals=[-1]))
