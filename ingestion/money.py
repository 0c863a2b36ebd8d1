"""Amounts into one currency, and into one year's prices."""

from dataclasses import dataclass
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opcap.arrays import Floats
from schemas.config import Config
from schemas.faults import InputError, refusal, row_faults
from schemas.financial_year import FinancialYear
from schemas.tables import SOURCE, TABLES, VARIANT, TableSpec

_OLDEST_RATE = pd.Timedelta(days=366)
_BOOKING_FIRST = ("accounting_date", "date", "occurrence_date", "discovery_date")
_FOREIGN_AMOUNT = {
    "source_file": "str",
    "source_row": "int64",
    "currency": "str",
    "day": "datetime64[s]",
    "exchange_rate": "float64",
    "amount": "float64",
}


def reporting_currency(config: Config, tables: dict[str, pd.DataFrame]) -> str | None:
    """The configured currency, else the one that the files name, else none."""
    if config.currency:
        return config.currency
    named = {
        code: str(frame["source_file"].iloc[0])
        for name, frame in tables.items()
        if name != "rates" and "currency" in frame
        for code in frame["currency"].dropna().unique()
    }
    if len(named) > 1:
        raise refusal(
            ", ".join(dict.fromkeys(named.values())),
            f"The amounts are in {' and '.join(sorted(named))}. Set currency to the reporting currency, and give "
            "rates in rates.file.",
        )
    return next(iter(named), None)


def exchange_rates(
    rows: pd.DataFrame, dates: pd.Series, currency: str | None, rates: pd.DataFrame | None, year: FinancialYear
) -> Floats:
    """Units of the reporting currency for one of each row's: its own rate, else the table's.

    A table by date gives the last rate on or before the day, if it is under a year old.
    """
    factors = np.ones(len(rows))
    if "currency" not in rows:
        if "exchange_rate" in rows and (rows["exchange_rate"].dropna() != 1).any():
            raise refusal(
                str(rows["source_file"].iloc[0]),
                "It has exchange rates but no currency column to say which amounts need them. Add one.",
            )
        return factors
    foreign = (rows["currency"].notna() & (rows["currency"] != currency)).to_numpy()
    if foreign.any() and (unnamed := rows["currency"].isna()).any():
        raise InputError(
            row_faults(
                rows[unnamed], "currency", "It is empty, while other rows are in a foreign currency. Fill it in."
            )
        )
    factors[foreign] = rows["exchange_rate"].to_numpy()[foreign] if "exchange_rate" in rows else np.nan
    if rates is not None and (wanted := np.isnan(factors)).any():
        factors[wanted] = look_up_rates(rows["currency"][wanted].astype(str), dates[wanted], rates, year)
    if (missing := np.isnan(factors)).any():
        lacking = zip(rows["currency"][missing], dates[missing], strict=True)
        problems = [_no_rate(code, currency, day) for code, day in lacking]
        raise InputError(row_faults(rows[missing], "currency", problems))
    return factors


def in_currency(
    rows: pd.DataFrame,
    table: TableSpec,
    as_of: date,
    currency: str | None,
    rates: pd.DataFrame | None,
    year: FinancialYear,
) -> pd.DataFrame:
    """A table other than the losses, its money at the rate of each row's year-end, date or the as-of date."""
    factors = exchange_rates(rows, days_of(rows, as_of, year), currency, rates, year)
    return rows.assign(**{name: rows[name] * factors for name in money_columns(rows, table)})


def money_columns(rows: pd.DataFrame, table: TableSpec) -> list[str]:
    return [name for name in rows if name not in (*SOURCE, VARIANT) and table.column(name).kind == "money"]


def days_of(rows: pd.DataFrame, as_of: date, year: FinancialYear) -> pd.Series:
    if "year" in rows:
        return pd.to_datetime({"year": rows["year"], "month": year.last_month, "day": 1}) + pd.offsets.MonthEnd()
    if dates := [name for name in _BOOKING_FIRST if name in rows]:
        return reduce(pd.Series.fillna, (rows[name] for name in dates))
    return pd.Series(pd.Timestamp(as_of), index=rows.index)


