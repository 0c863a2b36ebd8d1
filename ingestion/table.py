"""An input table, from its files to one frame that has passed its schema."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import pandas as pd

from ingestion.accounts import own_accounts, positive_expenses, with_gross_income
from ingestion.control_totals import control_notices
from ingestion.reading.grid import TextGrid
from ingestion.reading.ids import check_ids
from ingestion.reading.notation.label_settings import labels_to_fill_in
from ingestion.reading.notation.own_names import UnknownLabelsError
from ingestion.reading.rows.details import with_variants
from ingestion.reading.rows.loss_rows import with_positive_losses
from ingestion.reading.sheet_reader import ReadSheet, read_sheet
from ingestion.reading.structure.roles import ColumnMapping, assign_roles
from ingestion.reading.structure.shape import Sheet, find_header, locate
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.structure.years_across import one_row_a_year
from ingestion.reading.unused.judgement import judge_unused_columns
from ingestion.reading.words import spelling
from ingestion.sources.source import Source
from opcap.notices import Notice, amount
from schemas.config import ControlTotals
from schemas.faults import Fault, InputError, quoted, refusal, row_faults
from schemas.file_report import FileReport, SetAside, ValueTotal
from schemas.financial_year import FinancialYear
from schemas.plurals import counted
from schemas.sections import ReadingConfig, suggestion
from schemas.tables import LOSS_DATES, TableSpec


@dataclass
class ReadTable:
    """`files` tells how each file or sheet was read; `left_out` counts the rows that are not in the frame."""

    frame: pd.DataFrame
    files: list[FileReport]
    left_out: dict[str, int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    read_by: str | None = None  # of a stored table: the version of the code that read its files


@dataclass
class _ReadFiles:
    """The sheets of each file, by its hash. `faults` are those of the files that could not be read at all."""

    by_hash: dict[str, list[ReadSheet]] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    faults: list[Fault] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def sheets(self) -> list[ReadSheet]:
        return [sheet for sheets in self.by_hash.values() for sheet in sheets]


def read_table(
    table: TableSpec,
    options: ReadingConfig,
    sources: list[Source],
    currency: str | None,
    year: FinancialYear,
    control: ControlTotals | None = None,
) -> ReadTable:
    """Raises InputError with the faults of all the table's files. `currency` is the reporting currency."""
    vocabulary = Vocabulary(table, options, year, has_one_source=len(sources) == 1)
    files = _read_files(vocabulary, sources, currency)
    _require_usable(files, table, options)
    sheets = files.sheets
    reports = [_file_report(sheet, digest) for digest, own in files.by_hash.items() for sheet in own]
    notices = files.notices + [_set_aside_notice(sheet) for sheet in sheets if sheet.bad_rows]
    if control:
        notices += control_notices(control, sheets)
    left_out = files.left_out
    for sheet in sheets:
        left_out += Counter(sheet.left_out) + Counter(set_aside=sheet.bad_rows)
        notices += sheet.notices
    rows = _checked_and_completed(_joined(sheets), table, options, notices)
    if "gross_loss" in rows:
        notices += check_ids(sheets, rows, vocabulary)
        judgement = judge_unused_columns(sheets, rows, vocabulary)
        notices += judgement.notices
        reports = [_with_totals(report, totals) for report, totals in zip(reports, judgement.totals, strict=True)]
    if table.name == "losses":
        rows = with_variants(rows, [sheet.details for sheet in sheets])
    return ReadTable(rows, reports, dict(left_out), notices)


