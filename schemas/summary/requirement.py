"""The capital under each approach, the bridge from the cells to the requirement, and its allocation."""

from typing import ClassVar

from schemas.summary.record import Figure, Interval, OpenRecord, Record


class Capital(OpenRecord):
    """`lda` is the cells under their dependence, `ama` that after adjustments, and `required` that after the floor.

    All three are None in a run with no cells. `interval` is the 90% interval of `lda`.
    """

    approaches_follow: ClassVar[str] = "ama"

    lda: Figure
    ama: Figure
    floor: Figure
    floor_share: float
    floor_binds: bool | None
    floor_status: str
    required: Figure
    interval: Interval | None
    interval_note: str | None = None  # release 1.0 stored none
    saving_against_bia: Figure
    saving_against_tsa: Figure

    def under(self, approach: str) -> float | None:
        """The capital under the approach with this key, such as "tsa"; None if it has no figure."""
        return (self.model_extra or {}).get(approach)


class ApproachRow(Record):
    """One approach beside the others. The ratio is absent unless the config gives the bank's eligible capital."""

    key: str
    name: str
    capital: Figure
    note: str
    capital_ratio: Figure = None
    meets_minimum: bool | None = None


class BridgeStep(Record):
    """The changes add up to the capital required."""

    name: str
    change: float


class Dependence(Record):
    """The bank's quantile under the chosen `model`, with its numerical error, beside the two limits."""

    model: str
    sum: Figure
    independent: Figure
    total: Figure
    error: Figure
    diversification: Figure


class Insurance(Record):
    """The capital before and after insurance, and what the cap did to the relief."""

    before: Figure
    after: Figure
    relief: Figure
    uncapped_relief: Figure
    error: Figure
    cap: Figure
    cap_binds: bool


class Allocation(Record):
    """The capital required, shared out."""

    method: str
    by_line: dict[str, float]
    by_type: dict[str, float]
