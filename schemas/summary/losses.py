"""The account of the loss files: every row that was read is used, or counted under a reason."""

from schemas.cell import Cell
from schemas.summary.record import Figure, JsonObject, Record
from schemas.summary.warnings import RunWarning


class CellLossCount(Record):
    business_line: str
    event_type: str
    basel_line: str | None = None  # both only where the bank has names of its own
    basel_type: str | None = None
    events: int
    total: float

    @property
    def cell(self) -> Cell:
        return Cell(self.business_line, self.event_type)


class LossSummary(Record):
    """`total` is net of recoveries. The fields with a default are absent from a run with no loss file."""

    rows: int
    rows_used: int
    events: int
    total: float
    first_date: str | None
    last_date: str | None
    threshold: Figure = None
    start: str | None = None
    as_of: str | None = None
    currency: str | None = None
    gross_total: float = 0.0
    recoveries: float = 0.0
    left_out: dict[str, int]  # rows, by reason
    left_out_amounts: dict[str, Figure]
    cells: tuple[CellLossCount, ...]
    files: tuple[JsonObject, ...]  # how each file or sheet was read
    warnings: tuple[RunWarning, ...]
