"""Warnings, each distinct message once with its cells."""

from collections.abc import Sequence

from reports.key_warnings import is_key, said_once
from reports.terminal.console import Terminal
from reports.wording import grouped_warnings, run_arguments
from schemas.summary.run import PublishedSummary
from schemas.summary.warnings import RunWarning

_MOST_CELLS_APART = 3  # a warning of more cells is said once


def print_warnings(terminal: Terminal, warnings: Sequence[RunWarning]) -> None:
    _print_title(terminal, "Warnings", warnings)
    _print_messages(terminal, warnings)


def print_run_warnings(terminal: Terminal, summary: PublishedSummary, *, every_warning: bool) -> None:
    """Those that bear on the requirement come first."""
    key = [warning for warning in summary.warnings if is_key(summary, warning)]
    others = [warning for warning in summary.warnings if not is_key(summary, warning)]
    subject = "the figures" if summary.capital.required is None else "the requirement"
    for title, warnings in ((f"Warnings that bear on {subject}", key), ("Other warnings", others)):
        _print_title(terminal, title, warnings)
        if every_warning:
            _print_messages(terminal, warnings)
        else:
            _print_abridged(terminal, summary, warnings)


def _print_title(terminal: Terminal, title: str, warnings: Sequence[RunWarning]) -> None:
    if warnings:
        terminal.line()
        terminal.line(f"{title} ({len(warnings)})", "bold yellow")


def _print_messages(terminal: Terminal, warnings: Sequence[RunWarning]) -> None:
    for code, group in grouped_warnings(warnings).items():
        for cells, message in group:
            where = f"{cells}: " if cells else ""
            terminal.line(f"- {where}{message} [{code}]")


def _print_abridged(terminal: Terminal, summary: PublishedSummary, warnings: Sequence[RunWarning]) -> None:
    for code in dict.fromkeys(warning.code for warning in warnings):
        same = [warning for warning in warnings if warning.code == code]
        of_cells = [warning for warning in same if warning.cell is not None]
        if len({warning.message for warning in of_cells}) <= _MOST_CELLS_APART:
            _print_messages(terminal, same)
            continue
        _print_messages(terminal, [warning for warning in same if warning.cell is None])
        terminal.line(f"- {said_once(summary, of_cells)} See `opcap show {run_arguments(summary)}`. [{code}]")
