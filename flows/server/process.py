"""The project's own Prefect server, as a process that ends when its last client has gone."""

import contextlib
import gc
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable, Mapping, MutableMapping
from concurrent.futures import Future
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from filelock import FileLock

from flows.server.managed import ORIGINS_SETTING, ServerHome
from flows.server.schema_mark import is_migrated, mark_as_migrated
from warehouse.files import write_atomically

if TYPE_CHECKING:
    import uvicorn

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

_GRACE = 10  # seconds for a clean stop
_REFUSAL = f"This server answers only its own pages. To allow another origin, name it in {ORIGINS_SETTING}.\n"


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class SameOriginOnly:
    """ASGI middleware that refuses the requests of other web pages before Prefect sees them.

    CORS alone only hides the answers: a page can still post, open a WebSocket, or point a name of its own at 127.0.0.1.

    Args:
        app: Prefect's server.
        trusted: Other origins that the operator allows, such as a proxy's "https://opcap.bank.example".
        any_host: Whether the server may be called by any name, which is safe where it has a password.
    """

    app: Callable[[Message, Receive, Send], Awaitable[None]]
    trusted: tuple[str, ...]
    any_host: bool

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or self._admits(headers):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": _REFUSAL.encode()})

    def _admits(self, headers: Mapping[str, str]) -> bool:
        host = headers.get("host", "")
        origin = headers.get("origin")  # only browsers send one
        own = (f"http://{host}", f"https://{host}")
        return self._is_own_name(host) and origin in (None, *own, *self.trusted)

    def _is_own_name(self, host: str) -> bool:
        if self.any_host or any(origin.endswith(f"://{host}") for origin in self.trusted):
            return True
        try:
            return is_loopback(urlsplit(f"//{host}").hostname or "")
        except ValueError:
            return False


def main(home: ServerHome, host: str, port: int, lasting: bool) -> None:
    listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    reach = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://{f'[{reach}]' if ':' in reach else reach}:{listener.getsockname()[1]}"
    with FileLock(home.alive):
        write_atomically(home.address, json.dumps({"url": url, "pid": os.getpid(), "lasting": lasting}).encode())

        built: Future[uvicorn.Server] = Future()
        threading.Thread(target=_stop_when_unused, args=(home, built), daemon=True).start()
        gc.set_threshold(200_000)  # a third of Prefect's import goes to the garbage collector otherwise
        os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = str(not is_migrated(home))
        server = _build_server()
        built.set_result(server)
        server.run(sockets=[listener])
        if server.started:
            mark_as_migrated(home)
        os._exit(0)


def _build_server() -> "uvicorn.Server":
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    settings = get_current_settings().server.api
    trusted = tuple(origin.strip() for origin in settings.cors_allowed_origins.split(",") if origin)
    app = SameOriginOnly(create_app(final=True), trusted, any_host=bool(settings.auth_string))
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
    return uvicorn.Server(config)


def _stop_when_unused(home: ServerHome, built: "Future[uvicorn.Server]") -> None:
    """A server that is still being built has not opened its database, and ends at once. A migration is never cut."""
    lock = home.start_stop_lock()
    with contextlib.suppress(OSError):  # the folder has been removed
        _wait_until_unused(home, lock)
    if built.done():
        server = built.result()
        server.should_exit = True
        while not server.started:  # if its start fails, the main thread ends the process
            time.sleep(0.1)
        time.sleep(_GRACE)
    os._exit(0)


def _wait_until_unused(home: ServerHome, lock: FileLock) -> None:
    """Returns with the lock held, as it stays until this process has gone; or once the server's folder is removed."""
    while home.address.exists():
        lock.acquire()
        if not home.has_clients():
            return
        lock.release()
        time.sleep(0.1)


if __name__ == "__main__":
    main(ServerHome(Path(sys.argv[1])), sys.argv[2], int(sys.argv[3]), sys.argv[4] == "True")
