"""The step of deployments/prefect.yaml that names and schedules a project's deployments, and makes its automations."""

from pathlib import Path

from flows.cron import require_crons_that_fire
from flows.server.automations import install_automations
from flows.server.deployments import claim_names, deployment_names, name_prefix, opcap_deployments, project_of
from pipeline.request import Request
from schemas.config import Config
from schemas.faults import OpcapError, refusal
from tasks.webhook import Webhook


def name_deployments(project: str) -> dict[str, str | bool]:
    """The project's absolute `path`, and the name of its "annual", "quarterly", "ad-hoc" and "rerun" deployments.

    "annual_cron", "annual_active", the same two for "quarterly", and "timezone" give its [schedule].
    A deployment that opcap 1.0 made for this project keeps its bare name, and so its history and automations.
    """
    try:
        if not project:
            raise refusal("OPCAP_PROJECT", "Set it to the folder that holds opcap.toml.")
        return _names(Path(project).resolve())
    except OpcapError as error:
        raise SystemExit(str(error)) from None  # Prefect prints any other failure of a step as a traceback


def _names(project: Path) -> dict[str, str | bool]:
    config = Request(project).config()
    require_crons_that_fire(config.schedule)
    webhook_url = Webhook(project).url()
    names = deployment_names(project, config.schedule)
    for deployment in opcap_deployments():
        if deployment.name in names and project_of(deployment).resolve() == project:
            names[deployment.name] = deployment.name
    for line in claim_names(project, names.values()):
        print(line)
    prefix = name_prefix(project, config.schedule)
    install_automations(project, prefix, names.values(), config.alerts.late_after, webhook_url)
    return {**names, "path": str(project), **_schedules(config)}


def _schedules(config: Config) -> dict[str, str | bool]:
    """prefect.yaml cannot leave a schedule out, so one that is turned off is inactive, with its default cron."""
    schedule = config.schedule
    year = config.financial_year
    return {
        "timezone": schedule.timezone,
        "annual_cron": schedule.annual or year.annual_cron,
        "annual_active": bool(schedule.annual),
        "quarterly_cron": schedule.quarterly or year.quarterly_cron,
        "quarterly_active": bool(schedule.quarterly),
    }
