"""One sheet, from its cells to rows that have passed their schema, with a report of how it was read."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from ingestion.reading.files.cut_off import cut_off_notices
from ingestion.reading.files.decoding import ASSUMED
from ingestion.reading.files.workbook_archive import RECOMPUTE
from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.notation.own_names import UnknownLabel
from ingestion.reading.notation.units import split_unit
from ingestion.reading.rows.conventions import check_unit_columns
from ingestion.reading.rows.details import DistinguishingColumns, distinguishing_columns
from ingestion.reading.rows.loss_rows import bad_amounts, check_loss_rows, complete_dates, fold_flags
from ingestion.reading.rows.totals import check_last_total, unlabelled_totals
from ingestion.reading.rows.values import SheetValues
from ingestion.reading.structure.roles import ColumnMapping
from ingestion.reading.structure.shape import Sheet, rows_that_are_not_data
from ingestion.reading.structure.vocabulary import Vocabulary
from opcap.notices import Notice
from schemas.faults import Fault, quoted
from schemas.file_report import ColumnReport, SheetReport
from schemas.plurals import counted
from schemas.tables import TableSpec
from schemas.taxonomy import AXES


@dataclass(frozen=True, eq=False)
class UnusedCells:
    """The good rows of the columns that have no role and are not ignored, by header.

    `decimal` and `unit` are those of the gross amounts, and `first_header` is that of the sheet's first column.
    """

    columns: dict[str, TextColumn] = field(default_factory=dict)
    first_header: str = ""
    decimal: str = "."
    unit: float = 1.0


@dataclass(frozen=True, eq=False)
class ReadSheet:
    """`frame` holds the good rows. `bad_amount` is the loss in the others, as far as it can be read.

    `bad_foreign` is what of that loss is in other currencies, by currency, and is no part of `bad_amount`.
    """

    frame: pd.DataFrame
    details: DistinguishingColumns
    unused: UnusedCells
    report: SheetReport
    left_out: dict[str, int]
    notices: list[Notice]
    faults: list[Fault]
    faults_in_short: list[Fault]  # for a refusal: what many rows share is said once
    unknown_labels: list[UnknownLabel]
    unmapped: dict[str, list[str]]  # the texts that the config's labels could settle, by role
    bad_rows: int
    bad_amount: float
    bad_foreign: dict[str, float]


def read_sheet(whole: Sheet, roles: ColumnMapping, vocabulary: Vocabulary, currency: str | None) -> ReadSheet:
    """`currency` is the reporting currency, which settles signs that several currencies share."""
    table = vocabulary.table
    not_data = rows_that_are_not_data(
        whole, roles.columns, _figures(roles, table), _own_names(whole, roles, vocabulary)
    )
    notes = [
        " ".join(filter(None, (column[row] for column in whole.columns))) for row in np.flatnonzero(not_data["note"])
    ]
    remarks = [*whole.remarks, *notes, *_labels_with_units(whole, roles, vocabulary)]
    sheet = replace(whole.take(~np.logical_or.reduce(list(not_data.values()))), remarks=remarks)
    sheet = sheet.with_merged_cells_filled(but=_summed(roles, table))
    left_out = {reason: int(rows.sum()) for reason, rows in not_data.items()}

    values = SheetValues(sheet, roles.columns, vocabulary, currency)
    values.notices += check_unit_columns(sheet, roles.spare, values.units, vocabulary)
    totals = np.zeros(len(sheet.rows), bool)
    by_year = False
    holds_losses = "gross_loss" in roles.columns
    if holds_losses:
        unlabelled = unlabelled_totals(values)
        totals = unlabelled.rows
        left_out["total_row"] += int(totals.sum())
        values.notices += [*unlabelled.notices, *check_last_total(whole.take(not_data["total_row"]), values, totals)]
        by_year = complete_dates(values, roles.date_parts, totals)
        fold_flags(values)
        check_loss_rows(values, totals)

    source = pd.Categorical.from_codes(np.zeros(len(sheet.rows), np.int8), [sheet.source])
    frame = pd.DataFrame({"source_file": source, "source_row": sheet.rows, **values.columns}, copy=False)
    _validate(frame[~totals] if totals.any() else frame, values)
    good = ~(values.bad | totals)
    left_out["total_row"] -= int((totals & values.bad).sum())  # a row is counted once
    bad_amount, bad_foreign = bad_amounts(frame, values.bad, currency) if holds_losses else (0.0, {})
    return ReadSheet(
        frame=frame if good.all() else frame[good],
        details=distinguishing_columns(sheet, roles.columns, table, good) if table.name == "losses" else {},
        unused=_unused_cells(values, roles, good) if holds_losses else UnusedCells(),
        report=_sheet_report(values, by_year),
        left_out={reason: count for reason, count in left_out.items() if count},
        notices=[*sheet.notices, *roles.notices, *values.notices, *_layout_notices(sheet, values, len(notes))],
        faults=values.faults.by_row(),
        faults_in_short=[*_guesses(roles, values, vocabulary), *values.faults.in_short()],
        unknown_labels=values.unknown_labels,
        unmapped=values.unmapped,
        bad_rows=int(values.bad.sum()),
        bad_amount=bad_amount,
        bad_foreign=bad_foreign,
    )


def _unused_cells(values: SheetValues, roles: ColumnMapping, good: Mask) -> UnusedCells:
    sheet = values.sheet
    declined = {role for role, header in values.options.columns.items() if not header}
    columns = {}
    for i in roles.spare:
        meaning = values.vocabulary.role(sheet.headers[i])
        if i in roles.date_parts.values() or (meaning and meaning[0] in declined):
            continue
        name = sheet.name_of(i)
        if name in columns:
            name = f"column {i + 1}"
        columns[name] = sheet.columns[i] if good.all() else sheet.columns[i].take(np.flatnonzero(good))
    amounts = roles.columns["gross_loss"]
    return UnusedCells(columns, sheet.name_of(0), values.decimals[amounts], values.units[amounts])


def _figures(roles: ColumnMapping, table: TableSpec) -> list[int]:
    """The positions of the columns by which a row of data is told from a note. A table may have several forms."""
    if "gross_loss" in roles.columns:
        return [roles.columns["gross_loss"]]
    figures = [position for role, position in roles.columns.items() if table.column(role).kind in ("money", "number")]
    return figures or list(roles.columns.values())[:1]


def _summed(roles: ColumnMapping, table: TableSpec) -> list[int]:
    return [
        position for role, position in roles.columns.items() if table.column(role).kind == "money" or role == "count"
    ]


def _own_names(sheet: Sheet, roles: ColumnMapping, vocabulary: Vocabulary) -> dict[int, Mask]:
    """For each column of lines or types, the rows that hold a name which the bank has declared."""
    found = {}
    for role in (role for role in AXES if role in roles.columns):
        labels = vocabulary.labels(role)
        if labels.own_names:
            texts, index = sheet.columns[roles.columns[role]].distinct()
            found[roles.columns[role]] = np.array([*(bool(labels.own_name(text)) for text in texts), False])[index]
    return found


def _sheet_report(values: SheetValues, by_year: bool) -> SheetReport:
    """How the sheet was read, as the JSON gives it."""
    sheet = values.sheet
    roles = {position: role for role, position in values.roles.items()}
    columns: list[ColumnReport] = [
        {"header": header, "role": roles.get(i), "format": values.formats.get(roles.get(i, ""), "")}
        for i, header in enumerate(sheet.headers)
        if header or sheet.columns[i].filled.any()
    ]
    for column in columns:
        if column["role"] is None and values.vocabulary.ignores(column["header"]):
            column["ignored"] = True
    return {
        "source": sheet.source,
        "layout": sheet.layout,
        "columns": columns,
        "remarks": sheet.remarks,
        "years_only": by_year,
    }


def _labels_with_units(sheet: Sheet, roles: ColumnMapping, vocabulary: Vocabulary) -> list[str]:
    """A label such as "Retail (EUR m)" gives the unit of its row, which a mapping to a line would lose."""
    if "business_line" not in roles.columns or sheet.source_positions is not None:
        return []
    labels, _ = sheet.columns[roles.columns["business_line"]].distinct()
    is_declared = vocabulary.labels("business_line").own_name
    bracketed = [label for label in labels[:1000] if "(" in label and not is_declared(label)]
    return [label for label in bracketed if split_unit(label).name and split_unit(label).unit]


def _guesses(roles: ColumnMapping, values: SheetValues, vocabulary: Vocabulary) -> list[Fault]:
    """Faults in a column whose role was inferred may mean that the inference was wrong."""
    return [
        Fault(
            values.sheet.source,
            f"Column {quoted(values.sheet.headers[roles.columns[role]] or roles.columns[role] + 1)} was taken for "
            f"{role} by its values. If it is something else, write {vocabulary.columns_setting(**{role: ''})}",
        )
        for role in roles.inferred
        if role in values.faulted and not vocabulary.table.column(role).required
    ]


def _validate(frame: pd.DataFrame, values: SheetValues) -> None:
    try:
        values.table.schema().validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        for (role, check), cases in errors.failure_cases.groupby(["column", "check"]):
            rows = np.zeros(len(values.bad), bool)
            rows[cases["index"].to_numpy(int)] = True
            values.fault(rows, role, partial(_failed_check, check))


def _failed_check(check: str, text: str) -> str:
    if check == "not_nullable":
        return "It is empty. Fill it in."
    return f"{quoted(text)} {check}. Correct it."


def _layout_notices(sheet: Sheet, values: SheetValues, notes: int) -> list[Notice]:
    layout = sheet.layout
    section = values.table.name
    formats = values.formats.values()
    notices = []
    if layout.get("encoding") == ASSUMED and not values.options.encoding:
        message = (
            f"{sheet.source} is not UTF-8, and is read as Windows-1252. If its accents look wrong, set "
            f"{section}.encoding."
        )
        notices.append(Notice("encoding_assumed", message))
    notices += _workbook_notices(sheet, has_serial_dates=any("Excel serial" in each for each in formats))
    notices += cut_off_notices(sheet.source, layout)
    if (short := layout.get("short_rows", 0) - notes) > 0:
        rows_have = counted(short, "row has", "rows have")
        message = f"{sheet.source}: {rows_have} fewer fields than the rest; the last columns count as empty there."
        notices.append(Notice("short_rows", message))
    if order := next((each for each in formats if "two-digit" in each), None):
        message = f"{sheet.source}: dates are read as {order}, from 1970 to 2069. If not, set {section}.date_order."
        notices.append(Notice("two_digit_years", message))
    return notices


def _workbook_notices(sheet: Sheet, has_serial_dates: bool) -> list[Notice]:
    notices = []
    if errors := sheet.layout.get("error_cells"):
        message = (
            f"{sheet.source}: the workbook has cells with errors such as #REF! ({errors}), which count as "
            "empty. Correct them."
        )
        notices.append(Notice("error_cells", message))
    if count := sheet.layout.get("uncomputed_formulas"):
        message = f"{sheet.source}: {count:,} formulas have no stored value, and are not read. {RECOMPUTE}"
        notices.append(Notice("uncomputed_formulas", message))
    if sheet.layout.get("date_system") == 1904 and has_serial_dates:
        message = (
            f"{sheet.source}: the workbook counts days from 1904, so numbers in its columns of dates are read that "
            "way. If they were pasted from a workbook that counts from 1900, subtract 1462 from each."
        )
        notices.append(Notice("dates_from_1904", message))
    return notices
