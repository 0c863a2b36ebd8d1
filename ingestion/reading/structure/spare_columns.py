"""Columns that have no role. They are common, and `validate` lists them; some look as if they should have one."""

import re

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


def unused_notices(sheet: Sheet, spare: list[int], assigned: set[str], vocabulary: Vocabulary) -> list[Notice]:
    unknown = [i for i in spare if not vocabulary.role(sheet.headers[i])]
    telling = [
        quoted(sheet.headers[i])
        for i in unknown
        if _name_matters(sheet.headers[i], assigned) or _values_matter(sheet, i, assigned, vocabulary)
    ]
    if not telling:
        return []
    message = (
        f"{sheet.source}: {', '.join(telling)} is not used, though it looks as if it matters. Give it a role in "
        f"{vocabulary.table.name}.columns if it does."
    )
    return [Notice("column_not_used", message)]


def _name_matters(header: str, assigned: set[str]) -> bool:
    is_net = key(split_unit(header).name) in header_words.NET and "recovery" not in assigned
    return is_net or bool(re.search(header_words.TELLING, " ".join(words(header))))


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
