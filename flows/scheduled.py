"""The run that a schedule starts."""

from datetime import date, datetime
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


def _period_end(project: Path, period: str) -> date:
    due: datetime = flow_run.scheduled_start_time
    config = Request(project).config()
    local_day = due.astimezone(ZoneInfo(config.schedule.timezone)).date()
    return last_closed(local_day, period, config.financial_year)


def _run_name() -> str:
    """Its period, from the start: a run that fails as it reads still shows what it was for."""
    project, period = Path(flow_run.parameters["project"]), flow_run.parameters["period"]
    try:
        return period_of(_period_end(project, period), Request(project).config().financial_year)
    except OpcapError:  # the config is at fault, and the run will say so
        return period_of(last_closed(flow_run.scheduled_start_time.date(), period))


@flow(name="scheduled-capital-run", flow_run_name=_run_name, persist_result=False)
def scheduled_run(project: Path, period: Literal["year", "quarter"]) -> str:
    """Compute the capital for the last period that had closed at this run's scheduled time.

    The scheduled time, not the clock, sets the period, so a late or retried run computes the same one.

    Args:
        project: The folder that holds opcap.toml.
        period: Whether to take the last closed year or quarter.
    """
    try:
        as_of = _period_end(project, period)
    except OpcapError as error:
        return failed(error)
    return run_request(Request(project, as_of=as_of, scheduled=True), RunContext())
