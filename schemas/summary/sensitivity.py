"""A sensitivity analysis of a stored run. Amounts are in the run's currency."""

from schemas.summary.record import Figure, Record


class CapitalFigures(Record):
    """The model's capital and the requirement. `basel3` is given only beside an added loss."""

    ama: float
    required: float
    basel3: Figure = None


class CaseResult(CapitalFigures):
    """`change` is the move in the requirement, and `model_change` that before the floor."""

    case: str
    title: str
    group: str
    change: float
    model_change: float
    note: str


class NotComputed(Record):
    case: str
    title: str
    reason: str


class ReverseResult(Record):
    """The single `loss` in `cell` that takes the model's capital to `target`; None, with a note, if none does."""

    question: str
    title: str
    cell: str
    target: float
    loss: Figure
    note: str


class Sensitivity(Record):
    """`cases` come by their effect on the model's capital, the largest first."""

    run_id: str
    currency: str | None
    base: CapitalFigures
    floor: Figure
    cases: tuple[CaseResult, ...]
    not_computed: tuple[NotComputed, ...]
    reverse: tuple[ReverseResult, ...]
    notes: tuple[str, ...]
