"""Prefect's Secret blocks, which may hold a database's URL."""

from typing import cast

from prefect.blocks.system import Secret


def read_secret(name: str) -> str | None:
    """From the server that Prefect points at. None if it has no such block."""
    try:
        block = cast("Secret[str]", Secret.load(name))
    except ValueError:
        return None
    return str(block.get())
