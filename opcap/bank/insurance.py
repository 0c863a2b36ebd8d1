"""Insurance, applied loss by loss in simulated years."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from opcap.annual.compound import Estimate
from opcap.annual.loss import AnnualLoss
from opcap.annual.monte_carlo import Sampler, Simulation
from opcap.arrays import Floats
from opcap.bank.allocation import Name
from opcap.bank.dependence import Copula, Margin
from opcap.notices import require
from opcap.seeds import stream

FEWEST_TAIL_YEARS = 20  # simulated years beyond the quantile
_RANK_ERRORS = 3  # standard errors of a simulated rank


def term_factor(days_left: float) -> float:
    """In full with a year or more to run, nothing in the last 90 days, and a straight line between."""
    return min(max((days_left - 90) / (365 - 90), 0.0), 1.0)


@dataclass(frozen=True)
class InsurancePolicy:
    """`limit` lies above the deductible. `recognised` is the share of a payment that is left after haircuts."""

    cells: tuple[str, ...]
    deductible: float = 0.0
    limit: float = math.inf
    annual_deductible: float = 0.0
    annual_limit: float = math.inf
    recognised: float = 1.0

    def claims(self, losses: Floats) -> Floats:
        return np.clip(losses - self.deductible, 0, self.limit)

    def payment(self, annual_claims: Floats) -> Floats:
        return self.recognised * np.clip(annual_claims - self.annual_deductible, 0, self.annual_limit)


@dataclass(frozen=True, eq=False)
class InsuredYears:
    """One cell's simulated years, best first: the gross loss, and the claims on each of its policies."""

    gross: Floats
    claims: dict[int, Floats]

    @classmethod
    def simulate(
        cls,
        name: str,
        loss: AnnualLoss,
        policies: Sequence[InsurancePolicy],
        level: float,
        years: int,
        max_draws: int,
        seed: int,
    ) -> "InsuredYears":
        own = {number: policy for number, policy in enumerate(policies) if name in policy.cells}
        lowest_deductible = min(policy.deductible for policy in own.values())
        samplers = [Sampler(part, draw_above=lowest_deductible) for part in loss._parts]
        years = int(min(years, max_draws / sum(sampler.draws_a_year for sampler in samplers)))
        require(
            years * (1 - level) >= FEWEST_TAIL_YEARS,
            f"{name} has so many losses above its deductible that only {years:,} years can be simulated. Raise "
            "aggregation.max_draws.",
        )
        gross = np.zeros(years)
        claims = {number: np.zeros(years) for number in own}
        for part, sampler in enumerate(samplers):
            for first, end in sampler.spans(years):
                block = sampler.draw(stream(seed, "insurance", name, part, first), end - first)
                gross[first:end] += block.totals
                for number, policy in own.items():
                    claims[number][first:end] += block.by_year(policy.claims(block.losses))
        order = np.argsort(gross)
        return cls(gross[order], {number: values[order] for number, values in claims.items()})

    def at(self, ranks: Floats) -> "InsuredYears":
        """The years at these ranks, from 0 to 1."""
        index = np.minimum(ranks * self.gross.size, self.gross.size - 1).astype(np.intp)
        return InsuredYears(self.gross[index], {number: values[index] for number, values in self.claims.items()})


def _net_quantile(gross: Floats, net: Floats, figure: float, level: float) -> Estimate:
    """The net loss at the rank that the known gross figure has in this simulation.

    Gross and net err together, so this removes most of the simulation's error from the relief.
    """
    rank = float(np.mean(gross <= figure))
    deviation = math.sqrt(level * (1 - level) / gross.size)
    near_level = abs(rank - level) < 6 * deviation
    has_years_beyond = rank < 1 - 5 / gross.size
    if not (figure > 0 and near_level and has_years_beyond):
        rank = level
    ordered_net = np.sort(net)
    relieved = _share_relieved(np.sort(gross), ordered_net, rank)
    return Estimate(figure * (1 - relieved), Simulation(ordered_net).quantile(rank).error)


def _share_relieved(gross: Floats, net: Floats, rank: float) -> float:
    """1 − net / gross of the sorted years, as a mean over the ranks that chance cannot tell from `rank`.

    At a single rank it would jump with the gaps between simulated years, by more than a small change of risk.
    """
    reach = _RANK_ERRORS * math.sqrt(rank * (1 - rank) * gross.size) + 1
    weights = 1 - np.abs(np.arange(gross.size) + 0.5 - rank * gross.size) / reach
    near = (weights > 0) & (gross > 0)
    if not near.any():
        return 0.0
    return float(np.average(1 - net[near] / gross[near], weights=weights[near]))


def net_of_each_cell(
    years: Mapping[Name, InsuredYears], figures: Mapping[Name, float], policies: Sequence[InsurancePolicy], level: float
) -> dict[Name, Estimate]:
    """For the sum of the cells, whose bad years all come together: they share an annual limit by their claims."""
    size = max(each.gross.size for each in years.values())
    ranks = (np.arange(size) + 0.5) / size
    aligned = [each.at(ranks) for each in years.values()]
    return {
        name: _net_quantile(cell.gross, np.maximum(cell.gross - paid, 0), figures[name], level)
        for name, cell, paid in zip(years, aligned, _payments(aligned, policies), strict=True)
    }


def _payments(cells: Sequence[InsuredYears], policies: Sequence[InsurancePolicy]) -> list[Floats]:
    """What each cell is paid in each year. Cells share a policy's annual payment by their claims."""
    nothing = np.zeros(cells[0].gross.size)
    paid_share = []
    for number, policy in enumerate(policies):
        claimed = sum((cell.claims.get(number, nothing) for cell in cells), nothing)
        paid_share.append(policy.payment(claimed) / np.maximum(claimed, 1e-300))
    return [sum((claims * paid_share[number] for number, claims in cell.claims.items()), nothing) for cell in cells]


@dataclass(frozen=True)
class NetTotal:
    """The bank's quantile net of insurance; and what each cell is paid, on average, in the bank's tail years."""

    quantile: Estimate
    paid_in_tail: list[float]


def net_of_total(
    cells: Sequence[InsuredYears | Margin],
    figure: float,
    policies: Sequence[InsurancePolicy],
    copula: Copula,
    level: float,
    years: int,
    seed: int,
    factors: Sequence[float],
) -> NetTotal:
    """For cells joined by a copula; those without insurance come as their margins.

    Each cell's losses and payments count times its factor.
    """
    weights = np.array(factors)[:, None]
    gross = []
    net = []
    paid_in_tail = np.zeros(len(cells))
    tail_years = 0
    for scores in copula.scores(years, seed):
        drawn = [_years_at(cell, row, copula) for cell, row in zip(cells, scores, strict=True)]
        total = np.sum(weights * [cell.gross for cell in drawn], axis=0)
        paid = weights * _payments(drawn, policies)
        gross.append(total)
        net.append(np.maximum(total - paid.sum(axis=0), 0))
        paid_in_tail += paid[:, total >= figure].sum(axis=1)
        tail_years += int(np.sum(total >= figure))
    quantile = _net_quantile(np.concatenate(gross), np.concatenate(net), figure, level)
    return NetTotal(quantile, (paid_in_tail / max(tail_years, 1)).tolist())


def _years_at(cell: InsuredYears | Margin, scores: Floats, copula: Copula) -> InsuredYears:
    if isinstance(cell, Margin):
        return InsuredYears(cell(scores), {})
    return cell.at(1 - copula.chance_above(scores))
