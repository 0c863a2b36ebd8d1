"""The tasks that start and end an entity's subflow. Those between are any bank's."""

from prefect import get_run_logger, task

from ingestion.validation import ValidInputs, validate_inputs
from pipeline.entities import summary
from pipeline.entities.inputs import entity_inputs
from pipeline.results import Results
from schemas.plurals import counted
from warehouse import snapshot
from warehouse.publishing import BankContent
from warehouse.snapshot import LossMatrix


@task(name="select-entity", task_run_name="select", persist_result=False)
def select_entity(group: ValidInputs, entity: str) -> ValidInputs:
    valid = validate_inputs(entity_inputs(group, entity))
    get_run_logger().info("It has %s.", counted(len(valid.losses.events) if valid.losses else 0, "event"))
    return valid


@task(name="entity-loss-matrix", task_run_name="loss-matrix", persist_result=False)
def entity_loss_matrix(valid: ValidInputs) -> LossMatrix:
    """From memory: the warehouse holds the group's events, which are not an entity's parts of them."""
    return snapshot.loss_matrix(snapshot.take_snapshot(valid))


@task(name="summarise-entity", task_run_name="summarise", persist_result=False)
def summarise_entity(group: ValidInputs, entity: str, results: Results) -> BankContent:
    content = summary.summarise_entity(group, entity, results)
    for warning in content.summary.warnings:
        if warning.cell is None:  # a cell's task has logged its own
            get_run_logger().warning("%s", warning.message)
    return content
