"""Finding and reading the run folders. Light to import, so that `runs` and `show` answer at once."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import ValidationError

from schemas.faults import Fault, InputError, OpcapError, quoted
from schemas.summary.record import JsonObject
from schemas.summary.run import Manifest, PublishedSummary
from warehouse.file_hashes import has_hash, text_sha256, with_unix_line_ends

if TYPE_CHECKING:
    import pandas as pd

RUN_FORMAT = 1
MANIFEST = "manifest.json"
REPORT = "report.html"
SUMMARY = "summary.json"
SEAL = "manifest.sha256"
_PERIOD = re.compile(r"\d{4}(-Q[1-3]|-\d\d-\d\d)?")
_VERSION = re.compile(r"v[1-9]\d*")
RUN_ID = re.compile(f"{_PERIOD.pattern}-{_VERSION.pattern}")


class RunEntry(NamedTuple):
    """What decides which run is the latest. A run's folder and the warehouse's table `runs` both have it."""

    run_id: str
    as_of: str
    kind: str
    parent: str | None


@dataclass(frozen=True)
class StoredRun:
    """A run's folder. An entity's lies within that of its `group`, and has the same files, except for the inputs."""

    path: Path
    run_id: str
    group: "StoredRun | None" = None

    def entity(self, name: str) -> "StoredRun":
        names = [line.entity for line in self.summary.entities]
        if name not in names:
            known = f" It has {', '.join(map(quoted, names))}." if names else " It is not the run of a group."
            raise InputError([Fault("--entity", f"Run {self.run_id} has no entity {quoted(name)}.{known}")], "")
        folder = entity_folder(names.index(name))
        self._check(f"{folder}/{MANIFEST}")
        return StoredRun(self.path / folder, self.run_id, self)

    def json(self, name: str) -> Any:
        try:
            return json.loads((self.path / name).read_text("utf-8"))
        except PermissionError:
            raise NoAccessError(self.path) from None
        except (OSError, ValueError) as error:
            raise self._damaged(name, error) from None

    def _damaged(self, name: str, error: object) -> OpcapError:
        return OpcapError(f"Run {self.run_id} is damaged: {name} cannot be read ({error}). Restore it from a backup.")

    @cached_property
    def manifest(self) -> Manifest:
        """Raises NewerFormatError for a run of a later opcap, and OpcapError for a damaged one."""
        stored = self.json(MANIFEST)
        if not isinstance(stored, dict) or not isinstance(stored.get("format_version"), int):
            raise self._damaged(MANIFEST, "it has no format version")
        if stored["format_version"] > RUN_FORMAT:
            raise NewerFormatError(f"Run {self.run_id}", stored["format_version"], RUN_FORMAT)
        try:
            return Manifest.model_validate(stored)
        except ValidationError:
            raise self._damaged(MANIFEST, "a field is missing") from None

    @cached_property
    def summary_json(self) -> JsonObject:
        """The summary just as it was stored, with any field that this version does not know."""
        stored: JsonObject = self.checked_json(SUMMARY)
        return stored

    @cached_property
    def summary(self) -> PublishedSummary:
        try:
            return PublishedSummary.model_validate(self.summary_json)
        except ValidationError as error:
            field = ".".join(map(str, error.errors()[0]["loc"]))
            raise self._damaged(SUMMARY, f"{field} is missing or of the wrong type") from None

    @cached_property
    def headline(self) -> Manifest:
        """The manifest, once it and the summary are known to be unchanged: a list of runs need parse no more."""
        self._check(SUMMARY)
        if not self.is_sealed():
            raise self._damaged(MANIFEST, f"it does not match {SEAL}")
        return self.manifest

    @property
    def entry(self) -> RunEntry:
        return RunEntry(self.run_id, self.manifest.as_of, self.manifest.kind, self.manifest.parent)

    def is_sealed(self) -> bool:
        seal = self.path / SEAL
        return seal.is_file() and with_unix_line_ends(seal) == seal_of(self.path)

    def checked_json(self, name: str) -> Any:
        self._check(name)
        return self.json(name)

    def _check(self, name: str) -> None:
        """A figure is never shown from a file that has changed since the run."""
        expected = self.manifest.files.get(name)
        try:
            unchanged = (self.path / name).is_file() and has_hash(self.path / name, expected)
        except PermissionError:
            raise NoAccessError(self.path) from None
        if not unchanged:
            raise self._damaged(name, "it is missing, or is not the file that the manifest lists")

    def has_table(self, name: str) -> bool:
        return f"{name}.parquet" in self.manifest.files

    def table(self, name: str, columns: Collection[str] | None = None) -> "pd.DataFrame":
        """With `columns`, only those of them that the table has."""
        import pyarrow as pa

        from warehouse.parquet import read_frame

        self._check(f"{name}.parquet")
        with pa.OSFile(str(self.path / f"{name}.parquet")) as file:
            return read_frame(file, columns)


def entity_folder(position: int) -> str:
    """By its place in the group's summary, from 0: a name may hold any text, so it is never a path."""
    return f"entities/{position + 1}"


