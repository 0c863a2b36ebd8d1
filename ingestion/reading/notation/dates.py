"""Dates and fiscal years as people write them. The order of day and month is decided from the whole column.

A fiscal year, such as FY2023/24, counts as the year in which it ends.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.words import words
from schemas.financial_year import CALENDAR_YEAR, FinancialYear

ORDERS = ("day_first", "month_first", "year_first")
_MONTH_NAMES = (
    "jan january januar janner enero ene janvier janv",
    "feb february februar febrero fevrier fevr fev",
    "mar march marz maerz mrz marzo mars",
    "apr april abril abr avril avr",
    "may mai mayo",
    "jun june juni junio juin",
    "jul july juli julio juillet juil",
    "aug august agosto ago aout",
    "sep sept september septiembre setiembre septembre",
    "oct october okt oktober octubre octobre",
    "nov november noviembre novembre",
    "dec december dez dezember diciembre dic decembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLER = re.compile(r"de|del|of|st|nd|rd|th|er|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?")
# The date stands as written: a loss booked at 23:30 local time belongs to that day, whatever its zone.
_TIME = (
    r"(?i)(?:T|,?\s+|:)\d{1,2}(?:[:h]\d\d(?::\d\d)?|\.\d\d\.\d\d\b)(?:[.,]\d+)?\s*(?:[ap]\.? ?m\.?)?"
    r"\s*(?:Z|[A-Z]{3,4})?\s*(?:[-+]\d\d(?::?\d\d)?)?$"
)
_SERIAL_ZERO = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}  # by a workbook's date system

_SPAN = re.compile(r"(?i)(FY|GJ|YE)? ?'?((?:19|20)?\d\d) ?[-/–] ?((?:19|20)?\d\d) ?A?", re.ASCII)


@dataclass(frozen=True)
class ParsedDate:
    """One text as a date. `by_order` holds the date under each order that makes it one."""

    by_order: dict[str, date]
    form: str


def _day(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except (ValueError, OverflowError):
        return None


def _year(text: str) -> int:
    """0, which is no year, unless the text has two digits or four."""
    if len(text) == 2:
        return full_year(text)
    return int(text) if len(text) == 4 else 0


def _fixed(day: date | None, form: str) -> ParsedDate:
    return ParsedDate(dict.fromkeys(ORDERS, day) if day else {}, form)


def read_date(text: str, date_system: int = 1900, year: FinancialYear = CALENDAR_YEAR) -> ParsedDate:
    """A year alone stands for its last day, when all its losses were known; a month or quarter for its first."""
    text = text[:60].lstrip("'")
    if found := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)\.?|((?:19|20|99)\d\d)(\d\d)(\d\d)", text, re.ASCII):
        return _fixed(_day(*(int(part) for part in found.groups() if part)), "year-month-day")
    if found := re.fullmatch(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text, re.ASCII):
        first, mark, second, last = found.groups()
        days = [_day(_year(last), int(second), int(first)), _day(_year(last), int(first), int(second))]
        # 15-03-20 may be either end first; with points or slashes the year is last unless it cannot be.
        days.append(
            _day(_year(first), int(second), int(last)) if len(last) == 2 and (mark == "-" or not any(days)) else None
        )
        return ParsedDate(
            {order: day for order, day in zip(ORDERS, days, strict=True) if day},
            "two-digit years" if len(last) == 2 else "by order",
        )
    if found := re.fullmatch(r"(?:FY ?)?((?:19|20)\d\d)(?:\.0)?", text, re.ASCII | re.IGNORECASE):
        return _fixed(year.last_day(int(found[1])), "year alone")
    if found := re.fullmatch(r"((?:19|20)\d\d)[-/M]?(\d\d)|(\d\d?)[-/.]((?:19|20)\d\d)", text, re.ASCII):
        return _fixed(_day(int(found[1] or found[4]), int(found[2] or found[3]), 1), "year and month")
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4})", text, re.ASCII | re.IGNORECASE):
        return _fixed(_day(int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1), "quarter")
    if found := re.fullmatch(r"([2-7]\d{4})(?:[.,]\d+)?", text, re.ASCII):
        return _fixed(_SERIAL_ZERO[date_system] + timedelta(int(found[1])), "Excel serial")
    return _fixed(_with_month_name(text), "month name")


def _with_month_name(text: str) -> date | None:
    parts = [
        part for word in words(text) for part in re.findall(r"[0-9]+|[^0-9]+", word) if not _FILLER.fullmatch(part)
    ]
    months = [MONTHS[part] for part in parts if part in MONTHS]
    numbers = [part for part in parts if re.fullmatch("[0-9]+", part)]
    if len(months) != 1 or len(numbers) + 1 != len(parts):
        return None
    if len(numbers) == 1:  # "Mar-20" could be a day of March
        return _day(int(numbers[0]), months[0], 1) if len(numbers[0]) == 4 else None
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _day(_year(year), months[0], int(day))
    return None


def month_or_day(text: str) -> int | None:
    plain = "".join(words(text.removesuffix(".0")))
    if plain.isascii() and plain.isdecimal() and 1 <= int(plain) <= 31:
        return int(plain)
    return MONTHS.get(plain)


def is_date(text: str) -> bool:
    """Whether a text is plainly a date; a bare number is not."""
    return not re.fullmatch(r"[\d]+(?:[.,]\d+)?", text) and bool(read_date(re.sub(_TIME, "", text[:80])).by_order)


class DateColumn:
    """A column's distinct dates, before the order of day and month is known."""

    def __init__(self, cells: TextColumn, date_system: int = 1900, year: FinancialYear = CALENDAR_YEAR) -> None:
        has_times = cells.matching(r"\d[:h]\d|\d \d\d\.\d\d\.\d\d\b").any()
        if has_times:
            cells = TextColumn.of(pc.replace_substring_regex(cells.text, _TIME, ""))
        self.texts, self.index = cells.distinct()
        self.fiscal = fiscal_years(self.texts)
        self.readings = [
            _fixed(year.last_day(self.fiscal[text]), "year alone")
            if text in self.fiscal
            else read_date(text, date_system, year)
            for text in self.texts
        ]
        self.forms = sorted({reading.form for reading in self.readings if reading.by_order})

    @property
    def year_alone(self) -> Mask:
        of_texts = [reading.form == "year alone" for reading in self.readings]
        return np.array([*of_texts, False]).take(self.index)

    def read(self, order: str) -> NDArray[np.datetime64]:
        days = [reading.by_order.get(order) for reading in self.readings]
        return np.array([*days, None], "datetime64[s]").take(self.index)


