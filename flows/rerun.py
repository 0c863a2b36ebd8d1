"""The rerun or what-if that someone starts in Prefect's UI."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.capital import run_request
from flows.run_context import RunContext, failed
from pipeline.request import Request
from schemas.faults import OpcapError
from warehouse.runs import find_run


@flow(name="capital-rerun", persist_result=False)
def capital_rerun(
    project: Path, run: str = "latest", as_of: date | None = None, settings: list[str] | None = None
) -> str:
    """Recompute a stored run from its folder alone. With settings or a date it is a what-if, which is never official.

    Args:
        project: The folder that holds opcap.toml.
        run: The run to start from, such as 2024-v1.
        as_of: Another reporting date.
        settings: Config keys to change, each as KEY=VALUE.
    """
    context = RunContext()
    try:
        parent = find_run(Request(project).existing_project(), run)
    except OpcapError as error:
        return failed(project, error, context)
    changes = list(settings or ())
    if as_of:
        changes.append(f"as_of={as_of}")
    return run_request(Request(project, settings=tuple(changes), parent=parent.run_id), context)