def seal_of(folder: Path) -> bytes:
    """The manifest's own hash, as sha256sum writes it."""
    return f"{text_sha256(folder / MANIFEST)}  {MANIFEST}\n".encode()


class NoAccessError(OpcapError):
    """A folder of runs that this user may not read. That is no damage, and no backup mends it."""

    def __str__(self) -> str:
        (folder,) = self.args
        return f"You may not read {folder}. Ask its owner to run `chmod -R g+rX` on it, and to let you in its group."


class NewerFormatError(OpcapError):
    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(what, found, known)

    def __str__(self) -> str:
        what, found, known = self.args
        return f"{what} has format {found}, and this opcap reads up to {known}. Upgrade opcap; nothing was changed."


def run_folders(project: Path) -> list[StoredRun]:
    """Every run folder, readable or not. Raises NoAccessError where this user cannot tell which there are."""
    periods = _subfolders(project / "runs", _PERIOD)
    folders = [folder for period in periods for folder in _subfolders(period, _VERSION)]
    folders.sort(key=lambda path: (path.parent.name, int(path.name[1:])))
    return [StoredRun(path, f"{path.parent.name}-{path.name}") for path in folders]


def _subfolders(parent: Path, pattern: re.Pattern[str]) -> list[Path]:
    try:
        return [path for path in parent.iterdir() if pattern.fullmatch(path.name)]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except PermissionError:
        raise NoAccessError(parent) from None


def readable_runs(project: Path) -> tuple[list[StoredRun], list[str]]:
    """The runs in the order of publication, and a message for each that is damaged."""
    runs = []
    damaged = []
    for run in run_folders(project):
        try:
            if run.headline:
                runs.append(run)
        except NewerFormatError:
            raise
        except OpcapError as error:
            damaged.append(str(error))
    return sorted(runs, key=lambda run: run.manifest.created), damaged


def _written_at(run: StoredRun) -> float:
    """By the run's own word where it can be read: a copy, a clone or a file manager resets a folder's time."""
    for name in (MANIFEST, SUMMARY):
        try:
            return datetime.fromisoformat(run.json(name)["created"]).timestamp()
        except (OpcapError, LookupError, TypeError, ValueError):
            continue
    return run.path.stat().st_mtime


def latest_id(published: Sequence[RunEntry]) -> str | None:
    """The last official run, or its last rerun. With no official run, the last backfill or rerun; never a what-if.

    This is the one definition of "latest", for the commands, the events and the SQL views. `published` is in the
    order of publication.
    """
    official_and_reruns: list[str] = []
    for run in published:
        if run.kind == "official":
            official_and_reruns = [run.run_id]
        elif run.kind == "rerun" and run.parent in official_and_reruns:
            official_and_reruns.append(run.run_id)
    candidates = official_and_reruns or [run.run_id for run in published if run.kind != "what_if"]
    return candidates[-1] if candidates else None


def latest_id_by_period(published: Sequence[RunEntry]) -> list[str]:
    """The latest run of each period that has one, oldest period first."""
    periods = defaultdict(list)
    for run in published:
        periods[run.as_of].append(run)
    return [run_id for as_of in sorted(periods) if (run_id := latest_id(periods[as_of]))]


def _resolve_latest(project: Path) -> str | None:
    runs, damaged = readable_runs(project)
    last_written = max(run_folders(project), key=_written_at, default=None)
    if damaged and last_written and last_written not in runs:
        return last_written.run_id  # so that its damage is reported, and an older figure does not pass for it
    return latest_id([run.entry for run in runs])


def find_run(project: Path, name: str) -> StoredRun:
    """`name` is a run's id, or "latest"."""
    run_id = _resolve_latest(project) if name == "latest" else name
    folders = run_folders(project)
    for run in folders:
        if run.run_id == run_id:
            return run
    known = "It has no runs; start with `opcap run`."
    if folders:
        known = f"The last are {', '.join(run.run_id for run in folders[-5:])}. `opcap backfill` computes past years."
    problem = f"There is no run {quoted(name)} in this project. {known}"
    raise InputError([Fault(str(project.resolve()), problem)], "")


def latest_runs_by_period(project: Path, before: str | None = None) -> list[StoredRun]:
    """The latest run of each period, oldest period first. With `before`, a run's `created`, as they were until then."""
    runs, _ = readable_runs(project)
    by_id = {run.run_id: run for run in runs if before is None or run.manifest.created < before}
    return [by_id[run_id] for run_id in latest_id_by_period([run.entry for run in by_id.values()])]
