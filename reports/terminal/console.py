"""Lines and tables on the terminal. Nothing is read as markup, and no figure is cut short."""

import math
from dataclasses import replace

import rich.table
from rich import box
from rich.console import Console, JustifyMethod
from rich.text import Text

from reports.table import Table
from schemas.faults import printable

_GAP = 2  # between columns


class Terminal:
    def __init__(self) -> None:
        self.console = Console(markup=False, emoji=False, highlight=False)

    def line(self, text: str = "", style: str = "") -> None:
        self.console.print(Text(printable(text), style), soft_wrap=True)

    def table(self, table: Table) -> None:
        """One with no rows is not shown."""
        if not table.rows:
            return
        drawn = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in table.columns:
            side: JustifyMethod = "right" if column.holds.is_numeric else "left"
            drawn.add_column(Text(printable(column.heading)), justify=side, no_wrap=True)
        for position, row in enumerate(table.texts):
            style = "bold" if table.is_total(position) else None
            drawn.add_row(*(Text(printable(text)) for text in row), style=style)
        self.line()
        if table.title:
            self.line(table.title, "bold")
        Console(width=1000, highlight=False).print(drawn)
        for note in table.notes:
            self.line(note, "dim")

    def wide_table(self, table: Table) -> None:
        """One that may not fit a screen, and then goes on below itself. In a file it stays whole."""
        room = self.console.width if self.console.is_terminal else math.inf
        blocks = _blocks(table, room)
        for positions in blocks:
            title = table.title if positions is blocks[0] else ""
            notes = table.notes if positions is blocks[-1] else ()
            self.table(replace(table.with_only(positions), title=title, notes=notes))


def _blocks(table: Table, room: float) -> list[list[int]]:
    """The columns, in groups that fit. Each has a figure, and each later one repeats the first column."""
    first_figure = [column.holds.is_numeric for column in table.columns].index(True)
    blocks = [list(range(first_figure + 1))]
    for position in range(first_figure + 1, len(table.columns)):
        needed = sum(table.width(each) + _GAP for each in (*blocks[-1], position))
        if needed > room:
            blocks.append([0])
        blocks[-1].append(position)
    return blocks
