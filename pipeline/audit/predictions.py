"""What `forecast` and `backtest` share: a plan's cells as predictions, their groups, and what joins them."""

from collections.abc import Sequence

from opcap.bank.dependence import Copula
from opcap.bank.horizon import Groups
from opcap.cells.fitting import fit_cell_model
from opcap.prediction.bank import BANK
from opcap.prediction.cell import CellPrediction
from pipeline.bridge.settings import AggregationSettings
from pipeline.cells.jobs import fit_bank, fit_pool
from pipeline.cells.plan import Plan
from pipeline.faults import faults_of
from schemas.basel import ALL
from schemas.cell import Cell
from schemas.taxonomy import Taxonomy


def cell_predictions(plan: Plan) -> list[CellPrediction]:
    """Each cell, fitted as the run fits it."""
    bank = fit_bank(plan.bank) if plan.bank else None
    pools = {pool.name: fit_pool(pool, evidence=False) for pool in plan.pools}
    cells = []
    for job in plan.cells:
        shared = job.shared_fits(bank, pools.get(job.pool))
        with faults_of(f"cell {job.cell}"):
            fitted = fit_cell_model(str(job.cell), job.data, job.choices, shared.bank, shared.pooled)
            cells.append(CellPrediction.of(fitted))
    return cells


def groups_of(cells: Sequence[Cell], taxonomy: Taxonomy) -> Groups:
    """The bank, and each type if the cells tell types apart."""
    types = [cell.type for cell in cells]
    groups = {BANK: list(range(len(cells)))}
    if set(types) == {ALL}:
        return groups
    for name in (name for name in taxonomy.type_axis.names if name in types):
        groups[name] = [position for position, own in enumerate(types) if own == name]
    return groups


def type_title(name: str, taxonomy: Taxonomy) -> str:
    return "No one type" if name == ALL else taxonomy.type_axis.title(name)


def joining_copula(settings: AggregationSettings) -> Copula | None:
    """Only a t copula adds to what the cells share. The sum of their quantiles is a rule for capital alone."""
    return settings.copula if settings.config.dependence.model == "t_copula" else None
