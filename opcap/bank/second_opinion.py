"""Each cell's capital beside its own losses and scenarios, with a warning where it is far out of range."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from opcap.bank.likely_causes import why_too_high, why_too_low
from opcap.bank.plausibility import LossExperience, PlausibleRange, Verdict, highest_for_statements, plausible_range
from opcap.cells.checks import FEWEST_OWN_LOSSES
from opcap.cells.data import CellData
from opcap.cells.method import CellChoices
from opcap.display.chart import three_digits
from opcap.fitting.selection import SeverityRule
from opcap.notices import Notice, rounded_amount

_SHARE_OF_LOWEST = 0.5  # among many cells, some have had a rare year
_STATED_ALLOWANCE = 100.0  # a stated severity may rightly lie far above any loss of the bank


@dataclass(frozen=True, eq=False)
class CellOpinion:
    """The yardsticks of one cell's capital. `scenario_leads` where its scenarios reach further than its losses."""

    capital: float
    data: CellData
    choices: CellChoices
    losses: LossExperience
    range: PlausibleRange
    scenario_leads: bool

    @property
    def verdict(self) -> Verdict:
        return self.range.verdict(self.capital)

    @property
    def largest_stated_loss(self) -> float | None:
        return max((loss for scenario in self.choices.scenarios for _, loss in scenario.statements), default=None)

    @property
    def largest_known_loss(self) -> float:
        """Recorded or stated in a scenario; 0 with neither."""
        return max(self.losses.largest_loss or 0.0, self.largest_stated_loss or 0.0)

    @property
    def cause_if_too_high(self) -> str:
        return why_too_high(self.data, self.choices, scenario_leads=self.scenario_leads)

    @property
    def cause_if_too_low(self) -> str:
        return why_too_low(self.data, self.choices)

    @property
    def notices(self) -> list[Notice]:
        if self.verdict == "plausible":
            return []
        if self.verdict == "too_high":
            finding = "is out of all proportion to the bank's losses"
            if largest := self.largest_known_loss:
                finding = f"is {multiple(self.capital, largest)} times the largest known loss, {three_digits(largest)}"
            cause = self.cause_if_too_high
        else:
            finding = f"is less than the {three_digits(self.losses.worst_known_year)} that one year has already cost"
            cause = self.cause_if_too_low
        return [Notice("capital_implausible", f"Capital of {three_digits(self.capital)} {finding}. {cause}")]


def cell_opinion(capital: float, data: CellData, choices: CellChoices, bank: LossExperience) -> CellOpinion:
    """`bank` holds the losses of all the cells. Of `choices`, only the level and what the user has stated count."""
    losses = experience_of([data])
    of_losses = _highest_for_losses(losses, data, choices, bank)
    of_scenarios = sum(highest_for_statements(each.statements, choices.level) for each in choices.scenarios)
    lowest = _SHARE_OF_LOWEST * plausible_range(losses, choices.level).lowest
    limits = PlausibleRange(lowest, of_losses + of_scenarios)
    return CellOpinion(capital, data, choices, losses, limits, scenario_leads=of_scenarios > of_losses)


def _highest_for_losses(losses: LossExperience, data: CellData, choices: CellChoices, bank: LossExperience) -> float:
    if choices.scenarios_only:
        return 0.0
    of_bank = plausible_range(bank, choices.level).highest
    if not (isinstance(choices.severity, SeverityRule) and losses.amounts.size):
        return _STATED_ALLOWANCE * of_bank
    count = losses.amounts.size
    if not isinstance(choices.frequency, str) and choices.frequency.mean > 0:
        # At the stated rate, so many losses take this long.
        losses = replace(losses, years=min(count / choices.frequency.mean, losses.years or math.inf))
    if data.external:
        losses = replace(losses, amounts=np.append(losses.amounts, data.external.amounts.max()))
    highest = plausible_range(losses, choices.level).highest
    if count >= FEWEST_OWN_LOSSES:
        return highest
    # Capital grows at least with the root of the number of losses.
    return highest + of_bank * math.sqrt(count / bank.amounts.size)


def experience_of(cells: Sequence[CellData]) -> LossExperience:
    """The cells' losses together. Where their periods differ, the mean year is the sum of their mean years."""
    amounts = np.concatenate([cell.amounts for cell in cells])
    totals: dict[int, float] = defaultdict(float)
    mean_year = 0.0
    for cell in cells:
        if exposure := sum(year.exposure for year in cell.years):
            mean_year += float(cell.amounts.sum()) / exposure
        for year in cell.years:
            if year.year is not None:
                totals[year.year] += year.total
    years = float(amounts.sum()) / mean_year if mean_year else 0.0
    return LossExperience(amounts, years, list(totals.values()))


def multiple(value: float, unit: float) -> str:
    """To three digits, such as 1,930."""
    return rounded_amount(value / unit)
