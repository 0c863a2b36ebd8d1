"""The terms on which the cells are added up. They are settled before any fit, so that a fault shows at once."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from ingestion.validation import ValidInputs
from opcap.bank.dependence import Copula
from opcap.bank.insurance import FEWEST_TAIL_YEARS
from opcap.notices import ModelError, Notice, require
from pipeline.approaches.scorecard import score_history
from pipeline.cells.plan import Plan
from pipeline.cells.risk_sources import uncovered_line_notices
from pipeline.faults import faults_of
from schemas.bank_config import DependenceConfig
from schemas.cell import Cell
from schemas.config import Config
from schemas.faults import refusal

_FEWEST_COPULA_TAIL_YEARS = 5


@dataclass(frozen=True, eq=False)
class AggregationSettings:
    """`copula` is None where the cells are summed. `line_factors` are the scorecard's, if it adjusts capital."""

    config: Config
    as_of: date
    copula: Copula | None
    line_factors: dict[str, float]
    notices: list[Notice]


def aggregation_settings(valid: ValidInputs, plan: Plan) -> AggregationSettings:
    """Raises InputError for a correlation matrix, a scorecard or a length of simulation that cannot serve."""
    config = valid.config
    cells = [job.cell for job in plan.cells]
    if not cells:
        return AggregationSettings(config, valid.as_of, None, {}, [])
    copula = _copula(config.dependence, cells)
    if len(cells) == 1:  # it is its own total, under any dependence
        copula = None
    _require_enough_years(config, cells, has_copula=copula is not None)
    line_factors, notices = _line_factors(valid)
    notices += uncovered_line_notices(valid, plan.cells, plan.sources)
    return AggregationSettings(config, valid.as_of, copula, line_factors, notices)


def _copula(policy: DependenceConfig, cells: list[Cell]) -> Copula | None:
    if policy.model == "sum":
        return None
    if policy.model == "independent":
        return Copula(np.eye(len(cells)), math.inf)
    try:
        if isinstance(policy.correlation, list):
            return _copula_of_matrix(policy.correlation, policy, cells)
        return Copula(np.where(np.eye(len(cells)), 1.0, policy.correlation), policy.degrees_of_freedom)
    except ModelError as error:
        raise refusal("opcap.toml", f"dependence.correlation: {error}") from None


def _copula_of_matrix(matrix: list[list[float]], policy: DependenceConfig, cells: list[Cell]) -> Copula:
    """The matrix may have rows for cells that this run does not model."""
    names = [str(cell) for cell in cells]
    order = policy.cells or names
    listing = f"The cells are {', '.join(names)}."
    sizes = {len(matrix), *map(len, matrix), len(set(order))}
    require(
        sizes == {len(order)} and set(names) <= set(order),
        f"The matrix needs a row and a column for each cell, in the order of dependence.cells. {listing}",
    )
    whole = Copula(np.array(matrix, float), policy.degrees_of_freedom)
    off_diagonal = whole.correlation[~np.eye(len(order), dtype=bool)]
    require(
        bool(policy.cells) or np.unique(off_diagonal).size <= 1,
        f"Say which cell each row is, in dependence.cells. {listing}",
    )
    kept = [order.index(name) for name in names]
    return Copula(whole.correlation[np.ix_(kept, kept)], policy.degrees_of_freedom)


def _require_enough_years(config: Config, cells: list[Cell], *, has_copula: bool) -> None:
    years = config.dependence.years
    tail_years = years * (1 - config.level)
    insured = {name for policy in config.own_policies for name in policy.cells}
    if insured & set(map(str, cells)) and tail_years < FEWEST_TAIL_YEARS:
        raise refusal("opcap.toml", f"{years:,} years are too few for insurance at this level. Raise dependence.years.")
    if has_copula and tail_years < _FEWEST_COPULA_TAIL_YEARS:
        raise refusal(
            "opcap.toml", f"{years:,} years are too few for the copula at this level. Raise dependence.years."
        )


def _line_factors(valid: ValidInputs) -> tuple[dict[str, float], list[Notice]]:
    """Each line's capped factor. A line with no score has its Basel line's, or else stays as it is."""
    if not valid.config.adjustments.scorecard:
        return {}, []
    first_year = valid.config.scorecard.base_year or valid.tables["scorecard"]["year"].min()
    if valid.year < first_year:
        message = "The scores start after the as-of date, so they do not adjust capital."
        return {}, [Notice("scorecard_not_started", message)]
    with faults_of("adjustments.scorecard"):
        scored = dict(score_history(valid).groupby("business_line")["factor"].last())
    inherited = {line: scored[code] for line, code in valid.config.taxonomy.lines.items() if code in scored}
    return inherited | scored, []
