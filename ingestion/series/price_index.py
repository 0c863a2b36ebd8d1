"""A file of prices, as one level for each financial year."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import words
from ingestion.series.layout import SeriesColumns
from ingestion.series.observations import REMARK_HEADER, faults_at, read_observations, require_each_once
from ingestion.series.periods import DAY, MONTH, QUARTER, YEAR
from ingestion.sources.source import Source
from ingestion.table import ReadTable
from opcap.notices import Notice
from schemas.config import Config
from schemas.faults import InputError, quoted, refusal
from schemas.financial_year import CALENDAR_YEAR, FinancialYear
from schemas.tables import PRICE_INDEX, SOURCE, Column

_AS_PUBLISHED = replace(PRICE_INDEX, helpers=(Column("date", "date"),))
_YEAR_BEFORE_IS_100 = (
    r"(?i)(?:(?:previous|preceding|prior|last) year|vorjahr\w*|předchozí\w* roku?|rok poprzedni)\W*= ?100"
)
_BETWEEN_NAMES = ", "
_MOST_NAMES = 8


@dataclass(frozen=True, eq=False)
class ReadPrices:
    """`figures` are those of the file that count, in the order of time, each with its financial `year`. `years` has
    their mean for each year, and the share of the year that they have `covered`. `heading` is the text around them."""

    table: ReadTable
    figures: pd.DataFrame
    years: pd.DataFrame
    heading: str


def read_prices(config: Config, sources: list[Source]) -> ReadPrices:
    """Raises InputError if the file cannot be read. Whether its figures make sense is for `index_checks`."""
    options = config.price_index
    vocabulary = Vocabulary(_AS_PUBLISHED, options, config.financial_year)
    found = read_observations(vocabulary, sources, _series_names)
    figures = _one_series(found.frame, vocabulary, found.notices)
    source = figures["source_file"].iloc[0]
    if figures["start"].isna().any():
        raise refusal(source, f"No column is known as year or date. Name it {vocabulary.columns_setting(year='…')}")
    require_each_once(figures, ["start", "months"], "It has the same year or date as an earlier row. Give each once.")

    figures = _counted(figures.sort_values("start"), config.financial_year)
    figures = figures.assign(figure=figures["figure"] * (options.unit or 1))
    first = figures.iloc[0]
    heading = " ".join([first["header"], first["series"], "%" if "%" in first["text"] else ""])
    if re.search(_YEAR_BEFORE_IS_100, " ".join([heading, *found.files[0]["remarks"]])):
        figures = _as_changes(figures, options.kind)
    by_year = figures.groupby("year")
    years = by_year.first().assign(figure=by_year["figure"].mean(), covered=by_year["months"].sum() / YEAR)
    levels = _chained(years) if options.kind == "percent" else years.assign(index=years["figure"])
    frame = levels.reset_index()[[*SOURCE, "year", "index"]].astype({"source_file": "category", "year": float})
    return ReadPrices(ReadTable(frame, found.files, dict(+found.left_out), found.notices), figures, years, heading)


def _as_changes(figures: pd.DataFrame, kind: str | None) -> pd.DataFrame:
    """Of a file that speaks of "previous year = 100", where 103.2 is a rise of 3.2%."""
    if kind is None:
        problem = (
            '{} seems to have the year before as 100. If so, write under [price_index]: kind = "percent". If the '
            'figures are the levels of one index, write kind = "index".'
        )
        raise InputError(faults_at(figures.head(1), problem))
    is_near_100 = figures["figure"].median() > 50
    return figures.assign(figure=figures["figure"] - 100) if kind == "percent" and is_near_100 else figures


def _series_names(sheet: Sheet, columns: SeriesColumns, position: int) -> tuple[list[str], list[int]]:
    """A series is named by its header, and by the texts beside it."""
    naming = [i for i in columns.labels if sheet.headers[i] and not re.search(REMARK_HEADER, sheet.headers[i])]
    if columns.across and not naming:
        naming = columns.labels[:1]
    parts = [sheet.columns[i].text.fill_null("").to_pylist() for i in naming]
    if not columns.across:
        parts.insert(0, [sheet.headers[position]] * len(sheet.rows))
    names = [_BETWEEN_NAMES.join(filter(None, row)) for row in zip(*parts, strict=True)]
    return names or [""] * len(sheet.rows), naming


def _one_series(figures: pd.DataFrame, vocabulary: Vocabulary, notices: list[Notice]) -> pd.DataFrame:
    """The one that `columns.index` names. Series that follow one another are read as one, with a warning."""
    source = figures["source_file"].iloc[0]
    names = figures["series"].unique().tolist()
    if given := vocabulary.given.get("index"):
        whole = [name for name in names if words(name) == words(given)]
        by_part = [
            name for name in names if words(given) in map(words, [*name.split(_BETWEEN_NAMES), *name.split(",")])
        ]
        by_header = figures["series"][figures["header"].map(words).map(words(given).__eq__)].unique().tolist()
        if not (chosen := whole or by_part or by_header):
            listed = ", ".join(map(quoted, names[:_MOST_NAMES]))
            raise refusal(source, f"price_index.columns names {quoted(given)}, but the series are {listed}.")
        names = chosen
        figures = figures[figures["series"].isin(names)]
    if len(names) > 1 and figures.duplicated(["start", "months"]).any():
        listed = ", ".join(map(quoted, names[:_MOST_NAMES]))
        setting = vocabulary.columns_setting(**vocabulary.given | {"index": names[0]})
        raise refusal(source, f"It has {len(names)} series, such as {listed}. Say which is the index, {setting}")
    if len(names) > 1:
        message = (
            f"{source}: {', '.join(map(quoted, names[:_MOST_NAMES]))} are read as one index. If they differ in their "
            "base or their prices, give one series. If not, list the column that tells them apart in "
            "price_index.ignore."
        )
        notices.append(Notice("column_not_used", message))
    return figures


def _counted(figures: pd.DataFrame, year: FinancialYear) -> pd.DataFrame:
    """Where a year is given whole and in parts, its own figure counts, unless the bank's year is not the calendar's."""
    is_dated = figures["months"] == DAY
    if is_dated.any():
        figures = figures.assign(months=figures["months"].mask(is_dated, _months_apart(figures["start"][is_dated])))
    is_whole = figures["months"] == YEAR
    figures = figures.assign(year=year.of_each(figures["start"]).mask(is_whole, figures["start"].dt.year))
    if year != CALENDAR_YEAR and not is_whole.all():
        figures, is_whole = figures[~is_whole], is_whole[~is_whole]
    preference = figures["months"].mask(is_whole, -1)
    return figures[preference == preference.groupby(figures["year"]).transform("min")]


def _months_apart(days: pd.Series) -> int:
    """The length of the periods that these days stand for; DAY if they are shorter than a month."""
    apart = days.diff().dt.days.median() if len(days) > 1 else 365
    for fewest_days, months in ((300, YEAR), (80, QUARTER), (27, MONTH)):
        if apart >= fewest_days:
            return months
    return DAY


def _chained(years: pd.DataFrame) -> pd.DataFrame:
    """Levels from yearly percentages. The year before the first has the level 100."""
    after_gap = years[np.diff(years.index, prepend=years.index[0] - 1) > 1]
    if len(after_gap):
        problem = "The year before it has no percentage, so the prices cannot be chained. Add it."
        raise InputError(faults_at(after_gap, problem))
    if (impossible := years["figure"] <= -100).any():
        raise InputError(faults_at(years[impossible], "{} is no yearly change of prices in per cent. Correct it."))
    levels = years.assign(index=100 * (1 + years["figure"] / 100).cumprod())
    before = years.head(1).assign(index=100.0).set_axis(years.index[:1] - 1)
    return pd.concat([before, levels])
