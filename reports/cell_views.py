"""What the page shows of each cell besides its summary, from the run's tables."""

from dataclasses import dataclass

import pandas as pd

from opcap.cells.backtest import BacktestYear
from opcap.display.cell_charts import cell_charts, level_chart
from opcap.display.chart import Canvas
from opcap.display.series import Series
from opcap.frequency.outlook import CountOutlook
from reports.table import Table, TableColumn, ValueType
from reports.wording import cell_interval_note
from schemas.summary.cells import CellSummary
from schemas.summary.run import Summary
from schemas.summary.warnings import RunWarning
from warehouse.runs import StoredRun

MOST_IN_FULL = 56  # any further cells get a row each
_WIDE = 560
# What each of a cell's charts shows, and what to look for in it.
CAPTIONS = {
    "annual": "The chance that a year costs more than each amount. Capital is read where it falls to the level.",
    "counts": "The number of losses in each year, against the model. Look for a low first or last year.",
    "slope": "How fast losses grow as they get rarer. The dots are evidence; beyond them the curve is extrapolated.",
    "tail": "The chance that a loss exceeds each amount. Families that agree on the losses part beyond them.",
    "qq": "Each loss against the amount that the model expects at its rank. Points above the line are understated.",
    "pp": "The same in probabilities. It shows how the smaller losses fit.",
    "mean_excess": "The mean excess over each amount. A rising line means a heavy tail.",
    "stability": "A GPD's shape, fitted above each amount. It is level where a power law holds.",
}


@dataclass(frozen=True, eq=False)
class CellView:
    summary: CellSummary
    charts: dict[str, Canvas]
    backtest: Table | None
    statistics: dict[str, float]
    warnings: list[RunWarning]
    interval_note: str


def by_capital(summary: Summary) -> list[CellSummary]:
    return sorted(summary.cells, key=lambda cell: -cell.allocated)


def cell_views(run: StoredRun) -> list[CellView]:
    """Those with the most capital, the largest first."""
    summary = run.summary
    plots = _by_cell(run, "plots")
    backtests = _by_cell(run, "backtest")
    statistics = _by_cell(run, "statistics")
    outlooks = _outlooks(run)
    with_scenarios = _by_cell(run, "scenarios")
    views = []
    for cell in by_capital(summary)[:MOST_IN_FULL]:
        name = cell.cell
        years = _years(backtests.get(name, pd.DataFrame()))
        charts = cell_charts(
            _series(plots[name]), years, cell.expected_loss, cell.var, summary.currency, outlooks.get(name)
        )
        view = CellView(
            summary=cell,
            charts=charts,
            backtest=_backtest_table(years) if years else None,
            statistics=statistics[name].iloc[0].dropna().to_dict(),
            warnings=[warning for warning in summary.warnings if warning.cell == cell.cell],
            interval_note=cell_interval_note(summary, cell) if name in with_scenarios else "",
        )
        views.append(view)
    return views


def bank_counts_chart(run: StoredRun) -> Canvas | None:
    """Of the cells whose frequency follows a level. None if there is no such cell."""
    outlooks = _outlooks(run)
    if not outlooks:
        return None
    rows = run.table("backtest")
    rows = rows[rows["cell"].isin(outlooks)]
    of_cells = rows.groupby("cell")
    mean_rates = of_cells["count"].transform("sum") / of_cells["exposure"].transform("sum")
    by_year = rows.assign(long_run=mean_rates * rows["exposure"]).groupby(rows["year"].astype(int))
    sums = by_year.agg({"exposure": "max", "count": "sum", "expected_count": "sum", "long_run": "sum"})
    long_run = sums.pop("long_run").tolist()
    years = [_BankYear(**row) for row in sums.reset_index().to_dict("records")]
    return level_chart(years, long_run, outlooks["total"], _WIDE)


@dataclass(frozen=True)
class _BankYear:
    year: int
    exposure: float
    count: int
    expected_count: float


def _outlooks(run: StoredRun) -> dict[str, CountOutlook]:
    tables = _by_cell(run, "next_year_counts")
    return {name: CountOutlook(**rows.iloc[0]) for name, rows in tables.items()}


def _by_cell(run: StoredRun, table: str) -> dict[str, pd.DataFrame]:
    if not run.has_table(table):
        return {}
    rows = run.table(table)
    cells = rows.pop("cell")
    return dict(iter(rows.groupby(cells)))


def _series(points: pd.DataFrame) -> list[Series]:
    columns = points[["x", "y", "error"]].to_numpy()
    positions = points.groupby(["plot", "series"], sort=False).indices
    return [Series(plot, label, *columns[rows].T) for (plot, label), rows in positions.items()]


def _years(backtest: pd.DataFrame) -> list[BacktestYear]:
    years = []
    for row in backtest.to_dict("records"):
        row["year"] = None if pd.isna(row["year"]) else int(row["year"])  # undated losses have none
        years.append(BacktestYear(**row))
    return years


def _backtest_table(years: list[BacktestYear]) -> Table:
    columns = [
        TableColumn(""),
        TableColumn("Losses", ValueType.COUNT),
        TableColumn("Percentile of the count", ValueType.SHARE),
        TableColumn("Total", ValueType.ESTIMATE),
        TableColumn("Percentile of the total", ValueType.SHARE),
    ]
    rows = [
        [year.year or "Whole period", year.count, year.count_percentile, year.total, year.total_percentile]
        for year in years
    ]
    return Table("Each year against the model", columns, rows).on_its_side()
