"""A real PostgreSQL and a real S3-compatible store, on loopback. A test that needs a missing one is skipped."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote
from uuid import uuid4

import pytest

from tests.flows.prefect_api import wait_for
from tests.support import ROOT

USER = "risk_reader"
PASSWORD = "Tr0ub4dor/s3cret@9"  # with marks that a URL must escape
ACCESS_KEY = "TESTACCESSKEY"
SECRET_KEY = "test-secret-key-7f3a"


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


@dataclass(frozen=True)
class Postgres:
    """One database. Its user may write, so that only opcap keeps a query from doing so."""

    port: int
    name: str = "postgres"

    @property
    def url(self):
        return f"postgresql://{USER}:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/{self.name}"

    def connect(self):
        import psycopg

        return psycopg.connect(self.url, autocommit=True)

    def execute(self, statements):
        """Commits, and returns the rows if there are any."""
        with self.connect() as connection:
            cursor = connection.execute(statements)
            return cursor.fetchall() if cursor.description else None

    def load_losses(self, losses, table="loss_events"):
        """A table of `synthetic_losses`, with the types that a bank would give it."""
        columns = "date date, business_line text, event_type text, gross_loss numeric(18, 2), event_id text"
        self.execute(f"CREATE TABLE {table} ({columns})")
        with self.connect() as connection, connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT csv)") as copy:
            copy.write(losses.to_csv(index=False, header=False))

    def new_database(self):
        name = f"bank_{uuid4().hex[:8]}"
        self.execute(f"CREATE DATABASE {name}")
        return Postgres(self.port, name)

    def is_up(self):
        import psycopg

        try:
            return bool(self.execute("SELECT 1"))
        except psycopg.OperationalError:
            return False


@contextmanager
def _running(command, log, is_up, stop_signal, **options):
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, cwd=log.parent, **options)
    try:
        wait_for(lambda: process.poll() is not None or is_up(), seconds=120)
        assert process.poll() is None, log.read_text()
        yield
    finally:
        process.send_signal(stop_signal)
        process.wait()


@contextmanager
def running_postgres():
    pytest.importorskip("psycopg", reason="opcap's extra `postgres` is not installed")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if not initdb:
        pytest.skip("PostgreSQL is not installed; .ci/run installs it")
    # It refuses to run as root, and another user cannot enter pytest's folders.
    owner = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="opcap-postgres-") as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if owner:
            shutil.chown(folder, owner)
            shutil.chown(folder / "password", owner)
        options = ["-U", USER, "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "--no-locale", "-E", "UTF8"]
        subprocess.run([initdb, "-D", "data", *options], cwd=folder, user=owner, check=True, capture_output=True)
        server = Postgres(*free_ports(1))
        settings = ["--listen_addresses=127.0.0.1", "--unix_socket_directories=", "--fsync=off", "--timezone=UTC"]
        command = [Path(initdb).with_name("postgres"), "-D", "data", "-p", str(server.port), *settings]
        with _running(command, folder / "log", server.is_up, signal.SIGQUIT, user=owner):
            yield server


@dataclass(frozen=True)
class ObjectStore:
    port: int

    @property
    def endpoint(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def environment(self):
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ACCESS_KEY_ID": ACCESS_KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_MAX_ATTEMPTS": "1",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    @property
    def client(self):
        import s3fs

        options = {"endpoint_url": self.endpoint, "use_listings_cache": False}
        return s3fs.S3FileSystem(key=ACCESS_KEY, secret=SECRET_KEY, **options)

    def put(self, path, content):
        self.client.pipe_file(path, content.encode() if isinstance(content, str) else content)

    def empty(self):
        for path in self.client.find("risk"):
            self.client.rm_file(path)

    def is_up(self):
        """It takes requests some time before it can store a file."""
        try:
            socket.create_connection(("127.0.0.1", self.port)).close()
            self.client.makedirs("risk", exist_ok=True)
            self.put("risk/ready", "ready")
        except OSError:
            return False
        return True


@contextmanager
def running_s3(folder):
    pytest.importorskip("s3fs", reason="opcap's extra `s3` is not installed")
    weed = shutil.which("weed") or shutil.which("weed", path=ROOT / ".tools/seaweedfs/bin")
    if not weed:
        pytest.skip("SeaweedFS (weed) is not installed; .ci/run installs it")
    keys = [{"accessKey": ACCESS_KEY, "secretKey": SECRET_KEY}]
    identity = {"name": "test", "credentials": keys, "actions": ["Admin", "Read", "List", "Write"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    ports = free_ports(len(names))
    command = [
        *(weed, "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
        *("-master.peers=none", "-master.volumeSizeLimitMB=16", "-volume.max=32", "-volume.minFreeSpace=0"),
        *("-s3", "-s3.config=s3.json", "-s3.ip.bind=127.0.0.1", "-s3.port.iceberg=0"),
        *("-s3.localSocket=s3.sock", "-filer.localSocket=filer.sock"),
        *(f"-{name}={port}" for name, port in zip(names, ports, strict=True)),
    ]
    store = ObjectStore(ports[0])
    with pytest.MonkeyPatch.context() as patch:
        for name, value in store.environment.items():
            patch.setenv(name, value)
        with _running(command, folder / "log", store.is_up, signal.SIGKILL):
            patch.undo()
            yield store
