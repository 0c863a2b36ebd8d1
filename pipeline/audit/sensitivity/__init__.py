"""What a stored run's figure depends on. Each case is the whole computation again, on other inputs."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any

from pipeline.audit.sensitivity.base_run import BaseRun, SensitivityCase, figures_of
from pipeline.audit.sensitivity.cases import data_cases, judgement_cases, size_cases
from pipeline.audit.sensitivity.new_loss import AddedLoss, LossSearch, added_loss_case, targets_of
from pipeline.audit.stored_model import entity_notes, model_inputs, software_notes
from schemas.faults import InputError
from schemas.summary.sensitivity import CapitalFigures, CaseResult, NotComputed, ReverseResult, Sensitivity
from warehouse.runs import StoredRun

__all__ = ["AddedLoss", "analyse_sensitivity"]

_THREADS = 2


def analyse_sensitivity(
    run: StoredRun, added: Sequence[AddedLoss], progress: Callable[[int, int], None]
) -> Sensitivity:
    """`progress` is told how many of the cases are computed, and how many there are."""
    with_basel3 = BaseRun.of(model_inputs(run, also=["basel3"] if added else []))
    base = replace(with_basel3, inputs=with_basel3.with_keys(without="basel3"))
    start = figures_of(base.results)
    cases = [added_loss_case(with_basel3, added)] if added else []
    cases += [*judgement_cases(base, run.summary.cells), *data_cases(base), *size_cases(base)]

    with ThreadPoolExecutor(_THREADS) as pool:
        searches = pool.submit(_reverse_stress_tests, base)
        futures = [pool.submit(_computed_case, case, base, start) for case in cases]
        work: list[Future[Any]] = [searches, *futures]
        try:
            for done, _ in enumerate(as_completed(work), 1):
                progress(done, len(cases) + 1)
        finally:  # so that Ctrl-C does not wait for every case
            pool.shutdown(cancel_futures=True)
    outcomes = [future.result() for future in futures]
    computed = [each for each in outcomes if isinstance(each, CaseResult)]
    return Sensitivity(
        run_id=run.run_id,
        currency=run.summary.currency,
        base=start,
        floor=base.results.floor.floor if base.results.floor else None,
        cases=sorted(computed, key=lambda case: -abs(case.model_change)),
        not_computed=[each for each in outcomes if isinstance(each, NotComputed)],
        reverse=searches.result(),
        notes=[*entity_notes(run), *software_notes(run, start.ama, run.summary.capital.ama or 0.0)],
    )


def _reverse_stress_tests(base: BaseRun) -> list[ReverseResult]:
    targets = targets_of(base)
    if not targets:
        return []
    search = LossSearch(base)
    return [search.find_loss(target) for target in targets]


def _computed_case(case: SensitivityCase, base: BaseRun, start: CapitalFigures) -> CaseResult | NotComputed:
    try:
        figures = base.figures(case.inputs(), case.stress)
    except InputError as error:
        fault = error.faults[0]
        where = f"In {fault.source}: " if fault.source.startswith(("cell ", "pool ", "the pool")) else ""
        return NotComputed(case=case.key, title=case.title, reason=where + fault.problem)
    return CaseResult(
        case=case.key,
        title=case.title,
        group=case.group,
        **figures.as_json(),
        change=figures.required - start.required,
        model_change=figures.ama - start.ama,
        note=case.note,
    )
