"""A Secret block, for a command that reads its inputs before it has started Prefect."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ingestion.sources.source import SecretReader


def secret_reader(project: Path) -> "SecretReader":
    """Prefect is imported, and its server reached or started, only if a source names a block."""

    def read(name: str) -> str | None:
        import_module("flows.command")  # first, as another thread may be importing it: two orders could deadlock
        from flows.server import prefect_server
        from tasks.secrets import read_secret

        with prefect_server(project):
            return read_secret(name)

    return read
