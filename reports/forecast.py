"""A forecast as a page with no script and nothing to fetch, and the tables and sentences that the terminal shares."""

import numpy as np

from opcap.display.chart import GREY, INK, Axis, Canvas
from reports.table import Table, TableColumn, ValueType, columns_of
from reports.templating import template
from reports.wording import percent, rough
from schemas.basel import ALL
from schemas.plurals import counted
from schemas.summary.forecast import Forecast, Projection
from schemas.summary.run import PublishedSummary

TITLE = "What the next years may cost"
_SHADES = ("#e0edf6", "#b9d7ea", "#7db4d8", "#3f8fc0")  # from the highest level down


def forecast_page(summary: PublishedSummary, found: Forecast) -> str:
    charts = [_fan_chart(found)]
    if found.past:
        charts.append(_past_chart(found))
    return template("forecast.html").render(
        s=summary,
        found=found,
        title=TITLE,
        stress=stress_sentence(found),
        outlook=outlook_sentence(found),
        charts=charts,
        total=total_table(found),
        counts=count_table(found),
        by_type=[_types_over(years, found) for years in _spans(found)],
    )


def stress_sentence(found: Forecast) -> str:
    """Empty with no stress."""
    parts = []
    if found.frequency != 1:
        parts.append(f"losses are {found.frequency:g} times as frequent")
    if found.severity != 1:
        parts.append(f"every amount is {found.severity:g} times as large")
    return f"Under stress: {' and '.join(parts)}." if parts else ""


def outlook_sentence(found: Forecast) -> str:
    span = "Next year" if found.years == 1 else f"Over the next {found.years} years"
    median, high, rare = (rough(found.loss(found.years, level), found.currency) for level in (0.5, 0.9, 0.99))
    return (
        f"{span}, losses are as likely above {median} as below. They pass {high} one time in ten, and {rare} one "
        "time in a hundred."
    )


def total_table(found: Forecast) -> Table:
    rows = [[counted(years, "year"), *_figures(found, years, found)] for years in _spans(found)]
    return Table("The bank's total", [TableColumn("Over"), *_figure_columns(found)], rows)


def count_table(found: Forecast) -> Table:
    columns = [TableColumn("Over"), *columns_of(ValueType.COUNT, *map(percent, found.levels))]
    rows = []
    for years in _spans(found):
        rows.append([counted(years, "year"), *(each.events for each in found.counts if each.years == years)])
    return Table("The number of losses", columns, rows)


def types_table(found: Forecast) -> Table:
    """Every span in one table, for the terminal."""
    rows = []
    for each in found.by_type:
        label = each.title if each.event_type == ALL else each.event_type
        for years in _spans(found):
            rows.append([label if years == 1 else "", counted(years, "year"), *_figures(each, years, found)])
    return Table("By type", [TableColumn("Type"), TableColumn("Over"), *_figure_columns(found)], rows)


def _types_over(years: int, found: Forecast) -> Table:
    rows = [[each.title, *_figures(each, years, found)] for each in found.by_type]
    return Table("", [TableColumn(f"Over {counted(years, 'year')}"), *_figure_columns(found)], rows)


def past_table(found: Forecast) -> Table:
    columns = [
        TableColumn("Year"),
        TableColumn("Observed", ValueType.SHARE, text_format=".0%"),
        TableColumn("Losses", ValueType.COUNT),
        TableColumn("Total", ValueType.ESTIMATE),
    ]
    return Table("The past years", columns, [[year.year, year.observed, year.events, year.loss] for year in found.past])


def _spans(found: Forecast) -> range:
    return range(1, found.years + 1)


def _figure_columns(found: Forecast) -> list[TableColumn]:
    mean = TableColumn("Mean", ValueType.ESTIMATE, missing="none")
    return [mean, *columns_of(ValueType.ESTIMATE, *map(percent, found.levels))]


def _figures(projection: Projection, years: int, found: Forecast) -> list[float | None]:
    return [projection.means[years - 1].mean, *(projection.loss(years, level) for level in found.levels)]


def _fan_chart(found: Forecast) -> Canvas:
    """The running total, beside that of each stretch of as many past years."""
    spans = np.arange(found.years + 1)
    totals = {level: np.array([0, *(found.loss(span, level) for span in spans[1:])]) for level in found.levels}
    stretches = _past_stretches(found)
    heights = Axis.over(_label("Total loss", found), 0, *totals.values(), *stretches)
    chart = Canvas(
        "The total so far, year by year", Axis("Years ahead", 0, found.years, names=[*map(str, spans)]), heights, 400
    )
    _fan(chart, spans.astype(float), totals)
    for number, stretch in enumerate(stretches):
        chart.line(spans, stretch, "" if number else "past years", GREY, "2 2", 0.8)
    return chart


def _past_stretches(found: Forecast) -> list[np.ndarray]:
    whole = {year.year: year.loss for year in found.past if year.observed > 0.999}
    runs = [[whole.get(first + offset) for offset in range(found.years)] for first in whole]
    return [np.cumsum([0.0, *filter(lambda loss: loss is not None, run)]) for run in runs if None not in run]


def _past_chart(found: Forecast) -> Canvas:
    names = [f"{year.year}{'' if year.observed > 0.999 else '*'}" for year in found.past]
    losses = np.array([year.loss for year in found.past])
    next_year = {level: np.full(2, found.loss(1, level)) for level in found.levels}
    heights = Axis.over(_label("Loss in a year", found), 0, losses, *next_year.values())
    chart = Canvas("Past years, and the next", Axis.of_names("Year", [*names, "next"]), heights, 400)
    _fan(chart, len(names) + np.array([-0.4, 0.4]), next_year)
    chart.stems(np.arange(len(names)), 0, losses, "actual", GREY, min(220 / len(names), 24))
    return chart


def _fan(chart: Canvas, places: np.ndarray, totals: dict[float, np.ndarray]) -> None:
    median, *higher = totals
    for level, shade in zip(reversed(higher), _SHADES, strict=True):
        chart.band(places, totals[median], totals[level], f"{level:.0%}", shade)
    chart.line(places, totals[median], "median", INK, width=2)


def _label(text: str, found: Forecast) -> str:
    return f"{text} ({found.currency})" if found.currency else text
