"""A list of runs, as `runs` and `backfill` print it."""

from collections.abc import Sequence

from reports.table import Table, TableColumn, ValueType, columns_of
from reports.terminal.console import Terminal
from reports.wording import money
from schemas.summary.listing import ListedRun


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
