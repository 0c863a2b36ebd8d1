"""What patterns such as landing/losses-*.csv have in common, on this machine and in a store."""

from collections.abc import Iterable
from pathlib import PurePath

from schemas.faults import refusal

_NOT_EXPORTS = (".", "~$")  # hidden files, and the lock that Excel keeps beside an open workbook


def has_wildcard(name: str) -> bool:
    return any(mark in name for mark in "*?[")


def files_to_read(pattern: str, matches: Iterable[str]) -> list[str]:
    """In the order of their names, whatever the order of the folder. Raises InputError if there are none."""
    files = sorted(name for name in matches if not PurePath(name).name.startswith(_NOT_EXPORTS))
    if not files:
        raise refusal(pattern, "No file matches this pattern. Check it, and that the export has arrived.")
    return files
