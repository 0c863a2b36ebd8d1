"""A connection to a database that changes nothing, as far as each kind of database can be held to that."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine

_CONNECT_SECONDS = "30"
_POSTGRESQL_SETUP = (
    "SET TRANSACTION READ ONLY",
    "SET LOCAL DateStyle = ISO",  # the driver reads no other style of time with a zone
    # Being a query, this also ends the time in which the transaction could be made writable again.
    "SELECT set_config('lock_timeout', '10min', true) WHERE current_setting('lock_timeout') = '0'",
)


def is_postgresql(url: URL) -> bool:
    return url.get_backend_name() in ("postgresql", "postgres")


def read_only_engine(url: URL, project: Path) -> Engine:
    """Raises ImportError if the driver is missing. A SQLite file's path is relative to the project."""
    if is_postgresql(url):
        # Always psycopg 3, whose streaming cursor takes one statement alone. Another driver would run "…; COMMIT; …".
        url = url.set(drivername="postgresql+psycopg", query={"connect_timeout": _CONNECT_SECONDS, **url.query})
    elif url.get_backend_name() == "sqlite":
        path = project / (url.database or "").removeprefix("file:")
        return create_engine("sqlite://", creator=lambda: _open_sqlite(path), poolclass=NullPool)
    return create_engine(url, poolclass=NullPool)


@contextmanager
def read_only_transaction(connection: Connection) -> Iterator[None]:
    """It is always rolled back. That is all that holds for databases other than PostgreSQL and SQLite."""
    try:
        if connection.dialect.name == "postgresql":
            for statement in _POSTGRESQL_SETUP:
                connection.exec_driver_sql(statement)
        yield
    finally:
        connection.rollback()


def _open_sqlite(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)  # ATTACH and VACUUM INTO would create other files
    return connection
