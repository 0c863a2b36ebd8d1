"""Method 1.1: method 1.0, with the tail learnt across the bank and no jumps. Released: no figure of it may change."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from opcap.cells.bank_tail import fit_with_bank_tail
from opcap.cells.data import CellData
from opcap.cells.draws import CapitalDraws
from opcap.cells.method import BankFit, BankPrior
from opcap.cells.severity import FittedSeverity
from opcap.fitting.result import Bootstrap
from opcap.fitting.sample import Sample
from opcap.fitting.selection import SeverityRule
from opcap.frequency.fitting import DispersionTest
from opcap.methods import v1_0
from opcap.tail.bank import learn_tail
from opcap.tail.cell import CellTail, cell_tail, external_origin, with_external
from opcap.tail.prior import Deviation, MixtureComponent, Safeguards, SlopePrior
from opcap.tail.spacings import TailLosses

# The prior's constants are fitted by `benchmarks.tail_tuning`.
_POWER_LAW = MixtureComponent(
    "power_law",
    log_odds=-2.17,
    level=0.07,
    fall=0.0,
    body=0.2,
    fade=0.0,
    shared=Deviation(0.22),
    own=Deviation(0.08),
)
_BENDING = MixtureComponent(
    "bending",
    log_odds=0.0,
    level=0.47,
    fall=0.9,
    body=0.54,
    fade=0.44,
    shared=Deviation(0.29, 0.19, 0.25),
    own=Deviation(0.12, 0.04),
)
_RELATED_TAILS = MixtureComponent(
    "unlike_cells",
    log_odds=-1.56,
    level=0.26,
    fall=0.43,
    body=0.17,
    fade=0.25,
    shared=Deviation(0.2, 0.15),
    own=Deviation(0.32, 0.13, 0.1),
)
_UNRELATED_TAILS = MixtureComponent(
    "unrelated_cells",
    log_odds=-1.56,
    level=0.06,
    fall=0.33,
    body=0.1,
    fade=0.2,
    shared=Deviation(0.0),
    own=Deviation(0.37, 0.19, 0.48),
)
PRIOR = SlopePrior(
    components=(_POWER_LAW, _BENDING, _RELATED_TAILS, _UNRELATED_TAILS),
    shared_body=0.66,
    own_body=0.3,
    near_threshold=0.35,
    at_threshold=0.8,
    roughness=0.033,
    credibility=39.0,
    credibility_growth=1.43,
    safeguards=Safeguards(
        least_slope=0.02,
        steepest_slope=8.0,
        widest_rounding=1.0,
        spread_from=3.0,
        tail_begins=1.2,
        full_weight=8.0,
        usual_difference=0.3,
        difference_error=0.12,
        anchors=40,
        anchor_chance=0.02,
    ),
)
_DISPERSION_TEST = replace(v1_0.METHOD.dispersion_test, gradual=True)


@dataclass(frozen=True, kw_only=True)
class BankTailMethod(v1_0.PerCellMethod):
    prior: SlopePrior = PRIOR
    dispersion_test: DispersionTest = _DISPERSION_TEST
    credible_losses: int = 25

    def learns_tail(self, rule: SeverityRule, data: CellData) -> bool:
        """The bank's tail gives slopes, and a cell without a loss has no sizes."""
        return rule.family == "auto" and data.amounts.size > 0

    def fit_bank(self, cells: Mapping[str, CellData], counted: Mapping[str, CellData] | None = None) -> BankFit:
        return learn_tail({name: TailLosses.whole(data.sample) for name, data in cells.items()}, self.prior)

    def fit_severity(
        self, cell: str, data: CellData, rule: SeverityRule, bank: BankPrior, bootstrap: Bootstrap | None
    ) -> FittedSeverity:
        if not self.learns_tail(rule, data):
            return super().fit_severity(cell, data, rule, bank, bootstrap)
        return fit_with_bank_tail(data.sample, lambda sample: self.tail_of(cell, sample, bank), bootstrap)

    def tail_of(self, cell: str, sample: Sample, bank: BankPrior) -> CellTail:
        tail = cell_tail(cell, TailLosses.whole(sample), None, bank)
        if external := sample.external:
            return with_external(tail, TailLosses.whole(external, external_origin(external, tail.losses.origin)))
        return tail

    def scenario_credibility(self, losses: int) -> float:
        """None with one loss, 60% with 25 and all with 75: a few are no evidence against what comes once in decades."""
        return -math.expm1(-((max(losses - 1, 0) / self.credible_losses) ** 2))

    def sum_of_draws(self, cells: Sequence[tuple[str, CapitalDraws]]) -> CapitalDraws:
        """The n-th draws of all cells come from one draw of the bank's tail, so they add up as they are."""
        return CapitalDraws(np.sum([each.draws for _, each in cells], axis=0))


METHOD = BankTailMethod(name="1.1", severity_method="bank_tail", description="The tail is learnt across the bank.")
