import os
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

import pytest
from hypothesis import settings

from tests import servers
from tests.flows.prefect_api import client_of
from tests.flows.receiver import SECRET, VARIABLE, Receiver, http_server
from tests.support import Bank

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

SERVER_OR_BROWSER = {"api_url", "own_server", "browser", "postgres_server", "s3_server"}


def pytest_itemcollected(item):
    """A test is slow if it uses a fixture of a server or a browser, directly or through another fixture."""
    if SERVER_OR_BROWSER & set(item.fixturenames):
        item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def slow_if_it_starts_a_server(request):
    """Keeps `make test-quick` quick: a project's server leaves this log."""
    if request.node.get_closest_marker("slow") or "tmp_path" not in request.fixturenames:
        yield
        return
    folder = request.getfixturevalue("tmp_path")
    yield
    assert not list(folder.rglob(".opcap/prefect/server.log")), "Use the fixture served_bank, or else own_server."


@pytest.fixture
def own_server():
    """For a test whose command starts the project's own Prefect server."""


@pytest.fixture
def bank(tmp_path):
    (tmp_path / "bank").mkdir()
    return Bank(tmp_path / "bank")


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    """Hides the developer's settings. Prefect reads them at import, so a test that imports it needs this first."""
    home = tmp_path_factory.mktemp("server")
    for key in [key for key in os.environ if key.startswith("PREFECT_")]:
        del os.environ[key]
    os.environ["PREFECT_HOME"] = str(home)
    import_module("flows")  # turns Prefect's analytics off
    return home


@pytest.fixture(scope="session")
def api_url(prefect_home):
    """A real Prefect server of the tests' own, on loopback, whatever the developer has configured."""
    from flows.server import prefect_server

    with prefect_server(prefect_home, ("127.0.0.1", 0)) as url:
        yield url


@pytest.fixture
def served_bank(bank, api_url):
    bank.api_url = api_url
    return bank


@pytest.fixture
def api(api_url):
    with client_of(api_url) as client:
        yield client


@pytest.fixture(scope="session")
def postgres_server():
    with servers.running_postgres() as server:
        yield server


@pytest.fixture
def postgres(postgres_server, monkeypatch):
    """An empty database on a real PostgreSQL. Its URL is in LOSS_DB, also for the commands that a test starts."""
    database = postgres_server.new_database()
    monkeypatch.setenv("LOSS_DB", database.url)
    return database


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with servers.running_s3(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    """A real S3-compatible store with the bucket "risk", emptied. The environment names it, and no other."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    s3_server.empty()
    return s3_server


@pytest.fixture
def receiver(monkeypatch):
    """The webhook of a project whose opcap.toml holds `tests.flows.receiver.ALERTS`. Commands inherit its variable."""
    receiver = Receiver()
    with http_server(receiver.handler()) as url:
        monkeypatch.setenv(VARIABLE, f"{url}/{SECRET}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield receiver
