"""Under which key each fit is kept. A key holds all that the fit depends on, the code included."""

from pipeline.cells.jobs import BankJob, CellJob, PoolJob
from warehouse.cache import fingerprint


def shared_key(job: BankJob | PoolJob) -> str:
    return fingerprint(job)


def cell_key(job: CellJob, shared_keys: list[str]) -> str:
    """`shared_keys` are those of the bank's fit and of the pool, where the cell needs them."""
    return fingerprint(job, shared_keys)
