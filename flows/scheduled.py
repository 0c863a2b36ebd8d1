"""The run that a schedule starts."""

from datetime import datetime
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from prefect import flow
from prefect.runtime import flow_run

from flows.capital import run_request
from flows.run_context import RunContext, failed
from pipeline.request import Request
from schemas.faults import OpcapError
from schemas.periods import last_closed, period_of


def _request(
    project: Path, period: str, timezone: str | None, stale_losses: str | None, doubtful_runs: str | None
) -> Request:
    """The request for the period that had closed when this flow run was due."""
    given = {"timezone": timezone, "stale_losses": stale_losses, "doubtful_runs": doubtful_runs}
    in_file = Request(project).config().schedule
    settings = tuple(
        f"schedule.{key}={value}" for key, value in given.items() if value and value != getattr(in_file, key)
    )
    config = Request(project, settings=settings).config()
    due: datetime = flow_run.scheduled_start_time
    local_day = due.astimezone(ZoneInfo(config.schedule.timezone)).date()
    as_of = last_closed(local_day, period, config.financial_year)
    return Request(project, as_of=as_of, settings=settings, scheduled=True)


def _run_name() -> str:
    """Its period, from the start: a run that fails as it reads still shows what it was for."""
    given = flow_run.parameters
    project, period = Path(given["project"]), given["period"]
    try:
        config = _request(project, period, given.get("timezone"), None, None).config()
        assert config.as_of
        return period_of(config.as_of, config.financial_year)
    except OpcapError:  # the config is at fault, and the run will say so
        return period_of(last_closed(flow_run.scheduled_start_time.date(), period))


@flow(name="scheduled-capital-run", flow_run_name=_run_name, persist_result=False)
def scheduled_run(
    project: Path,
    period: Literal["year", "quarter"],
    timezone: str | None = None,
    stale_losses: Literal["refuse", "flag"] | None = None,
    doubtful_runs: Literal["refuse", "flag"] | None = None,
) -> str:
    """Compute the capital for the last period that had closed at this run's scheduled time.

    The scheduled time, not the clock, sets the period, so a late or retried run computes the same one.

    Args:
        project: The folder that holds opcap.toml.
        period: Whether to take the last closed year or quarter.
        timezone: The schedule's time zone, in which a period closes. Unset: the one in the config.
        stale_losses: What to do if the losses look out of date. Unset: as the config says.
        doubtful_runs: What to do if the run fails the check before publishing. Unset: as the config says.
    """
    context = RunContext()
    try:
        request = _request(project, period, timezone, stale_losses, doubtful_runs)
    except OpcapError as error:
        return failed(project, error, context)
    return run_request(request, context)
