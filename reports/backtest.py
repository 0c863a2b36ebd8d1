"""A backtest as a page with no script and nothing to fetch, and the tables and sentences that the terminal shares."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from opcap.display.chart import INK, ORANGE, Axis, Canvas
from reports.table import Table, TableColumn, ValueType, columns_of
from reports.templating import template
from reports.wording import percent
from schemas.plurals import counted
from schemas.summary.backtest import PredictedLevel, RankedResult, RankTest, RunBacktest, YearResult
from schemas.summary.run import PublishedSummary

TITLE = "How past forecasts held"
RANK_SENTENCE = (
    "A rank is the predicted chance of a smaller outcome. Right forecasts give ranks that spread evenly from 0% to "
    "100%, with one in ten above 90%."
)
TEST_SENTENCE = (
    "The test turns each rank into a normal score. It asks whether their mean is 0 and their mean square 1, both "
    "two-sided, and doubles the smaller p-value. Below 0.05 the forecasts fail."
)
_FINDINGS = {
    "consistent": "are consistent with what happened",
    "too_low": "were too low",
    "too_high": "were too high",
    "too_narrow": "had too narrow a range",
    "too_wide": "had too wide a range",
}
_SHOWN_LEVELS = (0.05, 0.5, 0.95, 0.99)
_YEARS_A_TABLE = 8
_Measure = Callable[[PredictedLevel | RankedResult], float]


def backtest_page(summary: PublishedSummary, found: RunBacktest) -> str:
    unit = f"Total loss ({found.currency})" if found.currency else "Total loss"
    return template("backtest.html").render(
        s=summary,
        found=found,
        title=TITLE,
        verdict=verdict_sentence(found),
        power=power_sentence(found),
        charts=[
            _chart("Each year's total, in its forecast", unit, found, attrgetter("loss")),
            _chart("Each year's number of losses, in its forecast", "Losses", found, attrgetter("events")),
        ],
        tables=[totals_table(found), counts_table(found), *type_tables(found)],
        notes=[RANK_SENTENCE, TEST_SENTENCE, *found.notes],
    )


def verdict_sentence(found: RunBacktest) -> str:
    return (
        f"Over {counted(len(found.years), 'year')}, the forecasts of the total {_finding(found.loss_test)}. Those of "
        f"the number of losses {_finding(found.events_test)}."
    )


def _finding(test: RankTest) -> str:
    p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
    return f"{_FINDINGS[test.verdict]} ({p_value})"


def power_sentence(found: RunBacktest) -> str:
    years = len(found.years)
    if breaches := found.loss_test.over_99_9:
        return (
            f"The total passed its 99.9% level in {counted(breaches, 'year')}. Under a right model, the chance of any "
            f"such year among these is {1 - 0.999**years:.1%}."
        )
    return (
        f"No total passed its 99.9% level, but {counted(years, 'year')} can prove little of that level: one that is "
        f"passed ten times too often would also go unpassed, with a chance of {0.99**years:.0%}."
    )


def totals_table(found: RunBacktest) -> Table:
    return _years_table("The total", ValueType.ESTIMATE, found, attrgetter("loss"), attrgetter("loss_rank"))


def counts_table(found: RunBacktest) -> Table:
    return _years_table("The number of losses", ValueType.COUNT, found, attrgetter("events"), attrgetter("events_rank"))


def _years_table(
    title: str, holds: ValueType, found: RunBacktest, measure: _Measure, rank: Callable[[RankedResult], float]
) -> Table:
    predicted = columns_of(holds, *map(percent, _SHOWN_LEVELS))
    columns = [TableColumn("Year"), *predicted, TableColumn("Actual", holds), _rank_column("Rank")]
    rows = []
    for year in found.years:
        levels = [measure(year.at(level)) for level in _SHOWN_LEVELS]
        rows.append([_year_name(year), *levels, measure(year), rank(year)])
    return Table(title, columns, rows)


def type_tables(found: RunBacktest) -> list[Table]:
    """Empty if the cells do not tell types apart. Many years are split, so that each table fits a terminal."""
    tables = []
    for title, rank in (("total", attrgetter("loss_rank")), ("number of losses", attrgetter("events_rank"))):
        for first in range(0, len(found.years), _YEARS_A_TABLE):
            years = found.years[first : first + _YEARS_A_TABLE]
            tables.append(_type_table(f"The rank of each type's {title}", years, rank))
    return [table for table in tables if table.rows]


def _type_table(title: str, years: tuple[YearResult, ...], rank: Callable[[RankedResult], float]) -> Table:
    ranks = [{each.event_type: rank(each) for each in year.by_type} for year in years]
    types = dict.fromkeys(name for own in reversed(ranks) for name in own)
    columns = [TableColumn("Type"), *(_rank_column(_year_name(year)) for year in years)]
    return Table(title, columns, [[name, *(own.get(name) for own in ranks)] for name in types])


def _rank_column(heading: str) -> TableColumn:
    return TableColumn(heading, ValueType.SHARE, text_format=".1%")


def _year_name(year: YearResult) -> str:
    return f"{year.year}{'*' if year.observed < 0.999 else ''}"


def _chart(title: str, label: str, found: RunBacktest, measure: _Measure) -> Canvas:
    """On a log axis where the figures span more than a decade and none is zero."""
    low, median, high, rare = (np.array([measure(year.at(level)) for year in found.years]) for level in _SHOWN_LEVELS)
    actual = np.array([measure(year) for year in found.years])
    figures = np.r_[low, rare, actual]
    if 0 < 10 * figures.min() < figures.max():
        heights = Axis.over(label, figures, log=True)
    else:
        heights = Axis.over(label, 0, figures)
    places = np.arange(len(found.years))
    width = min(160 / places.size, 24)
    chart = Canvas(title, Axis.of_names("Year", [*map(_year_name, found.years)]), heights, 400)
    chart.stems(places, low, high, "5% to 95%", "#7db4d8", width)
    chart.stems(places, high, rare, "to 99%", "#d3e6f2", width)
    half = width / 2 * (places.size + 0.2) / 332  # a bar's, in years
    for place in places:
        chart.line([place - half, place + half], median[place], "" if place else "median", INK)
    chart.dots(places, actual, "actual", ORANGE, 8)
    return chart
