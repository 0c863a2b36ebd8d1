"""warehouse.duckdb: loss snapshots, the loss matrix and the index of runs.

The run folders are the record, and this is a view of them for analysts: whatever it lacks is
loaded from them. DuckDB admits one writing process, so connections are short and wait their turn.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib import resources
from pathlib import Path
from typing import TypeVar

import duckdb
import pyarrow as pa
from filelock import FileLock

from opcap.notices import Notice
from schemas.faults import OpcapError
from schemas.summary.record import JsonObject
from schemas.summary.run import PublishedSummary
from schemas.taxonomy import AXES
from warehouse.connection import Connection, connect, log_of
from warehouse.files import staging_for, state_folder
from warehouse.integrity import missing_approved_runs
from warehouse.migration import has_newer_storage, migrate
from warehouse.runs import (
    MANIFEST,
    NewerFormatError,
    RunEntry,
    StoredRun,
    entity_folder,
    latest_id,
    latest_id_by_period,
    readable_runs,
    run_folders,
)
from warehouse.snapshot import (
    LossMatrix,
    Snapshot,
    add_snapshot,
    has_snapshot,
    holds_the_events,
    read_matrix,
    restore_snapshot,
)

WAREHOUSE_FORMAT = 1
WAREHOUSE_NAME = "warehouse.duckdb"
_DAMAGED = ("not a valid duckdb", "corrupt", "checksum", "could not read", "failure while replaying", "deserialize")
_RUN_TABLES = ("runs", "run_cells", "run_categories", "run_scenarios", "run_entities", "run_entity_cells")
_ARCHIVES = {table: f"removed_{table}" for table in _RUN_TABLES}
_ADDITIONS = {"additions.sql": "run_categories", "entities.sql": "run_entities"}  # each with a table that it makes
_CELL_COLUMNS = {"business_line", "event_type", "expected_loss", "var", "allocated"}
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class StoredSnapshot:
    """A snapshot that is in the warehouse. `used_run_ids` are those of all the runs that it has ever listed."""

    snapshot: Snapshot | None
    used_run_ids: list[str]


@dataclass
class Warehouse:
    project: Path
    wait: float = 30
    notices: list[Notice] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return self.project / WAREHOUSE_NAME

    def store(self, snapshot: Snapshot | None) -> StoredSnapshot:
        """Store the events, unless they are there already."""

        def add(connection: Connection) -> StoredSnapshot:
            if snapshot and not has_snapshot(connection, snapshot.snapshot_id):
                add_snapshot(connection, snapshot.snapshot_id, snapshot)
            return StoredSnapshot(snapshot, _ever_indexed(connection))

        return self._transact(add)

    def loss_matrix(self, snapshot: Snapshot | None) -> LossMatrix:
        """The stored snapshot's losses, by cell. If someone has changed them, they are first put back."""
        if snapshot is None:
            return LossMatrix({})
        with (
            FileLock(state_folder(self.project) / "warehouse.lock"),
            suppress(duckdb.Error),  # damage is dealt with below
            connect(self.path, self.wait, read_only=True) as connection,
        ):
            matrix = read_matrix(connection, snapshot.snapshot_id, snapshot.financial_year)
            if holds_the_events(matrix, snapshot):
                return matrix

        def restore(connection: Connection) -> LossMatrix:
            restore_snapshot(connection, snapshot)
            return read_matrix(connection, snapshot.snapshot_id, snapshot.financial_year)

        message = (
            f"The warehouse's losses of snapshot {snapshot.snapshot_id} had been changed since they were stored. They "
            "are put back as the loss files give them. To change a loss, change its file."
        )
        self.notices.append(Notice("snapshot_restored", message))
        return self._transact(restore)

    def index_runs(self) -> list[str]:
        """Load every run folder that is not indexed yet; this also rebuilds a lost warehouse."""
        return self._transact(_ever_indexed)

    def listed_runs(self) -> list[str]:
        """The ids of the runs that analysts see. Changes nothing; a lost or damaged warehouse lists none."""
        try:
            with connect(self.path, self.wait, read_only=True) as connection:
                return list(_indexed(connection))
        except duckdb.Error:
            return []

    def _transact(self, work: Callable[[Connection], T]) -> T:
        runs, damaged = readable_runs(self.project)
        self.notices += [Notice("run_damaged", message) for message in damaged]
        self.notices += [Notice("run_missing", message) for message in missing_approved_runs(self.project).values()]
        with FileLock(state_folder(self.project) / "warehouse.lock"):
            try:
                return self._attempt(runs, work)
            except duckdb.Error as error:
                if not _is_damage(error):
                    raise OpcapError(f"{self.path} cannot be written: {error}. No run was lost.") from None
                self._set_aside(error)
                return self._attempt(runs, work)

    def _attempt(self, runs: list[StoredRun], work: Callable[[Connection], T]) -> T:
        if self.path.exists():
            self._bring_up_to_date()
        else:
            self._create()
        with connect(self.path, self.wait, read_only=False) as connection:
            connection.begin()
            _add_what_is_missing(connection)
            self._archive_removed(connection, runs)
            indexed = _indexed(connection)
            for run in runs:
                if run.run_id not in indexed:
                    self._add_run(connection, run)
            self._add_entities(connection, runs)
            _define_latest_views(connection)
            result = work(connection)
            connection.commit()
            return result

    def _bring_up_to_date(self) -> None:
        with connect(self.path, self.wait, read_only=True) as connection:
            (version,) = connection.execute("SELECT max(version) FROM store_format").fetchall()[0]
            if version > WAREHOUSE_FORMAT:
                raise NewerFormatError(str(self.path), version, WAREHOUSE_FORMAT)
            if not has_newer_storage(connection):
                return
        try:
            migrate(self.path, self.wait)
        except duckdb.Error as error:
            cause = str(error).splitlines()[0]
            message = (
                f"The warehouse is kept as it is, which DuckDB 1.x cannot open: it could not be rewritten ({cause}). "
                "Mend that, or move the table that causes it to another file; the next run tries again."
            )
            self.notices.append(Notice("warehouse_not_migrated", message))

    def _create(self) -> None:
        log_of(self.path).unlink(missing_ok=True)
        with staging_for(self.path) as staging:
            partial = staging / WAREHOUSE_NAME
            with connect(partial, self.wait, read_only=False) as connection:
                connection.execute(_sql("schema.sql"))
                connection.execute("INSERT INTO store_format VALUES (?)", [WAREHOUSE_FORMAT])
                connection.execute("CHECKPOINT")
            partial.replace(self.path)

    def _archive_removed(self, connection: Connection, runs: list[StoredRun]) -> None:
        """Take out of the views each run whose folder is gone, or now holds another run. Its rows are kept."""
        for table, archive in _ARCHIVES.items():
            connection.execute(f"CREATE TABLE IF NOT EXISTS {archive} AS FROM {table} LIMIT 0")
        present = {run.run_id for run in run_folders(self.project)}
        published = {run.run_id: _created(run) for run in runs}
        for run_id, created in _indexed(connection).items():
            if run_id not in present:
                _archive(connection, run_id)
                message = (
                    f"The folder of run {run_id} is gone, so the warehouse now lists it under removed_runs. "
                    "If that was not meant, restore the folder from a backup."
                )
                self.notices.append(Notice("run_missing", message))
            elif published.get(run_id, created) != created:
                _archive(connection, run_id)

    def _set_aside(self, error: Exception) -> None:
        kept = self.path.with_name(f"{WAREHOUSE_NAME}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S%f}")
        self.path.rename(kept)
        if log_of(self.path).exists():
            log_of(self.path).rename(log_of(kept))
        cause = str(error).splitlines()[0]
        self.notices.append(
            Notice(
                "warehouse_rebuilt",
                f"The warehouse was damaged ({cause}). It is kept as {kept.name}, and rebuilt from the run folders.",
            )
        )

    def _add_run(self, connection: Connection, run: StoredRun) -> None:
        summary = run.summary
        snapshot_id = run.manifest.snapshot_id
        if snapshot_id and not has_snapshot(connection, snapshot_id):
            try:
                events = run.table("events")
                matrix = run.table("loss_matrix")
            except OpcapError as error:
                self.notices.append(Notice("run_damaged", str(error)))
                return
            as_of = date.fromisoformat(summary.as_of)
            add_snapshot(connection, snapshot_id, Snapshot(as_of, summary.currency, events, matrix, []))
        _insert_run(connection, run.run_id, summary, snapshot_id)
        _insert_parts(connection, run.run_id, summary)

    def _add_entities(self, connection: Connection, runs: list[StoredRun]) -> None:
        """For each group's run that lacks them, so also for one that an earlier opcap has indexed."""
        lacking = connection.execute("SELECT run_id FROM runs EXCEPT SELECT run_id FROM run_entities").fetchall()
        run_ids = {run_id for (run_id,) in lacking}
        for run in runs:
            if run.run_id in run_ids and f"{entity_folder(0)}/{MANIFEST}" in run.manifest.files:
                try:
                    _insert_entities(connection, run)
                except OpcapError as error:
                    self.notices.append(Notice("run_damaged", str(error)))


