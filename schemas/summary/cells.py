"""A cell's model and the evidence for it, and the sums over cells."""

from schemas.cell import Cell
from schemas.summary.record import CellName, Figure, Interval, JsonObject, Record


class EngineCheck(Record):
    """The two engines side by side. `p_value` tests that the FFT's figure is the simulation's quantile."""

    fft: Figure
    fft_error: Figure
    monte_carlo: Figure
    standard_error: Figure
    years: int
    p_value: Figure


class FrequencyTests(Record):
    dispersion: Figure
    dispersion_p: Figure
    chi_square: Figure
    chi_square_p: Figure


class PValues(Record):
    """Bootstrapped, for the family with the most weight; under the bank's tail, for the best challenger."""

    family: str
    ks: Figure
    anderson_darling: Figure
    upper_tail: Figure


class WeightedModel(Record):
    """A model behind the figure, and the capital that it gives alone."""

    family: str
    weight: float
    params: dict[str, Figure]
    var: Figure


class CandidateFit(Record):
    """A family fitted by maximum likelihood, and the capital that it would give if pinned."""

    family: str
    status: str
    problem: str
    params: dict[str, Figure]
    standard_errors: dict[str, Figure]
    log_likelihood: Figure
    aic: Figure
    bic: Figure
    share_below: Figure
    ks: Figure = None
    anderson_darling: Figure = None
    upper_tail: Figure = None
    var: Figure


class TailSummary(Record):
    """The tail where capital lies, at `one_in` so many losses: the cell's slope there, and the bank's.

    `own_share`, from 0 to 1, is how far the quantile there follows the cell's own losses. The tail is learnt
    from so many of the cell's `losses`, from the amount `start` up.
    """

    one_in: float
    slope: float
    bank_slope: float
    own_share: float
    start: float | None = None  # these two are absent from runs of release 1.1
    losses: float | None = None


class StatedLoss(Record):
    """A single loss that is reached once in `return_period` years."""

    return_period: float
    loss: float


class Implications(Record):
    """Of a separate scenario. `beyond_statements` is the part of its capital that lies beyond the last one."""

    stated: tuple[StatedLoss, ...]
    implied: tuple[StatedLoss, ...]
    beyond_statements: float


class CellSummary(Record):
    """`var` is the cell's own capital, `rank` its place by that, and `allocated` its part of the requirement.

    Release 1.0 stored none of the fields that have a default.
    """

    cell: CellName
    business_line: str
    event_type: str
    basel_line: str | None = None
    basel_type: str | None = None
    scenario: str | None = None  # the name of a separate one
    rank: int | None = None
    events: int
    years: Figure
    threshold: float
    frequency: JsonObject  # the family and its parameters
    severity: JsonObject
    severity_source: str  # "bank_tail", "own", "stated", "scenario", or the name of its pool
    reason: str
    frequency_reason: str
    override_reason: str | None
    expected_loss: Figure
    unexpected_loss: Figure
    var: float
    var_error: Figure
    method: str
    interval: Interval | None
    expected_shortfall: Figure
    quantiles: dict[str, Figure]  # by level
    var_without_largest: Figure
    allocated: float
    cross_check: EngineCheck
    frequency_tests: FrequencyTests | None
    p_values: PValues | None
    tail: TailSummary | None = None  # only under the bank's tail
    implications: Implications | None = None
    models: tuple[WeightedModel, ...]
    candidates: tuple[CandidateFit, ...]

    @property
    def unit(self) -> Cell:
        return Cell(self.business_line, self.event_type, self.scenario or "")


class Total(Record):
    """The cells' figures at one level, summed over a "line", a "type" or in "total"."""

    scope: str
    name: str
    level: float
    var: Figure
    var_error: Figure
    expected_loss: Figure
    expected_shortfall: Figure
    unexpected_loss: Figure
    expected_loss_share: Figure
