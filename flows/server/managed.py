"""The project's own Prefect server: starting it, sharing it, and letting it stop.

Each client holds a file lock, which the system releases however the process ends. The server runs
for as long as any is held: two runs can share it, and a killed run leaves no orphan.
"""

import json
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.faults import OpcapError
from warehouse.files import share_new_files, shared_permissions, state_folder

ORIGINS_SETTING = "PREFECT_SERVER_CORS_ALLOWED_ORIGINS"
_DATABASE = "prefect.db"
_START_LIMIT = 180  # seconds; a new database on a busy machine takes over 20
_STOP_LIMIT = 15  # seconds


def is_held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True


class ServerHome:
    """The server's folder, with its database, its locks and its log."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.alive = folder / "alive.lock"
        self.address = folder / "server.json"
        self.database = folder / _DATABASE
        self.schema_mark = folder / "schema.txt"
        self.log = folder / "server.log"

    def start_stop_lock(self) -> FileLock:
        """Held by a client while it joins, starts or leaves the server, and by the server once it decides to stop."""
        return FileLock(self.folder / "gate.lock", thread_local=False)

    def has_clients(self) -> bool:
        """Call with `start_stop_lock` held. Clears away the locks of processes that have ended."""
        for client_lock in list(self.folder.glob("*.lease")):
            if is_held(client_lock):
                return True
            client_lock.unlink(missing_ok=True)
        return False


@dataclass(frozen=True)
class ManagedServer:
    """It may still be starting. `process` is None where another client started it. `joined` is this one's start."""

    home: ServerHome
    url: str
    process: subprocess.Popen[bytes] | None
    joined: datetime

    def wait_until_up(self) -> None:
        import httpx  # not above: it would hold up the server's start

        deadline = time.monotonic() + _START_LIMIT
        with httpx.Client(trust_env=False, timeout=2) as client:
            while is_held(self.home.alive) and time.monotonic() < deadline:
                try:
                    client.get(f"{self.url}/api/health")
                    return
                except httpx.TransportError:
                    time.sleep(0.05)
        raise _failed_to_start(self.home)


@contextmanager
def managed_server(project: Path, address: tuple[str, int] | None = None) -> Iterator[ManagedServer]:
    """Join the project's server, or start it without waiting for it. With an address it has its UI and scheduler."""
    # A bank's proxy cannot reach this machine's loopback.
    unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = f"{unproxied},127.0.0.1" if unproxied else "127.0.0.1"
    home = _prepare_home(project.resolve())
    client_lock = FileLock(home.folder / f"{uuid.uuid4().hex}.lease")
    server = None
    try:
        server = _join_or_start(home, client_lock, address)
        yield server
    finally:
        _leave(home, client_lock)
        if server and server.process:
            server.process.poll()


def _prepare_home(project: Path) -> ServerHome:
    """The database holds figures and the automations' secrets, so it is closed to all who do not share the project."""
    share_new_files(project)
    home = ServerHome(state_folder(project) / "prefect")
    shared = shared_permissions(project)
    home.folder.mkdir(exist_ok=True, mode=0o700 | shared)
    if not os.access(home.folder, os.R_OK | os.W_OK | os.X_OK):
        raise OpcapError(
            f"{home.folder} is closed to you. To share the project, ask its owner to run: "
            f'chmod -R g+rwX "{project}", and to let you in its group. Or set PREFECT_API_URL to a shared server.'
        )
    if shared:
        with suppress(FileExistsError):  # SQLite would make it writable by its owner alone, whatever the umask
            home.database.touch(exist_ok=False)
    return home


def _leave(home: ServerHome, client_lock: FileLock) -> None:
    """The last client waits for the server to stop."""
    if not home.folder.is_dir():
        client_lock.release()
        return
    with home.start_stop_lock():
        client_lock.release()
        is_last = not home.has_clients()
    deadline = time.monotonic() + _STOP_LIMIT
    while is_last and is_held(home.alive) and time.monotonic() < deadline:
        time.sleep(0.05)


def _join_or_start(home: ServerHome, client_lock: FileLock, address: tuple[str, int] | None) -> ManagedServer:
    while True:
        with home.start_stop_lock():
            if not is_held(home.alive):
                client_lock.acquire()
                return _start(home, address)
            running = json.loads(home.address.read_text())
            if address is None:
                client_lock.acquire()
                return ManagedServer(home, running["url"], None, datetime.now(UTC))
            if running["lasting"]:
                raise OpcapError(f"This project is already being served at {running['url']}.")
        time.sleep(0.5)  # a single run's server has no UI or scheduler: wait for it to end


def _start(home: ServerHome, address: tuple[str, int] | None) -> ManagedServer:
    host, port = address or ("127.0.0.1", 0)
    lasting = str(address is not None)
    environment = os.environ | {
        "PREFECT_HOME": str(home.folder),
        # Relative to the working folder: in a URL, a path's "%20" or "?" would name another file.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{_DATABASE}",
        ORIGINS_SETTING: os.environ.get(ORIGINS_SETTING, ""),
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_UI_ENABLED": lasting,
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.folder / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": lasting,
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": lasting,  # only the UI lists the kinds of block
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    environment.pop("PREFECT_PROFILE", None)
    home.address.unlink(missing_ok=True)
    # -P and the working folder keep a user's own tasks.py or flows/ from shadowing opcap's.
    command = [sys.executable, "-P", "-m", "flows.server.process", str(home.folder), host, str(port), lasting]
    with home.log.open("wb") as log:
        process = subprocess.Popen(
            command,
            cwd=home.folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    while not home.address.exists():
        if process.poll() is not None:
            raise _failed_to_start(home)
        time.sleep(0.02)
    if not is_held(home.alive):
        raise _failed_to_start(home)
    return ManagedServer(home, json.loads(home.address.read_text())["url"], process, datetime.now(UTC))


def _failed_to_start(home: ServerHome) -> OpcapError:
    last = home.log.read_text(errors="replace").strip().rpartition("\n")[2]
    return OpcapError(
        f"The project's Prefect server did not start: {last or 'it gave no reason'}\nIts log is {home.log}. "
        f"If its database is damaged, restore {home.folder} from a backup, or move it aside. "
        "It holds your automations and the UI's history, but no run."
    )
