"""Every warning's code: what it means, what to do about it, and which figure it bears on."""

from collections.abc import Collection

from schemas.warning_table import cells, groups, inputs, others, requirement
from schemas.warning_table.entry import WarningCode, WarningImpact, on_model, on_other_approach

__all__ = ["WARNING_CODES", "WarningCode", "WarningImpact", "impact_of", "warning_code"]

# Gravest first: the report's first screen lists them in this order.
WARNING_CODES = {
    **requirement.RUN,
    **inputs.OBSERVATION,
    **inputs.READING,
    **inputs.EVENTS,
    **groups.CODES,
    **requirement.FLOOR,
    **cells.CODES,
    **requirement.BRIDGE,
    **others.OTHER_APPROACHES,
    **others.INFORMATION,
}
_UNKNOWN = on_model("", remedy="")

_APPROACH_NOT_COMPUTED = on_other_approach(
    "An approach that is shown for comparison has no figure",
    remedy="Supply what the message says is missing. The capital required does not depend on it.",
)


def warning_code(code: str) -> WarningCode:
    """A code's entry. One that this version does not know has no meaning, and bears on the model.

    Each approach has the code "<its key>_not_computed", with no entry unless it bears on more than itself.
    """
    if code.endswith("_not_computed"):
        return WARNING_CODES.get(code, _APPROACH_NOT_COMPUTED)
    return WARNING_CODES.get(code, _UNKNOWN)


def impact_of(code: str, tables: Collection[str] = (), *, scores_adjust: bool = True) -> WarningImpact:
    """What a warning bears on. Where that is in doubt, it is the graver.

    `tables` are the input tables that it was raised for, if they are known. `scores_adjust` says
    whether the scorecard moves the model's capital (adjustments.scorecard).

    >>> impact_of("error_cells", ["income"]).value
    'floor'
    """
    entry = warning_code(code)
    if entry.table:
        tables = [entry.table]
    if not entry.follows_table or not tables:
        return entry.impact
    if scores_adjust and "scorecard" in tables:
        return WarningImpact.MODEL
    from schemas.tables import TABLES  # slow to import, and only a new run knows its warnings' tables

    fed = {WarningImpact(TABLES[table].feeds) if table in TABLES else WarningImpact.MODEL for table in tables}
    return WarningImpact.gravest(fed)
