"""Whether a project's schedules can fire."""

import asyncio
from collections.abc import Collection

from prefect.server.schemas.schedules import CronSchedule

from schemas.config import ScheduleConfig
from schemas.faults import quoted, refusal


def require_crons_that_fire(schedule: ScheduleConfig, set_keys: Collection[str] = ()) -> None:
    """Asks Prefect's own scheduler. This is no rule of the config, as a stored run must open whatever its schedule.

    `set_keys` are the keys of [schedule] that come from --set.
    """
    for kind, cron in (("annual", schedule.annual), ("quarterly", schedule.quarterly)):
        if cron and (problem := _problem(cron, schedule.timezone)):
            source = "--set" if kind in set_keys else "opcap.toml"
            raise refusal(source, f"schedule.{kind}: {quoted(cron)} {problem}")


def _problem(cron: str, timezone: str) -> str | None:
    try:
        parsed = CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        return 'is not a cron expression, such as "0 6 20 1 *".'
    try:
        next_times = asyncio.run(parsed.get_dates(n=1))
    except ValueError:  # its search found no such day
        next_times = []
    if not next_times:
        return "never fires, as no such day will come. Correct it, or write false to turn the schedule off."
    return None
