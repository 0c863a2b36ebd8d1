"""From a run's results to its folder. It stores its place among the earlier runs, so its report needs no other."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ingestion.validation import ValidInputs
from opcap.notices import Notice, amount
from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.entities.summary import summarise_group
from pipeline.request import Request
from pipeline.results import Results
from pipeline.summary.warnings import warning_of
from reports.page import page
from schemas.faults import OpcapError
from schemas.summary.movement import Movement, PastRun
from schemas.summary.requirement import Capital
from schemas.summary.run import Summary
from warehouse.cache import Cache, fingerprint, inputs_fingerprint
from warehouse.publishing import BankContent, RunContent, publish
from warehouse.runs import StoredRun, find_run, latest_runs_by_period


def publish_results(request: Request, results: Results, taken: Collection[str] = ()) -> StoredRun:
    whole, entities = summarise_group(results)
    summary = _with_history(request, results.inputs, whole.summary)
    latest = latest_runs_by_period(request.project)
    of_entities = [_entity_with_history(name, entity, latest) for name, entity in entities.items()]
    content = RunContent(
        results.inputs, summary, whole.tables, request.kind, request.parent, request.changes, of_entities
    )
    return publish(request.project, content, taken, page)


def _with_history(request: Request, inputs: ValidInputs, summary: Summary) -> Summary:
    """The summary with its `history`, its `movement`, and the warnings about that.

    The movement is against the previous period, or for a what-if against its parent. A first period
    has none, but a run that replaces another there is still checked for a material change of model.
    """
    project = request.project
    latest = _comparable_runs(project, summary.currency)
    earlier = [run for run in latest if run.headline.as_of < summary.as_of]
    replaced = [run for run in latest if run.headline.as_of == summary.as_of]
    movement = None
    notices: list[Notice] = []
    if request.parent and request.kind == "what_if":
        movement, notices = _checked_move(project, find_run(project, request.parent), inputs, summary.capital)
    elif earlier:
        movement, notices = _checked_move(project, earlier[-1], inputs, summary.capital)
    elif replaced and request.kind == "official":
        _, notices = _checked_move(project, replaced[-1], inputs, summary.capital)
    return summary.replace(
        history=[_past_run(run) for run in earlier],
        movement=movement,
        warnings=[*summary.warnings, *map(warning_of, notices)],
    )


def _entity_with_history(name: str, entity: BankContent, latest: list[StoredRun]) -> BankContent:
    """Its requirement in each earlier period in which the group had it, in the same currency."""
    history = [
        PastRun(run_id=run.run_id, as_of=run.headline.as_of, **line.capital.model_dump(exclude={"basel3"}))
        for run in latest
        if run.headline.as_of < entity.summary.as_of
        for line in run.summary.entities
        if (line.entity, line.currency) == (name, entity.summary.currency) and line.capital.required is not None
    ]
    return replace(entity, summary=entity.summary.replace(history=history))


def _comparable_runs(project: Path, currency: str | None) -> list[StoredRun]:
    with_requirement = [run for run in latest_runs_by_period(project) if run.headline.capital.required is not None]
    return [run for run in with_requirement if run.headline.currency == currency]


def _past_run(run: StoredRun) -> PastRun:
    capital = run.headline.capital
    return PastRun(
        run_id=run.run_id, as_of=run.headline.as_of, ama=capital.ama, floor=capital.floor, required=capital.required
    )


def _checked_move(
    project: Path, base: StoredRun, inputs: ValidInputs, capital: Capital
) -> tuple[Movement | None, list[Notice]]:
    """The move from `base`, with a warning if it holds a material change of model or cannot be explained."""
    if capital.required is None:
        return None, []
    try:
        movement = _cached_move(project, base, inputs, capital)
    except OpcapError as error:
        return None, [Notice("movement_not_explained", f"The move from {base.run_id} cannot be explained: {error}")]
    notices = _method_notices(base, inputs, movement)
    if movement.is_material:
        notices.append(Notice("material_model_change", movement.model_change_verdict))
    return movement, notices


def _method_notices(base: StoredRun, inputs: ValidInputs, movement: Movement) -> list[Notice]:
    change = sum(step.model_change for step in movement.steps if step.name == "method")
    if not change:
        return []
    before = base.summary.method
    now = inputs.config.method_in_force.name
    message = (
        f"The model has changed: run {base.run_id} used method {before}, and this run uses method {now}. That alone "
        f"{'raises' if change > 0 else 'lowers'} the model's capital by {amount(abs(change))}. To keep the earlier "
        f'method, put method = "{before}" at the top of opcap.toml.'
    )
    return [Notice("method_changed", message)]


def _cached_move(project: Path, base: StoredRun, inputs: ValidInputs, capital: Capital) -> Movement:
    """It is kept as JSON, as the cache admits no class but a dataclass."""
    key = fingerprint("movement", base.manifest.as_json(), inputs_fingerprint(inputs), capital.as_json())
    kept = Cache(project).once(
        key, lambda: explain_move(ComparedRun.of(base, previous=inputs), ComparedRun(None, inputs, capital)).as_json()
    )
    return Movement.model_validate(kept)
