"""Reading a whole list from Prefect's API."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


def read_all(read_page: Callable[..., Sequence[T]], **filters: Any) -> list[T]:
    """Every page of one of the client's `read_…` methods. It names no page size, as each server sets its own limit."""
    found: list[T] = []
    while page := read_page(offset=len(found), **filters):
        found += page
    return found
