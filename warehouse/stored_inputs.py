"""A stored run's config and validated inputs, from its folder alone."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from ingestion.config_file import TomlTable, parse_config, with_settings
from ingestion.inputs import Inputs, read_tables
from ingestion.sources.source import SecretReader, no_secrets
from ingestion.table import ReadTable
from opcap.notices import Notice
from schemas.config import Config
from schemas.faults import refusal
from schemas.sections import READING_KEYS
from schemas.tables import ENTITY, TABLES
from schemas.taxonomy import AXES
from warehouse.runs import StoredRun


def stored_inputs(
    run: StoredRun, settings: Sequence[str] = (), project: Path = Path(), read_secret: SecretReader = no_secrets
) -> Inputs:
    """A table is read from the project only where a setting names another file, or another way to read it."""
    raw, method = _stored_config(run)
    before = _with_method(raw, method, f"run {run.run_id}")
    config = _with_method(with_settings(raw, settings), method, "--set") if settings else before
    if before.currency and config.currency != before.currency:
        raise refusal(
            "--set",
            f"The run's amounts and thresholds are in {before.currency}. Another currency needs a new run "
            "from the files.",
        )
    changed = [name for name in TABLES if _reading(before, name) != _reading(config, name)]
    tables = {
        name: ReadTable(
            run.table(f"inputs/{name}"),
            read["files"],
            read["left_out"],
            [Notice(**each) for each in read["notices"]],
            read["read_by"],
        )
        for name, read in run.checked_json("inputs/reading.json").items()
        if name not in changed
    }
    if config.financial_year != before.financial_year:
        _require_whole_dates(tables)
    tables |= read_tables(config, project, changed, stored=tables, read_secret=read_secret)
    return Inputs(config, {name: tables[name] for name in TABLES if name in tables})


def stored_config(run: StoredRun) -> Config:
    return _with_method(*_stored_config(run), f"run {run.run_id}")


def _stored_config(run: StoredRun) -> tuple[TomlTable, str | None]:
    """Without the keys that name its method; and that method, unless its other keys have selected it."""
    stored = run.checked_json("config.json")
    # The defaults of the day are kept. The section of a cell or an entity must stay sparse, as it inherits the rest.
    raw: TomlTable = stored["resolved"] | {name: stored["given"].get(name, {}) for name in ("cells", "entities")}
    del raw["execution"]  # where it ran then has no bearing on its figures, and may be gone
    raw["scenarios"].setdefault("uncertainty", 1.0)  # release 1.0 took the experts to be right
    raw["dependence"].setdefault("allocation", "uncapped")  # as releases 1.0 and 1.1 allocated
    raw.pop("method", None)
    raw["severity"].pop("method", None)
    if "method" not in stored["given"] and parse_config(raw, f"run {run.run_id}").severity.keys_of_method_1_0:
        return raw, None
    return raw, run.summary.method


def _with_method(raw: TomlTable, method: str | None, source: str) -> Config:
    """The method that made the run holds, whatever today's default is, unless the keys ask for another."""
    config = parse_config(raw, source)
    if config.method or method is None or not config.allows_method(method):
        return config
    return parse_config(raw | {"method": method}, source)


def _require_whole_dates(tables: dict[str, ReadTable]) -> None:
    """A loss that gave only its year is stored on that year's last day, which another `year_end` would misplace."""
    for name, table in tables.items():
        all_by_year = any(file["years_only"] for file in table.files)
        if all_by_year or any(notice.code == "dated_by_year" for notice in table.notices):
            problem = (
                f"The run's {name} have rows dated by year alone. Another year_end needs a new run from the files."
            )
            raise refusal("--set", problem)


def _reading(config: Config, table: str) -> dict[str, object]:
    section: BaseModel = getattr(config, table)
    keys: dict[str, object] = section.model_dump(include=set(READING_KEYS))
    if TABLES[table].without_entities() != TABLES[table]:
        keys[ENTITY] = bool(config.entities)
    # A newly declared name may be one that was read as Basel's.
    return keys | {axis: set(config.taxonomy.axis(axis).own) for axis in AXES if TABLES[table].has(axis)}