def possible_orders(columns: list[DateColumn]) -> tuple[list[str], str]:
    """The orders under which every date is one, less any that only repeats another; and a date that they dispute.

    Dates that are none under any order are faults of their rows, and say nothing of the order.
    """
    dates = [
        (text, reading.by_order)
        for column in columns
        for text, reading in zip(column.texts, column.readings, strict=True)
        if reading.by_order
    ]
    outcomes = {
        tuple(days[order] for _, days in dates): order
        for order in ORDERS[::-1]
        if all(order in days for _, days in dates)
    }
    orders = [order for order in ORDERS if order in outcomes.values()]
    if not orders:
        examples = []
        for order in ORDERS[:2]:
            impossible = [f'"{text}"' for text, days in dates if order not in days]
            examples += impossible[:1]
        return [], " and ".join(examples)
    disputed = (f'"{text}"' for text, days in dates if len({days[order] for order in orders}) > 1)
    return orders, next(disputed, "")


def placeholders(days: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    """The dates that systems write for "unknown"."""
    too_early = days <= np.datetime64("1950-01-01")
    too_late = days >= np.datetime64("2090-01-01")
    return np.asarray(too_early | too_late | (days == np.datetime64("1970-01-01")))


def full_year(digits: str) -> int:
    """Two digits are a year from 1970 to 2069."""
    year = int(digits)
    if year >= 100:
        return year
    return year + (1900 if year >= 70 else 2000)


def fiscal_years(texts: Iterable[str]) -> dict[str, int]:
    """The closing year of each text that is a fiscal year.

    "2010/11" is also November 2010, so the texts are judged together.

    >>> fiscal_years(["2010/11", "2011/12"])
    {'2010/11': 2011, '2011/12': 2012}
    >>> fiscal_years(["2010/11", "2010/12"])
    {}
    """
    shaped = [found for text in texts if (found := _SPAN.fullmatch(text))]
    spans = [found for found in shaped if full_year(found[3]) == full_year(found[2]) + 1]
    months = [found for found in shaped if _may_be_a_month(found)]
    if len(shaped) == 1 or any(found not in spans for found in months):
        spans = [found for found in spans if found not in months]
    return {found.string: full_year(found[3]) for found in spans}


def _may_be_a_month(span: re.Match[str]) -> bool:
    return not span[1] and any(1 <= int(part) <= 12 for part in (span[2], span[3]))
