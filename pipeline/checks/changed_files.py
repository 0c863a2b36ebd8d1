"""Files that were still being written when the run read them."""

import time
from pathlib import Path

from ingestion.sources.local_files import local_files
from ingestion.validation import ValidInputs
from opcap.notices import Notice
from schemas.faults import OpcapError, quoted
from schemas.urls import is_url
from warehouse.file_hashes import sha256

QUIET_SECONDS = 10.0  # for which an unattended run wants its files unchanged


def changed_files(project: Path, valid: ValidInputs, quiet_seconds: float) -> list[Notice]:
    """Each local file must still hold what was read, once the newest is `quiet_seconds` old.

    An object in a store appears whole, and a query sees one state of its database, so neither is read again.
    """
    try:
        files = _local_files(project, valid)
        newest = max(((project / name).stat().st_mtime for name in files), default=0.0)
        time.sleep(min(max(newest + quiet_seconds - time.time(), 0), quiet_seconds))
        read = {file["sha256"] for table in valid.as_read.values() for file in table.files}
        changed = [name for name in _local_files(project, valid) if sha256(project / name) not in read]
    except (OSError, OpcapError) as error:
        return [Notice("file_incomplete", f"A file was moved or locked while the run was at work: {error}")]
    return [
        Notice("file_incomplete", f"{quoted(name)} has been written to since the run read its files.")
        for name in changed
    ]


def _local_files(project: Path, valid: ValidInputs) -> list[str]:
    """With each pattern's matches as they are now, so that a file which has arrived since is among them."""
    paths = [path for table in valid.as_read for path in getattr(valid.config, table).paths if not is_url(path)]
    return [file.name for path in paths for file in local_files(project, path)]