def _sql(name: str) -> str:
    return resources.files("warehouse").joinpath(name).read_text("utf-8")


def _add_what_is_missing(connection: Connection) -> None:
    for script, table in _ADDITIONS.items():
        if not connection.execute("SELECT 1 FROM duckdb_tables() WHERE table_name = ?", [table]).fetchall():
            connection.execute(_sql(script))


def _define_latest_views(connection: Connection) -> None:
    """The views leave out, by id, each run that `latest_id` passes over.

    They name those, and not the latest, so that they still move on when an earlier opcap adds a run.
    """
    rows = connection.execute("SELECT run_id, as_of::VARCHAR, kind, parent FROM runs ORDER BY created").fetchall()
    published = [RunEntry(*row) for row in rows]

    def candidates(latest: Collection[str | None]) -> str:
        passed_over = [run.run_id for run in published if run.run_id not in latest]
        literals = ", ".join("'" + run_id.replace("'", "''") + "'" for run_id in passed_over or [""])
        return f"SELECT * FROM runs WHERE kind <> 'what_if' AND run_id NOT IN ({literals})"

    connection.execute(
        f"CREATE OR REPLACE VIEW latest_run AS {candidates([latest_id(published)])} ORDER BY created DESC LIMIT 1"
    )
    connection.execute(
        f"CREATE OR REPLACE VIEW capital_history AS {candidates(latest_id_by_period(published))} "
        "QUALIFY row_number() OVER (PARTITION BY as_of ORDER BY created DESC) = 1 ORDER BY as_of"
    )


