"""One entry of the table of warnings, and a short way to write each kind."""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum


class WarningImpact(StrEnum):
    """What a warning puts in doubt, gravest first. The requirement is the larger of the model and the floor."""

    MODEL = "model"
    FLOOR = "floor"
    CAPITAL_RATIO = "capital_ratio"
    OTHER_APPROACH = "other_approach"
    INFORMATION = "information"

    @property
    def on_requirement(self) -> bool:
        """Whether it concerns the capital required, or the bank's meeting it."""
        return self not in (WarningImpact.OTHER_APPROACH, WarningImpact.INFORMATION)

    @classmethod
    def gravest(cls, impacts: Collection["WarningImpact"]) -> "WarningImpact":
        return next(impact for impact in cls if impact in impacts)


@dataclass(frozen=True)
class WarningCode:
    """`meaning` is one sentence with no full stop, so that the cells that it holds for can follow it.
    `remedy` is one or two whole sentences of plain text: what to check or to set.

    A code that `follows_table` can be raised for any of several input tables, and bears on whatever
    that table feeds. Its own `impact` is then the gravest that it can have. A code that is only ever
    raised for one table names it as its `table`.
    """

    meaning: str
    impact: WarningImpact
    follows_table: bool = False
    table: str | None = None
    remedy: str = field(kw_only=True)


def on_model(meaning: str, *, remedy: str) -> WarningCode:
    return WarningCode(meaning, WarningImpact.MODEL, remedy=remedy)


def on_floor(meaning: str, *, remedy: str) -> WarningCode:
    return WarningCode(meaning, WarningImpact.FLOOR, remedy=remedy)


def by_table(meaning: str, gravest: WarningImpact = WarningImpact.MODEL, *, remedy: str) -> WarningCode:
    return WarningCode(meaning, gravest, follows_table=True, remedy=remedy)


def on_scorecard(meaning: str, *, remedy: str) -> WarningCode:
    return WarningCode(meaning, WarningImpact.MODEL, follows_table=True, table="scorecard", remedy=remedy)


def on_other_approach(meaning: str, *, remedy: str) -> WarningCode:
    return WarningCode(meaning, WarningImpact.OTHER_APPROACH, remedy=remedy)


def for_information(meaning: str, *, remedy: str) -> WarningCode:
    return WarningCode(meaning, WarningImpact.INFORMATION, remedy=remedy)
