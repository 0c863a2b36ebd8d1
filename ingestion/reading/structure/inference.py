"""The roles of columns whose names are unknown, as far as their values show them."""

import re
from collections.abc import Callable

from ingestion.reading.grid import TextColumn
from ingestion.reading.notation.amounts import NUMBER_LIKE
from ingestion.reading.notation.dates import is_date
from ingestion.reading.notation.labels import Labels, known_label
from ingestion.reading.notation.units import CODES, currency_of, split_unit
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import is_blank
from schemas.faults import InputError, quoted, refusal
from schemas.tables import LOSS_DATES

_ON_EVERY_ROW = ("date", "business_line", "event_type")
_NOT_A_GROSS_LOSS = r"\bnet|neta\b|count|number|anzahl|recover|nominal|log\b"


def most(flags: list[bool]) -> bool:
    return sum(flags) >= max(0.7 * len(flags), 1)


def holds(column: TextColumn, test: Callable[[str], bool]) -> bool:
    """Whether most of the column's first values pass the test. "n/a" and its like are no values."""
    return most([test(value) for value in column.sample() if not is_blank(value)])


def is_number(text: str) -> bool:
    return bool(re.match(NUMBER_LIKE, text))


def roles_by_values(sheet: Sheet, spare: list[int], assigned: set[str], vocabulary: Vocabulary) -> dict[str, int]:
    """A role goes to one of the `spare` columns only if no other could have it.

    Raises InputError if several could hold the dates or the currency, as no default is safe for those.
    """
    settled = assigned | set(vocabulary.options.columns)
    if {*LOSS_DATES, "year"} & assigned:
        settled.add("date")
    tests = _tests(vocabulary)
    left = list(spare)
    found = {}
    for role, test in tests.items():
        if role not in vocabulary.roles or role in settled:
            continue
        rivals = [i for i in left if holds(sheet.columns[i], test)]
        if role in _ON_EVERY_ROW:
            rivals = [i for i in rivals if _is_dense(sheet.columns[i])]
        if len(rivals) > 1 and role in ("date", "currency"):
            raise _which(sheet, role, rivals, vocabulary)
        if len(rivals) == 1:
            found[role] = rivals[0]
            left.remove(rivals[0])
    # Beside any other unexplained column, a number could be anything.
    stands_alone = len(left) == 1 and assigned <= {*LOSS_DATES, "year", "month", *tests}
    wanted = "gross_loss" in vocabulary.roles and "gross_loss" not in settled
    if wanted and stands_alone and _may_be_gross_loss(sheet.headers[left[0]], sheet.columns[left[0]]):
        found["gross_loss"] = left[0]
    return found


def _tests(vocabulary: Vocabulary) -> dict[str, Callable[[str], bool]]:
    lines = vocabulary.labels("business_line")
    types = vocabulary.labels("event_type")
    return {
        "date": is_date,
        "business_line": lambda value: _is_category(value, lines, "BL"),
        "event_type": lambda value: _is_category(value, types, "ET|EL"),
        "kind": lambda value: known_label(value, "choice") in ("loss", "gain", "near_miss", "opportunity_cost"),
        "currency": lambda value: value in CODES or (len(value) == 1 and bool(currency_of(value, None))),
    }


def _is_category(value: str, labels: Labels, prefix: str) -> bool:
    """A code such as BL3 shows the column's role, though not yet which line it stands for."""
    if re.fullmatch(r"(?i)(?:BL|ET|EL) ?0?\d", value):
        return bool(re.match(prefix, value.upper()))
    return bool(labels.code(value)) and not value.isdecimal()


def _is_dense(column: TextColumn) -> bool:
    return bool(column.stated.mean() > 0.5)


def _may_be_gross_loss(header: str, column: TextColumn) -> bool:
    marked = split_unit(header)
    is_qualified = "(" in header and not marked.unit
    return not is_qualified and not re.search(_NOT_A_GROSS_LOSS, marked.name) and holds(column, is_number)


def _which(sheet: Sheet, role: str, rivals: list[int], vocabulary: Vocabulary) -> InputError:
    headers = [sheet.headers[i] for i in rivals]
    either = " or ".join(quoted(sheet.headers[i] or f"column {i + 1}") for i in rivals)
    what = "the date that places a row in its year" if role == "date" else "the currency of the amounts"
    if not all(headers):
        return refusal(sheet.source, f"{either} could each be {what}. Give that column the header {quoted(role)}.")
    return refusal(
        sheet.source,
        f"{either} could each be {what}. Say which in {vocabulary.table.name}.columns.{role}, "
        f'{vocabulary.columns_setting(**{role: headers[0]})}. If none is, put "" there in place of the header.',
    )
