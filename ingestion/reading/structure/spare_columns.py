"""Columns that have no role. They are common, and `validate` lists them; some look as if they should have one."""

import re

import numpy as np

from ingestion.reading.grid import TextColumn
from ingestion.reading.notation.dates import is_date
from ingestion.reading.notation.units import split_unit
from ingestion.reading.structure import header_words
from ingestion.reading.structure.inference import holds, is_number, most
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import key, words
from opcap.notices import Notice
from schemas.faults import quoted
from schemas.tables import LOSS_DATES

_INDEX = re.compile(r"|unnamed\d*|index|indexlevel\d|row|rownames?|no|nr|num|n|lfdnr")
_DEBIT_AND_CREDIT = {"d", "c", "dr", "cr", "debit", "credit", "s", "h"}
# Small tables of parameters, where a column of numbers is seldom there for nothing.
_PARAMETER_TABLES = ("scenarios", "ima", "exposures")
_ACCOUNTS = ("income", "basel3", "proposal_2001")
_MOST_BASES = 4
_WORDS_IN_A_LABEL = 3


def is_index(sheet: Sheet, position: int) -> bool:
    """Whether the column only numbers the rows."""
    header = sheet.headers[position]
    if not _INDEX.fullmatch(key(header)) or (position > 0 and not header):
        return False
    return most([value.isdecimal() for value in sheet.columns[position].sample()])


def counts_rows(sheet: Sheet, position: int) -> bool:
    """Whether the column is an index that runs 1, 2, 3, as against a number that identifies something."""
    values = sheet.columns[position].sample()
    in_step = [values == [str(first + step) for step in range(len(values))] for first in (0, 1)]
    return is_index(sheet, position) and any(in_step)


def unused_notices(sheet: Sheet, spare: list[int], roles: dict[str, int], vocabulary: Vocabulary) -> list[Notice]:
    settled = {*roles, *vocabulary.options.columns}  # a role may be settled by saying that no column has it
    notices = []
    for i in (i for i in spare if not vocabulary.role(sheet.headers[i])):
        if reason := _why_it_matters(sheet, i, roles, settled, vocabulary):
            message = (
                f"{sheet.source}: {quoted(sheet.name_of(i))} is not used, though {reason}. Give it a role in "
                f"{vocabulary.table.name}.columns if it has one. If it does not matter, write "
                f"{vocabulary.ignore_setting(sheet.name_of(i))}"
            )
            notices.append(Notice("column_not_used", message))
    return notices


def _why_it_matters(
    sheet: Sheet, position: int, roles: dict[str, int], settled: set[str], vocabulary: Vocabulary
) -> str | None:
    table = vocabulary.table
    column = sheet.columns[position]
    if table.name == "income" and "gross_income" not in roles and _may_be_income(sheet.headers[position], column):
        return "its figures may be a part of gross income"
    if table.name in _ACCOUNTS and (bases := _bases(sheet, position, roles)):
        return f"it may set actual figures apart from others: {', '.join(map(quoted, bases))}"
    if _name_matters(sheet.headers[position], settled, vocabulary) or _values_matter(
        sheet, position, settled, vocabulary
    ):
        return "it looks as if it matters"
    return None


def _may_be_income(header: str, column: TextColumn) -> bool:
    return bool(re.search(header_words.PART_OF_INCOME, " ".join(words(header)))) and holds(column, is_number)


def _bases(sheet: Sheet, position: int, roles: dict[str, int]) -> list[str]:
    """The few short labels, such as "Actual" and "Budget", by which a line's years differ. Else none."""
    labels, codes = sheet.columns[position].distinct()
    are_labels = all(len(words(label)) <= _WORDS_IN_A_LABEL and not is_date(label) for label in labels)
    if len(labels) > _MOST_BASES or len(labels) == len(codes) or not are_labels:
        return []
    lines = sheet.columns[roles["business_line"]].distinct()[1] if "business_line" in roles else np.zeros(len(codes))
    has_year = sheet.columns[roles["year"]].matching(r"\d") if "year" in roles else np.zeros(len(codes), bool)
    pairs = set(zip(lines[has_year], codes[has_year], strict=True))
    is_figures = sheet.source_positions is not None or any(is_number(label) and len(label) > 2 for label in labels)
    return labels if len(pairs) > len(set(lines[has_year])) and not is_figures else []


def _name_matters(header: str, assigned: set[str], vocabulary: Vocabulary) -> bool:
    name = " ".join(words(header))
    is_net = key(split_unit(header).name) in header_words.NET and "recovery" not in assigned
    lacking = [role for role in vocabulary.roles if role not in assigned]
    hints = [hint for role, hint in header_words.HINTS.items() if role in lacking]
    return is_net or any(re.search(pattern, name) for pattern in (header_words.TELLING, *hints))


def _values_matter(sheet: Sheet, position: int, assigned: set[str], vocabulary: Vocabulary) -> bool:
    column = sheet.columns[position]
    values = {value.lower() for value in column.sample()}
    for role in ("business_line", "event_type"):
        labels = vocabulary.labels(role)
        if role in vocabulary.roles and role not in assigned and any(map(labels.code, values)):
            return True
    lacks_dates = "date" in vocabulary.roles and not {*LOSS_DATES, "year"} & assigned
    if lacks_dates and holds(column, is_date):
        return True
    if vocabulary.table.name in _PARAMETER_TABLES and holds(column, is_number):
        return True
    holds_signs = values <= _DEBIT_AND_CREDIT or bool(values & {"gain", "near miss", "recovery"})
    return len(values) > 1 and holds_signs
