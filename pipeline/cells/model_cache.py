"""Cell models without their evidence, for asking what capital would be."""

from collections.abc import Sequence

from opcap.cells.model import CellModel
from opcap.tail.bank import BankTail
from pipeline.cells.jobs import CellJob, PooledSeverity, PoolJob, TailJob, fit_and_simulate, fit_pool, learn_tail
from schemas.cell import Cell
from warehouse.cache import fingerprint


class CellModelCache:
    """Remembers each tail, pool and cell by its content, so that none is fitted twice."""

    def __init__(self) -> None:
        self._tails: dict[str, BankTail] = {}
        self._lent: dict[str, PooledSeverity] = {}
        self._models: dict[str, CellModel] = {}

    def of(self, jobs: Sequence[CellJob], tail: TailJob | None, pools: Sequence[PoolJob]) -> dict[Cell, CellModel]:
        tail_key = self._learn_once(tail) if tail and any(job.uses_tail for job in jobs) else ""
        needed = {job.pool for job in jobs}
        pool_keys = {pool.name: self._fit_once(pool) for pool in pools if pool.name in needed}
        return {job.cell: self._model(job, tail_key if job.uses_tail else pool_keys.get(job.pool, "")) for job in jobs}

    def _learn_once(self, tail: TailJob) -> str:
        """Returns the key of the bank's tail."""
        key = fingerprint(tail)
        if key not in self._tails:
            self._tails[key] = learn_tail(tail)
        return key

    def _fit_once(self, pool: PoolJob) -> str:
        """Returns the key of what the pool lends."""
        key = fingerprint(pool)
        if key not in self._lent:
            self._lent[key] = fit_pool(pool, evidence=False)
        return key

    def _model(self, job: CellJob, lender: str) -> CellModel:
        """`lender` is the key of the tail or the pool that the cell borrows from."""
        key = fingerprint(job, lender)
        if key not in self._models:
            borrowed = job.borrow(self._tails.get(lender), self._lent.get(lender))
            self._models[key] = fit_and_simulate(job, borrowed, evidence=False)
        return self._models[key]
