"""Fitting cells while a command waits for Prefect's server. Their tasks then find them in the cache."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pipeline.cells.cache_keys import cell_key, shared_key
from pipeline.cells.jobs import fit_and_simulate, fit_bank
from pipeline.cells.plan import Plan
from schemas.faults import InputError
from warehouse.cache import Cache


def fit_cells_until(is_time_up: Callable[[], bool], plan: Plan, cache: Cache) -> None:
    """The smallest first, so that none holds the flow up for long. A cell that needs a pool is left to the flow."""
    if plan.bank is None or is_time_up():
        return
    with suppress(InputError, OSError):  # the flow meets the same fault, and records it
        bank_key = shared_key(plan.bank)
        bank = cache.once(bank_key, partial(fit_bank, plan.bank))
        for job in sorted(plan.cells, key=lambda job: job.data.amounts.size):
            if is_time_up():
                return
            key = cell_key(job, [bank_key] if job.needs_bank else [])
            if not job.pool and not cache.has(key):
                cache.put(key, fit_and_simulate(job, job.shared_fits(bank, None)))
