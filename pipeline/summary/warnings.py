"""Every warning of a run: the whole bank's, each once, and then the cells'."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from opcap.cells.checks import period_warnings
from opcap.cells.data import Year
from opcap.notices import Notice
from pipeline.cells.plan import Plan
from pipeline.results import Results
from pipeline.summary.interval import SCENARIOS_AS_CERTAIN, takes_scenarios_as_certain
from schemas.summary.capital import ApproachRow
from schemas.summary.warnings import RunWarning


def warnings_of(results: Results, approaches: Sequence[ApproachRow]) -> list[RunWarning]:
    warnings = [RunWarning.of(notice) for notice in dict.fromkeys(_of_bank(results, approaches))]
    for cell, model in results.models.items():
        warnings += [RunWarning.of(notice, cell) for notice in model.warnings]
    warnings += [RunWarning.of(notice, cell) for cell, notice in results.plan.notices]
    return warnings


def _of_bank(results: Results, approaches: Sequence[ApproachRow]) -> Iterator[Notice]:
    yield from results.notices
    yield from results.inputs.notices
    yield from _of_period(results.plan)
    for outcome in results.outcomes.values():
        yield from outcome.notices
    if results.ama_result:
        yield from results.ama_result.notices
    if results.floor and results.floor.binds is None:
        yield Notice(
            "floor_not_checked", "The floor is not checked: it needs gross income by business line (--income)."
        )
    if takes_scenarios_as_certain(results):
        yield Notice("interval_without_scenarios", SCENARIOS_AS_CERTAIN)
    if short := [row.name for row in approaches if row.meets_minimum is False]:
        yield Notice(
            "capital_ratio_below_minimum", f"The capital ratio is below its minimum under: {', '.join(short)}."
        )


def _of_period(plan: Plan) -> list[Notice]:
    """Thin cells cannot show that collection was starting or unfinished; together they can."""
    cells = _years_of_commonest_period(plan)
    if len(cells) < 2:
        return []
    together = tuple(_summed(same_year) for same_year in zip(*cells, strict=True))
    return [notice for notice in period_warnings(together) if notice.code != "short_history"]


def _years_of_commonest_period(plan: Plan) -> list[tuple[Year, ...]]:
    """The years of each cell whose frequency is fitted over the period that most such cells share."""
    by_period = defaultdict(list)
    for job in plan.cells:
        if job.data.years and isinstance(job.choices.frequency, str):
            period = tuple((year.year, year.exposure) for year in job.data.years)
            by_period[period].append(job.data.years)
    return max(by_period.values(), key=len, default=[])


def _summed(same_year: Sequence[Year]) -> Year:
    first = same_year[0]
    return Year(first.year, first.exposure, sum(year.count for year in same_year), 0.0, first_day=first.first_day)
