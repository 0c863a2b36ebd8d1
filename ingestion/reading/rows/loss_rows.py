"""What is particular to a table of losses: a date for each, flags and signs."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.notation.dates import month_or_day
from ingestion.reading.notation.years import year_labels_in_cells
from ingestion.reading.rows.values import SheetValues
from ingestion.reading.words import words
from opcap.arrays import Floats
from opcap.notices import Notice
from schemas.faults import quoted, refusal
from schemas.financial_year import CALENDAR_YEAR, FinancialYear
from schemas.plurals import counted
from schemas.tables import CREDIT_KINDS, LOSS_DATES, PAYMENT_FROM_PROVISION, RECOVERIES, REJECTED

_FINANCIAL_YEAR = re.compile(r"fiscal|financial|\bfy\b|geschaftsjahr|ejercicio|exercice")


def complete_dates(values: SheetValues, date_parts: dict[str, int], exempt: Mask) -> bool:
    """Give every row a date or a fault, but for the `exempt`. Returns whether most are dated by year alone.

    `date_parts` are the positions of the year, month and day that stand beside a column of dates.
    """
    year, month, day = (values.columns.pop(part, None) for part in ("year", "month", "day"))
    dated = [role for role in LOSS_DATES if role in values.columns]
    if year is not None and not dated:
        if values.formats["year"] == "fiscal year":  # whose months lie in two calendar years
            month = None
        if month is not None:
            _require_calendar_years(values)
        values.columns["date"] = _from_parts(year, month, day, values.vocabulary.financial_year)
        no_date = np.isnat(values.columns["date"]) & ~exempt
        values.fault(no_date, "year", lambda _: "Its year, month and day are not a date. Correct them.")
        return month is None
    if not dated and "snapshot_date" in values.columns:
        values.columns["date"] = values.columns["snapshot_date"]
        values.fault(_undated(values, ["date"]) & ~exempt, "snapshot_date", lambda _: "It has no date. Fill it in.")
    if not dated:
        return False
    by_year = np.logical_or.reduce([values.year_alone[role] for role in dated])
    if "year" in date_parts and (undated := _undated(values, dated) & ~exempt).any():
        by_year |= _fill_from_parts(values, dated, date_parts, undated)
    values.fault(_undated(values, dated) & ~exempt, dated[0], lambda _: "It has no date. Fill it in.")
    by_year &= ~exempt & ~values.bad
    if by_year.sum() > (~exempt & ~values.bad).sum() / 2:
        return True
    if by_year.any():
        rows_give = counted(int(by_year.sum()), "row gives", "rows give")
        message = (
            f"{values.sheet.source}: {rows_give} a year but no date, the first at row "
            f"{values.sheet.rows[by_year.argmax()]}. Each is placed on the year's last day. If the period starts or "
            "ends within such a year, give the date."
        )
        values.notices.append(Notice("dated_by_year", message))
    return False


def _require_calendar_years(values: SheetValues) -> None:
    """Beside a financial year, month 1 may be January or the year's first month."""
    header = values.sheet.headers[values.roles["year"]]
    if values.vocabulary.financial_year != CALENDAR_YEAR and _FINANCIAL_YEAR.search(" ".join(words(header))):
        raise refusal(
            values.sheet.source,
            f"{quoted(header)} holds financial years, so the months beside it do not settle a date. Give a column of "
            f"dates, or date the losses by year alone, {values.vocabulary.columns_setting(month='', day='')}",
        )


def _undated(values: SheetValues, dated: list[str]) -> Mask:
    undated: Mask = np.logical_and.reduce([np.isnat(values.columns[role]) for role in dated])
    return undated


