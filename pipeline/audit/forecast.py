"""The bank's losses over the next years, under a stored run's model."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from ingestion.validation import validate_inputs
from opcap.annual.compound import Stress
from opcap.annual.loss import AnnualLoss
from opcap.bank.dependence import Copula
from opcap.bank.horizon import Groups, Horizon, Quantiles
from opcap.cells.data import Year
from opcap.cells.fitted import FittedCell
from opcap.display.chart import short
from opcap.prediction.bank import BANK, PATHS, GroupPrediction, predict
from opcap.prediction.cell import CellPrediction
from pipeline.audit.predictions import cell_predictions, groups_of, joining_copula, type_title
from pipeline.audit.stored_model import entity_notes, model_inputs, software_notes
from pipeline.cells.jobs import CellJob
from pipeline.compute import prepare
from pipeline.faults import faults_of
from schemas.config import Config
from schemas.summary.forecast import (
    Forecast,
    PastYear,
    Projected,
    ProjectedCount,
    ProjectedMean,
    Projection,
    TypeProjection,
)
from warehouse.runs import StoredRun

LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99)
_PLAUSIBLE = 0.999  # no plausible total lies beyond this level
_MOST_ABOVE_PLAUSIBLE_MEAN = 1.25
_HIGHEST_BUDGET = 0.95  # a mean above this level is nobody's budget
_MOST_DRAWS = 400_000  # the highest level is 99%, so a copula needs fewer than for capital


def forecast(run: StoredRun, years: int, stress: Stress, progress: Callable[[int, int], None]) -> Forecast:
    """`progress` is told how many of how many cells are done."""
    valid = validate_inputs(model_inputs(run))
    config = valid.config
    plan, settings = prepare(valid)
    cells = cell_predictions(plan)
    recomputed = math.fsum(_capital(cell.fitted) for cell in cells)
    groups = groups_of([job.cell for job in plan.cells], config.taxonomy)
    copula = joining_copula(settings)

    with faults_of(f"the total over {years} years"):
        cells = [cell.changed(stress.of) for cell in cells]
        predictions = predict(cells, groups, years, config.seed, copula, progress)
        totals = [_totals(predictions, groups, span, copula, config) for span in range(1, years + 1)]
        projections = {name: _projection(predictions[name], [each[name] for each in totals]) for name in groups}
    bank = projections.pop(BANK)
    return Forecast(
        **dict(bank),
        run_id=run.run_id,
        currency=valid.currency,
        years=years,
        levels=LEVELS,
        frequency=stress.frequency,
        severity=stress.severity,
        dependence="t_copula" if copula else "independent",
        by_type=[
            TypeProjection(**dict(own), event_type=name, title=type_title(name, config.taxonomy))
            for name, own in projections.items()
        ],
        past=_past_years(plan.cells),
        notes=[
            *entity_notes(run),
            *_scope_notes(cells),
            *_dependence_notes(cells, config),
            *_mean_notes(predictions[BANK], bank, list(projections.values())),
            *software_notes(run, recomputed, math.fsum(cell.var for cell in run.summary.cells)),
        ],
    )


def _capital(cell: FittedCell) -> float:
    """By the run's engine, so that it can be held against the stored figure."""
    engine = cell.simulate() if cell.choices.engine == "monte_carlo" else cell.loss
    return engine.quantile(cell.choices.level).value


def _totals(
    predictions: dict[str, GroupPrediction], groups: Groups, years: int, copula: Copula | None, config: Config
) -> dict[str, Quantiles]:
    """Where nothing in the model is uncertain, the FFT gives the same distribution with less noise."""
    cells = predictions[BANK].cells
    if not all(cell.is_certain for cell in cells):
        return {name: tuple(each.total_quantiles(years, LEVELS)) for name, each in predictions.items()}
    horizon = Horizon.of([AnnualLoss((cell.own, *cell.scenarios)) for cell in cells], years, LEVELS)
    if copula is None:
        return horizon.independent(groups)
    return horizon.joined(groups, copula, min(config.dependence.years, _MOST_DRAWS), config.seed)


def _projection(prediction: GroupPrediction, totals_by_span: Sequence[Quantiles]) -> Projection:
    totals, counts, means = [], [], []
    for years, losses in enumerate(totals_by_span, 1):
        for level, loss, events in zip(LEVELS, losses, prediction.count_quantiles(years, LEVELS), strict=True):
            totals.append(Projected(years=years, level=level, loss=loss))
            counts.append(ProjectedCount(years=years, level=level, events=events))
        highest = losses[LEVELS.index(_HIGHEST_BUDGET)]
        means.append(ProjectedMean(years=years, mean=_budget_mean(prediction, years, highest)))
    return Projection(totals=totals, counts=counts, means=means)


def _budget_mean(prediction: GroupPrediction, years: int, highest: float) -> float | None:
    """None where the mean rests on totals too rare to budget for."""
    mean = prediction.mean(years)
    (cap,) = prediction.total_quantiles(years, [_PLAUSIBLE])
    if mean > highest or mean > _MOST_ABOVE_PLAUSIBLE_MEAN * prediction.mean(years, cap):
        return None
    return mean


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


def _scope_notes(cells: Sequence[CellPrediction]) -> list[str]:
    notes = [
        "This is a projection of the run's model, and no supervisor's stress test.",
        "It covers the losses that the model does: from the threshold up, in the run's prices, and before insurance.",
    ]
    if any(cell.drifts for cell in cells):
        notes.append("The number of losses starts from today's level and drifts, so the range widens with the years.")
    else:
        notes.append("It takes the years as alike and independent.")
    if any(len(cell.versions) > 1 for cell in cells):
        notes.append("It allows for the uncertainty of the fitted severities.")
    if not all(cell.is_certain for cell in cells):
        notes.append(f"It rests on {PATHS:,} simulated paths, so the last digits are noise.")
    if any(cell.fitted.choices.scenarios for cell in cells):
        notes.append("It includes the scenarios, as stated. The past years do not.")
    return notes


def _dependence_notes(cells: Sequence[CellPrediction], config: Config) -> list[str]:
    if len(cells) == 1:
        return []
    if config.dependence.model == "t_copula":
        return ["The total is from the cells' joint distribution. As in the run, a t copula joins their totals."]
    note = "The total is from the cells' joint distribution: they are independent"
    if not all(cell.is_certain for cell in cells):
        note += ", but for any level or tail that they share"
    if config.dependence.model == "sum":
        note += ". The run adds up their quantiles, which is a rule for capital and no forecast"
    return [f"{note}."]


def _mean_notes(prediction: GroupPrediction, bank: Projection, types: Sequence[Projection]) -> list[str]:
    if all(each.mean is not None for projection in (bank, *types) for each in projection.means):
        return []
    note = "Where no mean is given, it is infinite or rests on losses too rare to budget for. The levels stand."
    if bank.means[0].mean is None:
        (cap,) = prediction.total_quantiles(1, [_PLAUSIBLE])
        note += (
            f" If no loss counted for more than next year's {_PLAUSIBLE:.1%} level, {short(cap)}, next year's mean "
            f"would be {short(prediction.mean(1, cap))}."
        )
    return [note]
