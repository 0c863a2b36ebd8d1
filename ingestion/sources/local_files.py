"""Files on this machine."""

import glob
import os
from dataclasses import dataclass
from pathlib import Path

from ingestion.reading.grid import MOST_FILE_BYTES, past_limit
from ingestion.sources.patterns import files_to_read, has_wildcard
from ingestion.sources.source import FetchedFile
from schemas.faults import quoted, refusal
from schemas.sections import suggestion


@dataclass(frozen=True)
class LocalFile:
    """`name` is relative to the project, or absolute."""

    project: Path
    name: str

    def fetch(self) -> FetchedFile:
        return FetchedFile(self.name, file_content(self.project, self.name))


def local_files(project: Path, name: str) -> list[LocalFile]:
    """The file of that very name if there is one, such as "losses [final].csv"; or else the pattern's matches."""
    if not has_wildcard(name) or os.path.lexists(project / name):
        return [LocalFile(project, name)]
    found = glob.glob(name, root_dir=project, recursive=True)  # noqa: PTH207 - Path.glob takes no absolute pattern
    matches = [Path(match).as_posix() for match in found if not (project / match).is_dir()]
    return [LocalFile(project, match) for match in files_to_read(name, matches)]


def file_content(project: Path, name: str) -> bytes:
    path = project / name
    try:
        if path.is_dir():
            raise refusal(name, f"It is a folder, not a file. {_advice_for_folder(path, name)}")
        if path.exists() and not path.is_file():
            raise refusal(name, "It is a pipe or a device, not a file. Save its content as a file, and name that.")
        if path.is_symlink() and not path.exists():
            raise refusal(name, f"It is a link to {quoted(path.readlink())}, which is not there. Mend the link.")
        if not path.exists():
            nearby = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            raise refusal(name, f"There is no such file.{suggestion(path.name, nearby) or ' Check the path.'}")
        if path.stat().st_size > MOST_FILE_BYTES:
            raise past_limit(name, "bytes", MOST_FILE_BYTES)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise refusal(
            name, f"It cannot be opened ({error}). Check its name and its permissions, and close it in Excel."
        ) from None


def _advice_for_folder(folder: Path, name: str) -> str:
    files = [each.name for each in folder.iterdir() if each.is_file() and not each.name.startswith(".")]
    if not files:
        return "It holds no files. Name the file to read."
    return f"Name each file to read, such as {quoted(Path(name, min(files)).as_posix())}."
