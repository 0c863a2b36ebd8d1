"""Writing in a project: so that a crash leaves a file whole or absent, and colleagues can use it."""

import contextlib
import json
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def state_folder(project: Path) -> Path:
    """The cache, the locks, and Prefect's database with the user's automations. No figure depends on it."""
    folder = project / ".opcap"
    folder.mkdir(exist_ok=True)
    if not (ignore := folder / ".gitignore").exists():
        write_atomically(ignore, b"*\n")
    return folder


def to_json(content: Any) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def flush(path: Path) -> None:
    """Force a file, or a folder's entries, to disk. Windows cannot do so for a folder."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def staging_for(target: Path) -> Iterator[Path]:
    """A new hidden folder beside `target`, to build it in. Call with the target's lock held.

    What dead processes left is cleared away if it can be. If not it is no obstacle, as each name is new.
    """
    prefix = f".{target.name}.partial"
    for leftover in target.parent.glob(f"{prefix}*"):
        remove_if_possible(leftover)
    staging = target.with_name(f"{prefix}-{uuid.uuid4().hex[:8]}")
    staging.mkdir(parents=True)
    try:
        yield staging
    finally:
        remove_if_possible(staging)


def remove_if_possible(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.is_symlink() or not path.is_dir():
            path.unlink()
            return
        if os.name == "nt":  # where a read-only file cannot be removed
            for entry in path.rglob("*"):
                entry.chmod(stat.S_IWRITE)
        shutil.rmtree(path, ignore_errors=True)


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        partial.write_bytes(content)
        flush(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def shared_permissions(project: Path) -> int:
    """The permission bits of the group and of others, for each that may write to the project's folder."""
    if os.name == "nt" or not project.is_dir():  # on Windows, new files inherit their folder's access anyway
        return 0
    mode = project.stat().st_mode
    if mode & stat.S_ISVTX:  # a public scratch folder, whose files are each user's own
        return 0
    shared = 0
    if mode & stat.S_IWGRP:
        shared |= stat.S_IRWXG
    if mode & stat.S_IWOTH:
        shared |= stat.S_IRWXO
    return shared


def share_new_files(project: Path) -> None:
    """Loosen this process's umask, so that whoever may write to the project can use what is made in it."""
    umask = os.umask(0o077)
    os.umask(umask & ~shared_permissions(project))


def keep_line_ends(folder: Path) -> None:
    """Tell Git to leave the files below alone, so that sha256sum can check a clone too."""
    attributes = folder / ".gitattributes"
    if not attributes.exists():
        write_atomically(attributes, b"* -text\n")
