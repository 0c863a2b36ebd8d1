"""Years as accounts and loss files name them, in a column or as the headers of columns."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ingestion.reading.notation.dates import MONTHS, fiscal_years, full_year, read_date
from ingestion.reading.notation.units import split_unit
from ingestion.reading.words import words
from opcap.notices import Notice
from schemas.faults import quoted
from schemas.financial_year import CALENDAR_YEAR, FinancialYear
from schemas.sections import ReadingConfig

Form = Literal["year", "two digits", "fiscal", "part", "forecast"]

_YEAR = r"(?:(?:FY|CY|GJ|YE) ?'?(\d\d|\d{4})|((?:19|20)\d\d))"
_ACTUAL = r"(?i)\W*\b(?:actuals?|(?:un)?audited|restated|ist)\b\W*|\*+$"
_FORECAST = r"(?i)\d ?[EFBP]\b|\b(?:est(?:imated?)?|forecast|fc|budget|plan(?:ned)?|proj\w*|target|prognose|previs\w*)"
_PART = r"(?i)(?<![a-z])(?:[QT][1-4]|[1-4][QT]|[HS][12]|[12]H|[369] ?M(?:onths)?|YTD|to date|half|quarter)(?![a-z])"
_WITHIN_A_HEADER = r"(?<![\d.,])(?:19|20)\d\d(?![0-9]|[.,][0-9]{2})|(?<=\d\d\.\d\d\.)(?:19|20)\d\d"


@dataclass(frozen=True)
class YearLabel:
    """A year, how it was written, and the month in which it ends if the text gives one."""

    year: int
    form: Form = "year"
    month: int | None = None

    @property
    def is_whole_and_actual(self) -> bool:
        return self.form not in ("part", "forecast")


def year_labels_in_cells(texts: list[str], options: ReadingConfig) -> dict[str, YearLabel]:
    """The year label of each text in a column of years, where it has one."""
    year_labels = _year_labels(texts, options)
    # A spreadsheet makes 05 into 5. Alone, 1, 2 and 3 are more likely a count of years.
    has_the_nineties = any(re.fullmatch(r"[7-9]\d", text, re.ASCII) for text in texts)
    digits = r"\d\d?" if has_the_nineties else r"\d\d"
    for text in texts:
        if text not in year_labels and (found := re.fullmatch(rf"['’]?({digits})(?:\.0)?", text, re.ASCII)):
            year_labels[text] = YearLabel(full_year(found[1]), "two digits")
    return year_labels


def year_labels_in_headers(headers: list[str], options: ReadingConfig) -> dict[str, YearLabel]:
    """The year that heads each column of accounts: "2024", "FY24A", "2023/24", "31 Dec 2024", "2024 (EUR m)"."""
    bare = {header: _without_marks(header) for header in headers if header and len(header) < 32}
    known = _year_labels(list(bare.values()), options)
    year_labels = {}
    for header, text in bare.items():
        years = re.findall(_WITHIN_A_HEADER, header) or re.findall(r"(?i)(?:FY|[QH]\d|\d[QHM]) ?'?(\d\d)(?!\d)", header)
        if text in known:
            year_labels[header] = known[text]
        elif len(years) == 1:
            year_labels[header] = YearLabel(full_year(years[0]), _form_of(header))
    return year_labels | _configured(headers, options)


def year_label_notices(source: str, year_labels: dict[str, YearLabel], section: str) -> list[Notice]:
    """What was assumed in reading these texts as years."""
    notices = []
    assumptions = {
        "fiscal": ("fiscal_years", "a fiscal year counts as the calendar year in which it ends"),
        "two digits": ("two_digit_years", "two digits are a year from 1970 to 2069"),
    }
    for form, (code, rule) in assumptions.items():
        if text := next((text for text, year_label in year_labels.items() if year_label.form == form), None):
            message = (
                f"{source}: {rule}, so {quoted(text)} is read as {year_labels[text].year}. To read it otherwise, give "
                f"each its year in {section}.labels."
            )
            notices.append(Notice(code, message))
    return notices


def year_end_notices(source: str, year_labels: dict[str, YearLabel], year: FinancialYear) -> list[Notice]:
    """Accounts that end in different months, or in another than a stated `year_end`, may hold a part of a year."""
    by_month = {year_label.month: text for text, year_label in year_labels.items() if year_label.month}
    if year != CALENDAR_YEAR and len(by_month) == 1 and year.last_month not in by_month:
        (text,) = by_month.values()
        message = (
            f"{source}: {quoted(text)} counts as the year to {calendar.month_name[year.last_month]} "
            f"{year_labels[text].year}, though it ends in another month. Give the accounts by financial year, or "
            "correct year_end."
        )
        return [Notice("year_ends_differ", message)]
    if len(by_month) < 2:
        return []
    message = (
        f"{source}: {' and '.join(map(quoted, by_month.values()))} end in different months, yet each counts as a "
        "whole year. If one is a part of a year, remove it."
    )
    return [Notice("year_ends_differ", message)]


def _year_labels(texts: list[str], options: ReadingConfig) -> dict[str, YearLabel]:
    year_labels = {text: year_label for text in texts if (year_label := _year_label(text))}
    year_labels |= {text: YearLabel(year, "fiscal") for text, year in fiscal_years(texts).items()}
    return year_labels | _configured(texts, options)


def _configured(texts: Iterable[str], options: ReadingConfig) -> dict[str, YearLabel]:
    """The years that the config's labels give. Signs count: "N-1" is not "N+1"."""
    for_years = options.labels.get("year")
    labels = options.labels | (for_years if isinstance(for_years, dict) else {})
    years = {
        label.casefold(): int(year)
        for label, year in labels.items()
        if isinstance(year, str) and re.fullmatch(r"(?:19|20)\d\d", year, re.ASCII)
    }
    return {text: YearLabel(years[text.casefold()]) for text in texts if text.casefold() in years}


def _year_label(text: str) -> YearLabel | None:
    text = re.sub(_ACTUAL, "", text[:60])
    if found := re.fullmatch(rf"{_YEAR}(?:\.0| ?A)?", text, re.ASCII | re.IGNORECASE):
        year = full_year(found[1] or found[2])
        return YearLabel(year) if 1950 < year < 2100 else None
    if found := re.fullmatch(r"([^\W\d]+)\W{1,2}([0-9]{2})", text):
        month = MONTHS.get("".join(words(found[1])))
        return YearLabel(full_year(found[2]), month=month) if month else None
    reading = read_date(text)
    years = {day.year for day in reading.by_order.values()}
    if len(years) != 1 or min(years) <= 1950 or reading.form == "Excel serial":
        return None
    if reading.form == "quarter":
        return YearLabel(years.pop(), "part")
    months = {day.month for day in reading.by_order.values()}
    return YearLabel(years.pop(), month=months.pop() if len(months) == 1 else None)


def _form_of(header: str) -> Form:
    if re.search(_PART, header):
        return "part"
    return "forecast" if re.search(_FORECAST, header) else "year"


def _without_marks(header: str) -> str:
    """The "FY24" of "FY24 (EUR m)" and of "FY24 EUR m"."""
    for gap in re.finditer(r" |\(", header):
        rest = split_unit(re.sub(_ACTUAL, " ", header[gap.start() :]))
        if not rest.name:
            return header[: gap.start()]
    return header