def _from_parts(
    year: Floats, month: Floats | None, day: Floats | None, financial_year: FinancialYear
) -> NDArray[np.datetime64]:
    """A year alone stands for its last day, and a month for its first."""
    if month is None:
        parts = pd.DataFrame({"year": year, "month": financial_year.last_month, "day": 1})
        dates = pd.to_datetime(parts, errors="coerce") + pd.offsets.MonthEnd()
    else:
        parts = pd.DataFrame({"year": year, "month": month, "day": 1 if day is None else day})
        dates = pd.to_datetime(parts, errors="coerce")
    days: NDArray[np.datetime64] = dates.to_numpy("datetime64[s]")
    return days


def _fill_from_parts(values: SheetValues, dated: list[str], date_parts: dict[str, int], undated: Mask) -> Mask:
    """Date the `undated` rows by their year, if in the other rows it is that of a column of dates.

    Returns the rows that had no month.
    """
    financial_year = values.vocabulary.financial_year
    if financial_year != CALENDAR_YEAR:  # whose months lie in two calendar years
        date_parts = {"year": date_parts["year"]}
    cells = {part: values.sheet.columns[position] for part, position in date_parts.items()}
    texts, index = cells["year"].distinct()
    year_labels = year_labels_in_cells(texts, values.options)
    year = np.array([*(year_labels[text].year if text in year_labels else np.nan for text in texts), np.nan])[index]
    role = next((role for role in dated if _agree(values.columns[role], year, financial_year)), None)
    if role is None:
        return np.zeros(len(year), bool)
    month, day = (_numbers(cells[part]) if part in cells else np.full(len(year), np.nan) for part in ("month", "day"))
    by_year = _from_parts(year, None, None, financial_year)
    by_month = _from_parts(year, month, np.nan_to_num(day, nan=1), financial_year)
    days = np.where(np.isnan(month), by_year, by_month)
    values.columns[role] = np.where(undated, days, values.columns[role])
    return undated & ~np.isnat(days) & np.isnan(month)


def _agree(days: NDArray[np.datetime64], year: Floats, financial_year: FinancialYear) -> bool:
    both = ~np.isnat(days) & ~np.isnan(year)
    return bool((financial_year.of_each(pd.Series(days[both])) == year[both]).all())


def _numbers(cells: TextColumn) -> Floats:
    texts, index = cells.distinct()
    return np.array([*map(month_or_day, texts), None], float).take(index)


def fold_flags(values: SheetValues) -> None:
    """Fold the yes/no columns into the table's own, and excuse the rows that need no amount."""
    columns = values.columns
    for flag, role, label in (("credit_boundary", "boundary", "credit"), ("near_miss", "kind", "near_miss")):
        if flag in columns:
            stated = np.asarray(columns.get(role), object)
            # A flag says that a loss is related to credit, and not whether credit risk's capital covers it.
            flagged = (columns.pop(flag) == "yes") & (stated != "credit_not_in_rwa")
            columns[role] = pd.Categorical(np.where(flagged, label, stated))
    # A posting may be a recovery alone, and a near miss has no amount.
    excused = [
        np.nan_to_num(columns[role]) != 0
        for role in ("recovery", "insurance_recovery")
        if role in columns and "event_id" in columns
    ]
    excused += [np.asarray(columns["kind"] == "near_miss")] if "kind" in columns else []
    excused += [np.asarray(columns["status"] == REJECTED)] if "status" in columns else []
    if excused:
        columns["gross_loss"] = np.where(
            np.isnan(columns["gross_loss"]) & np.logical_or.reduce(excused), 0, columns["gross_loss"]
        )


