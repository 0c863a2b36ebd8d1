"""Cells that a command hands to the workers before its flow starts. Their tasks then wait for those results."""

from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from opcap.cells.result import CellResult
from pipeline.cells.cache_keys import cell_key, shared_key
from pipeline.cells.jobs import fit_and_simulate, fit_bank
from pipeline.cells.plan import Plan
from pipeline.cells.worker import import_jobs
from schemas.faults import InputError
from warehouse.cache import Cache


@dataclass(frozen=True)
class HeadStart:
    """So many `workers`, and the `cells` that they have been given, by cache key."""

    workers: Executor
    size: int
    cells: dict[str, Future[CellResult]] = field(default_factory=dict)

    def submit(self, plan: Plan, cache: Cache) -> None:
        """The largest cells first, as in the flow. A cell that needs a pool is left to the flow."""
        with suppress(InputError, OSError, BrokenExecutor):  # the flow meets the same fault, and records it
            bank_key = ""
            bank = None
            if plan.bank:
                bank_key = shared_key(plan.bank)
                if not cache.has(bank_key):  # nor any of its cells, then
                    self._start_workers(len(plan.cells))
                bank = cache.once(bank_key, partial(fit_bank, plan.bank))
            for job in sorted(plan.cells, key=lambda job: -job.data.amounts.size):
                key = cell_key(job, [bank_key] if job.needs_bank else [])
                if not job.pool and not cache.has(key):
                    self.cells[key] = self.workers.submit(fit_and_simulate, job, job.shared_fits(bank, None))

    def _start_workers(self, jobs: int) -> None:
        """So that they import their code while the bank is fitted."""
        for _ in range(min(jobs, self.size)):
            self.workers.submit(import_jobs)
