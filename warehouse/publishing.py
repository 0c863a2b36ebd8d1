"""Writing a run folder: whole or absent, as the next version of its period."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
from filelock import FileLock

from ingestion.validation import ValidInputs
from schemas.config import Config
from schemas.periods import period_of
from schemas.summary.record import JsonObject
from schemas.summary.run import Header, Manifest, PublishedSummary, Summary
from warehouse import outbox
from warehouse.file_hashes import files_in, sha256
from warehouse.files import flush, keep_line_ends, remove_if_possible, staging_for, state_folder, to_json
from warehouse.integrity import approved_ids
from warehouse.runs import MANIFEST, REPORT, RUN_FORMAT, SEAL, SUMMARY, StoredRun, entity_folder, run_folders, seal_of
from warehouse.snapshot import take_snapshot
from warehouse.versions import versions


@dataclass(frozen=True, eq=False)
class BankContent:
    """What is stored of a bank, of a group, or of one of its entities."""

    config: Config
    summary: Summary
    tables: dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class RunContent:
    """What a run has computed. `kind` is "official", "backfill", "rerun" or "what_if"."""

    inputs: ValidInputs
    summary: Summary
    tables: dict[str, pd.DataFrame]
    kind: str = "official"
    parent: str | None = None
    settings: tuple[str, ...] = ()
    entities: Sequence[BankContent] = ()  # in the order of the summary's


def publish(
    project: Path, content: RunContent, taken: Collection[str], render: Callable[[StoredRun], str]
) -> StoredRun:
    """Build the folder under a hidden name, then rename it. No version that is `taken` or approved is used again."""
    period = period_of(content.inputs.as_of, content.inputs.config.financial_year)
    runs = project / "runs"
    with FileLock(state_folder(project) / "publish.lock"):
        used = {*taken, *approved_ids(project), *(run.run_id for run in run_folders(project))}
        version = _next_version(period, used)
        run = StoredRun(runs / period / f"v{version}", f"{period}-v{version}")
        remove_if_possible(runs / ".partial")  # where opcap 1.0 built its runs
        with staging_for(runs / "run") as staging:
            keep_line_ends(runs)
            (staging / "inputs").mkdir()
            _write(StoredRun(staging, run.run_id), content, run.path.relative_to(project).as_posix(), render)
            outbox.add(project, run.run_id)
            run.path.parent.mkdir(exist_ok=True)
            staging.rename(run.path)
        flush(run.path.parent)
        flush(runs)
    return run


def _next_version(period: str, used: Collection[str]) -> int:
    prefix = f"{period}-v"
    numbers = [int(run_id.removeprefix(prefix)) for run_id in used if run_id.startswith(prefix)]
    return max(numbers, default=0) + 1


def _write_table(table: pd.DataFrame, path: Path) -> None:
    with pa.OSFile(str(path), "wb") as file:  # pandas would take some paths for URLs
        # A dictionary of a million different amounts or ids costs as much as the rest, and is then dropped.
        labels = list(table.select_dtypes("category"))
        table.to_parquet(file, index=False, use_dictionary=labels, write_statistics=False)


def _write(run: StoredRun, content: RunContent, path: str, render: Callable[[StoredRun], str]) -> None:
    folder = run.path
    header = Header(
        run_id=run.run_id,
        path=path,
        format_version=RUN_FORMAT,
        created=datetime.now(UTC).isoformat(timespec="microseconds"),
        kind=content.kind,
        parent=content.parent,
        settings=content.settings,
    )
    inputs = content.inputs
    snapshot = take_snapshot(inputs)
    sources = {file["source"]: file["sha256"] for table in inputs.as_read.values() for file in table.files}
    for position, entity in enumerate(content.entities):
        place = entity_folder(position)
        (folder / place).mkdir(parents=True)
        own_header = header.replace(path=f"{path}/{place}")
        _write_bank(StoredRun(folder / place, run.run_id), entity, own_header, sources, None, render)

    _write_json(folder / "inputs/reading.json", _reading_document(inputs))
    tables = content.tables | {f"inputs/{name}": table.frame for name, table in inputs.as_read.items()}
    whole = BankContent(inputs.config, content.summary, tables)
    _write_bank(run, whole, header, sources, snapshot.snapshot_id if snapshot else None, render)
    _make_final(folder)


def _write_bank(
    run: StoredRun,
    content: BankContent,
    header: Header,
    sources: dict[str, str],
    snapshot_id: str | None,
    render: Callable[[StoredRun], str],
) -> None:
    """Its manifest lists every file that is in the folder by then."""
    folder = run.path
    _write_json(folder / SUMMARY, _published(content.summary, header).as_json())
    _write_json(folder / "config.json", _config_document(content.config))
    _write_tables(folder, content)

    # The report is made from the folder, so the manifest is written before it and again after.
    manifest = Manifest(
        **header.as_json(),
        as_of=content.summary.as_of,
        seed=content.config.seed,
        snapshot_id=snapshot_id,
        currency=content.config.currency,
        capital=content.summary.capital,
        versions=versions(),
        sources=sources,
        files={name: sha256(file) for name, file in files_in(folder).items()},
    )
    _write_json(folder / MANIFEST, manifest.as_json())
    (folder / REPORT).write_bytes(render(run).encode())
    manifest = manifest.replace(files=manifest.files | {REPORT: sha256(folder / REPORT)})
    _write_json(folder / MANIFEST, manifest.as_json())
    (folder / SEAL).write_bytes(seal_of(folder))


def _write_json(path: Path, document: JsonObject) -> None:
    path.write_bytes(to_json(document).encode())


def _published(summary: Summary, header: Header) -> PublishedSummary:
    if summary.movement:
        summary = summary.replace(movement=summary.movement.replace(to_run=header.run_id))
    return PublishedSummary.model_validate(header.as_json() | summary.as_json())


def _config_document(config: Config) -> JsonObject:
    """`given` is what a rerun starts from; `resolved` shows every default as it then stood."""
    return {"given": config.model_dump(mode="json", exclude_unset=True), "resolved": config.resolved()}


def _reading_document(inputs: ValidInputs) -> JsonObject:
    return {
        name: {
            "files": table.files,
            "left_out": table.left_out,
            "read_by": table.read_by or versions()["code"],
            "notices": [asdict(each) for each in table.notices],
        }
        for name, table in inputs.as_read.items()
    }


def _write_tables(folder: Path, content: BankContent) -> None:
    frames = dict(content.tables)
    warnings = [warning.as_json() for warning in content.summary.warnings]
    frames["warnings"] = pd.DataFrame(warnings, columns=["code", "message", "cell"], dtype="str")
    with ThreadPoolExecutor(3) as pool:  # three of them can have millions of rows
        list(pool.map(lambda name: _write_table(frames[name], folder / f"{name}.parquet"), frames))


def _make_final(folder: Path) -> None:
    """Leave every file on disk, and read-only."""
    files = files_in(folder).values()
    for file in files:
        flush(file)
        file.chmod(0o444)
    for inner in folder.rglob("*"):
        if inner.is_dir():
            flush(inner)
    flush(folder)
