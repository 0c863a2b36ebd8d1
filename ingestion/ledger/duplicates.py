"""Rows of a loss file that repeat one another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.reading.rows.loss_rows import row_amounts
from opcap.notices import Notice
from schemas.faults import InputError, row_faults
from schemas.plurals import counted
from schemas.tables import EXCLUDED, EXPORT_COLUMNS, REJECTED, SOURCE, VARIANT


@dataclass(frozen=True, eq=False)
class Duplicates:
    """`dropped` marks the rows to leave out."""

    dropped: NDArray[np.bool_]
    notices: list[Notice]


def find_duplicates(rows: pd.DataFrame, event: NDArray[np.intp], dates: pd.Series, policy: str) -> Duplicates:
    """Identical rows are a question where they share an id or stand in different files.

    Rows that differ in a column that is not read, such as a ticket's number, are not identical.
    `event` numbers each row's event, and `policy` is "ask", "keep" or "drop".
    """
    has_id = rows["event_id"].notna() if "event_id" in rows else pd.Series(False, rows.index)
    suspects = rows[np.where(has_id, np.bincount(event)[event] > 1, dates.notna().any())]
    money = row_amounts(suspects)
    suspects = suspects[money.duplicated(keep=False) & (money != 0)]
    if "status" in rows:
        suspects = suspects[suspects["status"] != REJECTED]
    # An approval or a later export makes no new loss.
    values = [name for name in rows if name not in (*SOURCE, VARIANT, EXCLUDED, *EXPORT_COLUMNS)]
    alike = _with_earlier(suspects, values)
    if alike.empty:
        return Duplicates(np.zeros(len(rows), bool), [])

    identical = alike
    if VARIANT in rows:
        identical = _with_earlier(suspects.fillna({VARIANT: 0}), [*values, VARIANT])
        # One id, date and amount in two exports is one posting, though its status may have moved on.
        exported_twice = alike[has_id[alike.index] & _in_other_files(alike)]
        identical = pd.concat([identical, exported_twice.drop(identical.index, errors="ignore")]).sort_index()
    similar = alike.drop(identical.index)
    if policy == "ask":
        _require_no_duplicates(
            identical[has_id[identical.index] | _in_other_files(identical)], similar[has_id[similar.index]]
        )
    notices = [
        *_identical_notices(identical, policy),
        *_similar_notices(similar[has_id[similar.index] | _in_other_files(similar)]),
    ]
    return Duplicates(rows.index.isin(identical.index) & (policy == "drop"), notices)


def _with_earlier(rows: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    """The place of each row that has the values of an earlier one, beside the place of the first of them."""
    repeats = rows.loc[rows.duplicated(values), SOURCE]
    if repeats.empty:
        return repeats.assign(first_file=repeats["source_file"], first_row=repeats["source_row"])
    first = rows.groupby(values, dropna=False, observed=True)[SOURCE].transform("first").loc[repeats.index]
    return repeats.assign(first_file=first["source_file"], first_row=first["source_row"])


def _in_other_files(repeats: pd.DataFrame) -> pd.Series:
    return repeats["source_file"].astype(str) != repeats["first_file"].astype(str)


def _earlier_places(repeats: pd.DataFrame) -> list[str]:
    return [f"row {row} of {file}" for file, row in zip(repeats["first_file"], repeats["first_row"], strict=True)]


def _require_no_duplicates(identical: pd.DataFrame, similar: pd.DataFrame) -> None:
    duplicates = [
        f'It is a duplicate of {place}. Remove it, or set losses.duplicates to "drop" (count it once) or "keep" '
        "(count each)."
        for place in _earlier_places(identical)
    ]
    near_duplicates = [
        f"It has the id, date and amount of {place}, and differs only in what opcap does not use. Remove it if it "
        'is a duplicate, or set losses.duplicates to "keep" (count each).'
        for place in _earlier_places(similar)
    ]
    if faults := row_faults(identical, "", duplicates) + row_faults(similar, "", near_duplicates):
        raise InputError(faults)


def _identical_notices(identical: pd.DataFrame, policy: str) -> list[Notice]:
    if identical.empty:
        return []
    file, row = identical[SOURCE].iloc[0]
    outcome = 'Each counts as a loss; set losses.duplicates to "drop" if they are duplicates.'
    if policy == "drop":
        outcome = "Each is left out."
    rows_repeat = counted(len(identical), "row repeats", "rows repeat")
    message = f"{rows_repeat} an earlier one, the first at row {row} of {file}. {outcome}"
    return [Notice("identical_rows", message)]


def _similar_notices(similar: pd.DataFrame) -> list[Notice]:
    if similar.empty:
        return []
    file, row = similar[SOURCE].iloc[0]
    rows_differ = counted(len(similar), "row differs", "rows differ")
    message = (
        f"{rows_differ} from an earlier one only in what opcap does not use; the first, row {row} of "
        f"{file}, from {_earlier_places(similar)[0]}. Each counts. Remove any that is a duplicate."
    )
    return [Notice("similar_rows", message)]
