"""Whose deployments are whose. Prefect stores a project as an absolute path, which a copy or a move makes stale."""

from collections.abc import Collection
from pathlib import Path

from prefect import get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId, FlowFilter, FlowFilterName
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse

from flows.server.paging import read_all
from schemas.config import ScheduleConfig
from schemas.faults import quoted, refusal

_FLOWS = FlowFilter(name=FlowFilterName(any_=["capital-run", "scheduled-capital-run", "capital-rerun"]))


def name_prefix(project: Path, schedule: ScheduleConfig) -> str:
    """What the names of the project's deployments and automations begin with."""
    return schedule.name or "".join(each if each.isalnum() else "-" for each in project.name)


def deployment_names(project: Path, schedule: ScheduleConfig) -> dict[str, str]:
    """The name in Prefect of the project's "annual", "quarterly", "ad-hoc" and "rerun" deployments."""
    prefix = name_prefix(project, schedule)
    return {kind: f"{prefix}-{kind}" for kind in ("annual", "quarterly", "ad-hoc", "rerun")}


def opcap_deployments() -> list[DeploymentResponse]:
    """Every deployment of opcap's flows on the server, of any project."""
    with get_client(sync_client=True) as client:
        return read_all(client.read_deployments, flow_filter=_FLOWS)


def project_of(deployment: DeploymentResponse) -> Path:
    return Path(deployment.parameters.get("project", ""))


def claim_names(project: Path, names: Collection[str]) -> list[str]:
    """On a server that projects share: refuse names that another has, and take over those of a folder that is gone.

    Returns a line about each deployment that was taken over.
    """
    others = [each for each in opcap_deployments() if each.name in names and project_of(each).resolve() != project]
    for deployment in others:
        if project_of(deployment).is_absolute() and project_of(deployment).is_dir():
            raise refusal(
                "schedule.name",
                f"The deployment {quoted(deployment.name)} on this server belongs to {project_of(deployment)}. "
                "Give this project a name of its own: set schedule.name in its opcap.toml.",
            )
    return [_point_at(project, deployment) for deployment in others]


def claim_all(project: Path, names: Collection[str]) -> list[str]:
    """On the project's own server: point every deployment and its runs at the project, wherever it was before.

    Returns a line about each deployment that has moved, or that is no longer served.
    """
    lines = []
    for deployment in opcap_deployments():
        if deployment.name not in names and "opcap" not in deployment.tags:
            continue  # the user's own
        has_moved = project_of(deployment) != project
        line = _point_at(project, deployment)
        if has_moved:
            lines.append(line)
        if deployment.name not in names:
            lines.append(f"{deployment.name} has the project's former name, and is not served. Delete it in the UI.")
    return lines


def _point_at(project: Path, deployment: DeploymentResponse) -> str:
    """Runs that have ended are changed too, as the UI can retry them."""
    former = deployment.parameters.get("project")
    here = {"project": str(project)}
    with get_client(sync_client=True) as client:
        for run in _runs_of(deployment):
            named = run.parameters.get("project")
            # An ad hoc run may name another project on purpose.
            if named != str(project) and (run.auto_scheduled or named == former):
                client.update_flow_run(run.id, parameters=run.parameters | here)
        if former != str(project):
            client.update_deployment(deployment.id, DeploymentUpdate(parameters=deployment.parameters | here))
    return f"{deployment.name} was set up for {former}. It and its waiting runs now publish into {project}."


def _runs_of(deployment: DeploymentResponse) -> list[FlowRun]:
    only = DeploymentFilter(id=DeploymentFilterId(any_=[deployment.id]))
    with get_client(sync_client=True) as client:
        return read_all(client.read_flow_runs, deployment_filter=only)
