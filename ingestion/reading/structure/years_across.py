"""Accounts with a column for each year, turned into a row for each year."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ingestion.reading.grid import UNCOMPUTED, Mask, TextColumn
from ingestion.reading.notation.label_settings import labels_to_fill_in
from ingestion.reading.notation.units import UnitLabel, currency_of, hides_a_scale, split_unit, units_named
from ingestion.reading.notation.years import (
    YearLabel,
    year_end_notices,
    year_label_notices,
    year_labels_in_cells,
    year_labels_in_headers,
)
from ingestion.reading.structure.inference import holds, is_number
from ingestion.reading.structure.shape import Sheet, SourcePositions
from ingestion.reading.structure.spare_columns import counts_rows
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import is_blank
from opcap.notices import Notice
from schemas.faults import quoted, refusal
from schemas.tables import ENTITY

_ONCE = "Give each once: if both rows count, as those of two businesses do, add them up."
_REFERENCES = r"(?i)(?:notes?|ref\w*|code|id|pos\w*|anhang|nota)\W*"


@dataclass(frozen=True)
class _Layout:
    """The positions of the columns. The rows may be business lines, items of the accounts, or both."""

    years: dict[int, int]  # the year of each column of figures
    entity: int | None
    line: int | None
    item: int | None
    currency: int | None
    others: list[int]  # the remaining columns of text
    line_header: str  # `line` tells business lines apart, or the scopes of Basel III's accounts


def one_row_a_year(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """Any other sheet is returned as it is."""
    if not vocabulary.table.years_across:
        return sheet
    by_header = year_labels_in_headers(sheet.headers, vocabulary.options)
    by_header = {header: label for header, label in by_header.items() if not vocabulary.ignores(header)}
    year_labels = {i: by_header[header] for i, header in enumerate(sheet.headers) if header in by_header}
    if _has_years_down(sheet, year_labels, vocabulary):
        return sheet
    if not year_labels:
        _ask_for_years(sheet, vocabulary)
        return sheet
    years = _years(sheet, year_labels, vocabulary)
    sheet = sheet.with_merged_cells_filled(but=year_labels)
    has_figures = _has_figures(sheet, list(years), vocabulary)
    headings = [" ".join(column[row] for column in sheet.columns) for row in np.flatnonzero(~has_figures)]
    sheet = replace(sheet.take(has_figures), remarks=[*sheet.remarks, *headings])
    rest = [i for i, header in enumerate(sheet.headers) if i not in year_labels and not vocabulary.ignores(header)]
    layout = _layout(sheet, years, rest, vocabulary)
    _require_known_rows(sheet, layout, vocabulary)

    used = {sheet.headers[i]: year_labels[i] for i in years}
    notices = [
        *year_label_notices(sheet.source, used, vocabulary.table.name),
        *year_end_notices(sheet.source, used, vocabulary.financial_year),
        *_columns_not_used(sheet, year_labels, vocabulary),
    ]
    layout = _without_empty_years(sheet, layout, vocabulary, notices)
    return replace(_turned(sheet, layout, vocabulary), notices=notices)


def _role(header: str, vocabulary: Vocabulary) -> str | None:
    meaning = vocabulary.role(header)
    return meaning[0] if meaning else None


def _has_years_down(sheet: Sheet, year_labels: dict[int, YearLabel], vocabulary: Vocabulary) -> bool:
    """Over a column of items, "Year" may stand in the corner as the name of the header row."""
    for i, header in enumerate(sheet.headers):
        if i not in year_labels and _role(header, vocabulary) == "year":
            return not year_labels or bool(year_labels_in_cells(sheet.columns[i].sample(), vocabulary.options))
    return False


def _has_figures(sheet: Sheet, years: list[int], vocabulary: Vocabulary) -> Mask:
    """The other rows are headings. A known line or item with words for figures stays, to be a fault."""
    found: Mask = np.logical_or.reduce([sheet.columns[i].matching(rf"\d|^{UNCOMPUTED}$") for i in years])
    worded = np.logical_or.reduce([sheet.columns[i].stated for i in years]) & ~found
    lines = vocabulary.labels("business_line")
    for row in np.flatnonzero(worded):
        names = [column[row] for i, column in enumerate(sheet.columns) if i not in years]
        found[row] = any(lines.code(name) or _is_money(name, vocabulary) for name in names)
    return found


def _is_money(name: str, vocabulary: Vocabulary) -> bool:
    role = _role(name, vocabulary)
    return role is not None and vocabulary.table.column(role).kind == "money"


def _figures_without_a_year(sheet: Sheet, year_labels: dict[int, YearLabel], vocabulary: Vocabulary) -> list[str]:
    return [
        header
        for i, header in enumerate(sheet.headers)
        if header
        and i not in year_labels
        and not vocabulary.ignores(header)
        and not (vocabulary.role(header) or counts_rows(sheet, i) or re.fullmatch(_REFERENCES, header))
        and holds(sheet.columns[i], is_number)
    ]


def _labels_setting(headers: list[str], vocabulary: Vocabulary) -> str:
    section = vocabulary.table.name
    setting = labels_to_fill_in({"year": headers}, vocabulary.options, section)
    return f'its year, such as "2024", in the header or in {section}.labels, {setting}'


def _ask_for_years(sheet: Sheet, vocabulary: Vocabulary) -> None:
    """Rows of lines or items, under headers such as "This year" and "Last year"."""
    if any(_is_money(header, vocabulary) for header in sheet.headers):
        return
    layout = _layout(sheet, {}, list(range(len(sheet.headers))), vocabulary)
    headers = _figures_without_a_year(sheet, {}, vocabulary)
    if headers and (layout.line is not None or layout.item is not None):
        raise refusal(
            sheet.source,
            f"No header names a year. If each of {', '.join(map(quoted, headers))} holds one year's figures, give it "
            f"{_labels_setting(headers, vocabulary)}. If one column holds the years, name it "
            f"{vocabulary.columns_setting(year='…')}",
        )


def _years(sheet: Sheet, year_labels: dict[int, YearLabel], vocabulary: Vocabulary) -> dict[int, int]:
    years = {i: year_label.year for i, year_label in year_labels.items() if year_label.is_whole_and_actual}
    if not years:
        headers = [sheet.headers[i] for i in year_labels]
        raise refusal(
            sheet.source,
            f"Its columns {', '.join(map(quoted, headers))} are forecasts or parts of years, and whole years are "
            f"needed. If one does hold a whole year's accounts, give it {_labels_setting(headers[:1], vocabulary)}",
        )
    for year in years.values():
        if len(rivals := [quoted(sheet.headers[i]) for i in years if years[i] == year]) > 1:
            raise refusal(sheet.source, f"The columns {' and '.join(rivals)} are for the same year. Keep one.")
    if sheet.overflowing is not None and sheet.overflowing.any():
        raise refusal(
            sheet.source,
            f"Row {sheet.rows[sheet.overflowing.argmax()]} has more fields than the header. Put quotes around "
            "amounts that hold the delimiter.",
        )
    return years


def _layout(sheet: Sheet, years: dict[int, int], rest: list[int], vocabulary: Vocabulary) -> _Layout:
    entity = next((i for i in rest if _role(sheet.headers[i], vocabulary) == ENTITY), None)
    samples = {i: sample for i in rest if i != entity and (sample := sheet.columns[i].sample())}
    roles = {i: _role(sheet.headers[i], vocabulary) for i in samples}
    # Where names stand left of the figures, the text on their right is remarks.
    names = [i for i in samples if i < min(years, default=0)] or list(samples)

    lines = vocabulary.labels("business_line")
    of_lines = [i for i in names if roles[i] == "business_line" or any(map(lines.code, samples[i]))]
    of_scopes = [i for i in samples if roles[i] == "scope" and vocabulary.options.columns.get("scope") != ""]
    line = next(iter(of_scopes or of_lines), None)
    line_header = sheet.headers[of_scopes[0]] if of_scopes else "business_line"
    item = next((i for i in names if i != line and any(map(vocabulary.role, samples[i]))), None)

    texts = [i for i in samples if i not in (line, item) and not holds(sheet.columns[i], is_number)]
    currency = next((i for i in texts if _holds_currencies(sheet.columns[i], roles[i])), None)
    others = [i for i in texts if i != currency]
    return _Layout(years, entity, line, item, currency, others, line_header)


def _holds_currencies(column: TextColumn, role: str | None) -> bool:
    """Alone: with a scale, such as "EUR m", it is a column of units."""
    if units_named(column):
        return False
    return role == "currency" or holds(column, lambda text: bool(currency_of(text, None)))


def _require_known_rows(sheet: Sheet, layout: _Layout, vocabulary: Vocabulary) -> None:
    has_totals_alone = (len(sheet.rows) == 1 or layout.entity is not None) and not layout.others
    if layout.line is not None or layout.item is not None or has_totals_alone:
        return
    section = vocabulary.table.name
    names = ", ".join(quoted(name) for i in layout.others[:1] for name in sheet.columns[i].sample(20)) or "no names"
    first_item = next(column.name for column in vocabulary.table.columns if column.kind == "money")
    raise refusal(
        sheet.source,
        f"It has a column for each year, but its rows are not known as lines or items: {names}. "
        f"Map lines in {section}.labels. Name items in {section}.columns, "
        f"{vocabulary.columns_setting(**{first_item: '…'})}",
    )


def _columns_not_used(sheet: Sheet, year_labels: dict[int, YearLabel], vocabulary: Vocabulary) -> list[Notice]:
    reasons = {
        "a forecast or a part of a year": [
            sheet.headers[i] for i, year_label in year_labels.items() if not year_label.is_whole_and_actual
        ],
        "not known as a year": _figures_without_a_year(sheet, year_labels, vocabulary),
    }
    return [
        Notice(
            "column_not_used",
            f"{sheet.source}: {', '.join(map(quoted, headers))} is {reason}, and is not used. If it holds a whole "
            f"year's accounts, give it {_labels_setting(headers, vocabulary)}. If not, write "
            f"{vocabulary.ignore_setting(*headers)}",
        )
        for reason, headers in reasons.items()
        if headers
    ]


def _item_names(sheet: Sheet, layout: _Layout) -> list[str]:
    if layout.item is None:
        return ["gross_income"] * len(sheet.rows)
    return [sheet.columns[layout.item][row] for row in range(len(sheet.rows))]


def _used_rows(sheet: Sheet, layout: _Layout, vocabulary: Vocabulary) -> list[int]:
    return [row for row, name in enumerate(_item_names(sheet, layout)) if vocabulary.role(name)]


def _without_empty_years(sheet: Sheet, layout: _Layout, vocabulary: Vocabulary, notices: list[Notice]) -> _Layout:
    """The newest column often stands ready before its year is closed."""
    years = dict(layout.years)
    rows = _used_rows(sheet, layout, vocabulary)
    for i in sorted(years, key=years.__getitem__, reverse=True)[:-1]:
        if not rows or not all(is_blank(sheet.columns[i][row]) for row in rows):
            break
        message = (
            f"{sheet.source}: row {sheet.rows[rows[0]]} has no figure under {quoted(sheet.headers[i])}, nor has any "
            f"other row that is used, so {years.pop(i)} is left out. Fill it in once that year is closed."
        )
        notices.append(Notice("year_is_empty", message))
    return replace(layout, years=years)


_RowsByLine = dict[tuple[str, str], dict[str, int]]  # for each entity and line, the position of each item's row
_Record = tuple[dict[str, int], int]  # a line's rows by item, and the position of a year's column


def _turned(sheet: Sheet, layout: _Layout, vocabulary: Vocabulary) -> Sheet:
    """A row for each line and year, and a column for each item."""
    names = _item_names(sheet, layout)
    used = _used_rows(sheet, layout, vocabulary)
    by_line = _rows_by_line(sheet, layout, names, used)
    records = [(rows, i) for rows in by_line.values() for i in layout.years]
    # A record's own row is that of its first item in use.
    firsts = [next((row for row in rows.values() if row in used), min(rows.values())) for rows, _ in records]

    columns = {"year": TextColumn.of([str(layout.years[i]) for _, i in records])}
    if layout.entity is not None:
        columns[sheet.headers[layout.entity]] = sheet.columns[layout.entity].take(np.array(firsts))
    for header, position in ((layout.line_header, layout.line), ("currency", layout.currency)):
        if position is not None:
            columns[header] = sheet.columns[position].take(np.array(firsts))
    source_positions = [[(int(sheet.rows[row]), header) for row in firsts] for header in columns]
    items = [name for name in dict.fromkeys(names) if name not in columns]
    for name in items:
        columns[name] = _item_cells(sheet, name, records)
        source_positions.append(_item_positions(sheet, name, records, firsts))
    _require_one_currency_a_line(sheet, layout, by_line, used)
    units, remarks = _item_units(sheet, layout, names, used, vocabulary)
    return Sheet(
        sheet.source,
        list(columns),
        list(columns.values()),
        sheet.rows[firsts],
        sheet.layout | {"years": "across the columns"},
        [*sheet.remarks, *remarks],
        source_positions=SourcePositions(source_positions),
        units=units,
    )


def _item_cells(sheet: Sheet, name: str, records: list[_Record]) -> TextColumn:
    """The item's value in each record; empty where the line lacks it."""
    texts = [sheet.columns[i][rows[name]] if name in rows else "" for rows, i in records]
    typed = [name in rows and sheet.columns[i].typed[rows[name]] for rows, i in records]
    return TextColumn.of(texts, typed)


