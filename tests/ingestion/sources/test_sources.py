"""Queries and URLs, on a real PostgreSQL and a real object store. One file, so that each server starts once."""

import io
import os
import re
import sqlite3
import subprocess
import sys
import traceback
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from ingestion.reading import grid
from ingestion.sources import database
from ingestion.sources.failures import SourceDownError
from ingestion.sources.source import no_secrets
from pipeline.compute import compute
from pipeline.request import Request
from schemas.faults import InputError, toml_text
from schemas.sections import SqlConfig
from schemas.tables import TABLES
from tests.servers import PASSWORD, USER, ObjectStore, Postgres, free_ports
from tests.support import COMMAND, ROOT, synthetic_losses
from warehouse.stored_inputs import stored_inputs

LOSSES = synthetic_losses({"RB/EF": 8, "CB/EF": 4})
CSV = LOSSES.to_csv(index=False)
ALL = "SELECT * FROM loss_events"


def sql(query=ALL, table="losses"):
    return f'{table}.sql={{ url_env = "LOSS_DB", query = {toml_text(query)} }}'


def failure(bank, *settings, kind=InputError):
    """The message, after a look at all that a traceback of it would show."""
    with pytest.raises(kind) as caught:
        bank.read(*settings)
    assert caught.value.may_pass_later == (kind is SourceDownError)
    assert not re.search("s3cret|Tr0ub4dor|hunter2", "".join(traceback.format_exception(caught.value)))
    return str(caught.value)


def stored_bytes(bank):
    files = [path for path in bank.folder.rglob("*") if path.is_file() and path.name != "opcap.toml"]
    tables = [pd.read_parquet(path).to_csv().encode() for path in files if path.suffix == ".parquet"]
    return b"".join([*tables, *(path.read_bytes() for path in files)])


def cells_of(bank, query):
    source = database.DatabaseQuery("losses.sql", SqlConfig(url_env="LOSS_DB", query=query), bank.folder, no_secrets)
    return source.fetch().grid


@pytest.fixture
def sqlite(bank, monkeypatch):
    monkeypatch.setenv("LOSS_DB", "sqlite:///losses.db")
    with closing(sqlite3.connect(bank.folder / "losses.db")) as connection:
        LOSSES.to_sql("loss_events", connection, index=False)
        yield connection


def test_a_file_a_database_and_a_store_give_the_same_figures(bank, postgres, s3):
    postgres.load_losses(LOSSES)
    s3.put("risk/a/1.csv", LOSSES[:50].to_csv(index=False))
    s3.put("risk/a/2.parquet", LOSSES[50:].to_parquet(index=False))
    bank.write("losses.csv", CSV)
    expected = bank.summary("losses.files=losses.csv")
    for source in (sql(), sql(f"{ALL} ORDER BY md5(event_id)"), "losses.files=s3://risk/a/*"):
        summary = bank.summary(source)
        assert summary["capital"] == expected["capital"], source
        assert summary["losses"]["total"] == pytest.approx(LOSSES["gross_loss"].sum())


def test_a_run_keeps_no_url_and_recomputes_without_the_database(bank, postgres, monkeypatch):
    postgres.load_losses(LOSSES)
    run = bank.publish(sql())
    assert list(run.manifest.sources) == ["losses.sql"]
    stored = stored_bytes(bank)
    assert ALL.encode() in stored
    assert not re.search(f"s3cret|{USER}|{postgres.name}".encode(), stored)
    monkeypatch.delenv("LOSS_DB")
    assert compute(stored_inputs(run, ["seed=1"])).floor.required == run.summary.capital.required
    bank.write("few.csv", LOSSES[:30])
    assert len(stored_inputs(run, ["losses.files=few.csv"], bank.folder).tables["losses"].frame) == 30


def test_types_decimals_and_nulls_arrive_intact(bank, postgres):
    values = {
        "1234.500::numeric": ("1234.500", True),
        "12345678901234567890.12": ("12345678901234567890.12", True),
        "0.00000001": ("0.00000001", True),
        "9007199254740993": ("9007199254740993", True),
        "0.1::float8 + 0.2::float8": ("0.30000000000000004", True),
        "date '2024-02-03'": ("2024-02-03", True),
        "timestamp '2024-02-03 04:05:06.7'": ("2024-02-03 04:05:06", True),
        "NULL::numeric": ("", False),
        "'007'": ("007", False),
        "'100% :sure; Müller'": ("100% :sure; Müller", False),
        "true": ("true", False),
        "'\\xff00'::bytea": ("ff00", False),
        "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid": ("a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", False),
    }
    cells = cells_of(bank, f"SELECT {', '.join(values)};")
    assert [(column[0], column.typed[0]) for column in cells.columns] == list(values.values())


