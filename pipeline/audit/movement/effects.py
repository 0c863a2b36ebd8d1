"""Two parts of the steps of losses: what came through the shared tail and what from the level of the counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import fsum

from ingestion.validation import validate_inputs
from opcap.annual.compound import Compound
from opcap.annual.loss import AnnualLoss
from opcap.cells.result import CellResult
from opcap.cells.scenarios import with_scenarios
from pipeline.audit.movement.changes import changes_of_prices
from pipeline.audit.movement.losses import changes_of_losses
from pipeline.audit.movement.state import Change, Comparison, RunState
from pipeline.cells.jobs import BankJob, CellJob
from pipeline.cells.model_cache import CellModelCache
from pipeline.cells.plan import Plan, plan_cells
from schemas.cell import Cell
from schemas.faults import InputError
from schemas.summary.movement import MovedCell, MovedLevel
from warehouse.cache import fingerprint
from warehouse.snapshot import loss_matrix, take_snapshot

_NOTICEABLE = 1e-4  # of the cell's capital: the FFT's own error


@dataclass(frozen=True)
class LossEffects:
    """Both are in the cells' own capital, before the bridge."""

    other_cells: Sequence[MovedCell] = ()
    level: MovedLevel | None = None

    def backwards(self) -> "LossEffects":
        cells = [cell.replace(change=-cell.change) for cell in self.other_cells]
        if self.level is None:
            return LossEffects(cells)
        return LossEffects(
            cells, MovedLevel(before=self.level.after, after=self.level.before, change=-self.level.change)
        )


def effects_of_losses(runs: Comparison, model_cache: CellModelCache) -> LossEffects:
    before = _after(changes_of_prices(runs), runs.earlier)
    try:
        old = _plan(before)
        new = _plan(_after(changes_of_losses(runs), before))
        return LossEffects(_moved_by_other_cells(old, new, model_cache), _moved_by_level(old, new, model_cache))
    except (InputError, ValueError):  # those steps have no figure of their own, and say so
        return LossEffects()


def _moved_by_other_cells(old: Plan, new: Plan, model_cache: CellModelCache) -> list[MovedCell]:
    """Each cell's capital, less what it would be had the others kept their tail. The largest move comes first."""
    if old.bank is None or new.bank is None:
        return []
    changed = _changed_cells(old.bank, new.bank)
    jobs = [job for job in new.cells if job.needs_bank and changed - {job.cell}]
    now = model_cache.fit_cells(jobs, new.bank, new.pools)
    old_tail = replace(old.bank, counted=new.bank.cells)
    with_old_bank = model_cache.fit_cells(jobs, old_tail, new.pools)  # a cell always brings its own losses to the tail
    moved = []
    for cell, model in now.items():
        change = model.var.value - with_old_bank[cell].var.value
        if abs(change) > _NOTICEABLE * model.var.value:
            moved.append(MovedCell(cell=cell, change=change))
    return sorted(moved, key=lambda each: -abs(each.change))


def _moved_by_level(old: Plan, new: Plan, model_cache: CellModelCache) -> MovedLevel | None:
    """The cells' capital, less what it would be at their earlier predicted counts.

    Counts compare only in a cell that both runs have, with the same threshold.
    """
    thresholds = {job.cell: job.data.threshold for job in old.cells if job.follows_level}
    jobs = [job for job in new.cells if job.follows_level and thresholds.get(job.cell) == job.data.threshold]
    if not jobs:
        return None
    now = model_cache.fit_cells(jobs, new.bank, new.pools)
    earlier = model_cache.fit_cells([job for job in old.cells if job.cell in now], old.bank, old.pools)
    changes = [now[job.cell].var.value - _at_earlier_level(job, now[job.cell], earlier[job.cell]) for job in jobs]
    return MovedLevel(
        before=fsum(model.frequency.mean for model in earlier.values()),
        after=fsum(model.frequency.mean for model in now.values()),
        change=fsum(changes),
    )


def _at_earlier_level(job: CellJob, now: CellResult, earlier: CellResult) -> float:
    """Capital goes with the ordinary losses, so it is their rate that is put back, and not that of small clusters."""
    assert now.paths and earlier.paths
    factor = 1.0
    if now.severity_source == "bank_tail":  # any other severity takes all the losses as alike
        factor = earlier.paths.ordinary_share / now.paths.ordinary_share
    own = Compound(earlier.frequency.scaled(factor), now.severity)
    return AnnualLoss(with_scenarios(own, job.choices.scenarios)).quantile(now.level).value


def _after(changes: list[Change], state: RunState) -> RunState:
    for change in changes:
        state = change.applied_to(state)
    return state


def _plan(state: RunState) -> Plan:
    valid = validate_inputs(state.model_inputs())
    return plan_cells(valid, loss_matrix(take_snapshot(valid)))


def _changed_cells(one: BankJob, other: BankJob) -> set[Cell]:
    cells = {*one.cells, *other.cells}
    return {cell for cell in cells if fingerprint(one.cells.get(cell)) != fingerprint(other.cells.get(cell))}
