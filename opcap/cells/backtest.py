"""Each observed year against the model."""

from dataclasses import dataclass

import numpy as np

from opcap.annual.compound import Compound
from opcap.annual.monte_carlo import simulate
from opcap.arrays import Floats
from opcap.cells.data import Year
from opcap.frequency.distributions import Frequency
from opcap.frequency.paths import RatePaths

_SIMULATED_YEARS = 4000
_LEVEL_STEP = 1.1  # years whose levels are so close share one simulation


@dataclass(frozen=True)
class BacktestYear:
    """The percentiles place the observed count and total in the model's distribution of that year."""

    year: int | None
    exposure: float
    count: int
    expected_count: float
    count_percentile: float
    total: float
    median_total: float
    total_percentile: float


def backtest(
    years: tuple[Year, ...],
    reached: tuple[Year, ...],
    recorded: Frequency,
    losses: Compound,
    paths: RatePaths | None,
    seed: int,
) -> tuple[BacktestYear, ...]:
    """In sample: the model was fitted to these years. Ties count half, so percentiles centre on ½.

    `reached` are the same years adjusted for their thresholds, which decide the counts. With `paths`, each
    year is set against its own fitted level, and not against next year's.
    """
    of_counts = np.array([year.exposure for year in reached])
    of_totals = np.array([year.exposure for year in years])
    if paths:
        of_counts = of_counts * paths.past / paths.mean
        of_totals = of_totals * _LEVEL_STEP ** np.rint(np.log(paths.past_cost) / np.log(_LEVEL_STEP))
    totals = {exposure: _simulated_totals(losses, exposure, seed) for exposure in set(of_totals.tolist())}
    return tuple(
        _place_year(year, recorded.scaled(of_count), totals[of_total])
        for year, of_count, of_total in zip(years, of_counts.tolist(), of_totals.tolist(), strict=True)
    )


def _simulated_totals(losses: Compound, exposure: float, seed: int) -> Floats:
    observed_part = Compound(losses.frequency.scaled(exposure), losses.severity)
    return simulate([observed_part], _SIMULATED_YEARS, seed, name="backtest").totals


def _place_year(year: Year, counts: Frequency, totals: Floats) -> BacktestYear:
    fewer = float(counts.cdf(np.array(year.count - 1))) if year.count else 0.0
    no_more = float(counts.cdf(np.array(year.count)))
    return BacktestYear(
        year=year.year,
        exposure=year.exposure,
        count=year.count,
        expected_count=counts.mean,
        count_percentile=(fewer + no_more) / 2,
        total=year.total,
        median_total=float(np.median(totals)),
        total_percentile=float(np.mean(totals < year.total) + np.mean(totals <= year.total)) / 2,
    )