def check_loss_rows(values: SheetValues, exempt: Mask) -> None:
    """Give a fault to each row, but for the `exempt`, whose currency, net amount or count cannot be right."""
    columns = values.columns
    if "currency" in columns and values.currency:
        unnamed = np.asarray(pd.isna(columns["currency"]))
        if (~unnamed & np.asarray(columns["currency"] != values.currency)).any():
            problem = "It is empty, while other rows are in a foreign currency. Fill it in."
            values.fault(unnamed & ~exempt, "currency", lambda _: problem)
    if "net_loss" in columns:
        gross = np.abs(columns["gross_loss"])
        values.fault(
            (np.abs(columns["net_loss"]) > gross * (1 + 1e-9)) & (gross > 0) & ~exempt,
            "net_loss",
            lambda text: f"{quoted(text)} is more than the gross loss.",
            "A net loss is its row's gross loss less the recoveries. Correct it. If the column means something else, "
            f"leave it out {values.vocabulary.columns_setting(net_loss='')}",
        )
    if "count" in columns:
        values.fault(
            (np.nan_to_num(columns["count"]) % 1 != 0) & ~exempt,
            "count",
            lambda text: f"{quoted(text)} is not a whole number.",
            "A count says for how many events its row stands. Correct it. If the column means something else, leave "
            f"it out {values.vocabulary.columns_setting(count='')}",
        )


def bad_amounts(frame: pd.DataFrame, bad: Mask, currency: str | None) -> tuple[float, dict[str, float]]:
    """The readable losses of the bad rows: in the reporting currency or in none, and by foreign currency."""
    amounts = frame["gross_loss"][bad]
    if "currency" not in frame:
        return float(amounts.sum()), {}
    codes = frame["currency"].astype("str")
    own = currency or codes[~bad].max()  # with none configured, the good rows may name only one
    is_foreign = (codes.notna() & (codes != own))[bad]
    foreign = amounts[is_foreign].groupby(codes[bad]).sum()
    return float(amounts[~is_foreign].sum()), {str(code): float(total) for code, total in foreign.items()}


def row_amounts(rows: pd.DataFrame) -> pd.Series:
    """Each row's gross loss; or its recovery, if that is the row's kind."""
    amounts = rows["gross_loss"]
    for kind in (kind for kind in RECOVERIES if "kind" in rows and kind in rows):
        amounts = amounts.mask(rows["kind"] == kind, rows[kind])
    return amounts


def with_positive_losses(rows: pd.DataFrame, sign: str | None, section: str, notices: list[Notice]) -> pd.DataFrame:
    """Ledgers book losses as negatives. Where all are, that is evident; where most are, it is a question."""
    if sign is None and _evidently_negative(_signed_as_losses(rows), section):
        sign = "negative"
        message = (
            "Every amount is negative, so losses are taken to be booked that way. Confirm it with "
            f'{section}.sign = "negative".'
        )
        notices.append(Notice("losses_negative", message))
    if sign == "negative":
        rows["gross_loss"] = 0 - rows["gross_loss"]
    if "net_loss" in rows and (rows["net_loss"] * np.sign(rows["gross_loss"])).sum() < 0:
        rows["net_loss"] = 0 - rows["net_loss"]
    for role in RECOVERIES:
        if role in rows and (rows[role] < 0).any() and not (rows[role] > 0).any():
            rows[role] = 0 - rows[role]
            message = (
                f"Every {role.replace('_', ' ')} is negative, so they are taken to be booked that way. Each "
                "lowers its loss."
            )
            notices.append(Notice("recoveries_negative", message))
    return rows


def _signed_as_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rows whose kind gives their sign."""
    if "kind" not in rows:
        return rows
    return rows[~rows["kind"].isin([*CREDIT_KINDS, PAYMENT_FROM_PROVISION])]


def _evidently_negative(rows: pd.DataFrame, section: str) -> bool:
    """Raises InputError where some amounts are positive, but most of one file's are negative."""
    negative = (rows["gross_loss"] < 0).groupby(rows["source_file"], observed=True).sum()
    positive = (rows["gross_loss"] > 0).groupby(rows["source_file"], observed=True).sum()
    if negative.any() and not positive.any():
        return True
    doubtful = negative.index[(negative > positive) | ((negative == positive) & (negative > 2))]
    if doubtful.empty:
        return False
    file = doubtful[0]
    raise refusal(
        str(file),
        f"{negative[file]:,} of its amounts are negative and {positive[file]:,} positive. If losses are booked as "
        f'negatives, set {section}.sign = "negative"; if the negatives are reversals and gains, "positive".',
    )
