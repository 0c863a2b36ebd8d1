"""The hashes of a run's files. They ignore the files that desktops add, and the line ends that Git changes."""

import hashlib
from pathlib import Path

_CLUTTER_NAMES = {".DS_Store", ".directory", "Thumbs.db", "ehthumbs.db", "desktop.ini", "Desktop.ini", "Icon\r"}
_CLUTTER_PREFIXES = ("._", "~$", ".~lock.")  # macOS's attributes; Office's and LibreOffice's locks
_TEXT_SUFFIXES = (".json", ".html", ".sha256")


def files_in(folder: Path) -> dict[str, Path]:
    """Every file below the folder, by its relative name, but for what file managers and viewers leave."""
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not _is_clutter(path.name)]
    return {path.relative_to(folder).as_posix(): path for path in files}


def _is_clutter(name: str) -> bool:
    return name in _CLUTTER_NAMES or name.startswith(_CLUTTER_PREFIXES)


def with_unix_line_ends(path: Path) -> bytes:
    """A text file as opcap wrote it: Git's core.autocrlf turns each LF into CR LF."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def text_sha256(path: Path) -> str:
    return hashlib.sha256(with_unix_line_ends(path)).hexdigest()


def has_hash(path: Path, expected: str | None) -> bool:
    """Whether the file has this SHA-256. A text file may have either kind of line end."""
    if sha256(path) == expected:
        return True
    return path.suffix in _TEXT_SUFFIXES and text_sha256(path) == expected
