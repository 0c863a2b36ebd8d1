"""The capital required by cell, by line and by type."""

from collections.abc import Mapping

import pandas as pd

from opcap.bank.allocation import allocate
from schemas.cell import Cell
from schemas.summary.requirement import Allocation


def allocation_table(allocated: Mapping[Cell, float], places: Mapping[Cell, Mapping[Cell, float]]) -> pd.DataFrame:
    """`places` share each cell's part out among lines and types."""
    parts = pd.DataFrame(
        {"cell": str(cell), "line": place.line, "type": place.type, "allocated": part}
        for cell, whole in allocated.items()
        for place, part in allocate(whole, places[cell]).items()
    )
    sums = {scope: parts.groupby(scope, sort=False)["allocated"].sum() for scope in ("cell", "line", "type")}
    return pd.concat(sums, names=["scope", "name"]).reset_index()


def allocation_of(method: str, table: pd.DataFrame) -> Allocation:
    sums = table.set_index("name").groupby("scope")["allocated"]
    return Allocation(method=method, by_line=sums.get_group("line").to_dict(), by_type=sums.get_group("type").to_dict())
