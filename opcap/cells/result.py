"""All that is computed for one cell: its figure, and the evidence beside it."""

from dataclasses import dataclass, field

from opcap.annual.compound import Compound, Estimate
from opcap.annual.loss import AnnualLoss
from opcap.cells.backtest import BacktestYear
from opcap.cells.data import Year
from opcap.cells.draws import CapitalDraws
from opcap.display.series import Series
from opcap.fitting.goodness import Goodness
from opcap.fitting.likelihood import SeverityFit
from opcap.frequency.distributions import Frequency
from opcap.frequency.fitting import FrequencyFit
from opcap.frequency.outlook import CountOutlook
from opcap.frequency.paths import RatePaths
from opcap.notices import Notice
from opcap.severity.base import Severity


@dataclass(frozen=True)
class Candidate:
    """A family fitted by maximum likelihood, and the capital that it would give if pinned."""

    fit: SeverityFit
    tests: Goodness | None
    var: float | None


@dataclass(frozen=True)
class Contributor:
    """A model behind the figure: its weight, and the capital that it gives alone."""

    family: str
    weight: float
    params: dict[str, float]
    var: float | None


@dataclass(frozen=True)
class RiskMeasure:
    level: float
    var: Estimate
    expected_shortfall: float


@dataclass(frozen=True)
class CrossCheck:
    """The two engines side by side; `p_value` tests that the FFT's figure is the simulation's quantile."""

    fft: Estimate
    monte_carlo: Estimate | None
    years: int
    p_value: float


@dataclass(frozen=True)
class TailEvidence:
    """The tail where capital lies, at `one_in` so many losses: the cell's slope there, and the bank's.

    `own_share` is how far the quantile there follows the cell's own losses, from 0 to 1. The tail is learnt
    from so many of the cell's `losses`, from the amount `start` up.
    """

    one_in: float
    slope: float
    bank_slope: float
    own_share: float
    start: float
    losses: float


@dataclass(frozen=True)
class CellEvidence:
    frequency: FrequencyFit | None = None
    years: tuple[Year, ...] = ()  # with exposures adjusted for their thresholds
    outlook: CountOutlook | None = None
    statistics: dict[str, float | None] = field(default_factory=dict)
    contributors: tuple[Contributor, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    tested_family: str = ""
    p_values: Goodness | None = None
    tail: TailEvidence | None = None
    var_without_largest: float | None = None
    backtest: tuple[BacktestYear, ...] = ()
    cross_check: CrossCheck | None = None
    plots: tuple[Series, ...] = ()


@dataclass(frozen=True)
class CellResult:
    """`frequency` and `severity` are those of the cell's own losses, and `loss` includes its scenarios.

    `var` is the capital. `draws` are None where everything is stated, and taken as certain. A result that was asked
    for without its evidence has the first eight fields alone. `paths` are None unless the frequency follows a level.
    """

    frequency: Frequency
    severity: Severity
    level: float
    var: Estimate
    reason: str
    severity_source: str
    loss: AnnualLoss
    paths: RatePaths | None = None
    warnings: tuple[Notice, ...] = ()
    measures: tuple[RiskMeasure, ...] = ()
    evidence: CellEvidence = field(default_factory=CellEvidence)
    draws: CapitalDraws | None = None

    @property
    def streams(self) -> tuple[Compound, ...]:
        """The independent streams of losses that add up to `loss`."""
        return self.loss._parts

    @property
    def expected_loss(self) -> float:
        return self.loss.mean

    @property
    def has_fitted_severity(self) -> bool:
        return self.severity_source not in ("stated", "scenario")

    def interval(self, coverage: float) -> tuple[float, float]:
        return self.draws.interval(coverage) if self.draws else (self.var.value, self.var.value)