def _item_positions(sheet: Sheet, name: str, records: list[_Record], firsts: list[int]) -> list[tuple[int, str]]:
    """Where the user finds each of those values."""
    source_positions = []
    for (rows, i), first in zip(records, firsts, strict=True):
        row = rows.get(name, first)
        source_positions.append((int(sheet.rows[row]), f"{name}, {sheet.headers[i]}"))
    return source_positions


def _rows_by_line(sheet: Sheet, layout: _Layout, names: list[str], used: list[int]) -> _RowsByLine:
    by_line: _RowsByLine = {}
    for row, name in enumerate(names):
        line = "" if layout.line is None else sheet.columns[layout.line][row]
        entity = "" if layout.entity is None else sheet.columns[layout.entity][row]
        rows = by_line.setdefault((entity, line), {})
        if name in rows and row in used:
            raise refusal(sheet.source, f"Row {sheet.rows[row]} repeats {quoted(line or name)}. {_ONCE}")
        rows.setdefault(name, row)
    return by_line


def _require_one_currency_a_line(sheet: Sheet, layout: _Layout, by_line: _RowsByLine, used: list[int]) -> None:
    if layout.currency is None:
        return
    for rows in by_line.values():
        named = {sheet.columns[layout.currency][row] for row in rows.values() if row in used} - {""}
        if len(named) > 1:
            raise refusal(sheet.source, f"Its items are in {' and '.join(sorted(named))}. Give them in one currency.")


