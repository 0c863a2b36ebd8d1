"""What `sensitivity`, `forecast`, `backtest` and `disclose` print of a stored run."""

from reports import backtest, forecast, sensitivity
from reports.disclosure import basis, disclosure_tables
from reports.table import Table, TableColumn, ValueType
from reports.terminal.console import Terminal
from reports.terminal.run import print_heading
from reports.terminal.warnings import print_warnings
from reports.wording import run_label, unit_sentence
from schemas.summary.backtest import RunBacktest
from schemas.summary.disclosure import Disclosure
from schemas.summary.forecast import Forecast
from schemas.summary.run import PublishedSummary
from schemas.summary.sensitivity import CaseResult, Sensitivity

_BAR = 10  # characters to either side, for a move of 100% or more


def _print_heading(terminal: Terminal, title: str, summary: PublishedSummary) -> None:
    print_heading(terminal, f"{summary.entity.entity}. {title}" if summary.entity else title, summary)


def print_sensitivity(terminal: Terminal, summary: PublishedSummary, found: Sensitivity) -> None:
    _print_heading(terminal, "What moves the capital", summary)
    terminal.line(sensitivity.base_sentence(found))
    terminal.table(_cases_table(found))
    terminal.line()
    for case in (case for case in found.cases if case.note and case.group != "added"):
        terminal.line(f"{case.title}: {case.note}", "dim")
    for missing in found.not_computed:
        terminal.line(f'No figure for "{missing.title}". {missing.reason}', "yellow")
    terminal.line()
    for note in found.notes:
        terminal.line(note, "yellow")
    for answer in found.reverse:
        terminal.line(sensitivity.reverse_sentence(answer, found.currency))
    for case in (case for case in found.cases if case.group == "added"):
        terminal.line(sensitivity.added_sentence(found, case), "bold")


def _cases_table(found: Sensitivity) -> Table:
    change = TableColumn("Change", ValueType.SHARE)
    model = [TableColumn("Model", ValueType.ESTIMATE), change, TableColumn("")]
    columns = [TableColumn("Case"), *model, TableColumn("Required", ValueType.ESTIMATE), change]
    return Table("", columns, [_case_row(case, found) for case in found.cases])


def _case_row(case: CaseResult, found: Sensitivity) -> list[object]:
    length = round(_BAR * min(abs(case.model_change) / (found.base.ama or 1), 1))
    falls, rises = ("█" * length, "") if case.model_change < 0 else ("", "█" * length)
    model = [case.ama, sensitivity.relative(case.model_change, found.base.ama), f"{falls:>{_BAR}}│{rises}"]
    return [case.title, *model, case.required, sensitivity.relative(case.change, found.base.required)]


def print_forecast(terminal: Terminal, summary: PublishedSummary, found: Forecast) -> None:
    _print_heading(terminal, forecast.TITLE, summary)
    if stress := forecast.stress_sentence(found):
        terminal.line(stress, "bold yellow")
    terminal.line(f"{forecast.outlook_sentence(found)} {unit_sentence(found.currency)}")
    terminal.table(forecast.total_table(found))
    terminal.table(forecast.count_table(found))
    terminal.table(forecast.types_table(found))
    terminal.table(forecast.past_table(found))
    terminal.line()
    for note in found.notes:
        terminal.line(note)


def print_backtest(terminal: Terminal, summary: PublishedSummary, found: RunBacktest) -> None:
    _print_heading(terminal, backtest.TITLE, summary)
    terminal.line(backtest.verdict_sentence(found), "bold" if found.passes else "bold yellow")
    terminal.line(backtest.power_sentence(found))
    terminal.table(backtest.totals_table(found))
    terminal.table(backtest.counts_table(found))
    for table in backtest.type_tables(found):
        terminal.table(table)
    terminal.line()
    for missing in found.not_predicted:
        terminal.line(f"{missing.year} is not predicted. {missing.reason}", "yellow")
    terminal.line(f"{backtest.RANK_SENTENCE} {unit_sentence(found.currency)}")
    terminal.line(backtest.TEST_SENTENCE)
    for note in found.notes:
        terminal.line(note)


def print_disclosure(terminal: Terminal, summary: PublishedSummary, disclosure: Disclosure) -> None:
    heading = [summary.name, f"Run {summary.run_id}, as of {summary.as_of}", run_label(summary)]
    terminal.line(". ".join(filter(None, heading)), "bold")
    unit = f"Amounts are in {summary.currency}. " if summary.currency else ""
    terminal.line(unit + basis(disclosure))
    for table in disclosure_tables(disclosure):
        terminal.wide_table(table)
    print_warnings(terminal, disclosure.warnings)