def foreign_amounts(tables: dict[str, pd.DataFrame], config: Config, as_of: date) -> pd.DataFrame:
    """The rows of all tables that are in a foreign currency: their place in the file, their `currency`, `day` and
    own `exchange_rate`, and their first `amount` that is not nil. An entity's currency counts as one such row."""
    found = []
    for name, rows in tables.items():
        if name == "rates" or "currency" not in rows or config.currency is None:
            continue
        foreign = rows[rows["currency"].notna() & (rows["currency"] != config.currency)]
        if foreign.empty:
            continue
        money = (foreign[column].replace(0, np.nan) for column in money_columns(foreign, TABLES[name]))
        found.append(
            foreign[[*SOURCE, "currency"]].assign(
                day=days_of(foreign, as_of, config.financial_year),
                exchange_rate=foreign.get("exchange_rate", np.nan),
                amount=reduce(pd.Series.fillna, money).fillna(0),
            )
        )
    for currency in {entity.currency for entity in config.entities.values()} - {None, config.currency}:
        closing = {"source_file": "opcap.toml", "source_row": 0, "currency": currency, "day": pd.Timestamp(as_of)}
        found.append(pd.DataFrame([closing | {"exchange_rate": np.nan, "amount": 0.0}]))
    amounts = pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=list(_FOREIGN_AMOUNT))
    return amounts.astype(_FOREIGN_AMOUNT)


def rate_positions(codes: pd.Series, dates: pd.Series, rates: pd.DataFrame, year: FinancialYear) -> Floats:
    """The position in `rates` of the rate for each currency and day; NaN where there is none."""
    return look_up_rates(codes, dates, rates.assign(rate=np.arange(len(rates), dtype=float)), year)


def _no_rate(code: str, currency: str | None, day: pd.Timestamp) -> str:
    when = "" if pd.isna(day) else f" for {day:%Y-%m-%d}"
    return f'"{code}" has no rate to {currency}{when}. Give one in rates.file.'


def look_up_rates(codes: pd.Series, dates: pd.Series, rates: pd.DataFrame, year: FinancialYear) -> Floats:
    """The table's rate for each currency and day; NaN where it has none."""
    rates = rates.assign(currency=rates["currency"].astype(str))
    wanted = pd.DataFrame({"currency": codes.array, "date": dates.array})
    if "date" not in rates:
        keys = ["currency", "year"] if "year" in rates else ["currency"]
        wanted["year"] = year.of_each(wanted["date"]).astype(float)
        return np.asarray(wanted.merge(rates, how="left", on=keys)["rate"])
    dated = wanted.dropna().sort_values("date").reset_index()
    table = rates.astype({"date": dated["date"].dtype}).sort_values("date")
    found = pd.merge_asof(dated, table, on="date", by="currency", tolerance=_OLDEST_RATE)
    return np.asarray(found.set_index("index")["rate"].reindex(wanted.index))


@dataclass(frozen=True)
class Prices:
    """A price index by year; without one, every factor is 1."""

    index: pd.DataFrame | None
    base_year: int
    financial_year: FinancialYear

    @classmethod
    def of(cls, index: pd.DataFrame | None, base_year: int | None, as_of: date, year: FinancialYear) -> "Prices":
        """By default in the prices of the index's last year up to the as-of date."""
        if base_year is None and index is not None:
            base_year = int(min(index["year"].max(), year.of(as_of)))
        return cls(index, base_year or year.of(as_of), year)

    def factors_on(self, days: pd.Series) -> Floats:
        return self.factors(self.financial_year.of_each(days).to_numpy(float))

    def factors(self, years: NDArray[np.floating]) -> Floats:
        if self.index is None:
            return np.ones(len(years))
        source = str(self.index["source_file"].iloc[0])
        levels = self.index.set_index("year")["index"]
        if np.isnan(years).any():
            raise refusal(source, "A price index needs dated losses. Add their dates, or remove price_index.file.")
        if missing := sorted({self.base_year, *pd.unique(years)} - set(levels.index)):
            raise refusal(
                source, f"The index has no value for {', '.join(str(int(year)) for year in missing)}. Add one."
            )
        return np.asarray(levels[self.base_year] / levels.reindex(years).to_numpy())

    def nearest_factors(self, years: list[int]) -> Floats:
        """As `factors`, for years that hold no amount: one that the index lacks takes after its neighbours."""
        if self.index is None:
            return np.ones(len(years))
        known = np.sort(self.index["year"].to_numpy(float))
        return np.interp(years, known, self.factors(known))