def _read_files(vocabulary: Vocabulary, sources: list[Source], currency: str | None) -> _ReadFiles:
    files = _ReadFiles()
    header_finder = partial(find_header, vocabulary=vocabulary)
    for source in sources:
        name = source.name
        try:
            fetched = source.fetch()
            digest = fetched.sha256
            if digest in files.by_hash:
                files.left_out["repeated_file"] += sum(map(_rows_read, files.by_hash[digest]))
                message = f"{name} has the same content as an earlier file, and is counted once."
                files.notices.append(Notice("repeated_file", message))
                continue
            grids = fetched.grids(vocabulary.options, vocabulary.table.name, header_finder)
            del fetched  # a large file should not be in memory twice
            found = _tables_in(grids, name, vocabulary, files.notices)
            files.by_hash[digest] = [read_sheet(sheet, roles, vocabulary, currency) for sheet, roles in found]
        except InputError as error:
            files.faults += error.faults
    return files


def _rows_read(sheet: ReadSheet) -> int:
    return len(sheet.frame) + sheet.bad_rows + sum(sheet.left_out.values())


def _require_usable(files: _ReadFiles, table: TableSpec, options: ReadingConfig) -> None:
    """Bad rows block, unless the config sets them aside and some good ones remain."""
    has_good_rows = any(len(sheet.frame) for sheet in files.sheets)
    sets_aside = getattr(options, "bad_rows", None) == "set_aside" and has_good_rows
    faults = list(files.faults)
    if not sets_aside:
        faults += [fault for sheet in files.sheets for fault in sheet.faults_in_short]
        faults += _labels_advice(files.sheets, table, options)
    if not faults:
        return
    outcome = "Nothing was stored."
    if table.name == "losses" and has_good_rows and not files.faults:
        outcome += ' To run without the bad rows, set losses.bad_rows = "set_aside".'
    raise UnknownLabelsError(faults, outcome, [label for sheet in files.sheets for label in sheet.unknown_labels])


def _labels_advice(sheets: list[ReadSheet], table: TableSpec, options: ReadingConfig) -> list[Fault]:
    """One line of config for all columns and files. It stands apart, so that no long list of faults hides it."""
    unmapped: dict[str, list[str]] = {}
    for sheet in sheets:
        for role, texts in sheet.unmapped.items():
            unmapped.setdefault(role, []).extend(texts)
    if not unmapped:
        return []
    return [Fault("opcap.toml", f"To map the labels, fill in {labels_to_fill_in(unmapped, options, table.name)}")]


def _tables_in(
    grids: list[TextGrid], name: str, vocabulary: Vocabulary, notices: list[Notice]
) -> list[tuple[Sheet, ColumnMapping]]:
    """Of a workbook, the visible sheets that hold the table. If they differ in their columns, that is a question."""
    found = []
    names: list[str] = []
    passed_over: list[Fault] = []
    chosen = len(grids) == 1 or bool(vocabulary.options.sheets)
    for grid in (grid for grid in grids if len(grid) or chosen):
        try:
            if grid.layout.get("hidden"):
                raise refusal(grid.source, "It is hidden.")
            located = locate(grid, vocabulary)
            sheet = one_row_a_year(located, vocabulary)
            names += [*located.headers, *sheet.headers, *(f"column {i + 1}" for i in range(len(located.headers)))]
            found.append((sheet, assign_roles(sheet, vocabulary)))
        except InputError as error:
            if chosen or _is_meant_as_table(grid, vocabulary):
                raise
            passed_over += error.faults
    remedy = f"Name the sheets to read in {vocabulary.table.name}.sheets."
    if not found:
        raise InputError([*passed_over, Fault(name, f"No sheet holds the table. {remedy}")])
    if not chosen and len(found) > 1 and not _are_parts_of_one(found, vocabulary.table):
        rivals = ", ".join(quoted(sheet.layout["sheet"]) for sheet, _ in found)
        raise refusal(name, f"The sheets {rivals} could each hold the table, or repeat one another. {remedy}")
    require_ignored_columns(name, names, vocabulary)
    notices += [Notice("sheet_not_read", f"{fault.source} is not read. {fault.problem}") for fault in passed_over]
    return found


