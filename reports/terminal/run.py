"""A whole run, as `run` and `show` print it."""

from reports.group import entity_sentences
from reports.plausibility import ALARM_TITLE, LARGEST_CELLS, alarms, yardstick_table
from reports.table import Table, TableColumn, ValueType
from reports.terminal.account import reconciliation
from reports.terminal.cells import print_cells, print_rivals, print_scenarios
from reports.terminal.console import Terminal
from reports.terminal.group import print_entities, print_entity_warnings
from reports.terminal.warnings import print_run_warnings
from reports.wording import STEP_NAMES, floor_verdict, money, percent, run_label, savings
from schemas.summary.requirement import ApproachRow
from schemas.summary.run import PublishedSummary, Summary


def print_run(terminal: Terminal, summary: PublishedSummary, *, every_warning: bool = False) -> None:
    print_heading(terminal, summary.name or "Operational-risk capital", summary)
    _print_alarms(terminal, summary)
    if summary.entity:
        terminal.line(" ".join(entity_sentences(summary)))
    if summary.losses.rows:
        terminal.line(reconciliation(summary.losses))
    if summary.cells:
        print_cells(terminal, summary)
        print_scenarios(terminal, summary.cells)
        print_rivals(terminal, summary)
    if summary.plausibility:
        cells = slice(None) if every_warning else LARGEST_CELLS
        terminal.wide_table(yardstick_table(summary.plausibility, cells))
    print_run_warnings(terminal, summary, every_warning=every_warning)
    print_entity_warnings(terminal, summary)
    _print_bridge(terminal, summary)
    _print_approaches(terminal, summary)
    if summary.entities:
        print_entities(terminal, summary)
    terminal.line()
    if summary.capital.required is not None:
        terminal.line(f"Capital required: {money(summary.capital.required, summary.currency)}", "bold")
    terminal.line(f"{floor_verdict(summary)} {savings(summary)}".strip())
    if alarms(summary):  # the top of a long run has scrolled away by now
        terminal.line(f"{ALARM_TITLE} See the first lines.", "bold red")


def _print_alarms(terminal: Terminal, summary: Summary) -> None:
    if lines := alarms(summary):
        terminal.line(ALARM_TITLE, "bold red")
        for line in lines:
            terminal.line(f"- {line}", "red")
        terminal.line()


def _print_bridge(terminal: Terminal, summary: Summary) -> None:
    """Only where something lies between the sum of the cells and the floor."""
    steps = [step for step in summary.bridge if step.change]
    if all(step.name in ("sum_of_cells", "floor") for step in steps):
        return
    rows: list[list[object]] = [[STEP_NAMES[step.name], step.change] for step in steps]
    rows.append(["Capital required", summary.capital.required])
    terminal.table(Table("", [TableColumn("Step"), TableColumn("Change", ValueType.MONEY)], rows, totals=[-1]))


def _print_approaches(terminal: Terminal, summary: Summary) -> None:
    capital = summary.capital
    rows = [_approach_row(approach) for approach in summary.approaches]
    if capital.floor is not None:
        remark = "binds" if capital.floor_binds else ""
        rows.append([f"Floor, {percent(capital.floor_share)} of TSA", capital.floor, None, remark])
    has_ratios = any(approach.has("capital_ratio") for approach in summary.approaches)
    columns = [
        TableColumn("Approach"),
        TableColumn(f"Capital {summary.currency or ''}".strip(), ValueType.MONEY),
        TableColumn("Capital ratio" if has_ratios else "", ValueType.SHARE, missing="", text_format=".2%"),
        TableColumn(""),
    ]
    terminal.table(Table("", columns, rows))


def _approach_row(approach: ApproachRow) -> list[object]:
    remark = "see the warnings" if approach.capital is None else ""
    return [approach.name, approach.capital, approach.capital_ratio, remark]


def print_heading(terminal: Terminal, title: str, summary: PublishedSummary) -> None:
    terminal.line(f"{title}: run {summary.run_id}, as of {summary.as_of}", "bold")
    if label := run_label(summary):
        terminal.line(label, "bold yellow")
