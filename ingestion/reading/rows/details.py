"""What tells one loss from another in a file, beyond the values that are read from it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.notation.dates import is_date
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.spare_columns import counts_rows
from ingestion.reading.words import key
from schemas.tables import EXCLUDED, EXPORT_COLUMNS, SOURCE, VARIANT, TableSpec

DistinguishingColumns = dict[str, TextColumn]

_TIME_OF_DAY = r"(?P<time>\d\d?:\d\d(?::\d\d)?)"


def distinguishing_columns(sheet: Sheet, roles: dict[str, int], table: TableSpec, kept: Mask) -> DistinguishingColumns:
    """Of the `kept` rows, by header: the unused columns, the times of day, and the labels as they are written."""
    kinds = {position: table.column(role).kind for role, position in roles.items() if role not in EXPORT_COLUMNS}
    details = {}
    for position, column in enumerate(sheet.columns):
        name = key(sheet.headers[position]) or str(position)
        while name in details:
            name += "+"
        kind = kinds.get(position)
        is_label = kind in ("line", "type") or position == roles.get(EXCLUDED)
        if is_label or (kind is None and not _describes_the_export(sheet, position)):
            details[name] = column
        elif kind == "date" and column.matching(":").any():
            details[name] = TextColumn.of(pc.extract_regex(column.text, _TIME_OF_DAY).flatten()[0])
    if kept.all():
        return details
    return {name: column.take(np.flatnonzero(kept)) for name, column in details.items()}


def _describes_the_export(sheet: Sheet, position: int) -> bool:
    """A count of the rows, or the date of the extract on each of them."""
    values = set(sheet.columns[position].sample())
    is_one_date = len(values) == 1 and is_date(values.pop()) and bool(sheet.columns[position].filled.all())
    return is_one_date or counts_rows(sheet, position)


def with_variants(rows: pd.DataFrame, details: list[DistinguishingColumns]) -> pd.DataFrame:
    """Number the rows that are alike in `rows` and differ in their details, which are given sheet by sheet.

    The column is added only if there are such rows. It lets a stored run tell them apart without its files.
    """
    names = [name for name in details[0] if all(name in each for each in details)]
    values = [name for name in rows if name not in (*SOURCE, EXCLUDED, *EXPORT_COLUMNS)]
    if not names:
        return rows
    suspects = rows[rows["gross_loss"].duplicated(keep=False) & (rows["gross_loss"] != 0)]
    alike = suspects[suspects.duplicated(values, keep=False)]
    if alike.empty:
        return rows
    texts = pd.DataFrame({name: _joined(details, name).take(alike.index.to_numpy()).to_pandas() for name in names})
    content = pd.Series(texts.groupby(names, dropna=False, sort=False).ngroup().to_numpy(), alike.index)
    group = alike.groupby(values, dropna=False, observed=True, sort=False).ngroup()
    first_seen = alike.index.to_series().groupby([group, content]).transform("min")
    variant = first_seen.groupby(group).rank(method="dense").astype(int) - 1
    if not variant.any():
        return rows
    return rows.assign(**{VARIANT: variant.reindex(rows.index, fill_value=0)})


def _joined(details: list[DistinguishingColumns], name: str) -> pa.ChunkedArray:
    return pa.chunked_array([each[name].text for each in details])
