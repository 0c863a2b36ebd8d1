"""Every unused column of a table of losses: its amounts by value, and a warning or a question if it may matter."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from ingestion.reading.grid import TextColumn
from ingestion.reading.sheet_reader import ReadSheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import Finding, LossRows, UnusedColumn
from ingestion.reading.unused.figures import counts_events, tracks_amounts
from ingestion.reading.unused.like_an_id import like_an_id
from ingestion.reading.unused.rejections import names_rejections
from ingestion.reading.unused.singled_out import singled_out
from ingestion.reading.unused.within_events import booking_dates, kinds_of_posting, restated_totals
from ingestion.reading.words import spelling
from opcap.notices import Notice, amount
from schemas.faults import Fault, InputError, quoted
from schemas.file_report import ValueTotal, value_in_words
from schemas.plurals import counted

Check = Callable[[UnusedColumn, LossRows, Vocabulary], Finding | None]

_ALWAYS_SHOWN = 6  # a column with so few values has its amounts shown, even without a finding
_MOST_SHOWN = 8


@dataclass
class Judgement:
    """`totals` are the amounts by value of the columns that are shown: for each sheet, by header."""

    totals: list[dict[str, list[ValueTotal]]]
    notices: list[Notice] = field(default_factory=list)


def judge_unused_columns(sheets: Sequence[ReadSheet], frame: pd.DataFrame, vocabulary: Vocabulary) -> Judgement:
    """`frame` holds the rows of all the sheets, in their order. Raises InputError where the likely error is large.

    The files are judged together, as a rejected event may stand in a file of its own.
    """
    judgement = Judgement([{} for _ in sheets])
    columns = _unused_columns(sheets)
    rows = LossRows(frame, are_totals_to_date=getattr(vocabulary.options, "amounts", None) == "totals_to_date")
    if not columns or not rows.total > 0:
        return judgement
    findings = _findings(columns, rows, vocabulary)
    for column in columns:
        if column in findings or (column.has_few_values and 0 < column.codes.max() < _ALWAYS_SHOWN):
            _note_totals(judgement, column, sheets, rows)

    questions = [column for column, finding in findings.items() if finding.is_question]
    if questions:
        ignoring = vocabulary.ignore_setting(*(column.header for column in questions))
        faults = [Fault(_source(column, sheets), _message(column, findings[column], rows)) for column in questions]
        subject = "it changes" if len(questions) == 1 else "they change"
        raise InputError([*faults, Fault(faults[-1].source, f"If {subject} no amount, write {ignoring}")])
    for column, finding in findings.items():
        ignoring = f"If it changes no amount, write {vocabulary.ignore_setting(column.header)}"
        message = f"{_source(column, sheets)}: {_message(column, finding, rows)} {ignoring}"
        judgement.notices.append(Notice("column_may_change_amounts", message))
    return judgement


def _checks(columns: list[UnusedColumn]) -> list[Check]:
    """A column gets the first finding that fits it, so the more specific come first."""
    return [
        names_rejections,
        counts_events,
        tracks_amounts,
        like_an_id,
        restated_totals,
        kinds_of_posting,
        partial(singled_out, columns_tried=sum(column.holds_labels for column in columns)),
        booking_dates,
    ]


def _findings(columns: list[UnusedColumn], rows: LossRows, vocabulary: Vocabulary) -> dict[UnusedColumn, Finding]:
    findings: dict[UnusedColumn, Finding] = {}
    for check in _checks(columns):
        # A check may fit several columns. Growing totals show along each that orders the rows, so one is named.
        for column in sorted((each for each in columns if each not in findings), key=_unlike_a_snapshot):
            if finding := check(column, rows, vocabulary):
                findings[column] = finding
                if check is restated_totals:
                    break
    return findings


def _unlike_a_snapshot(column: UnusedColumn) -> tuple[bool, int]:
    return not column.holds_dates, len(set(column.cells.sample()))


def _header_in(sheet: ReadSheet, header: str) -> str | None:
    return next((own for own in sheet.unused.columns if spelling(own) == spelling(header)), None)


def _unused_columns(sheets: Sequence[ReadSheet]) -> list[UnusedColumn]:
    headers = {spelling(header): header for sheet in reversed(sheets) for header in sheet.unused.columns}
    unit = np.repeat([sheet.unused.unit for sheet in sheets], [len(sheet.frame) for sheet in sheets])
    columns = []
    for header in headers.values():
        parts = [_cells(sheet, header) for sheet in sheets]
        text = pa.concat_arrays([part.text for part in parts]) if len(parts) > 1 else parts[0].text
        cells = TextColumn(text, np.concatenate([part.typed for part in parts]))
        first = next(sheet for sheet in sheets if _header_in(sheet, header))
        is_first = spelling(first.unused.first_header) == spelling(header)
        if cells.filled.any():
            columns.append(UnusedColumn(header, cells, is_first, first.unused.decimal, unit))
    return columns


def _cells(sheet: ReadSheet, header: str) -> TextColumn:
    if own := _header_in(sheet, header):
        return sheet.unused.columns[own]
    return TextColumn.of(pa.nulls(len(sheet.frame), pa.large_string()))


def _source(column: UnusedColumn, sheets: Sequence[ReadSheet]) -> str:
    return ", ".join(sheet.report["source"] for sheet in sheets if _header_in(sheet, column.header))


def _note_totals(judgement: Judgement, column: UnusedColumn, sheets: Sequence[ReadSheet], rows: LossRows) -> None:
    start = 0
    for sheet, totals in zip(sheets, judgement.totals, strict=True):
        if header := _header_in(sheet, column.header):
            totals[header] = _totals(column, rows, slice(start, start + len(sheet.frame)))
        start += len(sheet.frame)


def _totals(column: UnusedColumn, rows: LossRows, part: slice) -> list[ValueTotal]:
    """The values with the largest amounts first, and the rest as one. Each currency is added up apart."""
    table = pd.DataFrame({"code": column.codes, "amount": rows.gross, "size": rows.size})
    table["currency"] = rows.codes("currency")
    currencies = [*rows.frame["currency"].dropna().unique(), None] if "currency" in rows.frame else [None]
    table = table.iloc[part]
    shown = table.groupby("code")["size"].sum().nlargest(_MOST_SHOWN).index
    table["place"] = pd.Index(shown).get_indexer(table["code"]) % (len(shown) + 1)  # the rest come last
    values = [*map(column.value, shown), None]
    sums = table.groupby(["place", "currency"])["amount"].agg(["count", "sum"])
    return [
        ValueTotal(value=values[place], rows=int(count), amount=float(total), currency=currencies[currency])
        for (place, currency), count, total in sums.itertuples()
    ]


def _message(column: UnusedColumn, finding: Finding, rows: LossRows) -> str:
    """With several currencies, it gives the amounts in the commonest alone."""
    totals = _totals(column, rows, slice(None))
    rows_by_currency: Counter[str | None] = Counter()
    for total in totals:
        rows_by_currency[total["currency"]] += total["rows"]
    ((commonest, _),) = rows_by_currency.most_common(1)
    amounts = "The gross amounts" if len(rows_by_currency) == 1 else "The commonest currency's gross amounts"
    listed = "; ".join(_total_in_words(total) for total in totals if total["currency"] == commonest)
    return (
        f"Column {quoted(column.header)} is not used, but {finding.observation}. {amounts} by its values: "
        f"{listed}. {finding.advice}"
    )


def _total_in_words(total: ValueTotal) -> str:
    money = f"{total['currency'] or ''} {amount(total['amount'])}".strip()
    return f"{value_in_words(total)} {money} in {counted(total['rows'], 'row')}"
