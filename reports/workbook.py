"""Tables as workbooks, with a sheet each. Numbers are real numbers, and text is always written as text."""

import io
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from reports import group, run_tables
from reports.disclosure import basis, disclosure_tables
from reports.table import NUMBER_FORMATS, Table, TypedValue, ValueType, columns_of, largest_amount
from reports.wording import floor_verdict, interval_note, run_label
from schemas.summary.disclosure import Disclosure
from schemas.summary.run import PublishedSummary, Summary
from warehouse.runs import StoredRun

# In characters.
_NARROWEST_TEXT = 12
_NARROWEST_FIGURE = 17
_WIDEST = 70
_WIDEST_IN_PRINT = 110


def workbook(run: StoredRun) -> bytes:
    """The run's tables, to filter and to compute with."""
    summary = run.summary
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for table in _tables_of(run):
            if table.rows:
                _write_sheet(book, table, [_line_under_title(summary, table)], to_print=False)
    return content.getvalue()


def disclosure_workbook(summary: PublishedSummary, disclosure: Disclosure) -> bytes:
    """Basel III's templates, to print and to file."""
    tables = disclosure_tables(disclosure)
    remark = ""
    if disclosure.warnings:
        rows = [(warning.code, warning.message) for warning in disclosure.warnings]
        tables.append(Table("Warnings", columns_of(ValueType.TEXT, "Code", "Warning"), rows, "Warnings"))
        remark = f"Read the sheet Warnings ({len(rows)}) before filing"
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for table in tables:
            _write_sheet(book, table, [f"{_about(summary, remark)}.", basis(disclosure)], to_print=True)
    return content.getvalue()


def _tables_of(run: StoredRun) -> list[Table]:
    summary = run.summary
    manifest = run.manifest
    tables = run_tables.overview_tables(summary)
    if summary.entities:
        tables += [group.allocation_table(summary), group.capital_table(summary), group.warnings_table(summary)]
    if summary.losses.rows:
        tables.append(run_tables.reconciliation(summary.losses))
    for formats in (run_tables.WORKBOOK_ONLY, run_tables.MODEL_STEPS, run_tables.OTHER_APPROACHES):
        tables += run_tables.stored_tables(run, formats)
    warnings = [warning.as_json() for warning in summary.warnings]
    tables.append(run_tables.TableFormat("Warnings").table("warnings", warnings))
    record = [*manifest.versions.items(), *manifest.sources.items(), *manifest.files.items()]
    columns = columns_of(ValueType.TEXT, "Name", "Version or sha256")
    tables.append(Table("Versions and hashes", columns, record, "record"))
    return tables


def _line_under_title(summary: PublishedSummary, table: Table) -> str:
    has_own_currencies = table.name == "entities"
    return _about(summary, _remark(summary, table), with_currency=not has_own_currencies)


def _about(summary: PublishedSummary, remark: str, *, with_currency: bool = True) -> str:
    parts = [summary.name, f"Run {summary.run_id}, as of {summary.as_of}"]
    if summary.currency and with_currency:
        parts.append(f"Amounts in {summary.currency}")
    parts += [run_label(summary), remark]
    return ". ".join(filter(None, parts))


def _remark(summary: Summary, table: Table) -> str:
    """What a reader of this sheet must know beside its figures."""
    if table.name == "summary":
        return " ".join(
            filter(None, [floor_verdict(summary), interval_note(summary), *group.entity_sentences(summary)])
        )
    return interval_note(summary) if table.name == "cells" else ""


def _write_sheet(book: Any, table: Table, preamble: Sequence[str], *, to_print: bool) -> None:
    sheet = book.add_worksheet(table.name)
    sheet.write_string(0, 0, table.title, book.add_format({"bold": True, "font_size": 13}))
    for row, text in enumerate(preamble, 1):
        sheet.write_string(row, 0, text)
    header_row = len(preamble) + 2
    last_row = header_row + len(table.rows)
    for position in range(len(table.columns)):
        _write_column(book, sheet, table, position, header_row, to_print=to_print)
    for row, note in enumerate(table.notes, last_row + 2):
        sheet.write_string(row, 0, note)
    sheet.freeze_panes(header_row + 1, 0)
    if to_print:
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    else:
        sheet.autofilter(header_row, 0, last_row, len(table.columns) - 1)


def _write_column(book: Any, sheet: Any, table: Table, position: int, header_row: int, *, to_print: bool) -> None:
    column = table.columns[position]
    is_numeric = column.holds.is_numeric
    narrowest = _NARROWEST_FIGURE if is_numeric else _NARROWEST_TEXT
    widest = _WIDEST_IN_PRINT if to_print else _WIDEST
    sheet.set_column(position, position, min(max(table.width(position) + 4, narrowest), widest))
    aligned = {"valign": "top", "align": "right" if is_numeric else "left"}
    heading = {"bold": True, "bottom": 1, "bg_color": "#e8eef4"}
    if not to_print:
        heading["align"] = "left"  # the filter's button is on the right
    sheet.write_string(header_row, position, column.heading, book.add_format(aligned | heading))

    values = table.values(position)
    scale = largest_amount(values)
    for index, entry in enumerate(values):
        if entry.value is None:
            continue
        row = header_row + 1 + index
        style = aligned | {"bold": table.is_total(index)}
        if isinstance(entry.value, str) or not entry.holds.is_numeric:
            text = str(entry.value)
            style |= {"num_format": "@", "text_wrap": to_print and len(text) > widest}
            sheet.write_string(row, position, text, book.add_format(style))
        else:
            style |= {"num_format": _number_format(entry, scale)}
            sheet.write_number(row, position, entry.value, book.add_format(style))


def _number_format(entry: TypedValue, scale: float) -> str:
    if not entry.holds.is_money:
        _, in_workbook = NUMBER_FORMATS[entry.holds]
        return in_workbook
    if 0 < scale < 10_000:  # such amounts are often in millions
        return "#,##0.00##"
    return "#,##0"
