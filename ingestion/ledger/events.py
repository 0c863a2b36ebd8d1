"""Postings into loss events, under the threshold, window and boundary rules."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.ledger.event_notices import (
    early_posting_notices,
    gain_notices,
    left_out_notices,
    shared_event_notices,
    stray_recovery_notices,
)
from ingestion.ledger.grouping import PostingsByEvent
from ingestion.ledger.lag import ReportingLag, reporting_lag
from ingestion.ledger.netting import ROUNDING_TOLERANCE
from ingestion.ledger.postings import REASONS, Postings
from ingestion.ledger.windows import Periods, Window, observed_periods, require_no_days
from ingestion.money import Prices
from opcap.arrays import Floats
from opcap.notices import Notice, amount
from schemas.cell import Cell
from schemas.config import Config
from schemas.financial_year import FinancialYear
from schemas.plurals import counted
from schemas.tables import SOURCE
from schemas.taxonomy import Taxonomy


@dataclass(frozen=True, eq=False)
class Losses:
    """The events to model, what became of every row, and the rules that applied.

    `postings` are all the rows, before the period and the threshold. `rows` gives each one's event, or why it
    is left out. `booked_thresholds` are the events' thresholds before any price index. `windows` are those of
    the cells with a section in the config, and `default_window` is that of all the others.
    """

    postings: Postings
    events: pd.DataFrame
    booked_thresholds: Floats
    rows: pd.DataFrame
    default_window: Window
    windows: dict[Cell, Window]
    notices: list[Notice]
    financial_year: FinancialYear

    def window(self, cell: Cell) -> Window:
        return self.windows.get(cell, self.default_window)

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """Events and their total, by cell and year. The year is empty where the losses have no dates."""
        events = self.events
        years = self.financial_year.of_each(events["date"]).astype("Int64").rename("year")
        keys = [events["business_line"], events["event_type"], years]
        groups = events["amount"].groupby(keys, observed=True, dropna=False)
        table = groups.agg(events="size", total="sum", largest="max").reset_index()
        return table.astype({"business_line": "str", "event_type": "str"})

    @property
    def cells(self) -> set[Cell]:
        """Those that have an event."""
        return set(map(Cell, self.by_year["business_line"], self.by_year["event_type"]))


def build_events(booked: Postings, config: Config, as_of: date, prices: Prices) -> Losses:
    """The threshold applies to an event's gross amount as booked; the model sees it net and indexed."""
    postings = booked.copy()
    notices = list(postings.notices)
    # Grouped twice: with all of an event's postings, and then with those inside its period.
    whole = PostingsByEvent(postings)
    notices += gain_notices(whole, config.losses.threshold or 0.0)
    notices += stray_recovery_notices(whole)
    whole.leave_out(whole.gross < 0, "gain")
    whole.leave_out(whole.gross == 0, "zero_amount")

    periods = None
    if postings.date.notna().any():
        periods = _periods(whole, config, as_of)
        notices += _keep_observed(whole, periods, config)
    else:
        require_no_days(config, str(postings.rows["source_file"].iloc[0]))

    events = PostingsByEvent(postings, cells=whole.cell)
    general = config.losses.threshold
    if general is None:
        general = _smallest_loss(events)
        notices += _assumed_threshold(events, config, general)
    thresholds = _thresholds(events, config, general)
    events.leave_out(~_reaches(events.gross, thresholds), "below_threshold")
    notices += _leave_out_recovered(events)

    notices += left_out_notices(postings, as_of, periods)
    notices += shared_event_notices(events)
    kept = np.flatnonzero(events.in_use)
    lag = reporting_lag(postings, events.first_row[kept], periods.default) if periods else None
    return Losses(
        booked,
        _event_frame(events, kept, thresholds, prices, config.taxonomy),
        thresholds[kept],
        _row_frame(events, kept),
        Window(general, periods.default if periods else None, config.losses.years, lag),
        _own_windows(config, general, periods, lag),
        notices,
        config.financial_year,
    )


def _reaches(amounts: Floats, thresholds: Floats) -> NDArray[np.bool_]:
    """The threshold is inclusive, also for a sum of decimal amounts that misses it by rounding."""
    return (amounts > 0) & (amounts >= thresholds * (1 - 1000 * ROUNDING_TOLERANCE))


def _modelled_cells(config: Config) -> list[Cell]:
    """For each place in the matrix, the cell that models its losses."""
    return config.modelling_cells(config.taxonomy.every_cell)


def _own_thresholds(events: PostingsByEvent, config: Config) -> Floats:
    """For each event its cell's own threshold, or NaN where the general one applies."""
    return np.array([config.cell(cell).threshold for cell in _modelled_cells(config)], float)[events.cell]


def _thresholds(events: PostingsByEvent, config: Config, general: float) -> Floats:
    """The threshold that each event must reach, in the reporting currency."""
    postings = events.postings
    thresholds = np.nan_to_num(_own_thresholds(events, config), nan=general)
    if "currency" not in postings.rows:
        return thresholds
    for code, limit in config.losses.currency_thresholds.items():
        in_currency = (postings.rows["currency"] == code).to_numpy()[events.main_row]
        thresholds = np.where(in_currency, np.maximum(thresholds, limit * postings.rate[events.main_row]), thresholds)
    return thresholds


def _smallest_loss(events: PostingsByEvent) -> float:
    amounts = events.gross[events.in_use & (events.gross > 0)]
    return float(amounts.min()) if amounts.size else 0.0


