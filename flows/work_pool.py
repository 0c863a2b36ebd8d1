"""The step of deployments/prefect.yaml that names a project's deployments."""

from pathlib import Path

from flows.server.deployments import claim_names, deployment_names, opcap_deployments, project_of
from pipeline.request import Request
from schemas.faults import OpcapError, refusal


def name_deployments(project: str) -> dict[str, str]:
    """The project's absolute `path`, and the name of its "annual", "quarterly" and "ad-hoc" deployments.

    "annual_cron" and "quarterly_cron" are the default schedules of its financial year.
    A deployment that opcap 1.0 made for this project keeps its bare name, and so its history and automations.
    """
    try:
        if not project:
            raise refusal("OPCAP_PROJECT", "Set it to the folder that holds opcap.toml.")
        return _names(Path(project).resolve())
    except OpcapError as error:
        raise SystemExit(str(error)) from None  # Prefect prints any other failure of a step as a traceback


def _names(project: Path) -> dict[str, str]:
    config = Request(project).config()
    names = deployment_names(project, config.schedule)
    for deployment in opcap_deployments():
        if deployment.name in names and project_of(deployment).resolve() == project:
            names[deployment.name] = deployment.name
    for line in claim_names(project, names.values()):
        print(line)
    year = config.financial_year
    return names | {"path": str(project), "annual_cron": year.annual_cron, "quarterly_cron": year.quarterly_cron}
