"""Runs beside each other: their list, and the move from one to another."""

from collections.abc import Sequence

from reports.table import Table, TableColumn, TypedValue, ValueType, columns_of
from reports.terminal.console import Terminal
from reports.wording import MOVE_NAMES, level_remark, money, move_details, shared_tail_remark
from schemas.summary.movement import Movement
from schemas.summary.run import ListedRun


def print_runs(terminal: Terminal, runs: Sequence[ListedRun]) -> None:
    columns = [
        *columns_of(ValueType.TEXT, "Run", "As of", "Published (UTC)"),
        TableColumn("Capital required", ValueType.MONEY),
        *columns_of(ValueType.TEXT, "Floor", ""),
    ]
    terminal.table(Table("", columns, [_run_row(run) for run in runs]))


def _run_row(run: ListedRun) -> list[str]:
    minute = run.created[:16].replace("T", " ")
    return [run.run_id, run.as_of, minute, money(run.required, run.currency), run.floor_status, run.note]


def print_movement(terminal: Terminal, movement: Movement, currency: str | None) -> None:
    _print_steps(terminal, movement, currency)
    terminal.line()
    for step in movement.steps:
        if details := move_details(step):
            terminal.line(f"{MOVE_NAMES[step.name]}: {details}", "bold yellow" if step.material_fall else "")
    if remark := level_remark(movement):
        terminal.line(remark)
    if remark := shared_tail_remark(movement):
        terminal.line(remark)
    if verdict := movement.model_change_verdict:
        terminal.line(verdict, "bold")
    terminal.line(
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
