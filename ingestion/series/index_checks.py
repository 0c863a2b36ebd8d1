"""Whether a price index makes sense in the years that it adjusts."""

import re
from datetime import date

import numpy as np
import pandas as pd

from ingestion.series.observations import faults_at
from ingestion.series.periods import YEAR
from ingestion.series.price_index import ReadPrices
from opcap.notices import Notice
from schemas.config import Config
from schemas.faults import Fault, InputError, quoted
from schemas.tables import LOSS_DATES

_SPEAKS_OF_CHANGE = (
    r"(?i)%|percent|\brate\b|change|infla[tczç]|\byoy\b|rch_|_pc[1h]\b|teuerung|veränderung|varia[tczç]|změna|zmiana"
)
_SPEAKS_OF_MONTHS = r"(?i)month.on.month|\bm[/o]m\b|monthly (?:rate|change)|(?:previous|preceding) month|rch_m\b"
_AS_PERCENT = 'If the figures are yearly changes in per cent, write under [price_index]: kind = "percent"'
_AS_INDEX = 'If they are the levels of one index, write kind = "index"'
_AS_FACTORS = "If they are factors to multiply amounts by, give 100 divided by each."

_HIGHEST_PERCENTAGES = 50  # the middle figure of a series of percentages lies below this
_SMALLEST_PERCENTAGES = 0.25  # and some figure above this
# As factors from one figure to the next.
_DOUBTFUL_FALL = 0.975
_IMPOSSIBLE_FALL = 0.952
_STEEP_RISE = 1.3
_STEEP_RISE_WITHIN_A_YEAR = 1.12
_TIMES_THE_NEIGHBOURS = 4


def check_prices(prices: ReadPrices, tables: dict[str, pd.DataFrame], config: Config, as_of: date) -> list[Notice]:
    """Raises InputError with a question about the index. What the config confirms is a warning."""
    first, last = _years_in_use(prices, tables, config, as_of)
    figures = prices.figures[prices.figures["year"].between(first, last)]
    if config.price_index.kind == "percent":
        notices = _check_percentages(prices, config)
    else:
        _require_levels(prices, figures, config)
        notices = _check_steps(figures, config)
    return notices + _partial_years(prices.years.loc[first:last])


def _years_in_use(prices: ReadPrices, tables: dict[str, pd.DataFrame], config: Config, as_of: date) -> tuple[int, int]:
    """From the first loss to the base year."""
    year = config.financial_year
    dated = [tables[name] for name in ("losses", "external") if name in tables]
    days = [day for rows in dated for name in LOSS_DATES if name in rows for day in rows[name].agg(["min", "max"])]
    years = [year.of(day) for day in days if pd.notna(day)] or prices.years.index.tolist()
    base_year = config.price_index.base_year or year.of(as_of)
    return min(*years, base_year), max(*years, base_year)


def _question(row: pd.DataFrame, problem: str, *other_answers: str) -> InputError:
    (fault,) = faults_at(row.head(1), problem)
    return InputError([fault, *(Fault(fault.source, answer) for answer in other_answers)])


def _require_levels(prices: ReadPrices, in_use: pd.DataFrame, config: Config) -> None:
    """Percentages are small, and leap about as no index does."""
    figures = prices.figures
    if (unusable := figures["figure"] <= 0).any():
        raise _question(figures[unusable], f"{{}} must be above zero, as the level of an index. {_AS_PERCENT}")
    levels = (in_use if len(in_use) > 1 else figures)["figure"]
    if config.price_index.kind or levels.median() > _HIGHEST_PERCENTAGES:
        return
    yearly = levels.groupby(figures["year"]).mean()
    steps = yearly / yearly.shift()
    is_erratic = ((steps < _DOUBTFUL_FALL) | (steps > _STEEP_RISE)).any()
    is_called_change = re.search(_SPEAKS_OF_CHANGE, prices.heading) and "index" not in prices.heading.lower()
    if is_erratic or is_called_change:
        shown = ", ".join(f"{level:.4g}" for level in yearly.tail(5))
        problem = f"{{}} is read as the level of prices, but {shown} look like rates of inflation. {_AS_PERCENT}"
        raise _question(figures.loc[levels.index], problem, _AS_INDEX, _AS_FACTORS)


def _check_steps(figures: pd.DataFrame, config: Config) -> list[Notice]:
    """A change of base shows as a fall, or as a rise far beyond those around it."""
    steps = figures["figure"] / figures["figure"].shift()
    growth = pd.Series(np.log(steps), figures.index)
    around = pd.concat([growth.shift(), growth.shift(-1)], axis=1).max(axis=1)
    adjoins = figures["year"].diff() <= 1
    is_yearly = figures["months"] == YEAR
    steep = steps > np.where(is_yearly, _STEEP_RISE, _STEEP_RISE_WITHIN_A_YEAR)
    is_next = is_yearly | (figures["start"].diff().dt.days < 100)
    leaps = steep & adjoins & is_next & (growth > _TIMES_THE_NEIGHBOURS * around)
    breaks = (steps < _IMPOSSIBLE_FALL) | leaps
    doubts = breaks if breaks.any() else steps < _DOUBTFUL_FALL
    if not doubts.any():
        return []
    position = int(np.argmax(doubts))
    before, row = figures.iloc[position - 1], figures.iloc[[position]]
    problem = (
        f"{{}} follows {quoted(before['text'])} in row {before['source_row']}: prices move by "
        f"{steps.iloc[position] - 1:+.1%}. If the index was rebased there, give the whole series on one base. If each "
        'figure has the year before as 100, subtract 100 from each and set price_index.kind to "percent".'
    )
    if breaks.any() and not config.price_index.kind:
        raise _question(row, problem, 'If prices did move so, write under [price_index]: kind = "index"')
    return [_notice(row, problem)]


def _check_percentages(prices: ReadPrices, config: Config) -> list[Notice]:
    figures = prices.figures
    if re.search(_SPEAKS_OF_MONTHS, prices.heading):
        raise _question(figures, "{} seems to be a change on the month before. Give the index, or the yearly changes.")
    confirmation = "If they are yearly changes in per cent, set price_index.unit = 1."
    if not config.price_index.unit and figures["figure"].median() > _HIGHEST_PERCENTAGES:
        problem = (
            "{} is read as a yearly change in per cent, but looks like a level. If it is one, write under "
            '[price_index]: kind = "index". If each figure has the year before as 100, subtract 100 from each.'
        )
        raise _question(figures, problem, confirmation)
    if not config.price_index.unit and figures["figure"].abs().max() < _SMALLEST_PERCENTAGES:
        problem = (
            "{} is read in per cent, but all figures look like fractions. If 0.02 is 2%, set price_index.unit = 100."
        )
        raise _question(figures, problem, confirmation)
    parts = figures[figures["months"] != YEAR]
    if parts.empty:
        return []
    problem = "{} is read as the change on a year earlier. If it is the change on the period before, give the index."
    return [_notice(parts, problem)]


def _notice(rows: pd.DataFrame, problem: str) -> Notice:
    (fault,) = faults_at(rows.head(1), problem)
    return Notice("index_implausible", f"{fault.source}, {fault}")


def _partial_years(years: pd.DataFrame) -> list[Notice]:
    partial = years[(years["covered"] > 0) & (years["covered"] < 1)]
    if partial.empty:
        return []
    listed = ", ".join(f"{year} ({covered * YEAR:.0f} months)" for year, covered in partial["covered"].items())
    message = f"{partial['source_file'].iloc[0]}: the level of prices is the mean of a part of the year for {listed}."
    return [Notice("index_year_partial", message)]