def require_ignored_columns(source: str, names: list[str], vocabulary: Vocabulary) -> None:
    if not vocabulary.has_one_source:  # each file may have its own headers
        return
    for ignored in vocabulary.options.ignore:
        if spelling(ignored) not in map(spelling, names):
            advice = suggestion(ignored, names) or " Take it out."
            raise refusal(
                source, f"{vocabulary.table.name}.ignore names {quoted(ignored)}, which is no column here.{advice}"
            )


def _is_meant_as_table(grid: TextGrid, vocabulary: Vocabulary) -> bool:
    """A sheet with several of the table's names is the table, and its question must be answered."""
    _, known_names = find_header(grid.head(120), vocabulary)
    return known_names > 1 and not grid.layout.get("hidden") and len(grid) > 1


def _are_parts_of_one(found: list[tuple[Sheet, ColumnMapping]], table: TableSpec) -> bool:
    """Whether the sheets have the same columns, one of which would show a repeated row."""
    identifying = {*LOSS_DATES, "event_id"} if table.name == "losses" else {"date", "year"}
    first, roles = found[0]
    same_columns = all(sheet.headers == first.headers for sheet, _ in found)
    return same_columns and not identifying.isdisjoint(roles.columns)


def _file_report(sheet: ReadSheet, digest: str) -> FileReport:
    if not sheet.bad_rows:
        return cast(FileReport, {**sheet.report, "sha256": digest})
    faults = [str(fault) for fault in sheet.faults]
    set_aside = SetAside(rows=sheet.bad_rows, amount=sheet.bad_amount, faults=faults)
    if sheet.bad_foreign:
        set_aside["foreign"] = sheet.bad_foreign
    return FileReport(**sheet.report, sha256=digest, set_aside=set_aside)


def _with_totals(report: FileReport, totals: dict[str, list[ValueTotal]]) -> FileReport:
    with_totals = report.copy()
    with_totals["columns"] = [column.copy() for column in report["columns"]]
    for column in with_totals["columns"]:
        if column["role"] is None and column["header"] in totals:
            column["totals"] = totals[column["header"]]
    return with_totals


def _set_aside_notice(sheet: ReadSheet) -> Notice:
    rows_are = counted(sheet.bad_rows, "bad row is", "bad rows are")
    amounts = [f"{code} {amount(total)}" for code, total in sheet.bad_foreign.items()]
    if sheet.bad_amount or not amounts:
        amounts.insert(0, amount(sheet.bad_amount))
    message = (
        f"{sheet.report['source']}: {rows_are} set aside, so readable losses of "
        f"{' and '.join(amounts)} carry no capital. The first is {sheet.faults[0]}"
    )
    return Notice("rows_set_aside", message)


def _joined(sheets: list[ReadSheet]) -> pd.DataFrame:
    frames = [sheet.frame for sheet in sheets]
    if not any(map(len, frames)):
        raise refusal(sheets[0].report["source"], "It has no rows of data. Fill it in, or remove it from the config.")
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    for role in ("business_line", "event_type"):
        if 0 < len(lacking := [sheet for sheet in sheets if role not in sheet.frame]) < len(sheets):
            raise refusal(lacking[0].report["source"], f"It has no {role} column, while other files have one. Add it.")
    labels = {name for frame in frames for name in frame.select_dtypes("category")}
    return pd.concat(frames, ignore_index=True).astype(dict.fromkeys(labels, "category"))


def _checked_and_completed(
    rows: pd.DataFrame, table: TableSpec, options: ReadingConfig, notices: list[Notice]
) -> pd.DataFrame:
    own = own_accounts(rows) if table.name == "basel3" else rows
    if (key := [name for name in table.key if name in rows]) and (repeated := own.duplicated(key)).any():
        raise InputError(
            row_faults(own[repeated], "", f"It has the same {' and '.join(key)} as an earlier row. Give each once.")
        )
    if "gross_loss" in rows:
        return with_positive_losses(rows, getattr(options, "sign", None), table.name, notices)
    if table.years_across:
        rows = positive_expenses(rows)
    return with_gross_income(rows, notices) if table.name == "income" else rows
