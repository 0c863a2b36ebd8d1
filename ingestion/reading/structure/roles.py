"""Which column holds what: as configured, by its name, or failing that by its values."""

import re
from dataclasses import dataclass, field

from ingestion.reading.notation.units import split_unit
from ingestion.reading.structure.header_words import TOTAL_WORD
from ingestion.reading.structure.inference import most, roles_by_values
from ingestion.reading.structure.ledger_roles import ledger_roles
from ingestion.reading.structure.range_columns import range_roles
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.spare_columns import is_index, unused_notices
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import is_blank, words
from opcap.notices import Notice
from schemas.faults import quoted, refusal
from schemas.sections import suggestion
from schemas.tables import LOSS_DATES

_NO_SERIES = rf"\b{TOTAL_WORD}\b|^(?:year|month|day|week|quarter|obs|observation|id)$"
_DATE_PARTS = ("year", "month", "day")


@dataclass
class ColumnMapping:
    """Each role's column, by position."""

    columns: dict[str, int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    inferred: list[str] = field(default_factory=list)  # the roles that were given by values, not by name
    date_parts: dict[str, int] = field(default_factory=dict)  # year, month and day, beside a column of dates
    spare: list[int] = field(default_factory=list)  # the columns that hold something and have no role


def assign_roles(sheet: Sheet, vocabulary: Vocabulary) -> ColumnMapping:
    """Raises InputError if two columns could have one role, or none has a role that the table needs."""
    roles = ColumnMapping(_configured(sheet, vocabulary))
    roles.columns |= _by_name(sheet, vocabulary, roles.columns)
    if vocabulary.table.name == "losses" and set(LOSS_DATES) & set(roles.columns):
        roles.date_parts = {part: roles.columns.pop(part) for part in _DATE_PARTS if part in roles.columns}
    roles.spare = [
        i
        for i, column in enumerate(sheet.columns)
        if i not in roles.columns.values() and column.filled.any() and not is_index(sheet, i)
    ]
    roles.spare = [i for i in roles.spare if not any(map(vocabulary.ignores, (sheet.headers[i], f"column {i + 1}")))]
    _add_ranges(sheet, vocabulary, roles)
    _add_inferred(sheet, vocabulary, roles)
    if vocabulary.table.others_are_money:
        _add_series(sheet, vocabulary, roles)
    else:
        roles.notices += unused_notices(sheet, roles.spare, roles.columns, vocabulary)
    _refuse_split_amounts(sheet, roles)
    _require_columns(sheet, vocabulary, roles)
    return roles


def _listed(headers: list[str]) -> str:
    return ", ".join(quoted(header) for header in headers if header)


def _configured(sheet: Sheet, vocabulary: Vocabulary) -> dict[str, int]:
    columns = {}
    for role, given in vocabulary.given.items():
        exact = [i for i, header in enumerate(sheet.headers) if header == given]
        found = exact or [i for i, header in enumerate(sheet.headers) if words(header) == words(given)]
        if len(found) > 1:
            raise refusal(sheet.source, f"{len(found)} columns are headed {quoted(given)}. Rename all but one.")
        if found:
            columns[role] = found[0]
        elif vocabulary.has_one_source:  # of several files, each may have its own headers
            raise refusal(
                sheet.source,
                f"{vocabulary.table.name}.columns names {quoted(given)}, but the headers are "
                f"{_listed(sheet.headers)}.{suggestion(given, sheet.headers)}",
            )
    return columns


def _by_name(sheet: Sheet, vocabulary: Vocabulary, configured: dict[str, int]) -> dict[str, int]:
    """A clear name wins over a vague one, and a column with values over an empty one."""
    meanings = {
        i: meaning
        for i, header in enumerate(sheet.headers)
        if i not in configured.values() and (meaning := vocabulary.role(header))
    }
    columns = {}
    for role in dict.fromkeys(role for role, _ in meanings.values()):
        if role in configured or vocabulary.options.columns.get(role) == "":
            continue
        clear = [i for i, meaning in meanings.items() if meaning == (role, True)]
        named = clear or [i for i, meaning in meanings.items() if meaning[0] == role]
        rivals = [i for i in named if sheet.columns[i].filled.any()] or named[:1]
        if len(rivals) > 1 and role != "description":
            either = " or ".join(quoted(sheet.headers[i]) for i in rivals)
            setting = vocabulary.columns_setting(**{role: sheet.headers[rivals[0]]})
            raise refusal(sheet.source, f"{either} could each be {role}. Say which, {setting}")
        columns[role] = rivals[0]
    return columns


def _add_ranges(sheet: Sheet, vocabulary: Vocabulary, roles: ColumnMapping) -> None:
    for role, i in range_roles({i: sheet.headers[i] for i in roles.spare}, set(roles.columns), vocabulary).items():
        roles.columns[role] = i
        roles.spare.remove(i)
        meaning = "frequency, the mean number of losses a year" if role == "frequency" else role
        message = (
            f"{sheet.source}: column {quoted(sheet.headers[i])} is read as {meaning}. Confirm that "
            f"{vocabulary.columns_setting(**{role: sheet.headers[i]})}"
        )
        roles.notices.append(Notice("role_inferred", message))


def _add_inferred(sheet: Sheet, vocabulary: Vocabulary, roles: ColumnMapping) -> None:
    of_ledger = ledger_roles(sheet, roles.spare, set(roles.columns), vocabulary)
    spare = [i for i in roles.spare if i not in of_ledger.values()]
    for role, i in (of_ledger | roles_by_values(sheet, spare, {*roles.columns, *of_ledger}, vocabulary)).items():
        roles.columns[role] = i
        roles.spare.remove(i)
        roles.inferred.append(role)
        header = sheet.headers[i]
        advice = f"Confirm that {vocabulary.columns_setting(**{role: header})}" if header else "Give it a header."
        message = f"{sheet.source}: column {quoted(header or i + 1)} is read as {role}, by its values. {advice}"
        roles.notices.append(Notice("role_inferred", message))


def _add_series(sheet: Sheet, vocabulary: Vocabulary, roles: ColumnMapping) -> None:
    """Every further column of numbers is one unit's series, under the name in its header."""
    series = [
        i
        for i in roles.spare
        if most([bool(re.search(r"\d", value)) or is_blank(value) for value in sheet.columns[i].sample()])
    ]
    if len(series) > 1:
        series = [i for i in series if not re.search(_NO_SERIES, split_unit(sheet.headers[i]).name)]
    names = {sheet.headers[i] for i in series}
    if not series or len(names) < len(series) or names & {*vocabulary.roles, "firm", ""}:
        raise refusal(
            sheet.source,
            'Beside the date it needs a column for each unit, each with a name of its own other than "firm". '
            f"The headers are {_listed(sheet.headers)}.",
        )
    roles.columns |= {sheet.headers[i]: i for i in series}
    roles.spare = [i for i in roles.spare if i not in series]
    if unused := _listed([header for header in _unused_headers(sheet, roles) if not vocabulary.ignores(header)]):
        message = f"{sheet.source}: {unused} is empty, text, a count or a total, and is not taken for a unit."
        roles.notices.append(Notice("column_not_used", message))


def _unused_headers(sheet: Sheet, roles: ColumnMapping) -> list[str]:
    return [header for i, header in enumerate(sheet.headers) if header and i not in roles.columns.values()]


def _refuse_split_amounts(sheet: Sheet, roles: ColumnMapping) -> None:
    """Under a trailing delimiter, the second half of an unquoted "12,500" stands in a column with no header."""
    for i in roles.spare:
        if sheet.headers[i] or i - 1 != roles.columns.get("gross_loss"):
            continue
        stray = sheet.columns[i].matching(r"^\d{3}(?:\.\d+)?$")
        if stray.any():
            raise refusal(
                sheet.source,
                f"{quoted(sheet.columns[i][stray.argmax()])} stands after an amount, in a column with no header. "
                "Put quotes around amounts that hold the delimiter, or name the column.",
            )


def _require_columns(sheet: Sheet, vocabulary: Vocabulary, roles: ColumnMapping) -> None:
    table = vocabulary.table
    for column in table.columns:
        if column.required and column.name not in roles.columns:
            raise refusal(
                sheet.source,
                f"No column is known as {column.name}; the headers are {_listed(sheet.headers) or 'missing'}. "
                f"Name it {vocabulary.columns_setting(**{column.name: '…'})}",
            )
    lacking = [[role for role in form if role not in roles.columns] for form in table.forms]
    if not lacking or not all(lacking):
        return
    _, nearest = max(zip(table.forms, lacking, strict=True), key=lambda pair: len(pair[0]) - len(pair[1]))
    needs = "; or ".join(", ".join(form) for form in table.forms)
    unused = _listed(_unused_headers(sheet, roles))
    not_used = f" These headers are not used: {unused}." if unused else ""
    raise refusal(
        sheet.source,
        f"No column is known as {' or '.join(nearest)}.{not_used} The table needs {needs}. Give the headers their "
        f"roles in {table.name}.columns, {vocabulary.columns_setting(**dict.fromkeys(nearest, '…'))}",
    )
