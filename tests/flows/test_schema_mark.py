"""The project's own server skips its migrations only where there are none."""

import sqlite3
from contextlib import closing

from flows.server import schema_mark
from flows.server.managed import ServerHome
from flows.server.schema_mark import is_migrated, mark_as_migrated


def set_revision(home, revision):
    with closing(sqlite3.connect(home.database)) as connection:
        connection.executescript(
            f"DROP TABLE IF EXISTS alembic_version; CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num"
        )


def test_the_mark_holds_for_one_revision_under_one_version_of_prefect(tmp_path, monkeypatch):
    home = ServerHome(tmp_path / "a %20 b?")
    home.folder.mkdir()
    mark_as_migrated(home)
    assert not is_migrated(home)
    assert not home.database.exists()

    set_revision(home, "new")
    assert not is_migrated(home)
    mark_as_migrated(home)
    assert is_migrated(home)

    set_revision(home, "restored")
    assert not is_migrated(home)
    set_revision(home, "new")
    with monkeypatch.context() as patch:
        patch.setattr(schema_mark.metadata, "version", lambda _: "99.0")
        assert not is_migrated(home)

    home.database.write_bytes(b"damaged" * 1000)
    assert not is_migrated(home)
