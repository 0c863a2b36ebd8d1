"""A run's summary as it is computed and published, its manifest, its approvals and its line in a list."""

from typing import ClassVar

from pydantic import Field

from schemas.summary.cells import CellSummary, Total
from schemas.summary.entities import EntitySummary
from schemas.summary.losses import LossSummary
from schemas.summary.movement import Movement, PastRun
from schemas.summary.plausibility import Plausibility
from schemas.summary.record import Figure, JsonObject, OpenRecord, Record
from schemas.summary.requirement import Allocation, ApproachRow, BridgeStep, Capital, Dependence, Insurance
from schemas.summary.warnings import RunWarning
from schemas.taxonomy import Taxonomy


def _method_before_the_field(fields: dict[str, object]) -> str:
    """Releases 1.0 and 1.1 had these two methods, and stored only their way with severities."""
    return "1.0" if fields.get("severity_method") == "per_cell" else "1.1"


class Summary(OpenRecord):
    """What a run has computed. Amounts are in `currency`, and dates are ISO text.

    `dependence`, `allocation` and `plausibility` are absent with no cells, and `insurance` with no policy.
    A group has `entities`. The summary of one of those has its own line of them, as `entity`.
    `history` and `movement` are added on publication.
    """

    approaches_follow: ClassVar[str] = "approaches"

    name: str | None
    as_of: str
    currency: str | None
    level: float
    severity_method: str = "per_cell"  # release 1.0 stored none, and had no other
    method: str = Field(default_factory=_method_before_the_field)
    taxonomy: Taxonomy = Taxonomy()
    losses: LossSummary
    cells: tuple[CellSummary, ...]
    totals: tuple[Total, ...]
    capital: Capital
    bridge: tuple[BridgeStep, ...]
    dependence: Dependence | None = None
    allocation: Allocation | None = None
    insurance: Insurance | None = None
    plausibility: Plausibility | None = None  # releases 1.0 and 1.1 stored none
    entities: tuple[EntitySummary, ...] = ()
    entity: EntitySummary | None = None
    approaches: tuple[ApproachRow, ...]
    warnings: tuple[RunWarning, ...]
    history: tuple[PastRun, ...] = ()
    movement: Movement | None = None

    @property
    def details(self) -> dict[str, JsonObject]:
        """What each approach gives besides its capital, by its key."""
        return self.model_extra or {}

    @property
    def levels(self) -> list[float]:
        """Every level at which the cells are measured, from the lowest up."""
        return sorted({total.level for total in self.totals})

    def is_changed_by(self, bridge_step: str) -> bool:
        """Whether the bridge's step of this name moves the capital."""
        return any(step.name == bridge_step and step.change for step in self.bridge)


class Header(Record):
    """What a run is given on publication. `kind` is "official", "backfill", "rerun" or "what_if"."""

    run_id: str
    path: str  # from the project's folder
    format_version: int
    created: str
    kind: str
    parent: str | None
    settings: tuple[str, ...]


class PublishedSummary(Summary, Header):
    """summary.json."""


class Manifest(Header):
    """It repeats the summary's `capital`, so that a list of runs need parse no summary."""

    as_of: str
    seed: int
    snapshot_id: str | None
    currency: str | None
    capital: Capital
    versions: dict[str, str]
    sources: dict[str, str]  # SHA-256, by input file
    files: dict[str, str]  # SHA-256, by file of the run


class Approval(Record):
    """It is `valid` if it was given for the very manifest that the run has now. That is worked out, never stored."""

    by: str
    at: str
    manifest_sha256: str
    valid: bool = True


class ListedRun(Record):
    run_id: str
    path: str
    as_of: str
    created: str
    kind: str
    parent: str | None
    currency: str | None
    ama: Figure
    required: Figure
    floor_status: str
    approvals: tuple[Approval, ...]
    note: str
