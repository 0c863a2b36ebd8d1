"""How uncertain the bank's figure is."""

from opcap.cells.uncertainty import Spread, joint_spread, total_spread
from pipeline.results import Results

SCENARIOS_AS_CERTAIN = (
    "The interval takes the scenarios as certain, so it is too narrow. Set scenarios.uncertainty to allow for them."
)


def takes_scenarios_as_certain(results: Results) -> bool:
    return _has_scenarios(results) and results.inputs.config.scenarios.uncertainty == 1


def _has_scenarios(results: Results) -> bool:
    return any(job.choices.scenarios for job in results.plan.cells)


def interval_of(results: Results) -> tuple[float, float] | None:
    """The 90% interval of `lda`; None where every parameter is stated."""
    spread = _spread_of_sum(results)
    if results.ama_result is None or spread is None:
        return None
    low, high = spread.interval(0.90)
    summed = sum(model.var.value for model in results.models.values())
    diversified = results.ama_result.lda / summed if summed else 1.0
    return low * diversified, high * diversified


def _spread_of_sum(results: Results) -> Spread | None:
    models = results.models
    # Cells that borrow from one pool err together, so they go under its name.
    spreads = [
        (job.pool or str(job.cell), spread) for job in results.plan.cells if (spread := models[job.cell]._spread)
    ]
    if not spreads:
        return None
    certain = sum(model.var.value for model in models.values() if not model._spread)
    if results.inputs.config.severity.per_cell_keys:
        return total_spread(spreads, certain)
    return joint_spread([spread for _, spread in spreads], certain)


def interval_note(results: Results, interval: tuple[float, float] | None) -> str | None:
    """The judgements in the interval, and what it leaves out."""
    notes = []
    if takes_scenarios_as_certain(results):
        notes.append(SCENARIOS_AS_CERTAIN)
    elif _has_scenarios(results):
        notes.append(
            "The interval takes each scenario's amounts and frequency to be right within a factor of "
            f"{results.inputs.config.scenarios.uncertainty:g}, nine times in ten (scenarios.uncertainty)."
        )
    stated = [
        str(job.cell)
        for job in results.plan.cells
        if not results.models[job.cell].weights and not job.choices.scenarios_only
    ]
    if stated and interval:
        notes.append(f"The interval takes the stated severity of {', '.join(stated)} as certain.")
    return " ".join(notes) or None
