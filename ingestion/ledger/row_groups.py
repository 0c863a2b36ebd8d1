"""Which rows of a loss file share an id, and in what order they were booked."""

import numpy as np
import pandas as pd

from ingestion.entities import entities_of
from ingestion.ledger.postings import known_dates
from schemas.faults import quoted
from schemas.plurals import counted

_NAMED = 3


def id_numbers(rows: pd.DataFrame) -> pd.Series:
    """A number for each `event_id`, and one of its own for each row without."""
    own = np.arange(len(rows))
    if "event_id" not in rows:
        return pd.Series(own, rows.index)
    codes, _ = pd.factorize(rows["event_id"])
    return pd.Series(np.where(codes >= 0, codes, len(rows) + own), rows.index)


def id_numbers_by_entity(rows: pd.DataFrame) -> pd.Series:
    """As `id_numbers`, with a number for each entity's part of an event."""
    return rows.groupby([id_numbers(rows), entities_of(rows)], dropna=False, observed=True).ngroup()


def stated_dates(rows: pd.DataFrame) -> pd.Series:
    """The day on which each row's amount held: its snapshot date, or else the last of its dates."""
    if "snapshot_date" not in rows:
        return known_dates(rows)
    return rows["snapshot_date"].fillna(known_dates(rows))


def has_kind(rows: pd.DataFrame, *kinds: str) -> pd.Series:
    if "kind" not in rows:
        return pd.Series(False, rows.index)
    return rows["kind"].isin(kinds)


def named_events(rows: pd.DataFrame) -> str:
    """The events of these rows, such as: 4 events ("E1", "E7", "E9", …)."""
    ids = rows["event_id"].unique()
    names = [quoted(name) for name in ids[:_NAMED]]
    if len(ids) > _NAMED:
        names.append("…")
    return f"{counted(len(ids), 'event')} ({', '.join(names)})"


def place_of(row: pd.Series) -> str:
    return f"row {row['source_row']} of {row['source_file']}"
