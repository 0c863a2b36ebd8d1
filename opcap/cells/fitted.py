"""A cell with its frequency and severity settled: what its figure and its evidence are computed from."""

from dataclasses import dataclass

from opcap.annual.compound import Compound
from opcap.annual.loss import AnnualLoss
from opcap.annual.monte_carlo import Simulation, simulate
from opcap.cells.compound_builder import CompoundBuilder
from opcap.cells.data import CellData, Year, adjusted_for_thresholds
from opcap.cells.method import BankPrior, CellChoices
from opcap.cells.scenarios import with_scenarios
from opcap.cells.severity import FittedSeverity
from opcap.fitting.selection import SeverityRule
from opcap.frequency.fitting import FrequencyFit
from opcap.frequency.paths import RatePaths
from opcap.severity.base import Severity


@dataclass(frozen=True)
class FittedCell:
    name: str
    data: CellData
    choices: CellChoices
    severity: FittedSeverity | None  # None where the severity is stated
    frequency_fit: FrequencyFit | None  # None where the frequency is stated
    years: tuple[Year, ...]  # with exposures adjusted for their thresholds
    builder: CompoundBuilder
    own: Compound  # the cell's own losses, before its scenarios
    loss: AnnualLoss  # with its scenarios

    @classmethod
    def of(
        cls, name: str, data: CellData, choices: CellChoices, fitted: FittedSeverity | None, bank: BankPrior = None
    ) -> "FittedCell":
        """Fit the frequency, and join it to the fitted severity or else to the stated one."""
        severity = fitted.fit.selection.severity if fitted else choices.severity
        assert isinstance(severity, Severity)
        years = adjusted_for_thresholds(data.years, severity)
        frequency_fit = None
        recorded = choices.frequency
        if isinstance(recorded, str):
            frequency_fit = choices.method.fit_frequency(name, data, years, recorded, bank)
            recorded = frequency_fit.distribution
            if fitted and frequency_fit.cluster_factor != 1:
                fitted = choices.method.scale_clusters(fitted, data, frequency_fit.cluster_factor, bank)
                severity = fitted.fit.selection.severity

        cover_all = isinstance(choices.severity, SeverityRule) and choices.severity.cover_all
        builder = CompoundBuilder(data, recorded, frequency_stated=frequency_fit is None, cover_all=cover_all)
        own = builder.compound(severity, fitted.fit.threshold) if fitted else Compound(recorded, severity)
        loss = AnnualLoss(_streams(own, choices))
        return cls(name, data, choices, fitted, frequency_fit, years, builder, own, loss)

    @property
    def paths(self) -> RatePaths | None:
        """None unless the frequency follows a drifting level."""
        return self.frequency_fit.paths if self.frequency_fit else None

    def with_scenarios(self, own: Compound) -> tuple[Compound, ...]:
        """The cell's streams of losses, had its own losses been these."""
        return _streams(own, self.choices)

    def simulate(self) -> Simulation:
        choices = self.choices
        return simulate(
            self.loss._parts, choices.simulated_years, choices.seed, name=self.name, max_draws=choices.max_draws
        )


def _streams(own: Compound, choices: CellChoices) -> tuple[Compound, ...]:
    # In a cell of scenarios alone, the first already stands as the cell's own losses.
    scenarios = choices.scenarios[1:] if choices.scenarios_only else choices.scenarios
    return tuple(map(choices.stress.of, with_scenarios(own, scenarios)))
