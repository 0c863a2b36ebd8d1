"""A group's entities, each a subflow that runs the stages of a bank of its own. All share the workers and the cache."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from prefect import flow
from prefect.utilities.annotations import opaque

from flows.modelling import model_bank
from flows.workers import WorkerPool
from ingestion.validation import ValidInputs
from pipeline.entities.inputs import faults_of_entity
from tasks.entities import entity_loss_matrix, select_entity, summarise_entity
from warehouse.cache import Cache
from warehouse.publishing import BankContent

# Enough that the workers have cells while an entity is prepared or summed up. Each holds a copy of the group's losses.
_ENTITIES_AT_ONCE = 3


class GroupContext:
    """What the entities share. As with `RunContext`, its slots keep the losses off Prefect's server."""

    __slots__ = ("cache", "valid", "workers")

    def __init__(self, valid: ValidInputs, workers: WorkerPool, cache: Cache) -> None:
        self.valid = valid
        self.workers = workers
        self.cache = cache


@flow(name="entity-run", flow_run_name="entity {entity}", persist_result=False)
def entity_run(entity: str, group: GroupContext) -> BankContent:
    """One entity's own figures. Its group's run publishes them."""
    with faults_of_entity(entity):
        valid = select_entity(opaque(group.valid), entity)
        matrix = entity_loss_matrix(valid)
        results, last_tasks = model_bank(valid, matrix, group.workers, group.cache)
        return summarise_entity(opaque(group.valid), entity, opaque(results), wait_for=last_tasks)


def run_entities(
    group: GroupContext, progress: Callable[[str], None]
) -> tuple[dict[str, BankContent], list[opaque[BankContent]]]:
    """Returns their figures, and the subflows that the next task follows in the graph. Raises the first fault."""
    names = list(group.valid.config.entities)

    def run(name: str) -> BankContent:
        # Prefect's annotations allow wait_for only together with return_state.
        content: BankContent = entity_run(name, group, wait_for=[opaque(group.valid)])  # type: ignore[call-overload]
        return content

    contents = {}
    threads = ThreadPoolExecutor(_ENTITIES_AT_ONCE)
    try:
        # A subflow finds its parent in the thread's context.
        futures = [threads.submit(copy_context().run, run, name) for name in names]
        for number, (name, future) in enumerate(zip(names, futures, strict=True), 1):
            progress(f"Modelling entity {number} of {len(names)}")
            contents[name] = future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)  # those under way end when the workers close
    # Prefect draws an edge from a subflow's result, but none from its state.
    return contents, [opaque(content) for content in contents.values()]
