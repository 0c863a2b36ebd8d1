"""Capital beside the losses and the income, and the warnings that head the first screen."""

from reports.table import Table, TableColumn, ValueType, columns_of
from reports.wording import rough, short
from schemas.summary.plausibility import Plausibility, Yardsticks
from schemas.summary.run import Summary

IMPLAUSIBLE = "capital_implausible"
ALARM_TITLE = "Do not rely on this capital yet: a figure is far out of range."
LARGEST_CELLS = slice(6)  # where there is no room for all
_MOST_ALARMS = 3
_REMARKS = {"too_high": "too high", "too_low": "too low"}
_REAL_BANKS = (
    "Most EU banks' standardised requirement is 1.4 to 27 times their worst year, and 5 to 79 times their mean year."
)


def alarms(summary: Summary) -> list[str]:
    """The bank's first, and then those of the largest cells."""
    capital = {cell.cell: cell.var for cell in summary.cells}
    found = [warning for warning in summary.warnings if warning.code == IMPLAUSIBLE]
    of_cells = sorted((each for each in found if each.cell), key=lambda each: -capital.get(str(each.cell), 0.0))
    lines = [each.message for each in found if not each.cell]
    lines += [f"{each.cell}: {each.message}" for each in of_cells[:_MOST_ALARMS]]
    if others := of_cells[_MOST_ALARMS:]:
        lines.append(f"The warnings say the same of {', '.join(str(each.cell) for each in others)}.")
    return lines


def yardstick_table(plausibility: Plausibility, cells: slice = slice(None)) -> Table:
    """The bank, and then these of its `cells`: those that are out of range first, and otherwise the largest."""
    ranked = sorted(plausibility.cells, key=lambda each: (each.verdict == "plausible", -each.capital))
    columns = [
        TableColumn(""),
        TableColumn("Capital", ValueType.ESTIMATE),
        *columns_of(ValueType.ESTIMATE, "Largest loss", "Worst year", "Mean year", "Largest scenario", missing="–"),
        TableColumn("Of income", ValueType.SHARE, missing="–"),
        TableColumn(""),
    ]
    rows = [_row(each, plausibility.income) for each in (plausibility.bank, *ranked[cells])]
    return Table(
        "Capital beside the losses", columns, rows, totals=[0], notes=[_note(plausibility)]
    ).without_empty_columns()


def _row(yardsticks: Yardsticks, income: float | None) -> list[object]:
    capital = yardsticks.capital
    amounts = (yardsticks.largest_loss, yardsticks.worst_year, yardsticks.mean_year, yardsticks.largest_stated_loss)
    return [
        yardsticks.cell or "Required",
        capital,
        *(_with_multiple(amount, capital) for amount in amounts),
        capital / income if income else None,
        _REMARKS.get(yardsticks.verdict, ""),
    ]


def _with_multiple(amount: float | None, capital: float) -> str | None:
    if not amount:
        return None
    return f"{short(amount)} ({short(capital / amount, 2)}×)"


def _note(plausibility: Plausibility) -> str:
    note = f"In brackets, capital as a multiple. {_REAL_BANKS}"
    if plausibility.income is None:
        return note
    return f"{note} Gross income is {rough(plausibility.income)} a year; banks' value at risk is about 6% to 12% of it."
