"""Basel III's templates on the terminal."""

from reports.disclosure import basis, disclosure_tables
from reports.terminal.console import Terminal
from reports.terminal.warnings import print_warnings
from reports.wording import run_label
from schemas.summary.disclosure import Disclosure
from schemas.summary.run import PublishedSummary


def print_disclosure(terminal: Terminal, summary: PublishedSummary, disclosure: Disclosure) -> None:
    heading = [summary.name, f"Run {summary.run_id}, as of {summary.as_of}", run_label(summary)]
    terminal.say(". ".join(filter(None, heading)), "bold")
    unit = f"Amounts are in {summary.currency}. " if summary.currency else ""
    terminal.say(unit + basis(disclosure))
    for table in disclosure_tables(disclosure):
        terminal.wide_table(table)
    print_warnings(terminal, disclosure.warnings)
