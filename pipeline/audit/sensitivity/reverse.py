"""The reverse question: which single loss would take the model's capital to a given figure?"""

import math
from dataclasses import dataclass

from scipy import optimize

from opcap.fitting.selection import SeverityRule
from opcap.notices import amount
from pipeline.audit.sensitivity.case import Base
from pipeline.audit.sensitivity.edits import with_new_loss
from schemas.cell import Cell
from schemas.faults import InputError
from schemas.summary.questions import ReverseResult

_RISE = 1.1
_STEP = math.log(4)  # by which the search widens
_FARTHEST = 1000  # times the target
_PRECISION = 0.002  # of the loss


@dataclass(frozen=True)
class Target:
    question: str
    title: str
    ama: float


def targets_of(base: Base) -> list[Target]:
    """None where no cell has a fitted severity, as a loss's size then moves nothing."""
    check = base.results.floor
    if check is None or _largest_fitted(base) is None:
        return []
    rise = Target("requirement_up_10", "lift the requirement by 10%", _RISE * check.required)
    if check.binds:
        return [Target("above_floor", "lift the model above the floor", check.required), rise]
    return [rise]


class LossSearch:
    """For a loss on the as-of date, in the fitted cell that needs most capital. It remembers what it has tried."""

    def __init__(self, base: Base) -> None:
        cell = _largest_fitted(base)
        assert cell is not None
        places = base.results.plan.sources[cell].losses
        self._base = base
        self._cell = cell
        self._place = max(places, key=lambda place: places[place])
        self._capitals: dict[float, float] = {}  # by the log of the loss

    def answer(self, target: Target) -> ReverseResult:
        try:
            loss = self._loss_for(target.ama)
            note = "" if loss else f"No loss up to {amount(_FARTHEST * target.ama)} does."
        except InputError as error:
            loss, note = None, error.faults[0].problem
        return ReverseResult(
            question=target.question, title=target.title, cell=str(self._cell), target=target.ama, loss=loss, note=note
        )

    def _loss_for(self, ama: float) -> float | None:
        def excess(log_loss: float) -> float:
            return math.log(self._capital(log_loss) / ama)

        (data,) = (job.data for job in self._base.results.plan.cells if job.cell == self._cell)
        smallest = math.log(data.amounts.min())
        # The loss is about as large as the capital that it must add.
        low = high = min(self._capitals, key=lambda tried: abs(excess(tried)), default=math.log(ama / 4))
        while excess(high) < 0:
            low, high = high, high + _STEP
            if high > math.log(_FARTHEST * ama):
                return None
        while excess(low) >= 0:
            if low <= smallest:
                return math.exp(low)
            low, high = max(low - _STEP, smallest), low
        return math.exp(optimize.brentq(excess, low, high, xtol=_PRECISION))

    def _capital(self, log_loss: float) -> float:
        if log_loss not in self._capitals:
            valid = self._base.results.inputs
            inputs = with_new_loss(self._base.inputs, self._place, math.exp(log_loss), valid.as_of, valid.currency)
            self._capitals[log_loss] = max(self._base.figures(inputs).ama, 1e-300)
        return self._capitals[log_loss]


def _largest_fitted(base: Base) -> Cell | None:
    results = base.results
    fitted = [
        job.cell
        for job in results.plan.cells
        if isinstance(job.choices.severity, SeverityRule) and job.data.amounts.size
    ]
    return max(fitted, key=lambda cell: results.models[cell].var.value, default=None)