def _item_units(
    sheet: Sheet, layout: _Layout, names: list[str], used: list[int], vocabulary: Vocabulary
) -> tuple[dict[str, UnitLabel], list[str]]:
    """The unit of each item in use; and the notes beside those items, which may name another."""
    labels = [i for i in (layout.line, layout.item) if i is not None]
    of_units = [i for i in layout.others if units_named(sheet.columns[i])]
    lines = [] if layout.line is None else [sheet.columns[layout.line][row] for row in range(len(sheet.rows))]
    is_declared = vocabulary.labels("business_line").own_name  # "SME under 5 million" then names no unit
    lines = ["" if is_declared(line) else line for line in lines]
    by_row = row_units(sheet, list(layout.years), [*labels, *layout.others], of_units, lines)
    units: dict[str, UnitLabel] = {}
    for row in used:
        if units.setdefault(names[row], by_row[row]) != by_row[row]:
            raise refusal(
                sheet.source,
                f"Row {sheet.rows[row]} is in another unit or currency than the rows above it. Give them all in one.",
            )
    notes = [sheet.columns[i][row] for i in layout.others if i not in of_units for row in used]
    return units, [note for note in notes if len(note) > 2 and split_unit(note).unit]  # initials are no note


def row_units(
    sheet: Sheet, years: list[int], texts: list[int], of_units: list[int], labels: list[str]
) -> list[UnitLabel]:
    """A column of units decides; else the name of the row's line; else the corner, or the headers of the years.

    The lists are positions of columns: of the figures, of all text, and of units. `labels` are the rows' lines.
    """
    units = [_of_headers(sheet, years, texts)] * len(sheet.rows)
    if labels:
        # A line called "MM" names no unit; "Retail (EUR m)" does.
        units = [
            own.over(general) if own.name else general
            for own, general in zip(map(split_unit, labels), units, strict=True)
        ]
    for position in of_units:
        units = [own.over(general) for own, general in zip(_of_column(sheet, position), units, strict=True)]
    return [replace(unit, name="") for unit in units]


def _of_headers(sheet: Sheet, years: list[int], texts: list[int]) -> UnitLabel:
    marked = [split_unit(sheet.headers[i]) for i in (*texts, *years)]
    units = {each.unit for each in marked if each.unit}
    currencies = {each.currency for each in marked if each.currency}
    if len(units) > 1 or len(currencies) > 1:
        raise refusal(sheet.source, "Its headers name different units or currencies. Give all the years in one.")
    unclear = any(each.unclear for each in marked) or any(hides_a_scale(sheet.headers[i]) for i in texts)
    return UnitLabel("", next(iter(units), None), next(iter(currencies), None), unclear)


def _of_column(sheet: Sheet, position: int) -> list[UnitLabel]:
    """An empty cell goes on from the one above, as merged cells do. A bare currency means whole units."""
    column = sheet.columns[position]
    named = units_named(column)
    units = []
    current = UnitLabel("", unclear=True)
    for row in range(len(sheet.rows)):
        if column[row] in named:
            current = replace(named[column[row]], unit=named[column[row]].unit or 1.0)
        elif column[row]:
            current = UnitLabel("", unclear=True)
        units.append(current)
    return units
