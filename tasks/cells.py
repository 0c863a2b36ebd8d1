"""The tasks that fit the model. Each looks in the cache; pools and cells then hand their job to a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

from prefect import get_run_logger, task

from opcap.cells.method import BankFit
from opcap.cells.result import CellResult
from opcap.notices import amount
from pipeline.cells import jobs
from pipeline.cells.cache_keys import cell_key, shared_key
from pipeline.cells.jobs import BankJob, CellJob, PooledSeverity, PoolJob
from tasks import task_result
from warehouse.cache import Cache

T = TypeVar("T")


class Workers(Protocol):
    """Where the computing happens: in this thread, in a process, or on Dask."""

    def run(self, work: Callable[[], T], key: str) -> T: ...


@dataclass(frozen=True, eq=False)
class FittedBank:
    """`key` stands for the fit in the cache keys of the cells that use it."""

    key: str
    fit: BankFit


@dataclass(frozen=True, eq=False)
class FittedPool:
    """`key` stands for the pool in the cache keys of the cells that use it."""

    key: str
    severity: PooledSeverity


@task(name="learn-tail", task_run_name="learn-tail", persist_result=False)
def fit_bank(job: BankJob, cache: Cache) -> FittedBank:
    """It is quick and every cell waits for it, so it starts no worker."""
    key = shared_key(job)
    fit, is_cached = _once(key, partial(jobs.fit_bank, job), cache)
    get_run_logger().info("The bank's tail is learnt from %s losses in %s cells.", f"{fit.losses:,}", len(job.cells))
    return task_result(FittedBank(key, fit), is_cached=is_cached)


@task(name="fit-pool", task_run_name="pool {pool.name}", persist_result=False)
def fit_pool(pool: PoolJob, workers: Workers, cache: Cache) -> FittedPool:
    key = shared_key(pool)
    work = partial(jobs.fit_pool, pool)
    severity, is_cached = _once(key, lambda: workers.run(work, key), cache)
    return task_result(FittedPool(key, severity), is_cached=is_cached)


@task(name="fit-and-simulate", task_run_name="cell {job.cell}", persist_result=False)
def fit_and_simulate(
    job: CellJob, bank: FittedBank | None, pool: FittedPool | None, workers: Workers, cache: Cache
) -> CellResult:
    key = cell_key(job, [each.key for each in (bank, pool) if each])

    def work() -> CellResult:
        shared = job.shared_fits(bank.fit if bank else None, pool.severity if pool else None)
        return workers.run(partial(jobs.fit_and_simulate, job, shared), key)

    model, is_cached = _once(key, work, cache)
    logger = get_run_logger()
    capital = amount(model.var.value)
    logger.info("%s: capital %s at %.4g losses a year. %s", job.cell, capital, model.frequency.mean, model.reason)
    for warning in model.warnings:
        logger.warning("%s", warning.message)
    return task_result(model, is_cached=is_cached)


def _once(key: str, work: Callable[[], T], cache: Cache) -> tuple[T, bool]:
    """The result, and whether it came from the cache. That is read and written here, so workers need no disk."""
    cached: T | None = cache.get(key)
    if cached is not None:
        get_run_logger().info("It has been computed from the same data, config and code, so that result stands.")
        return cached, True
    result = work()
    cache.put(key, result)
    return result, False
