"""Standard output holds the result; progress and faults go to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from warehouse.files import to_json


def print_json(content: Any) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(to_json(content).encode())
    sys.stdout.flush()


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal, and silence elsewhere. No library can write to standard output meanwhile."""
    with redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield lambda _: None
            return
        from rich.console import Console

        with Console(stderr=True).status(first) as status:
            status.console.show_cursor()  # a command that is killed could not bring it back
            yield status.update


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """As `progress`, for work that knows how many of how many steps are done."""
    with redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield lambda done, total: None
            return
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            bar.console.show_cursor()
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
