"""The entities' stages without Prefect, and the inputs of a stored entity."""

from dataclasses import replace

from ingestion.inputs import Inputs
from ingestion.validation import ValidInputs, validate_inputs
from pipeline.compute import compute, prepare
from pipeline.entities.inputs import entity_inputs, faults_of_entity
from pipeline.entities.summary import summarise_entity
from pipeline.results import Results
from warehouse.runs import StoredRun
from warehouse.stored_inputs import stored_inputs


def compute_group(inputs: Inputs) -> Results:
    """As `compute`, and then the same for each entity that the config declares."""
    results = compute(inputs)
    group = results.inputs
    entities = {}
    for name in group.config.entities:
        with faults_of_entity(name):
            entities[name] = summarise_entity(group, name, compute(entity_inputs(group, name)))
    return replace(results, entities=entities)


def prepare_entities(group: ValidInputs) -> None:
    """As `prepare`: refuses, before any fit, what cannot be run."""
    for name in group.config.entities:
        with faults_of_entity(name):
            prepare(validate_inputs(entity_inputs(group, name, with_rest_of_group=False)))


def inputs_of(run: StoredRun) -> Inputs:
    """As `stored_inputs`, for an entity's part of a run too: the group's folder holds the rows of all."""
    if run.group is None or run.summary.entity is None:
        return stored_inputs(run)
    return entity_inputs(validate_inputs(stored_inputs(run.group)), run.summary.entity.entity)
