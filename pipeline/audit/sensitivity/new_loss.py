"""One new loss: the capital that it gives, and in a reverse stress test the loss that gives a certain capital."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from scipy import optimize

from ingestion.inputs import Inputs
from ingestion.validation import ValidInputs
from opcap.fitting.selection import SeverityRule
from opcap.notices import amount
from pipeline.audit.sensitivity.base_run import BaseRun, SensitivityCase, with_new_loss, with_operating_expense
from schemas.basel import ALL
from schemas.cell import Cell
from schemas.faults import Fault, InputError, quoted
from schemas.summary.sensitivity import ReverseResult

ADDED = "added_loss"
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "bn": 1e9}
# A comma is a thousands' mark only where it cannot be a decimal one.
_AMOUNT = re.compile(r"(\d{1,3}(?:,\d{3}){2,}|\d+(?:_\d+)*(?:\.\d+)?(?:e\+?\d+)?) ?(k|m|bn|)", re.IGNORECASE | re.ASCII)

_RISE = 1.1
_STEP = math.log(4)  # by which the search widens
_FARTHEST = 1000  # times the target
_PRECISION = 0.002  # of the loss


@dataclass(frozen=True)
class AddedLoss:
    cell: str
    amount: float

    @classmethod
    def parse(cls, text: str) -> "AddedLoss":
        cell, equals, number = text.rpartition("=")
        found = _AMOUNT.fullmatch(number.strip())
        size = float(found[1].replace(",", "")) * _SCALES[found[2].lower()] if found else 0.0
        if not (equals and 0 < size < math.inf):
            raise _refusal(f"{quoted(text)} is not CELL=AMOUNT, such as RB/EF=50m or RB/EF=50_000_000.")
        return cls(cell.strip(), size)


def added_loss_case(base: BaseRun, added: Sequence[AddedLoss]) -> SensitivityCase:
    """All the losses together, on the as-of date. Raises InputError for a cell that cannot take one."""
    valid = base.results.inputs
    if valid.losses is None:
        raise _refusal("The run has no loss file, so a loss cannot be added to it.")
    places = [_place(loss.cell, valid) for loss in added]

    def inputs() -> Inputs:
        edited = base.inputs
        for place, loss in zip(places, added, strict=True):
            edited = with_new_loss(edited, place, loss.amount, valid.as_of, valid.currency)
        return with_operating_expense(edited, valid, sum(loss.amount for loss in added))

    listing = " and ".join(f"{amount(loss.amount)} in {loss.cell}" for loss in added)
    remarks = [_added_loss_remark(base, place, loss.amount) for place, loss in zip(places, added, strict=True)]
    if "basel3" in valid.tables:
        last = min(valid.config.financial_year.last_closed(valid.as_of), int(valid.tables["basel3"]["year"].max()))
        if last < valid.year:
            remarks.append(f"Basel III's years end with the last closed accounts, {last}, so it does not count yet.")
    return SensitivityCase(ADDED, f"A new loss of {listing}", "added", inputs, note=" ".join(filter(None, remarks)))


def _place(name: str, valid: ValidInputs) -> Cell:
    """Losses without lines take a loss of any line as theirs, and likewise for types."""
    taxonomy = valid.config.taxonomy
    place = next((place for place in taxonomy.every_cell if str(place) == name), None)
    if place is None:
        raise _refusal(taxonomy.not_a_cell(name))
    columns = valid.as_read["losses"].frame
    for axis, label in (("business_line", place.line), ("event_type", place.type)):
        names = taxonomy.axis(axis)
        used = set(columns[axis].unique()) if axis in columns else set()
        if axis in taxonomy.by and label not in used and (own := [name for name in names.under(label) if name in used]):
            raise _refusal(
                f"The losses under {label} have the bank's own names. Name one: {', '.join(map(quoted, own))}."
            )
        if label == ALL and axis in taxonomy.by and used and ALL not in used:
            raise _refusal(f"{quoted(name)} would be a cell of its own. Name the loss's {axis.replace('_', ' ')}.")
    return Cell(place.line if "business_line" in columns else ALL, place.type if "event_type" in columns else ALL)


def _added_loss_remark(base: BaseRun, place: Cell, size: float) -> str:
    valid = base.results.inputs
    cell = valid.config.modelling_cell(place)
    assert valid.losses is not None
    if valid.config.cell(cell).exclude:
        return f"{cell} is left out of the model."
    if size < valid.losses.window(cell).threshold:
        return f"{amount(size)} is below the threshold of {cell}, so the model leaves it out."
    if cell not in base.results.models:
        return f"It is the first loss of {cell}."
    if not isinstance(valid.config.severity_of(cell).choice(), SeverityRule):
        return f"The severity of {cell} is stated, so the loss's size does not move it."
    return ""


def _refusal(problem: str) -> InputError:
    return InputError([Fault("--add-loss", problem)], "")


@dataclass(frozen=True)
class Target:
    """A figure for the model's capital, which the reverse stress test seeks a loss for."""

    key: str
    title: str
    ama: float


def targets_of(base: BaseRun) -> list[Target]:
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

    def __init__(self, base: BaseRun) -> None:
        cell = _largest_fitted(base)
        assert cell is not None
        places = base.results.plan.sources[cell].losses
        self._base = base
        self._cell = cell
        self._place = max(places, key=lambda place: places[place])
        self._capitals: dict[float, float] = {}  # by the log of the loss

    def find_loss(self, target: Target) -> ReverseResult:
        try:
            loss = self._loss_for(target.ama)
            note = "" if loss else f"No loss up to {amount(_FARTHEST * target.ama)} does."
        except InputError as error:
            loss, note = None, error.faults[0].problem
        return ReverseResult(
            question=target.key, title=target.title, cell=str(self._cell), target=target.ama, loss=loss, note=note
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


def _largest_fitted(base: BaseRun) -> Cell | None:
    results = base.results
    fitted = [
        job.cell
        for job in results.plan.cells
        if isinstance(job.choices.severity, SeverityRule) and job.data.amounts.size
    ]
    return max(fitted, key=lambda cell: results.models[cell].var.value, default=None)
