"""A group's entities, below the group's own figures."""

from reports.group import allocation_table, capital_table, warnings_table
from reports.terminal.console import Terminal
from schemas.summary.run import PublishedSummary


def print_entities(terminal: Terminal, summary: PublishedSummary) -> None:
    terminal.wide_table(capital_table(summary))
    if summary.capital.required is not None:
        terminal.wide_table(allocation_table(summary))
    terminal.line(f"For one entity's cells and all its warnings: `opcap show {summary.run_id} --entity NAME`.", "dim")


def print_entity_warnings(terminal: Terminal, summary: PublishedSummary) -> None:
    found = warnings_table(summary).rows
    if found:
        terminal.line()
        terminal.line(f"The entities' warnings ({len(found)})", "bold yellow")
    for entity, code, message in found:
        terminal.line(f"- {entity}: {message} [{code}]")