@pytest.mark.parametrize(("zone", "day"), [("UTC", "2023-12-31"), ("Asia/Tokyo", "2024-01-01")])
def test_a_time_falls_on_its_day_in_the_sessions_zone(bank, postgres, zone, day):
    postgres.execute(f"ALTER DATABASE {postgres.name} SET timezone = '{zone}'")
    postgres.execute(f"ALTER DATABASE {postgres.name} SET DateStyle = German")
    query = "SELECT timestamptz '2023-12-31 23:30+00' AS date, 1.234 AS gross_loss"
    table = bank.request(sql(query)).read().tables["losses"]
    assert table.frame[["date", "gross_loss"]].values.tolist() == [[pd.Timestamp(day), 1.234]]
    assert table.files[0]["layout"]["time_zone"] == zone


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM loss_events RETURNING *",
        f"{ALL}; COMMIT; DELETE FROM loss_events; COMMIT",
        "SET TRANSACTION READ WRITE; DELETE FROM loss_events; COMMIT",
        "WITH gone AS (DELETE FROM loss_events RETURNING *) SELECT * FROM gone",
        "SELECT wipe()",
        "SELECT set_config('transaction_read_only', 'off', true), wipe()",
        "SELECT nextval('counter')",
    ],
)
def test_a_query_cannot_write_to_postgresql(bank, postgres, monkeypatch, query):
    postgres.load_losses(LOSSES)
    postgres.execute("CREATE FUNCTION wipe() RETURNS int AS 'DELETE FROM loss_events RETURNING 1' LANGUAGE sql")
    postgres.execute("CREATE SEQUENCE counter")
    monkeypatch.setenv("LOSS_DB", postgres.url.replace("postgresql:", "postgresql+psycopg2:"))
    assert "The query failed" in failure(bank, sql(query))
    assert postgres.execute("SELECT count(*), nextval('counter') FROM loss_events") == [(len(LOSSES), 1)]


@pytest.mark.parametrize(
    "query",
    ["DELETE FROM loss_events RETURNING *", f"{ALL}; DROP TABLE loss_events", "VACUUM INTO 'b'", "ATTACH 'b' AS b"],
)
def test_a_query_cannot_write_to_sqlite(bank, sqlite, monkeypatch, query):
    monkeypatch.chdir(bank.folder)
    before = stored_bytes(bank)
    assert "The query failed" in failure(bank, sql(query))
    assert stored_bytes(bank) == before
    assert [path.name for path in bank.folder.iterdir()] == ["losses.db"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("s3cret", "hunter2", "password authentication failed"),
        ("/bank_", "/no_bank_", "does not exist"),
        ("postgresql://", "", "holds is no URL"),
        ("postgresql:", "postgrez:", "knows no database of the kind postgrez"),
        ("postgresql:", "mysql+pymysql:", "pip install pymysql"),
        ("/bank_", "/risk?colour=", "cannot be opened"),
    ],
)
def test_a_bad_url_gets_one_message_without_it(bank, postgres, monkeypatch, old, new, said):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    monkeypatch.setenv("LOSS_DB", postgres.url.replace(old, new))
    message = failure(bank, sql())
    assert said in message
    assert not re.search(f"{USER}|127.0.0.1|{postgres.name}", message)


def test_a_bad_or_empty_query_is_explained(bank, postgres):
    assert 'relation "loss_events" does not exist' in failure(bank, sql())
    postgres.load_losses(LOSSES)
    assert "returns no rows" in failure(bank, sql(f"{ALL} WHERE false"))
    assert "division by zero" in failure(bank, sql("SELECT 1 / (20000 - i) FROM generate_series(1, 20000) i"))


def test_a_database_that_is_down_locked_or_lost_may_pass_later(bank, postgres, monkeypatch):
    lost = "SELECT CASE i WHEN 15000 THEN pg_terminate_backend(pg_backend_pid()) END FROM generate_series(1, 30000) i"
    assert "not available" in failure(bank, sql(lost), kind=SourceDownError)
    postgres.load_losses(LOSSES)
    postgres.execute(f"ALTER DATABASE {postgres.name} SET lock_timeout = '50ms'")
    with postgres.connect() as loader:
        loader.execute("BEGIN; LOCK loss_events")
        assert "lock timeout" in failure(bank, sql(), kind=SourceDownError)
    monkeypatch.setenv("LOSS_DB", postgres.url.replace(str(postgres.port), str(*free_ports(1))))
    assert "Connection refused" in failure(bank, sql(), kind=SourceDownError)


def test_an_unset_variable_and_a_missing_sqlite_file_are_named(bank, monkeypatch):
    monkeypatch.delenv("LOSS_DB", raising=False)
    assert "no URL in the environment variable LOSS_DB" in failure(bank, sql())
    monkeypatch.setenv("LOSS_DB", "sqlite:///absent.db")
    assert "unable to open" in failure(bank, sql())
    assert not list(bank.folder.iterdir())