def _assumed_threshold(events: PostingsByEvent, config: Config, smallest: float) -> list[Notice]:
    if not (np.isnan(_own_thresholds(events, config)) & events.in_use).any():
        return []
    message = (
        f"No threshold is set, so it is taken as the smallest loss, {amount(smallest)}. Set losses.threshold to the "
        "amount from which losses are recorded."
    )
    return [Notice("threshold_assumed", message)]


def _large_enough(events: PostingsByEvent, config: Config) -> NDArray[np.bool_]:
    thresholds = np.nan_to_num(_own_thresholds(events, config), nan=config.losses.threshold or 0)
    return events.in_use & _reaches(events.gross, thresholds)


def _periods(events: PostingsByEvent, config: Config, as_of: date) -> Periods:
    """Only a loss that counts, in a cell without a period of its own, may set the default start."""
    sections = [config.cell(cell) for cell in _modelled_cells(config)]
    has_own_period = np.array([bool(section.start or section.years) for section in sections])[events.cell]
    counts = _large_enough(events, config)
    dates = events.postings.date.to_numpy()[events.first_row]
    for candidates in (counts & ~has_own_period, counts, events.in_use):
        if candidates.any():
            return observed_periods(config, as_of, pd.Timestamp(dates[candidates].min()).date())
    return observed_periods(config, as_of, as_of)


def _keep_observed(events: PostingsByEvent, periods: Periods, config: Config) -> list[Notice]:
    """Leave out the postings outside their cell's period. An event is then what it posted inside."""
    postings = events.postings
    of_cell = [periods.of(cell) for cell in _modelled_cells(config)]
    cell = events.cell[postings.event]
    starts = np.array([period.start for period in of_cell], "datetime64[s]")[cell]

    booked = postings.booked.to_numpy()
    booked_inside = (postings.date.to_numpy() < starts) & (booked >= starts) & postings.used
    if config.losses.date_basis is None:
        postings.date = postings.date.mask(booked_inside, postings.booked)
    dates = postings.date.to_numpy()
    early = dates < starts

    counts = _large_enough(events, config)
    if not (config.losses.start or config.losses.years):
        events.leave_out((dates[events.first_row] < starts[events.first_row]) & ~counts, "below_threshold")
    notices = early_posting_notices(events, early, booked_inside & counts[postings.event])
    _leave_out_postings(events, early, "before_start")
    for period in {period for period in of_cell if period.gaps}:
        applies = np.array([each == period for each in of_cell])[cell]
        _leave_out_postings(events, applies & period.in_gap(dates), "period_left_out")
    return notices


def _leave_out_postings(events: PostingsByEvent, rows: NDArray[np.bool_], reason: str) -> None:
    """An event of which nothing remains takes its reversals and recoveries with it."""
    postings = events.postings
    postings.leave_out(rows, reason)
    events.leave_out(events.total(postings.remaining_gross * postings.used) == 0, reason)


def _leave_out_recovered(events: PostingsByEvent) -> list[Notice]:
    excess = int(np.sum(events.in_use & (events.net < 0)))
    events.leave_out(events.net <= 0, "fully_recovered")
    if not excess:
        return []
    message = f"{counted(excess, 'event')} recovered more than was lost. Each is left out as fully recovered."
    return [Notice("recovery_above_loss", message)]


def _own_windows(
    config: Config, general: float, periods: Periods | None, lag: ReportingLag | None
) -> dict[Cell, Window]:
    windows = {}
    for cell in config.named_cells:
        own = config.cell(cell)
        windows[cell] = Window(
            threshold=general if own.threshold is None else own.threshold,
            period=periods.of(cell) if periods else None,
            years=own.years or config.losses.years,
            lag=lag,
        )
    return windows


def _event_frame(
    events: PostingsByEvent, kept: NDArray[np.intp], thresholds: Floats, prices: Prices, taxonomy: Taxonomy
) -> pd.DataFrame:
    postings = events.postings
    rows = events.postings.rows
    first = events.first_row[kept]
    main_row = events.main_row[kept]
    priced = postings.used & (postings.remaining_gross != 0)
    price_factor = priced.astype(float)
    if prices.index is not None:
        price_factor[priced] = prices.factors_on(postings.valued_on[priced])

    modelled = events.total(postings.remaining_net * price_factor)[kept]
    threshold = thresholds[kept] * price_factor[first]
    # Later instalments are indexed less than the threshold is, which must not put them below it.
    threshold = np.where(_reaches(events.net, thresholds)[kept], np.minimum(threshold, modelled), threshold)
    line, kind = np.divmod(events.cell[kept], len(taxonomy.type_axis.names))
    return pd.DataFrame(
        {
            "event": np.arange(kept.size),
            "event_id": events.ids(kept),
            "date": postings.date.to_numpy()[first],
            "business_line": pd.Categorical.from_codes(line, taxonomy.line_axis.names),
            "event_type": pd.Categorical.from_codes(kind, taxonomy.type_axis.names),
            "gross_loss": events.gross[kept],
            "recovery": events.gross[kept] - events.net[kept],
            "insurance_recovery": events.total(postings.insurance)[kept],
            "amount": modelled,
            "threshold": threshold,
            "postings": events.count[kept],
            "description": events.texts("description", main_row),
            **{name: rows[name].array.take(first) for name in SOURCE},
        }
    )


def _row_frame(events: PostingsByEvent, kept: NDArray[np.intp]) -> pd.DataFrame:
    """Each row's event, or why it is left out."""
    postings = events.postings
    position = np.full(events.size, -1)
    position[kept] = np.arange(kept.size)
    return postings.rows[SOURCE].assign(
        event=pd.arrays.IntegerArray(position[postings.event], ~postings.used),
        left_out=pd.Categorical.from_codes(postings.reason - 1, list(REASONS[1:])),
        gross_loss=postings.gross,
    )
