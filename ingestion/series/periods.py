"""The days, months, quarters and years for which a series has figures."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from ingestion.reading.grid import TextColumn
from ingestion.reading.notation.dates import MONTHS, DateColumn, full_year, is_date
from ingestion.reading.notation.years import year_label_notices, year_labels_in_cells
from ingestion.reading.rows.conventions import date_order
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import words
from opcap.notices import Notice

# A period's length in months.
DAY, MONTH, QUARTER, HALF_YEAR, YEAR = 0, 1, 3, 6, 12

_YEAR = r"(1[6-9]\d\d|20\d\d)"
_LENGTH_OF_LETTER = {"m": MONTH, "q": QUARTER, "k": QUARTER, "t": QUARTER, "h": HALF_YEAR, "s": HALF_YEAR}
_WHOLE_YEAR = {"annual", "annualaverage", "average", "avg", "annavg", "m13"}
_FISCAL_YEAR = r"(?i)(?:FY|CY|GJ|YE) ?'?\d{2,4}|(?:FY ?)?(?:19|20)\d\d[-/–](?:\d\d|\d{4})"


def part_of_year(text: str) -> tuple[int, int] | None:
    """The first month and the length of "Mar", "M03", "Q2", "HALF1" or "Annual"."""
    plain = "".join(words(text))
    if plain in MONTHS:
        return MONTHS[plain], MONTH
    if plain in _WHOLE_YEAR:
        return 1, YEAR
    if found := re.fullmatch(r"([mqkths])(?:alf|tr)?(0?[1-9]|1[0-2])", plain):
        length = _LENGTH_OF_LETTER[found[1]]
        first_month = (int(found[2]) - 1) * length + 1
        return (first_month, length) if first_month <= 12 else None
    return None


@lru_cache(maxsize=4096)
def _named_period(text: str) -> tuple[np.datetime64, int] | None:
    """The start and the length of "1895", "2023 JAN", "2023M01", "2023-Q1", "Q1 2023" or "Jan-23"."""
    if found := re.fullmatch(rf"{_YEAR}(?:\.0|\*+| \[YR\d+\])?", text, re.ASCII):
        return np.datetime64(found[1], "s"), YEAR
    if found := re.fullmatch(r"([^\W\d]{3,})[- ]([0-9]{2})", text):
        text = f"{found[1]} {full_year(found[2])}"
    found = re.fullmatch(rf"{_YEAR}[-/:. ]*(\D.*)|(.*[^\d\W]\d*)[-/:. ]+{_YEAR}", text[:40])
    if found and (part := part_of_year(found[2] or found[3])):
        first_month, length = part
        return np.datetime64(f"{found[1] or found[4]}-{first_month:02d}", "s"), length
    return None


def is_period(text: str) -> bool:
    """Whether a text plainly names a day, a month, a quarter or a year."""
    is_compact = re.fullmatch(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?", text)
    return bool(_named_period(text) or is_compact or re.fullmatch(_FISCAL_YEAR, text) or is_date(text))


def read_periods(sheet: Sheet, holds_years: bool, vocabulary: Vocabulary, notices: list[Notice]) -> pd.DataFrame:
    """The `start` and the length in `months` of each cell of the sheet's one column; NaT where it is no period.

    In a column that `holds_years`, "24" and "31.12.2024" name the year 2024.
    """
    (cells,) = sheet.columns
    options, section = vocabulary.options, vocabulary.table.name
    texts, index = cells.distinct()
    periods = {text: period for text in texts if (period := _named_period(text))}
    others = [text for text in texts if text not in periods]

    dates = DateColumn(TextColumn.of(others), sheet.layout.get("date_system", 1900))
    labels = year_labels_in_cells(texts if holds_years else others, options)
    has_each_year_once = len({label.year for label in labels.values()}) == len(labels)
    if not (holds_years and has_each_year_once):
        years = [
            text for text in others if text in dates.fiscal or not (is_date(text) or re.fullmatch(r"\d{6,8}", text))
        ]
        labels = {text: labels[text] for text in years if text in labels}
    notices += year_label_notices(sheet.source, labels, section)

    if set(others) - set(labels):
        undated = Sheet(sheet.source, sheet.headers, [TextColumn.of(others)], sheet.rows, sheet.layout)
        order = _order_of_firsts(dates) if not options.date_order else None
        days = dates.read(order or date_order(undated, {0: dates}, options, section))
        for text, day, position in zip(others, days, dates.index, strict=True):
            is_month = position < len(dates.readings) and dates.readings[position].form == "year and month"
            periods[text] = day, MONTH if is_month else DAY
    periods |= {text: (np.datetime64(str(label.year), "s"), YEAR) for text, label in labels.items()}

    starts = np.array([*(periods[text][0] for text in texts), None], "datetime64[s]")
    lengths = np.array([*(periods[text][1] for text in texts), DAY])
    return pd.DataFrame({"start": starts[index], "months": lengths[index]})


def _order_of_firsts(dates: DateColumn) -> str | None:
    """01/02/2023 is ambiguous alone. In a series whose dates are all the first of a month in one order, it is not."""
    for order in ("day_first", "month_first"):
        days = pd.DatetimeIndex(dates.read(order)).dropna()
        is_whole = len(days) == sum(bool(reading.by_order) for reading in dates.readings)
        if is_whole and days.year.nunique() > 1 and (days.day == 1).all() and "two-digit years" not in dates.forms:
            return order
    return None
