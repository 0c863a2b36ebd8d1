"""A stored run's forecast, made again at each past year's end and held against the year that followed."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

from ingestion.validation import ValidInputs, validate_inputs
from opcap.prediction.bank import BANK
from opcap.prediction.calibration import calibration
from opcap.prediction.outcomes import RankedOutcome
from pipeline.audit.backtest.known import known_on, rest_of_group_on
from pipeline.audit.backtest.year import rank_year
from pipeline.audit.predictions import type_title
from pipeline.audit.stored_model import entity_notes, model_inputs
from schemas.faults import Fault, InputError
from schemas.plurals import counted
from schemas.summary.backtest import (
    PredictedLevel,
    RankTest,
    RunBacktest,
    TypeResult,
    UnpredictedYear,
    YearResult,
)
from warehouse.runs import StoredRun
from warehouse.stored_inputs import stored_inputs


def backtest_run(run: StoredRun, min_years: int, progress: Callable[[int, int], None]) -> RunBacktest:
    """`progress` is told how many of how many years are done. Raises InputError if no year can be predicted."""
    valid = validate_inputs(model_inputs(run))
    years = _years_to_predict(run, valid, min_years)
    group = validate_inputs(stored_inputs(run.group)) if run.group else None

    @lru_cache(maxsize=2)  # a year's end serves its own outcome, and the next year's prediction
    def at_end_of(year: int) -> ValidInputs:
        day = min(valid.config.financial_year.last_day(year), valid.as_of)
        known = known_on(day, valid)
        if "losses" not in known.tables:
            raise InputError([Fault(run.run_id, f"No loss was known on {day}.")], "")
        if group and run.summary.entity:
            known = replace(known, rest_of_group=rest_of_group_on(day, group, run.summary.entity.entity))
        return validate_inputs(known)

    results, unpredicted = [], []
    for done, year in enumerate(years):
        progress(done, len(years))
        try:
            outcomes = rank_year(year, at_end_of(year - 1), at_end_of(year))
        except InputError as error:
            unpredicted.append(UnpredictedYear(year=year, reason=error.faults[0].problem))
        else:
            results.append(_year_result(year, outcomes, at_end_of(year)))
    if not results:
        raise InputError([Fault(f"{run.run_id}, predicting {each.year}", each.reason) for each in unpredicted], "")
    return RunBacktest(
        run_id=run.run_id,
        method=valid.config.method_in_force.name,
        currency=valid.currency,
        min_years=min_years,
        years=results,
        not_predicted=unpredicted,
        events_test=RankTest(**asdict(calibration([each.events_rank for each in results]))),
        loss_test=RankTest(**asdict(calibration([each.loss_rank for each in results]))),
        notes=[*entity_notes(run), *_notes(valid, results)],
    )


def _years_to_predict(run: StoredRun, valid: ValidInputs, min_years: int) -> list[int]:
    period = valid.losses.default_window.period if valid.losses else None
    if period is None:
        raise InputError([Fault(run.run_id, "It has no dated losses, so there is no past year to predict.")], "")
    observed = list(period.exposures())
    if len(observed) <= min_years:
        problem = f"Its losses cover {counted(len(observed), 'year')}, so none has {min_years} before it."
        if len(observed) > 1:
            problem += f" Give --min-years {len(observed) - 1}, or fewer."
        raise InputError([Fault(run.run_id, problem)], "")
    return observed[min_years:]


def _year_result(year: int, outcomes: dict[str, RankedOutcome], known: ValidInputs) -> YearResult:
    assert known.losses is not None
    by_type = [
        TypeResult(event_type=name, title=type_title(name, known.config.taxonomy), **_figures(outcome))
        for name, outcome in outcomes.items()
        if name != BANK
    ]
    observed = known.losses.default_window.reported_shares().get(year, 0.0)
    return YearResult(year=year, observed=observed, by_type=by_type, **_figures(outcomes[BANK]))


def _figures(outcome: RankedOutcome) -> dict[str, Any]:
    figures = asdict(outcome)
    events = figures.pop("predicted_events")
    losses = figures.pop("predicted_loss")
    figures["predicted"] = [PredictedLevel(level=level, events=events[level], loss=losses[level]) for level in events]
    return figures


def _notes(valid: ValidInputs, results: list[YearResult]) -> list[str]:
    notes = [
        f"Each year is predicted as the forecast would have at the end of the year before, by method "
        f"{valid.config.method_in_force.name} and with this run's config. Its losses are those known at its own end."
    ]
    if any(each.observed < 0.999 for each in results):
        notes.append("A year marked * was observed or reported only in part, and the prediction is for that part.")
    if "price_index" in valid.as_read:
        notes.append("A year's losses are in the prices of its prediction, and count from the threshold in those.")
    rows = valid.as_read["losses"].frame
    if "recovery" in rows and "recovery_date" not in rows:
        notes.append("The recoveries have no dates, so each counts from the day of its row.")
    if "scenarios" in valid.as_read:
        notes.append("The scenarios are left out: they have no dates, and their authors knew these years.")
    if "external" in valid.as_read and "date" not in valid.as_read["external"].frame:
        notes.append("The external losses are left out, as they have no dates.")
    return notes
