"""A sheet's columns as typed values, with a fault for every cell that has none."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ingestion.reading.files.workbook_archive import RECOMPUTE
from ingestion.reading.grid import UNCOMPUTED, Mask, TextColumn
from ingestion.reading.notation.amounts import NumberColumn
from ingestion.reading.notation.dates import DateColumn, month_or_day, placeholders
from ingestion.reading.notation.own_names import UnknownLabel
from ingestion.reading.notation.units import UnitLabel, currency_of, split_unit
from ingestion.reading.notation.years import year_end_notices, year_label_notices, year_labels_in_cells
from ingestion.reading.rows import conventions
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import BLANK
from opcap.notices import Notice
from schemas.faults import Fault, quoted, refusal
from schemas.tables import ENTITY

_MOST_UNKNOWN = 1000


@dataclass
class SheetFaults:
    """`shared` holds the faults that one remedy mends together, under that remedy."""

    single: list[Fault] = field(default_factory=list)
    shared: dict[str, list[Fault]] = field(default_factory=dict)

    def add(self, faults: list[Fault], remedy: str | None = None) -> None:
        if remedy is None:
            self.single += faults
        else:
            self.shared.setdefault(remedy, []).extend(faults)

    def by_row(self) -> list[Fault]:
        return _in_order([*self.single, *(fault for faults in self.shared.values() for fault in faults)])

    def in_short(self) -> list[Fault]:
        """Each remedy stands above its faults, so that a long list cannot push it off the screen."""
        listed = []
        for remedy, faults in self.shared.items():
            listed += [Fault(faults[0].source, remedy), *_each_once(faults)]
        return listed + _in_order(self.single)


def _in_order(faults: list[Fault]) -> list[Fault]:
    return sorted(faults, key=lambda fault: fault.row or 0)


def _each_once(faults: list[Fault]) -> list[Fault]:
    alike: dict[tuple[str | None, str], list[Fault]] = {}
    for fault in faults:
        alike.setdefault((fault.column, fault.problem), []).append(fault)
    listed = []
    for group in alike.values():
        rows = len({fault.row for fault in group})
        count = f" ({rows:,} rows)" if rows > 1 else ""
        listed.append(replace(group[0], problem=group[0].problem + count))
    return listed


class SheetValues:
    """Reads every column that has a role. `bad` marks the rows with a fault."""

    def __init__(self, sheet: Sheet, roles: dict[str, int], vocabulary: Vocabulary, currency: str | None) -> None:
        self.sheet = sheet
        self.roles = roles
        self.vocabulary = vocabulary
        self.table = vocabulary.table
        self.options = vocabulary.options
        self.currency = currency
        self.units: dict[int, float] = {}  # of each column of money, by position
        self.decimals: dict[int, str] = {}  # the decimal mark of each column of numbers, by position
        self.columns: dict[str, Any] = {}
        self.year_alone: dict[str, Mask] = {}  # for each column of dates, the rows that give only a year
        self.formats: dict[str, str] = {}
        self.faults = SheetFaults()
        self.unknown_labels: list[UnknownLabel] = []
        self.unmapped: dict[str, list[str]] = {}  # the texts that the config's labels could settle, by role
        self.notices: list[Notice] = []
        self.bad = np.zeros(len(sheet.rows), bool)
        self.faulted: dict[str, Mask] = {}
        if sheet.overflowing is not None:
            self.fault(
                sheet.overflowing,
                "",
                lambda _: (
                    "It has more fields than the header. Put quotes around any amount or text that holds the delimiter."
                ),
            )
        self._fault_formulas()
        self._read_labels()
        self._read_dates()
        self._read_numbers()
        for role in self._of_kind("text"):
            cells = self._cells(role)
            # An entity may be called "NA", and its rows must not pass for the group's.
            is_empty = ~cells.filled if role in (ENTITY, "legal_vehicle") else cells.matching(BLANK)
            self.columns[role] = pd.array(pc.if_else(is_empty, None, cells.text), dtype="str")

    def _of_kind(self, *kinds: str) -> list[str]:
        return [role for role in self.roles if self.table.column(role).kind in kinds]

    def _cells(self, role: str) -> TextColumn:
        return self.sheet.columns[self.roles[role]]

    def fault(self, rows: Mask, role: str, problem: Callable[[str], str], remedy: str | None = None) -> None:
        """`problem` is given the cell's text. A cell gets one fault, and a row of shifted fields one in all.

        With a `remedy` that mends them all, a refusal names each problem once.
        """
        rows = rows & ~self.faulted.get(role, np.False_) & ~self.faulted.get("", np.False_)
        if not rows.any():
            return
        self.faulted[role] = rows | self.faulted.get(role, False)
        self.bad = self.bad | rows
        found = np.flatnonzero(rows)
        texts = [""] * found.size
        if role in self.roles:
            texts = self._cells(role).take(found).text.fill_null("").to_pylist()
        problems = {text: problem(text) for text in set(texts)}
        places = self.sheet.places(found, self.roles.get(role))
        faults = [
            Fault(self.sheet.source, problems[text], row, header or role or None)
            for (row, header), text in zip(places, texts, strict=True)
        ]
        self.faults.add(faults, remedy)

    def _unreadable(self, role: str, missing: Mask) -> Mask:
        """A cell such as "n/a" is empty where the column may be; the schema finds those that must not be."""
        cells = self._cells(role)
        column = self.table.column(role)
        rows = missing & cells.filled
        if rows.any() and column.blank and not column.required:
            return rows & cells.stated
        return rows

    def _converted(self, role: str, convert: Callable[[str], object]) -> tuple[pd.Categorical, Mask]:
        """The column with each text converted, and the rows for which that gave None."""
        texts, index = self._cells(role).distinct()
        converted = pd.Categorical([*map(convert, texts), None])
        return converted.take(index), self._unreadable(role, (converted.codes < 0)[index])

    def _map(self, role: str, convert: Callable[[str], object], problem: Callable[[str], str]) -> pd.Categorical:
        converted, unreadable = self._converted(role, convert)
        self.fault(unreadable, role, problem)
        return converted

    def _fault_formulas(self) -> None:
        for role in self.roles if "uncomputed_formulas" in self.sheet.layout else ():
            remedy = f"Formulas that were never computed would be read as empty or as zero. {RECOMPUTE}"
            rows = self._cells(role).matching(f"^{UNCOMPUTED}$")
            self.fault(rows, role, lambda _: "Its formula has no stored value.", remedy)

    def _read_labels(self) -> None:
        for role in self._of_kind("line", "type", "choice"):
            column = self.table.column(role)
            labels = self.vocabulary.labels(role)
            self.columns[role], unknown = self._converted(role, labels.allowed_code)
            if unknown.any():
                texts, _ = self._cells(role).take(np.flatnonzero(unknown)).distinct()
                header = self.sheet.headers[self.roles[role]] or role
                leaving_out = self.vocabulary.columns_setting(**{role: ""})
                self.fault(unknown, role, labels.problem, labels.ways_out(header, texts, column.required, leaving_out))
                self.unmapped[role] = texts
                if column.kind != "choice":
                    self.unknown_labels += map(labels.unknown, texts[:_MOST_UNKNOWN])
        for role in self._of_kind("currency"):
            self.columns[role], unknown = self._converted(role, self._currency_code)
            remedy = "Give each currency by its code, such as EUR."
            self.fault(unknown, role, lambda text: f"{quoted(text)} is not a currency.", remedy)

    def _currency_code(self, text: str) -> str | None:
        is_code = (
            len(text) == 3
            and text.isascii()
            and text.isalpha()
            and text.lower() not in ("nan", "nat")
            and not split_unit(text).unit
        )
        return currency_of(text, self.currency) or (text.upper() if is_code else None)

    def _read_dates(self) -> None:
        system = self.sheet.layout.get("date_system", 1900)
        year = self.vocabulary.financial_year
        columns = {self.roles[role]: DateColumn(self._cells(role), system, year) for role in self._of_kind("date")}
        order = conventions.date_order(self.sheet, columns, self.options, self.table.name)
        for role in self._of_kind("date"):
            self._read_date(role, columns[self.roles[role]], order)
        for role in self._of_kind("year"):
            self._read_year(role)
        for role in self._of_kind("month", "day"):
            parts = self._map(
                role, month_or_day, lambda text: f"{quoted(text)} is not a month or a day. Give its number."
            )
            self.columns[role] = np.asarray(parts, float)

    def _read_date(self, role: str, column: DateColumn, order: str) -> None:
        days = self.columns[role] = column.read(order)
        self.year_alone[role] = column.year_alone
        spelt = order.replace("_", " ")
        self.formats[role] = (
            ", ".join(column.forms).replace("by order", spelt).replace("two-digit", f"{spelt}, two-digit")
        )
        unreadable = self._unreadable(role, np.isnat(days))
        self.fault(unreadable, role, lambda text: f"{quoted(text)} is not a date. Write it as 2024-12-31.")
        self.fault(
            placeholders(days),
            role,
            lambda text: f"{quoted(text)} looks like a placeholder for an unknown date. Give the real one.",
        )
        for text, year in list(column.fiscal.items())[:1]:
            message = (
                f"{self.sheet.source}: a fiscal year counts as the calendar year in which it ends, so {quoted(text)} "
                f"is read as {year}. To read it otherwise, give the dates."
            )
            self.notices.append(Notice("fiscal_years", message))

    def _read_year(self, role: str) -> None:
        section = self.table.name
        year_labels = year_labels_in_cells(self._cells(role).distinct()[0], self.options)
        if self.table.years_across:  # accounts, whose figures are each for a whole year
            year_labels = {
                text: year_label for text, year_label in year_labels.items() if year_label.is_whole_and_actual
            }
            self.notices += year_end_notices(self.sheet.source, year_labels, self.vocabulary.financial_year)
        self.notices += year_label_notices(self.sheet.source, year_labels, section)
        years, unknown = self._converted(role, {text: year_label.year for text, year_label in year_labels.items()}.get)
        self.columns[role] = np.asarray(years, float)
        self.formats[role] = (
            "fiscal year" if any(year_label.form == "fiscal" for year_label in year_labels.values()) else ""
        )
        if unknown.any():
            self.unmapped[role], _ = self._cells(role).take(np.flatnonzero(unknown)).distinct()
            remedy = f"Write each year as 2024. Or give each its year in {section}.labels."
            self.fault(unknown, role, lambda text: f"{quoted(text)} is not a whole year.", remedy)

    def _read_numbers(self) -> None:
        columns = {self.roles[role]: NumberColumn(self._cells(role)) for role in self._of_kind("money", "number")}
        headers = {self.roles[role]: self._header_marks(role) for role in self._of_kind("money")}
        self.units = conventions.money_units(self.sheet, headers, self.vocabulary, self.notices)
        money = {position: columns[position] for position in headers}
        for role in self._of_kind("money", "number"):
            position = self.roles[role]
            peers = money if position in money else columns
            decimal = conventions.decimal_mark(self.sheet, position, peers, self.options, self.table.name)
            self.decimals[position] = decimal
            self._read_number(role, columns[position], decimal, headers.get(position))
        titled = {code for remark in self.sheet.remarks if (code := split_unit(remark, self.currency).currency)}
        if len(titled) == 1 and money and "currency" not in self.columns:
            self._note_header_currency("", titled.pop())

    def _header_marks(self, role: str) -> UnitLabel:
        header = self.sheet.headers[self.roles[role]]
        if self.table.others_are_money and len(header) <= 2 and header.isalpha():  # a desk's initials
            return UnitLabel(header)
        return split_unit(header, self.currency).over(self.sheet.units.get(header, UnitLabel("")))

    def _read_number(self, role: str, column: NumberColumn, decimal: str, marked: UnitLabel | None) -> None:
        """`marked` is what the header says, if the column holds money."""
        position = self.roles[role]
        header = self.sheet.headers[position]
        is_money = marked is not None
        amounts = column.read(decimal, self.currency, money=is_money)
        unit = self.units.get(position) or self._plain_unit(role, header)
        self.columns[role] = amounts.values * np.where(amounts.scaled, 1, unit)
        self.formats[role] = f'decimal "{decimal}"'
        self.fault(self._unreadable(role, np.isnan(amounts.values)), role, partial(_not_a_number, is_money, decimal))
        if unit != 1:
            self.formats[role] += f", × {unit:,.10g}"
        if unit != 1 and is_money:
            self.fault(
                amounts.scaled, role, lambda text: f"{quoted(text)} names a unit, and so does its column. Remove one."
            )
        if amounts.currencies is not None:
            self._note_currencies(role, amounts.currencies)
        if marked and marked.currency:
            self.formats[role] += f", {marked.currency}"
            self._note_header_currency(header, marked.currency, role)

    def _plain_unit(self, role: str, header: str) -> float:
        """Of a column that is not money: a count in thousands, or a share in per cent."""
        if self.table.column(role).maximum == 1 and "%" in header:
            return 0.01
        if role == "frequency" and "%" in header and not self._cells(role).matching("%").any():
            return 0.01
        return (split_unit(header).unit or 1.0) if role == "exposure" else 1.0

    def _note_currencies(self, role: str, codes: np.ndarray) -> None:
        known = np.asarray(self.columns.get("currency", codes), object)
        clash = pd.notna(known) & pd.notna(codes) & (known != codes)
        self.fault(
            clash,
            role,
            lambda text: f"{quoted(text)} is in another currency than the rest of its row. Give the row in one.",
        )
        self.columns["currency"] = pd.Categorical(np.where(pd.isna(known), codes, known))

    def _note_header_currency(self, header: str, code: str, role: str = "") -> None:
        if others := set(self.columns["currency"].dropna()) - {code} if "currency" in self.columns else set():
            # A net loss is often given converted, beside a gross loss in the row's own currency.
            otherwise = f"If they are, write {self.vocabulary.columns_setting(currency='')}"
            if role == "net_loss":
                otherwise = f"If only this column is, leave it out: {self.vocabulary.columns_setting(net_loss='')}"
            raise refusal(
                self.sheet.source,
                f"The header {quoted(header)} says {code}, but the file also names {', '.join(sorted(others))}. "
                f"If the amounts are not all in {code}, take {code} out of the header. {otherwise}",
            )
        self.columns["currency"] = pd.Categorical.from_codes(np.zeros(len(self.bad), np.int8), [code])


def _not_a_number(money: bool, decimal: str, text: str) -> str:
    return f"{quoted(text)} is not {'an amount' if money else 'a number'}. Write it as 1234{decimal}56."
