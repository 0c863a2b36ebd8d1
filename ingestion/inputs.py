"""The first stage of a run: every configured source, read into a table of valid rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ingestion.as_of import default_as_of
from ingestion.control_totals import read_control
from ingestion.entities import with_scenarios_apart
from ingestion.ledger.notations import as_postings
from ingestion.money import foreign_amounts
from ingestion.reading.notation.own_names import UnknownLabelsError, taxonomy_advice
from ingestion.series.index_checks import check_prices
from ingestion.series.price_index import ReadPrices, read_prices
from ingestion.series.rate_checks import check_own_rates, check_rates
from ingestion.series.rates import ReadRates, read_rates
from ingestion.sources.listing import sources_of
from ingestion.sources.source import SecretReader, no_secrets
from ingestion.table import ReadTable, read_table
from opcap.cells.data import CellData
from opcap.notices import Notice
from schemas.cell import Cell
from schemas.config import Config
from schemas.faults import InputError
from schemas.tables import SEPARATE_SCENARIOS, TABLES, TableSpec


@dataclass(frozen=True, eq=False)
class RestOfGroup:
    """The `cells` of the other entities' losses, beside which an entity's tail is learnt.

    `fingerprint` stands for all the group's inputs, from which the entity's were made.
    """

    cells: Mapping[Cell, CellData]
    fingerprint: str


@dataclass(frozen=True, eq=False)
class Inputs:
    """A config, and its tables as they were read. A run stores this, and can be recomputed from it."""

    config: Config
    tables: dict[str, ReadTable]
    rest_of_group: RestOfGroup | None = None  # only an entity has one


def read_tables(
    config: Config,
    project: Path,
    names: Iterable[str] = TABLES,
    stored: dict[str, ReadTable] | None = None,
    read_secret: SecretReader = no_secrets,
) -> dict[str, ReadTable]:
    """Read those of the named tables that are configured, and raise the faults of all of them together.

    Rates and prices are checked where they are used, in these tables or in those of a run that are `stored`.
    A stored table itself is never questioned.
    """
    tables: dict[str, ReadTable] = {}
    rates: ReadRates | None = None
    prices: ReadPrices | None = None
    errors: list[InputError] = []
    for name in names:
        options = getattr(config, name)
        if not options.has_source:
            continue
        try:
            sources = sources_of(name, options, project, read_secret)
            if name == "rates":
                rates = read_rates(config, sources)
                table = rates.table
            elif name == "price_index":
                prices = read_prices(config, sources)
                table = prices.table
            else:
                control = read_control(config.losses.control, project) if name == "losses" else None
                spec = _table(name, config)
                table = read_table(spec, options, sources, config.currency, config.financial_year, control)
            tables[name] = _with_resolved_labels(name, table, config)
        except InputError as error:
            errors.append(error)
    if errors:
        unknown = [label for error in errors if isinstance(error, UnknownLabelsError) for label in error.labels]
        outcome = taxonomy_advice(unknown) + errors[0].outcome
        raise InputError([fault for error in errors for fault in error.faults], outcome)

    frames = {name: table.frame for name, table in ((stored or {}) | tables).items()}
    doubts = _check_conversions(frames, rates, prices, config)
    return {name: _with_notices(table, doubts.get(name, [])) for name, table in tables.items()}


def _check_conversions(
    frames: dict[str, pd.DataFrame], rates: ReadRates | None, prices: ReadPrices | None, config: Config
) -> dict[str, list[Notice]]:
    """The warnings about rates and prices, by table. Raises InputError with a question."""
    has_own_rates = "losses" in frames and "exchange_rate" in frames["losses"]
    if not (rates or prices or has_own_rates):
        return {}
    as_of = config.as_of or default_as_of(frames, config.financial_year)
    amounts = foreign_amounts(frames, config, as_of)
    doubts = {"losses": check_own_rates(amounts, config)}
    if rates:
        doubts["rates"] = check_rates(rates, amounts, config)
    if prices:
        doubts["price_index"] = check_prices(prices, frames, config, as_of)
    return doubts


def _with_notices(table: ReadTable, notices: list[Notice]) -> ReadTable:
    return replace(table, notices=[*table.notices, *notices])


def _table(name: str, config: Config) -> TableSpec:
    is_separate = name == "scenarios" and config.scenarios.separate
    table = (SEPARATE_SCENARIOS if is_separate else TABLES[name]).with_taxonomy(config.taxonomy)
    return table if config.entities else table.without_entities()


def _with_resolved_labels(name: str, table: ReadTable, config: Config) -> ReadTable:
    """A ledger's notation and scenarios' names move capital. Resolved here, they are clear in a stored table."""
    if name == "losses":
        return as_postings(table, config.losses, is_group=bool(config.entities))
    if name == "scenarios":
        frame, notices = with_scenarios_apart(table.frame)
        return _with_notices(replace(table, frame=frame), notices)
    return table
