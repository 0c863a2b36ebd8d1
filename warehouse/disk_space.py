"""Whether the project's disk is full, and the space that is held back so that a failure can still be recorded."""

import os
import shutil
from pathlib import Path

from schemas.faults import OpcapError
from warehouse.files import state_folder

_MEGABYTE = 1_000_000
_LEAST_FREE = 16 * _MEGABYTE
_RESERVE = 8 * _MEGABYTE  # too little to let a run start, which would use it up


def require_free_space(project: Path) -> None:
    free = shutil.disk_usage(project).free
    if free < _LEAST_FREE:
        raise OpcapError(
            f"No space left on the disk of {project}: {free // _MEGABYTE} MB is free, and a run needs at least "
            f"{_LEAST_FREE // _MEGABYTE} MB. Earlier runs are untouched. Free some space, and run again."
        )


def hold_reserve(project: Path) -> bool:
    """Set space aside, unless that would leave the disk nearly full. Returns whether it is held."""
    reserve = state_folder(project) / "reserve"
    if not reserve.exists() and shutil.disk_usage(project).free >= 2 * _LEAST_FREE:
        reserve.write_bytes(os.urandom(_RESERVE))  # zeros take no space on a disk that compresses
    return reserve.exists()


def release_reserve(project: Path) -> None:
    (state_folder(project) / "reserve").unlink(missing_ok=True)
