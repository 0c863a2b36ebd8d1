"""A run among the earlier ones: their figures, and why capital moved."""

from pydantic import Field

from schemas.summary.record import CellName, Figure, Record


class PastRun(Record):
    run_id: str
    as_of: str
    ama: Figure
    floor: Figure
    required: Figure


class MovedLoss(Record):
    """An event, and by how much its modelled amount moves."""

    event: str
    date: str | None
    cell: str | None
    amount: float


class MovementStep(Record):
    """`change` is in the capital required, `model_change` in the figure before the floor.

    `keys` and `tables` name what was edited. Only a step of the losses has `events` and `largest`,
    and only a purchase or a sale has its `entity`.
    """

    name: str
    change: float
    model_change: float
    keys: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    material_fall: bool = False
    remark: str = ""
    note: str = ""
    events: int | None = None
    largest: tuple[MovedLoss, ...] = ()
    entity: str | None = None


class MovedCell(Record):
    """By how much the other cells' losses moved a cell's own capital, through the bank's tail."""

    cell: CellName
    change: float


class MovedLevel(Record):
    """The losses expected next year, and by how much the change in their level moved the cells' own capital."""

    before: float = Field(alias="from")
    after: float = Field(alias="to")
    change: float


class ModelChanges(Record):
    """What all changes of model do together: a `relative_change` of −0.1 is a fall of 10%."""

    relative_change: float
    material_fall: bool


class Movement(Record):
    """The steps add up from one run's capital required to the other's. A run has no id until it is published."""

    before: float = Field(alias="from")
    after: float = Field(alias="to")
    from_run: str | None
    to_run: str | None
    steps: tuple[MovementStep, ...]
    moved_by_other_cells: tuple[MovedCell, ...] = ()  # a part of the steps, not a further one
    moved_by_level: MovedLevel | None = None  # likewise; None where no frequency follows a level
    model_changes: ModelChanges | None = None  # release 1.0 stored none

    @property
    def is_material(self) -> bool:
        return self.model_changes is not None and self.model_changes.material_fall

    @property
    def model_change_verdict(self) -> str:
        """What all changes of model do together. Empty if there are none, or if release 1.0 stored the movement."""
        together = self.model_changes
        if not together or not together.relative_change:
            return ""
        direction = "lower" if together.relative_change < 0 else "raise"
        effect = (
            f"Since {self.from_run}, changes of model together {direction} the model's capital by "
            f"{abs(together.relative_change):.1%}"
        )
        if not together.material_fall:
            return f"{effect}. A fall of 10% would be material."
        falls = [step for step in self.steps if step.material_fall]
        causes = [cause for step in falls for cause in (*step.keys, *(f"the {name} table" for name in step.tables))]
        named = ", ".join(cause for cause in causes if cause != "as_of") or "a cell's section"
        return f"{effect} ({named}). That is a material model change."
