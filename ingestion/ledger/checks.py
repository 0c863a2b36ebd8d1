"""What blocks a set of events: no period to count them in, or an event that fails its schema."""

from functools import partial

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from ingestion.ledger.events import Losses
from schemas.cell import Cell
from schemas.config import Config
from schemas.events import event_schema
from schemas.faults import Fault, InputError, quoted, refusal, row_faults


def require_periods(losses: Losses, config: Config, dated_by_year: list[str]) -> None:
    """Every cell needs a period; and a file that is `dated_by_year` can tell whole years only."""
    if losses.default_window.period is None:
        if any(losses.window(config.modelling_cell(cell)).years is None for cell in losses.cells):
            raise refusal(
                str(losses.rows["source_file"].iloc[0]),
                "No column holds dates. Name it in losses.columns, or give the years that the file covers in "
                "losses.years.",
            )
    elif dated_by_year:
        periods = [window.period for window in (losses.default_window, *losses.windows.values()) if window.period]
        if any(share != 1 for period in periods for share in period.exposures().values()):
            problem = "Its losses are dated by year alone, so the period and its gaps must be whole years."
            raise refusal(dated_by_year[0], problem)


def require_valid_events(losses: Losses, config: Config) -> None:
    """Raises InputError, naming the first row of each event that breaks a rule of `schemas.events`."""
    schema = event_schema(partial(_is_observed, losses=losses, config=config), config.taxonomy)
    try:
        # pandera keeps a note on the frame that it checks, and fails to drop it if that lives until exit.
        schema.validate(losses.events.copy(deep=False), lazy=True, inplace=True)
    except SchemaErrors as errors:
        raise InputError(_faults(losses.events, errors.failure_cases)) from None


def _is_observed(events: pd.DataFrame, losses: Losses, config: Config) -> pd.Series:
    general = losses.default_window.period
    if general is None:
        return events["date"].isna()
    dates = events["date"].to_numpy()
    observed = general.holds(dates)
    for cell in losses.cells if losses.windows else ():
        period = losses.window(config.modelling_cell(cell)).period
        if period and period != general:
            observed = np.where(_is_in(events, cell), period.holds(dates), observed)
    return pd.Series(observed, events.index)


def _is_in(events: pd.DataFrame, cell: Cell) -> pd.Series:
    return (events["business_line"] == cell.line) & (events["event_type"] == cell.type)


def _faults(events: pd.DataFrame, failures: pd.DataFrame) -> list[Fault]:
    faults = []
    of_events = failures.dropna(subset="index").drop_duplicates(["index", "check"]).rename(columns={"index": "event"})
    for failure in of_events.itertuples():
        rule = "must not be empty" if failure.check == "not_nullable" else failure.check
        subject = "The event that starts here"
        if failure.schema_context == "Column":
            subject = f"The {failure.column} of the event that starts here, {quoted(failure.failure_case)},"
        faults += row_faults(events.loc[[failure.event]], "", f"{subject} {rule}. Correct its rows.")
    return faults or [Fault("the loss events", f"They are not as their schema says: {failures['check'].iloc[0]}.")]