@pytest.mark.parametrize(
    ("module", "source", "extra"),
    [("psycopg", sql(), "postgres"), ("s3fs", "losses.files=s3://risk/losses.csv", "s3")],
)
def test_a_missing_driver_is_named_with_its_install_command(bank, module, source, extra):
    program = f"import sys; sys.modules['{module}'] = None; from cli.main import main; main()"
    (closed,) = free_ports(1)
    environment = ObjectStore(closed).environment | {"LOSS_DB": Postgres(closed).url}
    command = [sys.executable, "-c", program, "validate", f"--project={bank.folder}", f"--set={source}"]
    done = subprocess.run(command, env=os.environ | environment, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, f'pip install ".[{extra}]"' in done.stderr) == (2, True), done.stderr


def test_a_value_is_read_by_its_own_type_wherever_a_batch_ends(bank, sqlite, monkeypatch):
    monkeypatch.setattr(database, "_BATCH_ROWS", 2)
    sqlite.executescript("CREATE TABLE mixed (x); INSERT INTO mixed VALUES (NULL), (NULL), (2), (1.234), ('7,5')")
    for order, step in (("ASC", 1), ("DESC", -1)):
        (column,) = cells_of(bank, f"SELECT x FROM mixed ORDER BY rowid {order}").columns
        assert column.text.to_pylist()[::step] == [None, None, "2", "1.234", "7,5"]
        assert column.typed.tolist()[::step] == [False, False, True, True, False]


@pytest.mark.parametrize(("limit", "unit"), [("MOST_ROWS", "rows"), ("MOST_FILE_BYTES", "bytes")])
def test_an_endless_query_stops_at_the_limit(bank, sqlite, monkeypatch, limit, unit):
    monkeypatch.setattr(grid, limit, 15_000)
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS gross_loss FROM n"
    assert f"past the limit of 15,000 {unit}" in failure(bank, sql(endless))


def test_every_table_of_the_full_example_reads_from_a_database_as_from_its_file(bank, sqlite):
    project = ROOT / "examples/full-ama"
    from_files = Request(project).read().tables
    for name in from_files:
        pd.read_csv(project / f"inputs/{name}.csv").to_sql(name, sqlite, index=False)
    bank.write("opcap.toml", (project / "opcap.toml").read_text())
    tables = bank.request(*(sql(f"SELECT * FROM {name}", name) for name in from_files)).read().tables
    assert len(tables) == 5
    for name, table in tables.items():
        assert [file["source"] for file in table.files] == [f"{name}.sql"]
        frames = [each.frame.drop(columns=["source_file", "source_row"]) for each in (table, from_files[name])]
        pd.testing.assert_frame_equal(*frames)


@pytest.mark.parametrize("table", TABLES)
def test_every_table_takes_a_query(bank, sqlite, table):
    assert f"{table}.sql:\n  The query returns no rows" in failure(bank, sql(f"{ALL} WHERE 0", table))


def test_rates_and_prices_from_a_database_and_a_store(bank, postgres, s3):
    bank.losses("date,gross_loss,currency\n2023-06-30,1000,USD\n2024-06-30,1000,EUR\n")
    rates = "SELECT * FROM (VALUES (2023, 'USD', 0.925), (2024, 'USD', 0.924)) AS t (year, currency, rate)"
    s3.put("risk/prices/2023.csv", "year,index\n2023,100\n")
    s3.put("risk/prices/2024.csv", "year,index\n2024,104\n")
    tables = bank.read("currency=EUR", sql(rates, "rates"), "price_index.file=s3://risk/prices/*.csv").as_read
    assert tables["rates"].frame["rate"].tolist() == [0.925, 0.924]
    assert tables["price_index"].frame["index"].tolist() == [100, 104]


def test_a_given_file_replaces_the_query_and_a_config_may_have_both(bank, sqlite):
    bank.write("old.csv", "date,business_line,event_type,gross_loss,event_id\n2014-05-06,RB,EF,20000,OLD\n")
    query = f'[losses]\nsql = {{ url_env = "LOSS_DB", query = "{ALL}" }}\n'

    def rows(*losses, settings=()):
        return len(Request(bank.folder, losses, settings=settings).read().tables["losses"].frame)

    bank.write("opcap.toml", query)
    assert [rows(), rows("old.csv"), rows(settings=("losses.files=old.csv",))] == [len(LOSSES), 1, 1]
    bank.write("opcap.toml", query + 'files = ["old.csv"]')
    assert [rows(), rows("old.csv")] == [len(LOSSES) + 1, 1]


