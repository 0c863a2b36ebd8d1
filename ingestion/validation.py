"""The second stage of a run: tables in one currency, and rows made into events that pass their schema."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from ingestion.accounts import require_consistent_scopes
from ingestion.as_of import default_as_of, future_notices, stale_export_notices
from ingestion.categories import mixed_name_notices, require_known_categories
from ingestion.entities import group_notices, group_tables, require_declared_entities
from ingestion.inputs import Inputs, RestOfGroup
from ingestion.ledger.checks import require_periods, require_valid_events
from ingestion.ledger.coverage import coverage_notices
from ingestion.ledger.event_notices import spanning_event_notices
from ingestion.ledger.events import Losses, build_events
from ingestion.ledger.exclusions import exclusion_notices, require_whole_exclusions
from ingestion.ledger.lag_notices import lag_notices
from ingestion.ledger.postings import prepare_postings
from ingestion.money import Prices, in_currency, reporting_currency
from ingestion.table import ReadTable
from opcap.notices import Notice
from schemas.config import Config
from schemas.faults import InputError
from schemas.model_config import MODEL_CHOICES
from schemas.tables import TABLES


@dataclass(frozen=True, eq=False)
class ValidInputs:
    """What every later stage works from.

    `config` has its as-of date and currency filled in, so that it means the same for ever. `as_read`
    are the tables as their files gave them. `tables` are those other than the losses and the rates,
    with their money in the reporting currency; a group's accounts there are its consolidated ones.
    """

    config: Config
    as_of: date
    as_read: dict[str, ReadTable]
    tables: dict[str, pd.DataFrame]
    prices: Prices
    losses: Losses | None
    notices: list[Notice]
    rest_of_group: RestOfGroup | None = None

    @property
    def is_entity(self) -> bool:
        return self.rest_of_group is not None

    @property
    def currency(self) -> str | None:
        return self.config.currency

    @property
    def year(self) -> int:
        """The financial year that holds the as-of date."""
        return self.config.financial_year.of(self.as_of)


def validate_inputs(inputs: Inputs, previous: ValidInputs | None = None) -> ValidInputs:
    """Raises InputError, with the file and the row, where the tables do not fit together or with the config.

    If `previous` made its events of the same stored rows by the same rules, they are not made again.
    """
    frames = {name: table.frame for name, table in inputs.tables.items()}
    require_known_categories(frames, inputs.config.taxonomy)
    require_declared_entities(frames, inputs.config)
    currency = reporting_currency(inputs.config, frames)
    year = inputs.config.financial_year
    as_of = inputs.config.as_of or default_as_of(frames, year)
    config = inputs.config.model_copy(update={"as_of": as_of, "currency": currency})
    rates = frames.get("rates")
    prices = Prices.of(frames.get("price_index"), config.price_index.base_year, as_of, year)

    tables = {
        name: in_currency(frame, TABLES[name], as_of, currency, rates, year)
        for name, frame in group_tables(frames, config).items()
        if name not in ("losses", "rates")
    }
    if "basel3" in tables:
        require_consistent_scopes(tables["basel3"])
    notices = [notice for table in inputs.tables.values() for notice in table.notices]
    notices += mixed_name_notices(frames, config.taxonomy)
    notices += group_notices(frames, config)
    losses = None
    if previous and _have_same_events(Inputs(config, inputs.tables), Inputs(previous.config, previous.as_read)):
        losses = previous.losses
    elif "losses" in inputs.tables:
        losses = _valid_losses(inputs.tables["losses"], config, as_of, rates, prices)
    if losses:
        notices += [*losses.notices, *spanning_event_notices(losses.postings, config)]
    notices += future_notices(as_of)
    return ValidInputs(config, as_of, inputs.tables, tables, prices, losses, notices, inputs.rest_of_group)


def _have_same_events(one: Inputs, other: Inputs) -> bool:
    stored = all(table.read_by for inputs in (one, other) for table in inputs.tables.values())
    return stored and _behind_events(one) == _behind_events(other)


def _behind_events(inputs: Inputs) -> tuple[object, ...]:
    """All but the cells' choices of model, which act on the events and cannot change them. The method dates them."""
    config = inputs.config
    files = {name: (table.read_by, table.files) for name, table in inputs.tables.items()}
    cells = {name: own.model_dump(exclude_defaults=True, exclude=MODEL_CHOICES) for name, own in config.cells.items()}
    own_rules = {name: keys for name, keys in cells.items() if keys}
    sections = (config.taxonomy, config.losses, config.price_index, config.rates)
    method = config.method_in_force
    dating = (method.loss_dates, method.allows_for_lag)
    return files, own_rules, sections, dating, config.as_of, config.year_end, config.currency


def _events(table: ReadTable, config: Config, as_of: date, rates: pd.DataFrame | None, prices: Prices) -> Losses:
    """A run that an earlier release stored may lack the rates or prices of its accounting dates, and still opens."""

    def valued(at_booking: bool) -> Losses:
        postings = prepare_postings(table.frame, config, as_of, config.currency, rates, at_booking=at_booking)
        require_whole_exclusions(postings)
        return build_events(postings, config, as_of, prices)

    try:
        return valued(at_booking=True)
    except InputError:
        if table.read_by is None:
            raise
    losses = valued(at_booking=False)
    message = (
        "The stored rates or prices do not cover every accounting date, so each posting is valued on the date that "
        "places it in a year. Add the missing years, and run again from the files."
    )
    return replace(losses, notices=[*losses.notices, Notice("not_valued_at_booking", message)])


def _valid_losses(table: ReadTable, config: Config, as_of: date, rates: pd.DataFrame | None, prices: Prices) -> Losses:
    losses = _events(table, config, as_of, rates, prices)
    require_periods(losses, config, dated_by_year=[file["source"] for file in table.files if file["years_only"]])
    require_valid_events(losses, config)
    notices = [
        *losses.notices,
        *coverage_notices(losses, config),
        *lag_notices(losses, config),
        *exclusion_notices(losses.postings, config.losses),
    ]
    if losses.default_window.period:
        notices += stale_export_notices(table.frame, losses.default_window.period, len(losses.events))
    return replace(losses, notices=notices)
