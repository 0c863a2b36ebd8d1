"""Which rows of the scenario table belong together. One scenario read as three can halve capital."""

import re
from difflib import SequenceMatcher
from itertools import combinations

import pandas as pd

from opcap.notices import Notice
from schemas.basel import ALL
from schemas.faults import InputError, quoted, row_faults
from schemas.taxonomy import AXES

_ALMOST_THE_SAME = 0.9


def with_canonical_names(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Names that differ only in case, spacing or hyphens become one. A missing name is a question."""
    names = rows["scenario"] if "scenario" in rows else pd.Series(None, rows.index, "str")
    plain = names.map(_plain, na_action="ignore")
    names = names.groupby(plain).transform("first")
    axes = [axis for axis in AXES if axis in rows]
    rows = rows.assign(**{axis: _on_every_row(rows, axis, names) for axis in axes if rows[axis].isna().any()})
    statements = rows.assign(scenario=names)[rows["loss"].notna()] if "loss" in rows else rows.iloc[:0]
    cells = [own for _, own in statements.groupby(axes, observed=True)] if axes else [statements]

    notices = []
    for own in (cell for cell in cells if len(cell) > 1):
        _require_names(own)
        notices += _doubts(own)
    return (rows.assign(scenario=names.astype("str")) if "scenario" in rows else rows), notices


def _on_every_row(rows: pd.DataFrame, axis: str, names: pd.Series) -> pd.Series:
    """A separate scenario may give its line or type once, or not at all."""
    labels = rows[axis].astype(object)
    of_scenario = labels.groupby(names)
    unclear = labels.isna() & (of_scenario.transform("nunique") > 1)
    if unclear.any():
        problem = "It is empty, and the other rows of this name differ. Fill it in."
        raise InputError(row_faults(rows[unclear], axis, problem))
    return labels.fillna(of_scenario.transform("first")).fillna(ALL).astype("category")


def _plain(name: str) -> str:
    """A hyphen between letters is a space. Any other sign may be the difference, as in "Rates +2%"."""
    return " ".join(re.sub(r"(?<=[^\W\d])[-_](?=[^\W\d])", " ", name).casefold().split())


def _require_names(statements: pd.DataFrame) -> None:
    unnamed = statements["scenario"].isna()
    if not unnamed.any() or unnamed.all():
        return
    nearest = statements["scenario"].ffill().bfill()[unnamed]
    problems = [
        f"It is empty, so this row may belong to {quoted(name)} or be a scenario of its own. Write the name on "
        "every row; merged cells give it to the first row only."
        for name in nearest
    ]
    raise InputError(row_faults(statements[unnamed], "scenario", problems))


def _doubts(statements: pd.DataFrame) -> list[Notice]:
    source = statements["source_file"].iloc[0]
    if statements["scenario"].isna().all():
        message = (
            f"{source}: rows {', '.join(map(str, statements['source_row']))} have no name, and are taken as the "
            "statements of one scenario. If they are several, name each in a column `scenario`."
        )
        return [Notice("scenarios_unnamed", message)]
    return [
        Notice(
            "scenario_names_alike",
            f"{source}: {quoted(one)} and {quoted(other)} count as two scenarios. If they are one, give them one name.",
        )
        for one, other in combinations(statements["scenario"].unique(), 2)
        if _may_be_misspelt(_plain(one), _plain(other))
    ]


def _may_be_misspelt(one: str, other: str) -> bool:
    """ "Flood 1" and "Flood 2", or "Outage A" and "Outage B", differ on purpose."""
    numbering = r"[+-]?\d+|\b\w\b"
    if re.findall(numbering, one) != re.findall(numbering, other):
        return False
    return SequenceMatcher(None, one, other).ratio() >= _ALMOST_THE_SAME
