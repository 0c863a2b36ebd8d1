"""The config's `year_end`, and the keys whose meaning follows it: gaps in recording, and the default schedules."""

from datetime import date
from typing import Annotated, Any, TypeGuard

from pydantic import AfterValidator, BeforeValidator

from schemas.financial_year import CALENDAR_YEAR, FinancialYear
from schemas.sections import Day


def is_year(value: object) -> TypeGuard[int]:
    return isinstance(value, int) and 1900 <= value <= 2200


def _whole_year(value: object) -> object:
    if is_year(value):
        return date(value, 1, 1), date(value, 12, 31)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("A gap is a year or a pair of days: gaps = [2021, [2022-03-01, 2022-08-31]].")
    return value


def _in_order(gap: tuple[date, date]) -> tuple[date, date]:
    if gap[0] > gap[1]:
        raise ValueError(f"The gap ends on {gap[1]}, before it starts on {gap[0]}. Swap the two days.")
    return gap


Gap = Annotated[tuple[Day, Day], BeforeValidator(_whole_year), AfterValidator(_in_order)]
Gaps = Annotated[list[Gap], BeforeValidator(lambda value: [value] if isinstance(value, int) else value)]


def _checked(year_end: object) -> object:
    FinancialYear.ending(year_end)
    return year_end


YearEnd = Annotated[str, BeforeValidator(_checked)]


def in_financial_years(raw: Any) -> Any:
    """A config as it was written, with what follows `year_end` spelt out. Faults are left for its keys to find."""
    try:
        year = FinancialYear.ending(raw["year_end"])
    except (KeyError, TypeError, ValueError):
        return raw
    if year == CALENDAR_YEAR:
        return raw
    config = _with_recording_in_days(raw, year)
    if isinstance(config.get("entities"), dict):
        config["entities"] = {name: _with_recording_in_days(own, year) for name, own in config["entities"].items()}
    if isinstance(config.get("cells"), dict):
        config["cells"] = {name: _with_gaps_as_days(cell, year) for name, cell in config["cells"].items()}
    schedule = config.get("schedule", {})
    if isinstance(schedule, dict):
        config["schedule"] = {"annual": year.annual_cron, "quarterly": year.quarterly_cron} | schedule
    return config


def _with_recording_in_days(bank: Any, year: FinancialYear) -> Any:
    """For the whole config, or an entity's section."""
    if not isinstance(bank, dict):
        return bank
    return bank | {name: _with_gaps_as_days(bank[name], year) for name in ("losses", "basel3") if name in bank}


def _with_gaps_as_days(section: Any, year: FinancialYear) -> Any:
    gaps = section.get("gaps") if isinstance(section, dict) else None
    if is_year(gaps):
        gaps = [gaps]
    if not isinstance(gaps, list):
        return section
    return section | {"gaps": [(year.first_day(gap), year.last_day(gap)) if is_year(gap) else gap for gap in gaps]}
