"""`serve` never ignores a database in Prefect's settings."""

import pytest

from schemas.faults import InputError

pytestmark = pytest.mark.usefixtures("prefect_home")
URL = "postgresql+asyncpg://prefect:hunter2@127.0.0.1/prefect"
PARTS = {"DRIVER": "postgresql+asyncpg", "HOST": "127.0.0.1", "USER": "prefect", "NAME": "db", "PASSWORD": "hunter2"}


@pytest.mark.parametrize(
    "environment",
    [
        {"PREFECT_API_DATABASE_CONNECTION_URL": URL},
        {"PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///other.db"},
        {f"PREFECT_SERVER_DATABASE_{key}": value for key, value in PARTS.items()},
    ],
)
def test_every_way_to_name_a_database_is_refused(bank, monkeypatch, environment):
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    from flows.server import prefect_server

    for name, value in (environment | {"PREFECT_API_URL": ""}).items():
        monkeypatch.setenv(name, value)
    context = SettingsContext(profile=get_settings_context().profile, settings=Settings())
    with context, pytest.raises(InputError, match="set PREFECT_API_URL"), prefect_server(bank.folder, ("127.0.0.1", 0)):
        pass


def test_serve_refuses_postgresql_without_showing_the_password(bank):
    message = bank.command("serve", "--port=0", status=2, PREFECT_SERVER_DATABASE_CONNECTION_URL=URL).stderr
    assert "prefect server start" in message
    assert "hunter2" not in message
