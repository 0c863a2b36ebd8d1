"""The lines and types in the tables, against the taxonomy."""

from collections.abc import Mapping

import pandas as pd

from opcap.notices import Notice
from schemas.basel import ALL
from schemas.faults import InputError, quoted, row_faults
from schemas.taxonomy import AXES, Taxonomy

# What a Basel name beside the bank's own does. Other tables may well speak of Basel's categories.
_EFFECT_OF_MIXING = {
    "losses": "Each is a category of its own",
    "income": "If that is the total of the lines under it, income counts twice",
}


def require_known_categories(frames: Mapping[str, pd.DataFrame], taxonomy: Taxonomy) -> None:
    """A stored table was read under the taxonomy of its day, which a setting may since have changed."""
    for rows in frames.values():
        for axis in (axis for axis in AXES if axis in rows):
            if unknown := sorted(_names(rows[axis]) - set(taxonomy.axis(axis).names)):
                problem = f"{quoted(unknown[0])} is not in [taxonomy]. Declare it there."
                raise InputError(row_faults(rows[rows[axis] == unknown[0]].head(1), axis, problem))


def mixed_name_notices(frames: Mapping[str, pd.DataFrame], taxonomy: Taxonomy) -> list[Notice]:
    notices = []
    for table, effect in _EFFECT_OF_MIXING.items():
        for axis in (axis for axis in AXES if table in frames and axis in frames[table]):
            own = taxonomy.axis(axis).own
            used = _names(frames[table][axis])
            above_own = {own[name] for name in used if name in own}
            if both := sorted((used & above_own) - {*own, ALL}):
                message = (
                    f"The {table} table has Basel's {', '.join(both)} beside the bank's own names that file under it. "
                    f"{effect}. To join them, map one to the other in {table}.labels."
                )
                notices.append(Notice("basel_name_beside_own", message))
    return notices


def _names(labels: pd.Series) -> set[str]:
    return set(labels.dropna().unique())
