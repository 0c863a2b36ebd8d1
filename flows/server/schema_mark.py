"""Whether the server's database needs no migration. Prefect itself loads a hundred scripts to find that out."""

import sqlite3
from contextlib import closing, suppress
from importlib import metadata

from flows.server.managed import ServerHome
from warehouse.files import write_atomically


def is_migrated(home: ServerHome) -> bool:
    """False after any change of Prefect's version, and for a database that is new, restored or damaged."""
    try:
        return home.schema_mark.read_text() == _mark(home)
    except (OSError, ValueError, sqlite3.Error):
        return False


def mark_as_migrated(home: ServerHome) -> None:
    """Call once a server has run on the database."""
    with suppress(OSError, sqlite3.Error):  # the next start then only takes longer
        write_atomically(home.schema_mark, _mark(home).encode())


def _mark(home: ServerHome) -> str:
    """Prefect's version, and the revision that the database is at."""
    with closing(sqlite3.connect(f"{home.database.as_uri()}?mode=rw", uri=True)) as connection:
        revisions = connection.execute("SELECT version_num FROM alembic_version").fetchall()
    return f"{metadata.version('prefect')} {revisions}"
