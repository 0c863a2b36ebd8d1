"""Which events two runs can be held to. A loss outside a run's window, or below its threshold, may come and go."""

import math
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ingestion.ledger.windows import observed_periods
from ingestion.reading.grid import Mask
from opcap.arrays import Floats
from pipeline.checks.export import Export
from schemas.cell import Cell
from schemas.config import Config

_LEAP_YEAR = 366  # days


def is_in_window(events: pd.DataFrame, run: Export, first_loss: pd.Timestamp) -> Mask:
    """Whether the run observes each event's day. If it states no start, it does from the year of `first_loss`."""
    if pd.isna(first_loss) or run.events["date"].isna().all():
        return np.ones(len(events), bool)
    periods = observed_periods(run.config, run.as_of, min(first_loss.date(), run.as_of))
    dates = events["date"].to_numpy()
    inside = periods.default.holds(dates)
    for cell, is_of_cell in _cells_with_sections(events, run.config).items():
        inside[is_of_cell] = periods.of(cell).holds(dates[is_of_cell])
    return np.asarray(inside | np.isnat(dates))


def reaches_threshold(events: pd.DataFrame, config: Config) -> Mask:
    """Only a stated threshold counts: an assumed one would follow a faulty export, and excuse it."""
    thresholds: Floats = np.full(len(events), config.losses.threshold or 0.0)
    for cell, is_of_cell in _cells_with_sections(events, config).items():
        if (own := config.cell(cell).threshold) is not None:
            thresholds[is_of_cell] = own
    reaches = (events["amount"] > 0) & (events["root_amount"] >= thresholds)
    for code, limit in config.losses.currency_thresholds.items():
        reaches &= (events["currency"] != code) | (events["booked"] >= limit)
    return np.asarray(reaches)


def _cells_with_sections(events: pd.DataFrame, config: Config) -> dict[Cell, Mask]:
    """For each cell that has a section in the config, the events that it models."""
    places = config.taxonomy.every_cell
    named = set(config.named_cells)
    found: dict[Cell, Mask] = defaultdict(lambda: np.zeros(len(events), bool))
    for place, cell in zip(places, config.modelling_cells(places), strict=True):
        if cell in named:
            found[cell] |= np.asarray((events["business_line"] == place.line) & (events["event_type"] == place.type))
    return found


def has_rolled_off(earlier: Export, later: Export) -> Mask:
    """The earlier events from before the later export begins, as far as the passing of time explains that.

    With a stated start none has: the model would take the time that the export has dropped for time without a loss.
    """
    has_rolled = np.zeros(len(earlier.events), bool)
    stated = later.config.losses
    if stated.start or stated.years:
        return has_rolled
    passed = _time_passed(earlier, later)
    for column in ("date", "occurred"):  # an export may be cut by either
        dates = earlier.events[column]
        has_rolled |= np.asarray((dates < later.events[column].min()) & (dates < dates.min() + passed))
    return has_rolled


def _time_passed(earlier: Export, later: Export) -> timedelta:
    """A new period counts as a whole year, as an export may drop its oldest year in any quarter."""
    if later.as_of > earlier.as_of:
        years = math.ceil((later.as_of - earlier.as_of).days / _LEAP_YEAR)
        return timedelta(days=years * _LEAP_YEAR)
    return _last_day(later) - _last_day(earlier)


def _last_day(export: Export) -> date:
    last = export.events["known"].max()
    return export.as_of if pd.isna(last) else max(last.date(), export.as_of)
