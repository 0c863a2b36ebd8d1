"""Which Prefect server a run uses: the configured one, or else the project's own.

Prefect is slow to import, and starting a server does not need it. So this file imports it late.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from flows.server.managed import ManagedServer, ServerHome, is_held, managed_server
from schemas.faults import OpcapError, refusal
from warehouse.files import state_folder


def may_be_configured() -> bool:
    """Whether anything could name a server. Prefect alone knows if it does, but takes seconds to import."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    files = [home / "profiles.toml", Path("prefect.toml"), Path("pyproject.toml"), Path(".env")]
    return "PREFECT_API_URL" in os.environ or "PREFECT_PROFILES_PATH" in os.environ or any(map(os.path.exists, files))


@contextmanager
def prefect_server(
    project: Path, address: tuple[str, int] | None = None, started: ManagedServer | None = None
) -> Iterator[str]:
    """Point Prefect at a server, and yield its API's URL.

    `address` is where the project's own serves its UI. `started` is that server, if the caller has joined it already.
    """
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    from flows.server.run_locks import end_runs_before

    if configured := get_current_settings().api.url:
        _require_reachable(configured, "PREFECT_API_URL or the Prefect profile names it; start it, or unset that")
        yield configured
        return
    if address:
        _refuse_another_database()
    with nullcontext(started) if started else managed_server(project, address) as server:
        server.wait_until_up()
        api_url = f"{server.url}/api"
        with temporary_settings({PREFECT_API_URL: api_url}):
            _require_reachable(api_url, "If it has a password, set PREFECT_API_AUTH_STRING")
            if server.process:
                end_runs_before(server.joined)
            yield api_url


def uses_own_server(project: Path) -> bool:
    """Whether Prefect points at the project's own server."""
    from prefect.settings import get_current_settings

    home = ServerHome(state_folder(project) / "prefect")
    try:
        own_url = json.loads(home.address.read_text())["url"]
        return get_current_settings().api.url == f"{own_url}/api" and is_held(home.alive)
    except OSError:  # it has never run, or is another user's
        return False


def _refuse_another_database() -> None:
    """The project's own server takes over every deployment and run that it finds, so it must not share a database."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    url = settings.server.database.connection_url
    if url and url.get_secret_value() != f"sqlite+aiosqlite:///{settings.home}/prefect.db":  # Prefect's default
        raise refusal(
            "PREFECT_SERVER_DATABASE_CONNECTION_URL",
            "This or another of Prefect's settings names a database, but the project's own server keeps its data in "
            ".opcap/prefect/. To use that database, run `prefect server start` and set PREFECT_API_URL to its address. "
            "Otherwise unset it; `prefect config view` shows where it is set.",
        )


def _require_reachable(url: str, remedy: str) -> None:
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise OpcapError(f"The Prefect server at {url} does not answer ({cause}). {remedy}.") from None