def test_patterns_names_and_chains_in_a_store(bank, s3):
    def sources(url):
        return [file["source"] for file in bank.account(f"losses.files={url}")["files"]]

    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        writer.writestr("losses.csv", CSV)
    s3.put("risk/export.zip", archive.getvalue())
    s3.put("risk/in/l[1].csv", LOSSES[:60].to_csv(index=False))
    assert sources("s3://risk/in/*.csv") == ["s3://risk/in/l[1].csv"]
    s3.put("risk/in/l1.csv", LOSSES[60:].to_csv(index=False))
    assert sources("s3://risk/in/*.csv") == ["s3://risk/in/l1.csv", "s3://risk/in/l[1].csv"]
    assert sources("s3://risk/in/l[1].csv") == ["s3://risk/in/l[1].csv"]
    assert sources("zip://*.csv::s3://risk/export.zip") == ["zip://losses.csv::s3://risk/export.zip"]
    assert "No file matches" in failure(bank, "losses.files=s3://risk/in/*.xlsx")
    assert "no such file" in failure(bank, "losses.files=s3://risk/in/l2.csv")
    assert "It is a folder" in failure(bank, "losses.files=s3://risk/in")


@pytest.mark.parametrize("url", ["s3://risk/losses.csv", "s3://risk/*.csv"])
def test_a_store_that_refuses_is_told_from_one_that_is_down(bank, s3, monkeypatch, url):
    s3.put("risk/losses.csv", CSV)
    monkeypatch.setattr(grid, "MOST_FILE_BYTES", 1000)
    assert "past the limit of 1,000 bytes" in failure(bank, f"losses.files={url}")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2")
    assert "Access is denied" in failure(bank, f"losses.files={url}")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_ports(1)[0]}")
    assert "not available" in failure(bank, f"losses.files={url}", kind=SourceDownError)


def test_a_signed_url_is_read_and_its_signature_is_kept_nowhere(bank, s3):
    s3.put("risk/losses.csv", CSV)
    signed = s3.client.sign("risk/losses.csv")
    signature = re.search("Signature=([^&]+)", signed)[1]
    bank.write("opcap.toml", f'[losses]\nfiles = ["{signed}"]')
    run = bank.publish()
    assert list(run.manifest.sources) == [f"{s3.endpoint}/risk/losses.csv?***"]
    assert signature.encode() not in stored_bytes(bank)
    assert compute(stored_inputs(run)).floor.required == run.summary.capital.required
    with pytest.raises(InputError, match="A run keeps no credentials"):
        stored_inputs(run, ["losses.unit=1000"], bank.folder)
    bank.write("opcap.toml", f'[losses]\nfiles = ["{signed.replace(signature, "hunter2")}"]')
    assert "Access is denied" in failure(bank)


@pytest.mark.parametrize(
    "url", ["http://me:hunter2@{}/l.csv", "http://{}/l.csv?sig=hunter2", "zip://l.csv::ftp://me:hunter2@{}/l.zip"]
)
def test_a_server_that_is_down_is_named_without_credentials(bank, url):
    bank.write("opcap.toml", f'[losses]\nfiles = ["{url.format(f"127.0.0.1:{free_ports(1)[0]}")}"]')
    assert "***" in failure(bank, kind=SourceDownError)


@pytest.mark.parametrize(("given", "in_force"), [({}, "true"), ({"AWS_EC2_METADATA_DISABLED": "false"}, "false")])
def test_the_clouds_metadata_address_is_off_unless_the_user_allows_it(bank, monkeypatch, given, in_force):
    monkeypatch.setattr(os, "environ", given.copy())
    bank.write("losses.csv", CSV)
    assert len(bank.events(f"losses.files={bank.folder.as_uri()}/*.csv")) == len(LOSSES)  # no store is asked
    assert os.environ["AWS_EC2_METADATA_DISABLED"] == in_force


def test_the_guide(bank, postgres, s3):
    postgres.load_losses(LOSSES)
    s3.put("risk/2024/losses.parquet", LOSSES.to_parquet(index=False))
    is_recent = LOSSES["date"] >= "2024"
    bank.write("landing/losses-2023.csv", LOSSES[~is_recent]).write("landing/losses-2024.csv", LOSSES[is_recent])
    environment = bank.environment() | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    guide = (ROOT / "docs/sources.md").read_text("utf-8")
    examples = re.findall(r"```toml\n(.*?)```\s*```console\n(.*?)```", guide, re.DOTALL)
    assert len(examples) == 3
    for config, session in examples:
        bank.write("opcap.toml", config)
        for step in session.split("$ ")[1:]:
            command, *shown = step.splitlines()
            done = subprocess.run(command, shell=True, cwd=bank.folder, env=environment, capture_output=True, text=True)
            printed = (done.stdout + done.stderr).splitlines()
            assert [line for line in printed if line in shown] == shown, printed
            assert PASSWORD not in done.stdout + done.stderr
