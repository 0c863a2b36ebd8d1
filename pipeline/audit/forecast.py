"""The bank's total loss over the next years, under a stored run's model."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from ingestion.validation import validate_inputs
from opcap.annual.compound import Stress
from opcap.annual.loss import AnnualLoss
from opcap.bank.horizon import Groups, Horizon, Quantiles
from opcap.cells.data import Year
from opcap.display.chart import short
from pipeline.audit.stored_model import model_inputs, software_notes
from pipeline.bridge.settings import AggregationSettings
from pipeline.cells.jobs import CellJob
from pipeline.cells.model_cache import CellModelCache
from pipeline.compute import prepare
from pipeline.faults import faults_of
from schemas.basel import ALL
from schemas.summary.forecast import Forecast, PastYear, Projected, ProjectedMean, TypeProjection
from schemas.taxonomy import Taxonomy
from warehouse.runs import StoredRun

LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99)
_BANK = ""  # the group of all cells; no type has this name
_MOST_DRAWS = 400_000  # the highest level is 99%, so a copula needs fewer than for capital
_DEPENDENCE = {
    "sum": "As in the run, the cells' figures are added up, as if their good and bad periods came together.",
    "independent": "As in the run, the cells are independent.",
    "t_copula": "As in the run, a t copula joins the cells. It is simulated, so the last digits are noise.",
}


def forecast(run: StoredRun, years: int, stress: Stress, progress: Callable[[int, int], None]) -> Forecast:
    """`progress` is told how many of how many horizons are done."""
    valid = validate_inputs(model_inputs(run))
    plan, settings = prepare(valid)
    models = CellModelCache().of(plan.cells, plan.bank, plan.pools)
    annual = [AnnualLoss(tuple(map(stress.of, model.streams))) for model in models.values()]
    groups = _groups(plan.cells, valid.config.taxonomy)

    totals: dict[str, list[Projected]] = defaultdict(list)
    means: dict[str, list[ProjectedMean]] = defaultdict(list)
    for span in range(1, years + 1):
        progress(span - 1, years)
        horizon = Horizon.of(annual, span, LEVELS)
        with faults_of(f"the total over {span} years"):
            quantiles = _quantiles(horizon, groups, settings)
        for name, members in groups.items():
            pairs = zip(LEVELS, quantiles[name], strict=True)
            totals[name] += [Projected(years=span, level=level, loss=loss) for level, loss in pairs]
            means[name].append(ProjectedMean(years=span, mean=horizon.mean(members)))

    title = valid.config.taxonomy.type_axis.title
    recomputed = math.fsum(model.var.value for model in models.values())
    return Forecast(
        run_id=run.run_id,
        currency=valid.currency,
        years=years,
        levels=LEVELS,
        frequency=stress.frequency,
        severity=stress.severity,
        dependence=valid.config.dependence.model,
        totals=totals[_BANK],
        means=means[_BANK],
        by_type=[
            TypeProjection(
                event_type=name,
                title="No one type" if name == ALL else title(name),
                totals=totals[name],
                means=means[name],
            )
            for name in groups
            if name != _BANK
        ],
        past=_past_years(plan.cells),
        notes=[
            *_notes(plan.cells, settings, has_mean=means[_BANK][0].mean is not None),
            *_sum_notes(annual, settings),
            *software_notes(run, recomputed, math.fsum(cell.var for cell in run.summary.cells)),
        ],
    )


def _groups(jobs: Sequence[CellJob], taxonomy: Taxonomy) -> Groups:
    """The bank, and each type if the cells tell types apart."""
    types = [job.cell.type for job in jobs]
    groups = {_BANK: list(range(len(jobs)))}
    if set(types) == {ALL}:
        return groups
    for name in (name for name in taxonomy.type_axis.names if name in types):
        groups[name] = [position for position, own in enumerate(types) if own == name]
    return groups


def _quantiles(horizon: Horizon, groups: Groups, settings: AggregationSettings) -> dict[str, Quantiles]:
    config = settings.config
    if settings.copula is None:
        return horizon.summed(groups)
    if config.dependence.model == "independent":
        return horizon.independent(groups)
    return horizon.joined(groups, settings.copula, min(config.dependence.years, _MOST_DRAWS), config.seed)


def _sum_notes(annual: Sequence[AnnualLoss], settings: AggregationSettings) -> list[str]:
    """A rare cell adds nothing to a sum of quantiles until its own year comes, so the sum need not be cautious."""
    if settings.copula is not None or len(annual) == 1:
        return []
    next_year = Horizon.of(annual, 1, (0.9, 0.99))
    bank = {_BANK: range(len(annual))}
    levels = zip(next_year.levels, next_year.summed(bank)[_BANK], next_year.independent(bank)[_BANK], strict=True)
    for level, summed, independent in levels:
        if independent > 1.01 * summed:
            return [
                f"With losses this rare, that understates the total: next year's {level:.0%} level would be "
                f"{short(independent)} for independent cells, not {short(summed)}. For planning, ask a run with "
                'dependence.model = "independent" or "t_copula".'
            ]
    return ["That makes the high levels cautious, and the median low."]


def _past_years(jobs: Sequence[CellJob]) -> list[PastYear]:
    """A year is observed as far as every cell with losses was."""
    recorded = [job.data.years for job in jobs if job.data.years]
    by_year: dict[int, list[Year]] = defaultdict(list)
    for year in (year for years in recorded for year in years):
        if year.year is not None:
            by_year[year.year].append(year)
    return [
        PastYear(
            year=number,
            observed=math.fsum(year.exposure for year in same) / len(recorded),
            events=sum(year.count for year in same),
            loss=math.fsum(year.total for year in same),
        )
        for number, same in sorted(by_year.items())
    ]


def _notes(jobs: Sequence[CellJob], settings: AggregationSettings, *, has_mean: bool) -> list[str]:
    notes = [
        "This is a projection of the run's model, and no supervisor's stress test.",
        "It covers the losses that the model does: from the threshold up, in the run's prices, and before insurance. "
        "It takes the model as right, and the years as alike and independent.",
    ]
    if any(job.choices.scenarios for job in jobs):
        notes.append("It includes the scenarios, which the past years do not.")
    if not has_mean:
        notes.append("A cell's tail is so heavy that it has no mean. The levels stand.")
    if len(jobs) > 1:
        notes.append(_DEPENDENCE[settings.config.dependence.model])
    return notes
