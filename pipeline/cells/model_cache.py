"""Cell models without their evidence, for asking what capital would be."""

from collections.abc import Sequence

from opcap.cells.method import BankFit
from opcap.cells.result import CellResult
from pipeline.cells.jobs import BankJob, CellJob, PooledSeverity, PoolJob, fit_and_simulate, fit_bank, fit_pool
from schemas.cell import Cell
from warehouse.cache import fingerprint


class CellModelCache:
    """Remembers each bank, pool and cell by its content, so that none is fitted twice."""

    def __init__(self) -> None:
        self._banks: dict[str, BankFit] = {}
        self._pools: dict[str, PooledSeverity] = {}
        self._models: dict[str, CellResult] = {}

    def fit_cells(
        self, jobs: Sequence[CellJob], bank: BankJob | None, pools: Sequence[PoolJob]
    ) -> dict[Cell, CellResult]:
        bank_key = ""
        if bank and any(job.needs_bank for job in jobs):
            bank_key = self._fit_bank(bank)
        needed = {job.pool for job in jobs}
        pool_keys = {pool.name: self._fit_pool(pool) for pool in pools if pool.name in needed}
        return {job.cell: self._model(job, bank_key, pool_keys.get(job.pool, "")) for job in jobs}

    def _fit_bank(self, bank: BankJob) -> str:
        """Returns the key of the fit."""
        key = fingerprint(bank)
        if key not in self._banks:
            self._banks[key] = fit_bank(bank)
        return key

    def _fit_pool(self, pool: PoolJob) -> str:
        """Returns the key of the fit."""
        key = fingerprint(pool)
        if key not in self._pools:
            self._pools[key] = fit_pool(pool, evidence=False)
        return key

    def _model(self, job: CellJob, bank_key: str, pool_key: str) -> CellResult:
        key = fingerprint(job, bank_key if job.needs_bank else "", pool_key)
        if key not in self._models:
            shared = job.shared_fits(self._banks.get(bank_key), self._pools.get(pool_key))
            self._models[key] = fit_and_simulate(job, shared, evidence=False)
        return self._models[key]
