"""What a method decides, and the choices that are left to the user. The methods themselves are in `opcap.methods`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from opcap.annual.compound import NO_STRESS, Stress
from opcap.cells.data import CellData, Year
from opcap.cells.draws import CapitalDraws
from opcap.cells.mixture import Cluster
from opcap.cells.scenarios import Scenario
from opcap.cells.severity import FittedSeverity
from opcap.fitting.result import Bootstrap
from opcap.fitting.sample import Sample
from opcap.fitting.selection import Selection, SeverityRule
from opcap.frequency.distributions import Frequency
from opcap.frequency.fitting import FrequencyFit
from opcap.severity.base import Severity

LEVELS = (0.9, 0.95, 0.99, 0.999)
# What the other cells say of one cell. Only the method that made it reads it, and so knows its type.
BankPrior = Any


class BankFit(Protocol):
    """What a method has learnt from all the bank's cells together."""

    @property
    def losses(self) -> int: ...

    def prior_for(self, cell: str) -> BankPrior:
        """All that this cell needs of the bank, small enough to send to a worker."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """All that turns events into cell models: the priors, the constants and the rules. A released one never changes.

    `name` is the release that brought it. `severity_method` is the name of its way with severities.
    """

    name: str
    severity_method: str
    description: str
    loss_dates: tuple[str, ...]  # the columns that can place a loss in a year, the preferred first
    allows_for_lag: bool = False  # whether a year counts only for the share of its losses that are reported
    blends_by_place: bool = False  # a blended scenario replaces losses of its own line and type, not of all its cell

    @abstractmethod
    def learns_tail(self, rule: SeverityRule, data: CellData) -> bool:
        """Whether the cell's tail is learnt across the bank. If not, a thin cell takes its severity from a pool."""

    def follows_level(self, frequency: str | Frequency, data: CellData) -> bool:
        """Whether the cell's frequency is predicted from the bank's level."""
        return False

    def needs_bank(self, choices: "CellChoices", data: CellData) -> bool:
        """Whether any of the cell's model waits for `fit_bank`."""
        if self.follows_level(choices.frequency, data):
            return True
        return isinstance(choices.severity, SeverityRule) and self.learns_tail(choices.severity, data)

    def fit_bank(self, cells: Mapping[str, CellData], counted: Mapping[str, CellData] | None = None) -> BankFit | None:
        """None for a method that fits each cell alone. A level of the counts comes from `counted`, if that is given."""
        return None

    def clusters(self, data: CellData) -> tuple[Cluster, ...]:
        """The clusters of like amounts among the cell's losses, if the method looks for them."""
        return ()

    @abstractmethod
    def select(self, sample: Sample, rule: SeverityRule) -> Selection:
        """The severity of these losses alone: a cell's or a pool's."""

    @abstractmethod
    def fit_severity(
        self, cell: str, data: CellData, rule: SeverityRule, bank: BankPrior, bootstrap: Bootstrap | None
    ) -> FittedSeverity:
        """With `bootstrap`, the severity comes with its rivals and their tests of fit."""

    @abstractmethod
    def fit_frequency(
        self, cell: str, data: CellData, years: Sequence[Year], family: str, bank: BankPrior
    ) -> FrequencyFit:
        """Of the recorded losses. The exposures of `years` are adjusted for their thresholds."""

    def scale_clusters(self, fitted: FittedSeverity, data: CellData, factor: float, bank: BankPrior) -> FittedSeverity:
        """The severity if its clusters of like amounts are so many times as frequent, beside the ordinary losses."""
        return fitted

    @abstractmethod
    def scenario_credibility(self, losses: int) -> float:
        """How far a cell with so many losses may take the place of a blended scenario, from 0 to 1."""

    @abstractmethod
    def sum_of_draws(self, cells: Sequence[tuple[str, CapitalDraws]]) -> CapitalDraws:
        """Draws of the cells' summed capital. Each cell comes with the name of the losses behind its severity."""


@dataclass(frozen=True)
class CellChoices:
    """A distribution in place of a family's name, or of a rule, is used as stated."""

    method: Method
    level: float = 0.999
    frequency: str | Frequency = "auto"
    severity: SeverityRule | Severity = field(default_factory=SeverityRule)
    engine: Literal["fft", "monte_carlo"] = "fft"
    simulated_years: int = 100_000
    max_draws: int = 50_000_000
    replicates: int = 199
    seed: int = 1
    scenarios: tuple[Scenario, ...] = ()
    scenarios_only: bool = False  # the stated frequency and severity are then those of the first scenario
    scenario_uncertainty: float = 1.0  # the factor within which the experts are right, nine times in ten
    stress: Stress = NO_STRESS  # on the annual loss, once all is fitted

    @property
    def levels(self) -> tuple[float, ...]:
        return tuple(sorted({*LEVELS, self.level}))
