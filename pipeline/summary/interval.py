"""How uncertain the bank's figure is."""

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
    models = results.models
    # Cells that take their severity from one pool err together, so they go under its name.
    drawn = [(job.pool or str(job.cell), draws) for job in results.plan.cells if (draws := models[job.cell].draws)]
    if results.ama_result is None or not drawn:
        return None
    low, high = results.inputs.config.method_in_force.sum_of_draws(drawn).interval(0.90)
    certain = sum(model.var.value for model in models.values() if not model.draws)
    summed = sum(model.var.value for model in models.values())
    diversified = results.ama_result.lda / summed if summed else 1.0
    return (certain + low) * diversified, (certain + high) * diversified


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
    stated = [str(cell) for cell, model in results.models.items() if model.severity_source == "stated"]
    if stated and interval:
        notes.append(f"The interval takes the stated severity of {', '.join(stated)} as certain.")
    return " ".join(notes) or None
