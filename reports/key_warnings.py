"""Which of a run's warnings bear on the requirement, and how the first screen says them."""

from collections.abc import Sequence
from dataclasses import dataclass

from schemas.cell import WHOLE_BANK
from schemas.summary.run import Summary
from schemas.summary.warnings import RunWarning
from schemas.warning_codes import WARNING_CODES, WarningImpact, impact_of, warning_code

_MOST_CELLS_NAMED = 8


@dataclass(frozen=True)
class KeyWarning:
    """One line about a warning. One of cells has the code's `remedy`, and their own messages in `of_cells`."""

    code: str
    text: str
    is_of_floor: bool
    remedy: str = ""
    of_cells: tuple[RunWarning, ...] = ()


def _impact_in(summary: Summary, warning: RunWarning) -> WarningImpact:
    """As the run stored it. Release 1.0 stored none, so there it is the gravest that the code can have."""
    if warning.bears_on is not None and warning.bears_on in list(WarningImpact):
        return WarningImpact(warning.bears_on)
    return impact_of(warning.code, scores_adjust=summary.is_changed_by("business_environment"))


def _is_of_floor(summary: Summary, warning: RunWarning) -> bool:
    """Only where that is sure: release 1.0 did not store whether it was the floor's income or another approach's."""
    if warning.bears_on is None and warning_code(warning.code).follows_table:
        return False
    return _impact_in(summary, warning) is WarningImpact.FLOOR


def is_key(summary: Summary, warning: RunWarning) -> bool:
    """Whether it bears on the requirement; or, in a run that has none, on any of its figures."""
    impact = _impact_in(summary, warning)
    if summary.capital.required is None:
        return impact is not WarningImpact.INFORMATION
    return impact.on_requirement


def key_warnings(summary: Summary) -> list[KeyWarning]:
    """Those that may make the requirement wrong."""
    return _ranked(summary, [warning for warning in summary.warnings if is_key(summary, warning)])


def other_warnings(summary: Summary) -> list[KeyWarning]:
    """Those that are worth knowing."""
    return _ranked(summary, [warning for warning in summary.warnings if not is_key(summary, warning)])


def _ranked(summary: Summary, found: list[RunWarning]) -> list[KeyWarning]:
    """Unknown codes first, and then the gravest.

    A warning of the whole bank shows its own message. One of cells is said once, with its cells.
    """
    unknown = [warning.code for warning in found if warning.code not in WARNING_CODES]
    lines = []
    for code in dict.fromkeys([*unknown, *WARNING_CODES]):
        same = [warning for warning in found if warning.code == code]
        of_bank = [warning for warning in same if warning.cell is None]
        of_cells = [warning for warning in same if warning.cell is not None]
        lines += [KeyWarning(code, warning.message, _is_of_floor(summary, warning)) for warning in of_bank]
        if of_cells:
            is_of_floor = _is_of_floor(summary, of_cells[0])
            remedy = warning_code(code).remedy
            lines.append(KeyWarning(code, said_once(summary, of_cells), is_of_floor, remedy, tuple(of_cells)))
    return list(dict.fromkeys(lines))


def said_once(summary: Summary, warnings: Sequence[RunWarning]) -> str:
    """Warnings of one code in several cells, as one sentence with the cells' share of the capital."""
    cells = list(dict.fromkeys(str(warning.cell) for warning in warnings))
    meaning = warning_code(warnings[0].code).meaning or warnings[0].message.removesuffix(".")
    if cells == [str(WHOLE_BANK)] and len(summary.cells) == 1:
        return f"{meaning}."
    parts = {cell.cell: cell.allocated for cell in summary.cells}
    if len(cells) > _MOST_CELLS_NAMED:
        cells.sort(key=lambda name: -parts.get(name, 0.0))
    sentence = f"{meaning}, in {', '.join(cells[:_MOST_CELLS_NAMED])}"
    if more := len(cells[_MOST_CELLS_NAMED:]):
        sentence += f" and {more:,} more"
    allocated = sum(parts.get(name, 0.0) for name in cells)
    if allocated and summary.capital.required and len(summary.cells) > 1:
        share = allocated / summary.capital.required
        return f"{sentence} ({f'{share:.0%}' if share >= 0.01 else 'under 1%'} of capital)."
    return f"{sentence}."
