"""`opcap demo`: two runs of a synthetic bank, what happened to it, and what to try next."""

import shlex
import shutil
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from cli.launch import Launcher
from cli.options import AsOf, Json, Settings, as_date
from cli.output import progress
from cli.running import show_published
from reports.wording import largest_move, rough
from warehouse.runs import StoredRun, run_folders


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to put the demo's project.")] = Path("demo"),
    as_of: AsOf = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Make a synthetic bank, and run last year and this year from end to end."""
    with progress("Making the bank"):
        from cli.demo_bank import YEARS, write_demo
        from pipeline.request import Request

        write_demo(folder)
    request = Request(folder, as_of=as_date(as_of), settings=tuple(settings or ()))
    last_year = replace(request, as_of=date(YEARS[-2], 12, 31))
    is_first_time = not (as_of or run_folders(folder))
    with Launcher(folder) as launcher:
        *_, published = launcher.execute([last_year, request] if is_first_time else [request])
    show_published(published, json)
    if not json:
        _print_story(folder, published)


def _print_story(folder: Path, run: StoredRun) -> None:
    from reports.terminal.console import Terminal

    terminal, summary = Terminal(), run.summary
    suggestions = {
        "sensitivity latest --add-loss RB/EF=20m": "what the figure depends on, and what a new loss would do",
        "disclose latest": "Basel III's tables, as the bank would file them",
    }
    if movement := summary.movement:
        cause = max(movement.steps, key=lambda step: abs(step.change))
        terminal.line()
        terminal.line(
            f"Since {movement.from_run}, the requirement has gone from {rough(movement.before, summary.currency)} to "
            f"{rough(movement.after, summary.currency)}. {largest_move(movement)}"
        )
        for loss in cause.largest[:1]:
            terminal.line(f"One loss stands out: {loss.event}, {rough(loss.amount, summary.currency)} in {loss.cell}.")
        suggestions = {f"diff {movement.from_run} {run.run_id}": "why the capital moved"} | suggestions
    else:
        suggestions["forecast latest"] = "what the next three years may cost"

    program = "opcap" if shutil.which("opcap") else shlex.quote(sys.argv[0])
    terminal.line()
    terminal.line("Open the report, and then try these three:", "bold")
    for command, purpose in suggestions.items():
        terminal.line(f"  # {purpose}", "dim")
        terminal.line(f"  {program} {command} --project {shlex.quote(str(folder))}")
