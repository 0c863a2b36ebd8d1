"""Warnings from all the cells' yearly counts together, which show what thin cells cannot."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import fsum

import numpy as np

from opcap.cells.checks import period_warnings, trend_warnings
from opcap.cells.data import Year
from opcap.cells.result import CellResult
from opcap.notices import Notice
from pipeline.cells.jobs import CellJob
from pipeline.results import Results

_LIKELY = 0.25  # a chance of late reports that is worth a warning


def count_warnings(results: Results) -> list[Notice]:
    jobs = _with_commonest_period(results.plan.cells)
    notices = []
    raised = [notice for model in results.models.values() for notice in model.warnings]
    if len(jobs) > 1:
        together = _summed([job.data.years for job in jobs])
        notices += [notice for notice in period_warnings(together) if notice.code != "short_history"]
        notices += _trend(together, [results.models[job.cell] for job in jobs])
        raised = notices
    if not any(notice.code == "last_year_incomplete" for notice in raised):
        notices += _late_reports(list(results.models.values()))
    return notices


def _with_commonest_period(jobs: Sequence[CellJob]) -> list[CellJob]:
    """The cells whose frequency is fitted over the period that most such cells share."""
    by_period = defaultdict(list)
    for job in jobs:
        if job.data.years and isinstance(job.choices.frequency, str):
            period = tuple((year.year, year.exposure) for year in job.data.years)
            by_period[period].append(job)
    return max(by_period.values(), key=len, default=[])


def _summed(cells: Sequence[tuple[Year, ...]]) -> tuple[Year, ...]:
    return tuple(
        replace(same_year[0], count=sum(year.count for year in same_year)) for same_year in zip(*cells, strict=True)
    )


def _trend(together: tuple[Year, ...], models: Sequence[CellResult]) -> Iterator[Notice]:
    """Adjusted for thresholds: a year's exposure is the mean of its cells', weighted by their losses."""
    cells = [model.evidence.years for model in models]
    if not all(cells):  # computed without their evidence
        return
    losses = [sum(year.count for year in years) for years in cells]
    exposures = np.average([[year.exposure for year in years] for years in cells], axis=0, weights=losses)
    reached = tuple(replace(year, exposure=float(each)) for year, each in zip(together, exposures, strict=True))
    predicted = None
    if any(model.paths for model in models):
        predicted = fsum(model.evidence.frequency.distribution.mean for model in models if model.evidence.frequency)
    yield from trend_warnings(reached, predicted)


def _late_reports(models: Sequence[CellResult]) -> Iterator[Notice]:
    """After steady years, the level can tell a smaller shortfall than the test of the last year does."""
    if any(model.paths and model.paths.incomplete > _LIKELY for model in models):
        yield Notice(
            "last_year_incomplete",
            "The last twelve months have fewer losses than the earlier years imply. The model allows that some are "
            "not reported yet, and so lowers the frequency only in part. If that is the cause, move the as-of date "
            "back.",
        )
