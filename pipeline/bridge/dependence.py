"""The total over the cells, under the configured dependence, and each cell's contribution to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from opcap.annual.compound import Estimate, Stress
from opcap.annual.loss import AnnualLoss
from opcap.bank.dependence import Copula, Margin, simulate_together
from opcap.cells.result import CellResult
from opcap.notices import Notice, amount
from schemas.bank_config import DependenceConfig
from schemas.cell import Cell
from schemas.config import Config

_ALMOST_GAUSSIAN = 30  # degrees of freedom
_NOISE = 3  # standard errors


@dataclass(frozen=True)
class DependenceTotals:
    """The bank's quantile under the chosen `model`, with its numerical error, beside the two limits."""

    model: str
    sum: float
    independent: float
    total: float
    error: float
    diversification: float


@dataclass(frozen=True, eq=False)
class DependenceResult:
    """`contributions` are each cell's mean loss in the bank's tail years. `margins` are empty under the sum.

    `is_sum` also holds where a copula's total cannot be told from the sum.
    """

    totals: DependenceTotals
    contributions: dict[Cell, float]
    margins: list[Margin]
    notices: list[Notice]

    @property
    def is_sum(self) -> bool:
        return self.totals.total == self.totals.sum


def join_cells(config: Config, copula: Copula | None, models: Mapping[Cell, CellResult]) -> DependenceResult:
    policy, level = config.dependence, config.level
    summed = _sum_of_quantiles(models, simulated=config.aggregation.method == "monte_carlo")
    every_stream = tuple(part for model in models.values() for part in model.streams)
    independent = AnnualLoss(every_stream).quantile(level) if len(models) > 1 else summed
    notices = _notices(policy, summed, independent)

    if copula is None:
        total, margins = summed, []
        contributions = {}
        if policy.allocation == "uncapped":
            contributions = {cell: model.loss.expected_shortfall(level) for cell, model in models.items()}
    else:
        margins = [copula.margin(model.loss) for model in models.values()]
        years = simulate_together(margins, copula, level, policy.years, config.seed)
        total = independent if policy.model == "independent" else years.simulation.quantile(level)
        contributions = dict(zip(models, years.tail_contributions.tolist(), strict=True))
        if _is_noise(summed, total, copula):
            notices.append(_noise_notice(total))
            total = summed
    totals = DependenceTotals(
        policy.model, summed.value, independent.value, total.value, total.error, summed.value - total.value
    )
    return DependenceResult(totals, contributions, margins, notices)


def total_with_factors(
    config: Config,
    copula: Copula | None,
    models: Mapping[Cell, CellResult],
    dependence: DependenceResult,
    factors: Mapping[Cell, float],
) -> float:
    """The bank's quantile, had each cell's losses been multiplied by its factor."""
    if copula is None or dependence.is_sum:
        return math.fsum(factors[cell] * model.var.value for cell, model in models.items())
    if config.dependence.model == "independent":
        scaled = [
            Stress(severity=factors[cell]).of(stream)
            for cell, model in models.items()
            for stream in model.streams
            if factors[cell]
        ]
        return AnnualLoss(tuple(scaled)).quantile(config.level).value
    margins = [margin.scaled(factors[cell]) for cell, margin in zip(models, dependence.margins, strict=True)]
    years = simulate_together(margins, copula, config.level, config.dependence.years, config.seed)
    return years.simulation.quantile(config.level).value


def _is_noise(summed: Estimate, total: Estimate, copula: Copula) -> bool:
    """A saving that the simulation cannot show. A total above the sum stands, unless the copula is the sum."""
    saving = summed.value - total.value
    return bool(copula.correlation.min() == 1) or 0 < saving <= _NOISE * math.hypot(summed.error, total.error)


def _noise_notice(total: Estimate) -> Notice:
    message = (
        f"Joined, the cells give {amount(total.value)} ± {amount(total.error)}, which cannot be told from their sum. "
        "So the sum is the figure, and no diversification is claimed. To see a smaller effect, raise dependence.years."
    )
    return Notice("diversification_is_noise", message)


def _sum_of_quantiles(models: Mapping[Cell, CellResult], *, simulated: bool) -> Estimate:
    """Standard errors add in quadrature; the FFT's bounds add as they are."""
    errors = [model.var.error for model in models.values()]
    error = math.hypot(*errors) if simulated else math.fsum(errors)
    return Estimate(math.fsum(model.var.value for model in models.values()), error)


def _notices(policy: DependenceConfig, summed: Estimate, independent: Estimate) -> list[Notice]:
    notices = []
    if not independent.accurate:
        notices.append(Notice("fft_accuracy", f"The independent total is good to ±{amount(independent.error)} only."))
    if independent.value - independent.error > summed.value + 3 * summed.error:
        message = (
            f"Were the cells independent, capital would be {amount(independent.value)}, above their sum, "
            f"{amount(summed.value)}. With tails this heavy, or losses this rare, the sum is not the cautious figure."
        )
        notices.append(Notice("independent_above_sum", message))
    if policy.model == "t_copula" and policy.degrees_of_freedom > _ALMOST_GAUSSIAN:
        message = "With so many degrees of freedom the copula is almost Gaussian: large losses no longer come together."
        notices.append(Notice("almost_gaussian", message))
    return notices
