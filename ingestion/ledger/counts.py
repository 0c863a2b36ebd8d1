"""Rows that stand for many events, as one row for each."""

import numpy as np
import pandas as pd

from ingestion.ledger.postings import is_rejected
from ingestion.ledger.row_groups import id_numbers, place_of
from opcap.notices import Notice, amount
from schemas.config import LossesConfig
from schemas.faults import InputError, refusal, row_faults
from schemas.plurals import counted
from schemas.sections import columns_setting
from schemas.tables import NUMBER_IN_ROW, RECOVERIES

_MOST_EVENTS = 5_000_000


def one_row_an_event(rows: pd.DataFrame, options: LossesConfig) -> tuple[pd.DataFrame, list[Notice]]:
    """A row with a count of n becomes n rows, each with an equal part of its money and an id such as "U3 #2".

    Events with one root are one event, however many they are. Raises InputError if an id has two counts, or if
    the column seems to count rows.
    """
    if "count" not in rows:
        return rows, []
    or_leave_out = f"If the column does not count events, leave it out {columns_setting('losses', options, count='')}"
    counts = _counts(rows, or_leave_out)
    if not (counts > 1).any():
        return rows, []
    if "count" not in options.columns:
        _require_no_count_of_rows(rows, or_leave_out)
    if counts.sum() > _MOST_EVENTS + len(rows):
        problem = f"The counts come to over {_MOST_EVENTS:,} events. Remove the rows of small losses. {or_leave_out}"
        raise InputError(row_faults(rows.loc[[counts.idxmax()]], "count", problem))

    money = [name for name in ("gross_loss", "net_loss", *RECOVERIES) if name in rows]
    each = rows.assign(**{name: rows[name] / counts for name in money})
    each = each.loc[rows.index.repeat(counts)]
    numbers = each.groupby(level=0).cumcount().to_numpy() + 1
    is_one_of_many = np.repeat(counts.to_numpy() > 1, counts)
    each = each.reset_index(drop=True).assign(**{NUMBER_IN_ROW: np.where(is_one_of_many, numbers, np.nan)})
    if "event_id" in rows:
        numbered = each["event_id"] + " #" + pd.Series(numbers).astype("str")
        if "root_event_id" in rows:
            each["root_event_id"] = each["root_event_id"].mask(is_one_of_many)
        each["event_id"] = each["event_id"].mask(is_one_of_many, numbered)
    return each, [_notice(rows[counts > 1], counts[counts > 1], or_leave_out)]


def _counts(rows: pd.DataFrame, or_leave_out: str) -> pd.Series:
    """A row without a count, such as a recovery, has that of its id."""
    event = id_numbers(rows)
    stated = rows["count"].abs().where((rows["count"] != 0) & ~is_rejected(rows))
    if "root_event_id" in rows:
        roots = rows["root_event_id"].mask(rows["root_event_id"] == "0")
        ids = rows.reindex(columns=["event_id"])["event_id"]
        roots = roots.mask(roots == ids)  # systems write 0, or the event's own id, for "no root"
        is_root = ids.isin(roots.dropna())
        stated = stated.mask((roots.notna() | is_root).groupby(event).transform("any"))
    counts = stated.groupby(event).transform("first")
    if (differs := stated.notna() & (stated != counts)).any():
        problem = (
            "An earlier row with its id has another count. Give rows of other events their own ids, and leave the "
            f"count of a reversal or a recovery empty. {or_leave_out}"
        )
        raise InputError(row_faults(rows[differs], "count", problem))
    return counts.fillna(1).mask(is_rejected(rows), 1).clip(upper=2 * _MOST_EVENTS + len(rows)).astype(int)


def _require_no_count_of_rows(rows: pd.DataFrame, or_leave_out: str) -> None:
    """Exports also number their rows, or give each event's number of postings, under such a header."""
    by_file = rows.groupby("source_file", observed=True)
    is_row_number = len(rows) > 2 and (rows["count"] == by_file.cumcount() + 1).all()
    is_number_of_postings = (rows["count"] == rows.groupby(id_numbers(rows))["count"].transform("size")).all()
    if is_row_number or is_number_of_postings:
        look = "numbers the rows" if is_row_number else "is each event's number of rows"
        raise refusal(
            str(rows["source_file"].iloc[0]),
            f"The column that is read as a count of events {look}. {or_leave_out}. If it does, give its header there.",
        )


def _notice(rows: pd.DataFrame, counts: pd.Series, or_leave_out: str) -> Notice:
    largest = rows["gross_loss"].idxmax()
    total = rows["gross_loss"][largest]
    message = (
        f"{counted(len(rows), 'row stands', 'rows stand')} for many events. The largest, "
        f"{place_of(rows.loc[largest])}, counts as {counts[largest]:,} losses of {amount(total / counts[largest])}, "
        f"{amount(total)} in all, and the threshold applies to each. Equal parts hide a large loss: give any such loss "
        f"its own row. {or_leave_out}"
    )
    return Notice("rows_of_many_events", message)
