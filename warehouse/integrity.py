"""Whether a run is as it was published, and who approved it."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path

from schemas.faults import OpcapError, refusal
from schemas.summary.run import Approval
from warehouse.file_hashes import files_in, has_hash, text_sha256
from warehouse.files import share_new_files, state_folder, to_json, write_atomically
from warehouse.runs import MANIFEST, RUN_ID, SEAL, NewerFormatError, NoAccessError, StoredRun, run_folders

APPROVAL_FORMAT = 1


def _approvals_path(run: StoredRun) -> Path:
    """Beside the runs, as a run folder is never rewritten."""
    return (run.group or run).path.parents[2] / "approvals" / f"{run.run_id}.json"


def approved_ids(project: Path) -> list[str]:
    """Every run that has an approval, whether or not its folder is there."""
    folder = project / "approvals"
    if not folder.is_dir():
        return []
    return sorted(path.stem for path in folder.iterdir() if path.suffix == ".json" and RUN_ID.fullmatch(path.stem))


def approvals(run: StoredRun) -> list[Approval]:
    """Each approval, and whether it is `valid`: given for the very manifest that the run has now."""
    path = _approvals_path(run)
    if not path.exists():
        return []
    try:
        stored = json.loads(path.read_text("utf-8"))
        if stored["format_version"] > APPROVAL_FORMAT:
            raise NewerFormatError(str(path), stored["format_version"], APPROVAL_FORMAT)
        present = text_sha256((run.group or run).path / MANIFEST)
        given = [Approval.model_validate(each) for each in stored["approvals"]]
        return [each.replace(valid=each.manifest_sha256 == present) for each in given]
    except (ValueError, KeyError, TypeError) as error:
        raise OpcapError(f"{path} is damaged ({error!r}). Restore it from a backup.") from None


def approve(project: Path, run: StoredRun, name: str) -> Approval:
    from filelock import FileLock  # slow to import, and `runs` has no need of it

    if not name.strip():
        raise refusal("--by", "Give the name of the person who approves the run.")
    if problems := damage(run):
        raise OpcapError(f"Run {run.run_id} does not verify, so it cannot be approved: {' '.join(problems)}")
    if run.manifest.kind == "what_if":
        raise refusal(run.run_id, "A what-if cannot be approved. Put its settings in opcap.toml, and run that.")
    approval = Approval(
        by=name, at=datetime.now(UTC).isoformat(timespec="seconds"), manifest_sha256=text_sha256(run.path / MANIFEST)
    )
    share_new_files(project)
    with FileLock(state_folder(project) / "approvals.lock"):
        given = [each.model_dump(exclude={"valid"}) for each in (*approvals(run), approval)]
        _approvals_path(run).parent.mkdir(exist_ok=True)
        content = {"format_version": APPROVAL_FORMAT, "run_id": run.run_id, "approvals": given}
        write_atomically(_approvals_path(run), to_json(content).encode())
    return approval


def _require_access(folder: Path) -> None:
    """A search passes over a closed folder in silence, and its files would seem to be missing."""
    for path in (folder, *folder.rglob("*")):
        needed = os.R_OK | os.X_OK if path.is_dir() else os.R_OK
        if path.exists() and not os.access(path, needed):
            raise NoAccessError(folder)


def damage(run: StoredRun) -> list[str]:
    """Every way in which the folder differs from what was published. Raises NoAccessError if it is closed."""
    _require_access(run.path)
    present = set(files_in(run.path))
    if missing := sorted({MANIFEST, SEAL} - present):
        return [f"{name} is missing." for name in missing]
    if not run.is_sealed():
        return [f"{MANIFEST} does not match its hash in {SEAL}."]
    listed = run.manifest.files
    problems = [f"{name} is missing." for name in listed if name not in present]
    problems += [
        f"{name} has changed." for name in listed if name in present and not has_hash(run.path / name, listed[name])
    ]
    problems += [f"{name} is not part of the run." for name in sorted(present - {*listed, MANIFEST, SEAL})]
    if run.manifest.run_id != run.run_id:
        problems.append(f"The folder holds run {run.manifest.run_id}.")
    return problems + [
        f"The approval by {each.by} was given for another content." for each in approvals(run) if not each.valid
    ]


def missing_approved_runs(project: Path) -> dict[str, str]:
    """A message for each approved run that has no folder, by its id."""
    present = {run.run_id for run in run_folders(project)}
    return {
        run_id: (
            f"Run {run_id} was approved, and its folder is gone. Restore it from a backup; "
            f"or, if it is withdrawn, move approvals/{run_id}.json to your archive."
        )
        for run_id in approved_ids(project)
        if run_id not in present
    }
