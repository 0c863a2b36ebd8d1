"""The first stage of a run: every configured file, read into a table of valid rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ingestion.ledger.recoveries import with_known_recovery_types
from ingestion.reading.notation.own_names import UnknownLabelsError, taxonomy_advice
from ingestion.scenario_names import with_canonical_names
from ingestion.table import ReadTable, read_table
from schemas.config import Config
from schemas.faults import InputError
from schemas.tables import SEPARATE_SCENARIOS, TABLES, TableSpec


@dataclass(frozen=True, eq=False)
class Inputs:
    """A config, and its tables as they were read. A run stores this, and can be recomputed from it."""

    config: Config
    tables: dict[str, ReadTable]


def read_tables(config: Config, project: Path, names: Iterable[str] = TABLES) -> dict[str, ReadTable]:
    """Read those of the named tables that are configured, and raise the faults of all of them together."""
    tables: dict[str, ReadTable] = {}
    errors: list[InputError] = []
    for name in names:
        options = getattr(config, name)
        if not options.paths:
            continue
        try:
            table = read_table(_table(name, config), options, project, config.currency, config.financial_year)
            tables[name] = _with_resolved_labels(name, table, config)
        except InputError as error:
            errors.append(error)
    if errors:
        unknown = [label for error in errors if isinstance(error, UnknownLabelsError) for label in error.labels]
        outcome = taxonomy_advice(unknown) + errors[0].outcome
        raise InputError([fault for error in errors for fault in error.faults], outcome)
    return tables


def _table(name: str, config: Config) -> TableSpec:
    is_separate = name == "scenarios" and config.scenarios.separate
    return (SEPARATE_SCENARIOS if is_separate else TABLES[name]).under(config.taxonomy)


def _with_resolved_labels(name: str, table: ReadTable, config: Config) -> ReadTable:
    """Recovery types and scenarios' names move capital. They are resolved here, so no stored table is ambiguous."""
    if name == "losses":
        return replace(table, frame=with_known_recovery_types(table.frame, config.losses))
    if name == "scenarios":
        frame, notices = with_canonical_names(table.frame)
        return replace(table, frame=frame, notices=[*table.notices, *notices])
    return table
