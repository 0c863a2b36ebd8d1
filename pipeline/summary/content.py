"""A run's summary and tables, put together from their parts."""

from dataclasses import asdict

import pandas as pd

from ingestion.loss_summary import summarise_losses
from opcap.bank.allocation import allocate
from pipeline.results import Results
from pipeline.summary.cell_tables import cell_tables, measures_table, totals_of
from pipeline.summary.cells import cell_summary
from pipeline.summary.plain import plain
from pipeline.summary.plausibility import with_second_opinion
from pipeline.summary.requirement import allocation_of, allocation_table, capital_of, compare_approaches
from pipeline.summary.warnings import warnings_of
from schemas.summary.requirement import BridgeStep, Dependence, Insurance
from schemas.summary.run import Summary

Tables = dict[str, pd.DataFrame]
_LARGEST_LOSSES = 10


def summarise(results: Results) -> tuple[Summary, Tables]:
    """The summary, and the tables by the names of their files. Raises InputError where a figure has overflowed."""
    results, plausibility = with_second_opinion(results)
    summary = _summary_without_model(results)
    if plausibility:
        summary = summary.replace(plausibility=plausibility)
    summary, model_tables = _with_model(summary, results)
    return summary, _approach_tables(results, summary) | model_tables | _loss_tables(results)


def _summary_without_model(results: Results) -> Summary:
    """What every run has, with cells or without."""
    inputs = results.inputs
    approaches = compare_approaches(results)
    details = {key: plain(result.details) for key, result in results.approaches.items() if result.details}
    return Summary(
        name=inputs.config.name,
        as_of=inputs.as_of.isoformat(),
        currency=inputs.currency,
        level=inputs.config.level,
        method=inputs.config.method_in_force.name,
        severity_method=inputs.config.method_in_force.severity_method,
        taxonomy=inputs.config.taxonomy.model_dump(),
        losses=summarise_losses(inputs),
        cells=(),
        totals=(),
        capital=capital_of(results),
        bridge=(),
        approaches=approaches,
        warnings=warnings_of(results, approaches),
        **details,
    )


def _with_model(summary: Summary, results: Results) -> tuple[Summary, Tables]:
    """Adds the cells and the way from them to the requirement, and gives their tables."""
    ama_result = results.ama_result
    floor = results.floor
    if ama_result is None or floor is None:
        return summary, {}
    config = results.inputs.config
    allocated = allocate(floor.required, ama_result.shares)
    largest_first = sorted(results.models, key=lambda cell: -results.models[cell].var.value)
    ranks = {cell: rank for rank, cell in enumerate(largest_first, 1)}
    cells = [
        cell_summary(job, results.models[job.cell], config, allocated[job.cell], ranks[job.cell])
        for job in results.plan.cells
    ]
    changes = ama_result.bridge | {"floor": floor.required - floor.ama}
    bridge = [BridgeStep(name=name, change=change) for name, change in changes.items()]

    tables = cell_tables(cells, results.plan.cells, results.models) | ama_result.tables
    tables["measures"] = measures_table(results.models)
    tables["allocation"] = allocation_table(allocated, ama_result.places)
    tables["bridge"] = pd.DataFrame([step.as_json() for step in bridge])

    summary = summary.replace(
        cells=cells,
        totals=totals_of(tables["measures"]),
        bridge=bridge,
        dependence=Dependence(**asdict(ama_result.dependence)),
        allocation=allocation_of(ama_result.allocation_method, tables["allocation"]),
    )
    if ama_result.insurance:
        summary = summary.replace(insurance=Insurance(**asdict(ama_result.insurance)))
    return summary, tables


def _approach_tables(results: Results, summary: Summary) -> Tables:
    tables = {"approaches": pd.DataFrame([row.as_json() for row in summary.approaches])}
    for result in results.approaches.values():
        tables |= result.tables
    return tables


def _loss_tables(results: Results) -> Tables:
    losses = results.inputs.losses
    if losses is None:
        return {}
    return {
        "events": losses.events,
        "largest_losses": losses.events.nlargest(_LARGEST_LOSSES, "amount"),
        "loss_rows": losses.rows,
        "loss_matrix": losses.by_year,
    }
