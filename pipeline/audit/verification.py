"""Checking stored runs: that they are there, their hashes, and if asked their figures."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path

from pipeline.audit.agreement import contradictions, run_differences
from pipeline.entities.compute import compute_group
from pipeline.entities.summary import summarise_group
from schemas.faults import OpcapError
from warehouse.database import Warehouse
from warehouse.integrity import damage, missing_approved_runs
from warehouse.runs import NewerFormatError, NoAccessError, StoredRun, find_run, run_folders
from warehouse.stored_inputs import stored_inputs
from warehouse.versions import versions

# A new Prefect or DuckDB explains no change of figure.
_BEHIND_FIGURES = ("code", "opcap", "numpy", "scipy", "pandas")


class Status(StrEnum):
    INTACT = "intact"  # the hashes match; the figures were not recomputed
    REPRODUCED = "reproduced"
    SOFTWARE_CHANGED = "software_changed"  # the hashes match, and other software gives other figures
    FIGURES_DIFFER = "figures_differ"  # the hashes match, and no change of software explains the figures
    DAMAGED = "damaged"
    MISSING = "missing"
    UNREADABLE = "unreadable"  # closed to this user, or of a newer format


@dataclass(frozen=True)
class Verdict:
    """A run fails if it has `problems`. `differences` are the figures that recompute otherwise, whatever the cause."""

    run_id: str
    status: Status
    problems: list[str] = field(default_factory=list)
    recomputed: bool = False
    changed_versions: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)


def verify_project(project: Path, name: str | None, *, recompute: bool) -> list[Verdict]:
    """Verify the named run, or with no name every run that the project has or should have."""
    if name and name != "latest" and not any(run.run_id == name for run in run_folders(project)):
        gone = [verdict for verdict in _missing(project) if verdict.run_id == name]
        return gone or [verify(find_run(project, name), recompute=recompute)]
    # With a run gone, "latest" may be an older one, which must not pass for it.
    gone = _missing(project) if name in (None, "latest") else []
    runs = run_folders(project)
    if (name and runs) or not (runs or gone):
        runs = [find_run(project, name or "latest")]
    return [*(verify(run, recompute=recompute) for run in runs), *gone]


def verify(run: StoredRun, *, recompute: bool) -> Verdict:
    try:
        if problems := damage(run):
            return Verdict(run.run_id, Status.DAMAGED, problems)
    except (NoAccessError, NewerFormatError) as error:
        return Verdict(run.run_id, Status.UNREADABLE, [str(error)])
    except OpcapError as error:
        return Verdict(run.run_id, Status.DAMAGED, [str(error)])
    intact = Verdict(run.run_id, Status.INTACT, changed_versions=list(_changed_versions(run).values()))
    return _recomputed(run, intact) if recompute else intact


def _recomputed(run: StoredRun, intact: Verdict) -> Verdict:
    found = _differences(run)
    verdict = replace(intact, recomputed=True, differences=found)
    if not found:
        return replace(verdict, status=Status.REPRODUCED)
    edited = contradictions(run)
    if edited or _changed_versions(run).keys().isdisjoint(_BEHIND_FIGURES):
        return replace(verdict, status=Status.FIGURES_DIFFER, problems=[*edited, *found])
    return replace(verdict, status=Status.SOFTWARE_CHANGED)


def _differences(run: StoredRun) -> list[str]:
    try:
        whole, entities = summarise_group(compute_group(stored_inputs(run)))
    except OpcapError as error:
        return [f"The run's inputs are now refused: {error}"]
    return run_differences(run, whole.summary, {name: entity.summary for name, entity in entities.items()})


def _changed_versions(run: StoredRun) -> dict[str, str]:
    now = versions()
    return {
        name: f"{name} was {then}, and is now {now.get(name)}"
        for name, then in run.manifest.versions.items()
        if then != now.get(name)
    }


def _missing(project: Path) -> list[Verdict]:
    present = {run.run_id for run in run_folders(project)}
    listed = {
        run_id: (
            f"The warehouse lists run {run_id}, and its folder is gone. Restore it from a backup; "
            "or, if it was removed on purpose, the next run takes it out of the warehouse's views."
        )
        for run_id in _listed_in_warehouse(project)
        if run_id not in present
    }
    messages = listed | missing_approved_runs(project)
    return [Verdict(run_id, Status.MISSING, [message]) for run_id, message in messages.items()]


def _listed_in_warehouse(project: Path) -> list[str]:
    """An analyst who holds the warehouse does not hold up the check of the record itself."""
    try:
        return Warehouse(project, wait=2).listed_runs()
    except OpcapError:
        return []
