"""Method 1.0: each cell is fitted alone, as an average of three families. Released: no figure of it may change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.cells.data import CellData, Year
from opcap.cells.draws import DRAWS, CapitalDraws
from opcap.cells.method import BankPrior, Method
from opcap.cells.severity import FamilySeverity, FittedSeverity
from opcap.fitting.posterior import FamilyPrior, posterior
from opcap.fitting.result import Bootstrap, fit_severity_of
from opcap.fitting.sample import Sample
from opcap.fitting.selection import (
    FEWEST_DISTINCT,
    Selection,
    SeverityRule,
    WeightedFamily,
    require_distinct_amounts,
    select_pinned,
    with_external_reason,
)
from opcap.fitting.splicing import splice, tail_start
from opcap.frequency.fitting import DispersionTest, FrequencyFit, fit_frequency
from opcap.notices import amount, require
from opcap.seeds import stream
from opcap.severity.base import Severity
from opcap.severity.composite import Average
from opcap.severity.families import FAMILIES

_DRAWS_OF_SUM = 20_000
# Under-dispersion lowers capital, so it needs the stronger evidence.
_DISPERSION_TEST = DispersionTest(over=0.05, under=0.01, fewest_years=3, gradual=False)


@dataclass(frozen=True)
class AveragedFamily:
    """A family of the average: its weight before any data, and the prior on its tail."""

    name: str
    weight: float
    prior: FamilyPrior


@dataclass(frozen=True, kw_only=True)
class PerCellMethod(Method):
    loss_dates: tuple[str, ...] = ("date", "occurrence_date", "discovery_date", "accounting_date")
    families: tuple[AveragedFamily, ...] = (
        AveragedFamily("lognormal", 1.0, FamilyPrior(0.5, 0.11)),
        AveragedFamily("gpd", 1.5, FamilyPrior(0.8, 0.11)),
        AveragedFamily("weibull", 0.3, FamilyPrior(0.29, 0.06)),
    )
    least_weight: float = 0.005  # of a family in the average
    fewest_in_tail: int = 100
    dispersion_test: DispersionTest = _DISPERSION_TEST
    error_correlation: float = 0.3  # of the cells' errors: they share their families and their prior

    def learns_tail(self, rule: SeverityRule, data: CellData) -> bool:
        return False

    def select(self, sample: Sample, rule: SeverityRule) -> Selection:
        if rule.family == "auto":
            return with_external_reason(self._average(sample, rule), sample)
        return with_external_reason(select_pinned(sample, rule), sample)

    def fit_severity(
        self, cell: str, data: CellData, rule: SeverityRule, bank: BankPrior, bootstrap: Bootstrap | None
    ) -> FittedSeverity:
        return FamilySeverity(cell, fit_severity_of(data.sample, rule, self.select, bootstrap))

    def fit_frequency(
        self, cell: str, data: CellData, years: Sequence[Year], family: str, bank: BankPrior
    ) -> FrequencyFit:
        counts = [year.count for year in years]
        exposures = [year.exposure for year in years]
        return fit_frequency(counts, exposures, family, self.dispersion_test)

    def scenario_credibility(self, losses: int) -> float:
        return 1.0

    def sum_of_draws(self, cells: Sequence[tuple[str, CapitalDraws]]) -> CapitalDraws:
        """The cells' errors are joined by a normal copula. Cells that share their losses err together."""
        if len({source for source, _ in cells}) == 1:
            return CapitalDraws(np.sum([draws.sorted_draws for _, draws in cells], axis=0))
        common = math.sqrt(self.error_correlation) * stream(0, "common error").standard_normal(_DRAWS_OF_SUM)
        total = np.zeros(_DRAWS_OF_SUM)
        for source, draws in cells:
            own = math.sqrt(1 - self.error_correlation) * stream(0, "error of", source).standard_normal(_DRAWS_OF_SUM)
            ranks = special.ndtr(common + own)
            total += draws.sorted_draws[np.minimum(ranks * DRAWS, DRAWS - 1).astype(int)]
        return CapitalDraws(total)

    def _average(self, sample: Sample, rule: SeverityRule) -> Selection:
        require_distinct_amounts(sample)
        require(not rule.cover_all, 'To cover losses below the threshold, pin a severity family, such as "lognormal".')
        point = rule.tail_start
        if point is None:
            point = tail_start(sample, [FAMILIES[each.name] for each in self.families], self.fewest_in_tail, whole=True)
        if point is None:
            members = self._weighted_families(sample)
            reason = f"The families are weighted by their evidence on {len(sample):,} losses: {_shares(members)}."
            return Selection(_averaged(members, sample.threshold), members, None, reason)

        tail = sample.beyond(point)
        require(
            tail.distinct >= FEWEST_DISTINCT and len(tail) < len(sample),
            f"The tail's start, {point}, must leave losses below it and {FEWEST_DISTINCT} different amounts above it.",
        )
        members = self._weighted_families(tail)
        why = "The tail's start is given" if rule.tail_start is not None else "No family fits all the losses"
        reason = (
            f"{why}, so those up to {amount(point)} stand as observed, and the families are weighted "
            f"by their evidence on the {len(tail):,} above: {_shares(members)}."
        )
        return Selection(splice(sample, point, _averaged(members, tail.threshold)), members, point, reason)

    def _weighted_families(self, sample: Sample) -> tuple[WeightedFamily, ...]:
        """The families with their posterior probabilities, the likeliest first."""
        posteriors = []
        log_weights = []
        for family in self.families:
            found = posterior(sample, FAMILIES[family.name], family.prior)
            if found:
                posteriors.append(found)
                log_weights.append(found.log_evidence + np.log(family.weight))
        require(bool(posteriors), "No severity family can hold these losses. State the cell's severity.")
        weights = special.softmax(log_weights)
        weights = np.where(weights >= self.least_weight, weights, 0)
        kept = [i for i in np.argsort(-weights) if weights[i] > 0]
        return tuple(
            WeightedFamily(posteriors[i].centre, float(weights[i] / weights.sum()), posteriors[i]) for i in kept
        )


def _averaged(members: tuple[WeightedFamily, ...], threshold: float) -> Severity:
    models = tuple(member.model.above(threshold) for member in members)
    if len(models) == 1:
        return models[0]
    return Average(models, tuple(member.weight for member in members))


def _shares(members: tuple[WeightedFamily, ...]) -> str:
    return ", ".join(f"{member.model.family} {member.weight:.0%}" for member in members)


METHOD = PerCellMethod(name="1.0", severity_method="per_cell", description="Each cell is fitted alone.")
