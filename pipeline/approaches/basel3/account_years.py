"""The three years behind the business indicator: closed ones, and for a young bank its forecasts too."""

from dataclasses import dataclass, replace

import pandas as pd

from ingestion.accounts import of_scope
from ingestion.validation import ValidInputs
from opcap.notices import Notice
from pipeline.approaches.closed_years import last_three_years
from schemas.tables import FORECAST

_YEARS = 3


@dataclass(frozen=True, eq=False)
class AccountYears:
    """The `rows` that count, among them those of the `forecast_years`. The losses end with the year `last_closed`."""

    rows: pd.DataFrame
    last_closed: int
    forecast_years: list[int]
    notices: list[Notice]


def account_years(valid: ValidInputs) -> AccountYears:
    """Forecasts count only within the first three years of the accounts (Regulation 575/2013, article 314(8))."""
    rows = valid.tables["basel3"].astype({"year": int})
    forecasts = sorted(of_scope(rows, FORECAST)["year"])
    used = [year for year in forecasts if year < rows["year"].min() + _YEARS]
    actual = rows[~rows["year"].isin(forecasts)]
    last_closed = valid.config.financial_year.last_closed(valid.as_of)

    counted = rows[rows["year"].isin(used)]
    notices = []
    if not used or (actual["year"] <= last_closed).any():
        closed = last_three_years(replace(valid, tables={"basel3": actual}), "basel3")
        used = [year for year in used if year > closed.last]
        counted = pd.concat([closed.rows, rows[rows["year"].isin(used)]])
        last_closed = closed.last
        notices = [notice for notice in closed.notices if notice.code != "short_income"]
    notices += _short_notices(counted["year"].nunique()) + _forecast_notices(forecasts, used)
    return AccountYears(counted, last_closed, used, notices)


def _short_notices(years: int) -> list[Notice]:
    if years >= _YEARS:
        return []
    message = (
        f"basel3.file has {years} of the last three years; the mean is over those. A bank under three years old adds "
        f'its forecasts for the next years, with "{FORECAST}" in the column scope.'
    )
    return [Notice("short_income", message)]


def _forecast_notices(forecasts: list[int], used: list[int]) -> list[Notice]:
    sentences = []
    if used:
        sentences.append(
            f"The business indicator rests on forecasts for {' and '.join(map(str, used))}. Replace each by the "
            "accounts when its year has closed."
        )
    if unused := [year for year in forecasts if year not in used]:
        sentences.append(
            f"The forecasts for {' and '.join(map(str, unused))} are not used: only those count that complete a "
            "bank's first three years."
        )
    return [Notice("basel3_forecasts", " ".join(sentences))] if sentences else []