def _insert_run(connection: Connection, run_id: str, summary: PublishedSummary, snapshot_id: str | None) -> None:
    capital = summary.capital
    identity = [run_id, summary.as_of, summary.created, summary.kind, summary.parent, snapshot_id]
    figures = [capital.lda, capital.ama, capital.under("bia"), capital.under("tsa"), capital.floor, capital.required]
    row = [*identity, summary.currency, summary.level, *figures, summary.path]
    connection.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)


def _insert_parts(connection: Connection, run_id: str, summary: PublishedSummary) -> None:
    cells = [cell.model_dump(include={*_CELL_COLUMNS, "events"}) for cell in summary.cells]
    scenarios = [cell.model_dump(include={*_CELL_COLUMNS, "scenario"}) for cell in summary.cells if cell.scenario]
    categories = [
        {"axis": axis, "name": name, "basel": code}
        for axis in AXES
        for name, code in summary.taxonomy.axis(axis).own.items()
    ]
    _insert(connection, "run_cells", run_id, cells)
    _insert(connection, "run_scenarios", run_id, scenarios)
    _insert(connection, "run_categories", run_id, categories)


def _insert_entities(connection: Connection, run: StoredRun) -> None:
    """Raises OpcapError, and inserts nothing, if an entity's folder is damaged."""
    lines = run.summary.entities
    not_columns = {"capital", "factor_without_group", "warnings"}
    entities = [line.model_dump(exclude=not_columns) | line.capital.model_dump() for line in lines]
    cells = [
        {"entity": line.entity} | cell.model_dump(include={*_CELL_COLUMNS, "events"})
        for line in lines
        for cell in run.entity(line.entity).summary.cells
    ]
    _insert(connection, "run_entities", run.run_id, entities)
    _insert(connection, "run_entity_cells", run.run_id, cells)


def _insert(connection: Connection, table: str, run_id: str, rows: list[JsonObject]) -> None:
    if rows:
        connection.register("new_rows", pa.Table.from_pylist(rows))
        connection.execute(f"INSERT INTO {table} BY NAME SELECT ? AS run_id, * FROM new_rows", [run_id])


def _is_damage(error: duckdb.Error) -> bool:
    broken = (duckdb.CatalogException, duckdb.SerializationException, duckdb.InternalException)
    return isinstance(error, broken) or any(sign in str(error).lower() for sign in _DAMAGED)


def _indexed(connection: Connection) -> dict[str, datetime]:
    """When each run in the views was published, in UTC."""
    return dict(connection.execute("SELECT run_id, created FROM runs ORDER BY created").fetchall())


def _ever_indexed(connection: Connection) -> list[str]:
    removed = [run_id for (run_id,) in connection.execute("SELECT run_id FROM removed_runs").fetchall()]
    return [*removed, *_indexed(connection)]


def _created(run: StoredRun) -> datetime:
    return datetime.fromisoformat(run.manifest.created).replace(tzinfo=None)


def _archive(connection: Connection, run_id: str) -> None:
    for table, archive in _ARCHIVES.items():
        connection.execute(f"INSERT INTO {archive} BY NAME FROM {table} WHERE run_id = ?", [run_id])
        connection.execute(f"DELETE FROM {table} WHERE run_id = ?", [run_id])
