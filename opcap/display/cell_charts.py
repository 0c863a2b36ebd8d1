"""The charts of a cell, from its plots' points: for a model in a notebook and for a stored run alike."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from opcap.display.chart import BLUE, GREY, INK, ORANGE, RIVAL_STYLES, Axis, Canvas, three_digits
from opcap.display.series import BANK, CHOSEN, OBSERVED, Series


class CountedYear(Protocol):
    """What the chart of the counts reads of a year of the backtest."""

    @property
    def year(self) -> int | None: ...
    @property
    def exposure(self) -> float: ...
    @property
    def count(self) -> int: ...
    @property
    def expected_count(self) -> float: ...


class NextYear(Protocol):
    """Next year's expected count, and its 90% range."""

    @property
    def expected(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


def _in(label: str, currency: str | None) -> str:
    return f"{label} ({currency})" if currency else label


def _year_name(year: CountedYear) -> str:
    name = str(year.year or "no dates")
    return f"{name}*" if year.exposure < 1 else name


def counts_chart(years: Sequence[CountedYear]) -> Canvas:
    observed = [year.count for year in years]
    expected = [year.expected_count for year in years]
    places = np.arange(len(years))
    names = [_year_name(year) for year in years]
    label = "Year (* part of it)" if any(year.exposure < 1 for year in years) else "Year"
    chart = Canvas("Losses by year", Axis.of_names(label, names), Axis.over("Number of losses", 0, observed, expected))
    chart.stems(places, 0, observed, "observed", width=min(190 / len(years), 40))
    chart.line(np.ravel([places - 0.5, places + 0.5], "F"), np.repeat(expected, 2), "model's mean", INK, "4 2")
    return chart


def level_chart(
    years: Sequence[CountedYear], long_run: Sequence[float], next_year: NextYear, width: int = 340
) -> Canvas:
    """The counts with their fitted level, and next year's range. `long_run` is each year's count at the mean rate."""
    observed = [year.count for year in years]
    fitted = [year.expected_count for year in years]
    places = np.arange(len(years))
    last = len(years)
    names = [*map(_year_name, years), "next"]
    label = "Year (* part of it)" if any(year.exposure < 1 for year in years) else "Year"
    heights = Axis.over("Number of losses", 0, observed, fitted, long_run, next_year.high, next_year.expected)
    chart = Canvas("Losses by year", Axis.of_names(label, names), heights, width)
    bar = min(0.55 * width / len(names), 40)
    edges = np.ravel([places - 0.5, places + 0.5], "F")
    chart.stems(places, 0, observed, "observed", width=bar)
    chart.line(edges, np.repeat(long_run, 2), "long-run mean", GREY, "4 2")
    chart.line(edges, np.repeat(fitted, 2), "fitted level", INK, width=2)
    chart.stems([last], next_year.low, next_year.high, "next year, 9 times in 10", "#f3c5a3", bar)
    chart.line(
        [last - 0.5, last + 0.5], next_year.expected, f"expected: {three_digits(next_year.expected)}", ORANGE, width=2
    )
    return chart


def at_mean_rate(years: Sequence[CountedYear]) -> list[float]:
    """Each year's count, had the losses come evenly over all the years."""
    mean = sum(year.count for year in years) / sum(year.exposure for year in years)
    return [mean * year.exposure for year in years]


def annual_chart(curve: Series, expected_loss: float | None, var: float, currency: str | None = None) -> Canvas:
    mean = expected_loss if expected_loss and math.isfinite(expected_loss) else None
    x = Axis.over(_in("Loss in a year", currency), curve.x, var, mean or var, log=True)
    chart = Canvas("Annual loss", x, Axis.over("Chance of exceeding it", curve.y, 1, log=True))
    if mean and mean < var:
        chart.span(mean, var, f"UL {three_digits(var - mean)}")
    chart.line(curve.x, curve.y, width=2)
    if mean:
        chart.rule(mean, f"EL {three_digits(mean)}", BLUE, "4 2")
    if var > 0:
        chart.rule(var, f"capital {three_digits(var)}", ORANGE, "none")
    return chart


def _tail(series: dict[str, Series], currency: str | None) -> Canvas:
    observed = series[OBSERVED]
    chosen = series[CHOSEN]
    y = Axis.over("Chance that a loss exceeds it", 1, observed.y.min() / 200, log=True)
    chart = Canvas("The tail under rival families", Axis.over(_in("Loss", currency), chosen.x, log=True), y)
    chart.dots(observed.x, observed.y, "losses", GREY)
    chart.line(chosen.x, chosen.y, "chosen", INK, width=2.2)
    rivals = [each for name, each in series.items() if name not in (OBSERVED, CHOSEN)]
    for each, (colour, dashes) in zip(rivals, RIVAL_STYLES, strict=False):
        chart.line(each.x, each.y, each.name.replace("_", "-"), colour, dashes)
    return chart


def _against_diagonal(title: str, points: Series, x_label: str, y_label: str, log: bool) -> Canvas:
    both = np.r_[points.x, points.y] if log else np.array([0, 1])
    chart = Canvas(title, Axis.over(x_label, both, log=log), Axis.over(y_label, both, log=log))
    ends = [both[both > 0].min() if log else 0, both.max()]
    chart.line(ends, ends, "a perfect fit", GREY, "4 2", 1)
    chart.dots(points.x, points.y, "losses")
    return chart


def stability_chart(points: Series, currency: str | None = None, title: str = "Threshold stability") -> Canvas:
    assert points.error is not None
    low = points.y - 1.645 * points.error
    high = points.y + 1.645 * points.error
    chart = Canvas(
        title, Axis.over(_in("Threshold", currency), points.x, log=True), Axis.over("GPD shape ξ above it", low, high)
    )
    chart.stems(points.x, low, high, "90% interval", width=3)
    chart.dots(points.x, points.y, "estimate", INK)
    return chart


def _slope(series: dict[str, Series]) -> Canvas:
    chosen, bank = series[CHOSEN], series[BANK]
    assert chosen.error is not None
    low = np.maximum(chosen.y - 1.645 * chosen.error, 0)
    high = chosen.y + 1.645 * chosen.error
    observed = series.get(OBSERVED, Series("slope", OBSERVED, np.empty(0), np.empty(0)))
    x = Axis.over("One loss in so many is larger", chosen.x, observed.x, log=True)
    chart = Canvas("The tail's slope", x, Axis.over("Slope ξ", 0, high, bank.y, observed.y))
    chart.band(chosen.x, low, high, "90% band")
    chart.line(chosen.x, chosen.y, "this cell", INK, width=2.2)
    chart.line(bank.x, bank.y, "the bank", ORANGE, "4 2")
    chart.dots(observed.x, observed.y, "its losses", GREY, 5)
    return chart


def severity_charts(plots: Sequence[Series], currency: str | None = None) -> dict[str, Canvas]:
    """By name; a plot with no points has no chart."""
    by_plot: dict[str, dict[str, Series]] = {}
    for each in plots:
        if each.x.size:
            by_plot.setdefault(each.plot, {})[each.name] = each
    charts = {}
    if "slope" in by_plot:
        charts["slope"] = _slope(by_plot["slope"])
    if "tail" in by_plot:
        charts["tail"] = _tail(by_plot["tail"], currency)
        charts["qq"] = _against_diagonal(
            "Q-Q plot", by_plot["qq"][OBSERVED], _in("Model's quantile", currency), _in("Observed loss", currency), True
        )
        charts["pp"] = _against_diagonal(
            "P-P plot", by_plot["pp"][OBSERVED], "Model's probability", "Observed probability", False
        )
    for points in by_plot.get("mean_excess", {}).values():
        x = Axis.over(_in("Threshold", currency), 0, points.x)
        y = Axis.over(_in("Mean excess", currency), 0, points.y)
        charts["mean_excess"] = Canvas("Mean excess", x, y)
        charts["mean_excess"].dots(points.x, points.y, "losses")
    for points in by_plot.get("stability", {}).values():
        charts["stability"] = stability_chart(points, currency)
    return charts


def cell_charts(
    plots: Sequence[Series],
    years: Sequence[CountedYear],
    expected_loss: float | None,
    var: float,
    currency: str | None = None,
    next_year: NextYear | None = None,
) -> dict[str, Canvas]:
    charts = {each.plot: annual_chart(each, expected_loss, var, currency) for each in plots if each.plot == "annual"}
    if next_year:
        charts["counts"] = level_chart(years, at_mean_rate(years), next_year)
    elif years:
        charts["counts"] = counts_chart(years)
    return charts | severity_charts(plots, currency)
