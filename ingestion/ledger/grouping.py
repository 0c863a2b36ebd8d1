"""The postings in use, seen as events: their sums, and the rows that stand for them."""

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ingestion.ledger.postings import Postings
from opcap.arrays import Floats


class PostingsByEvent:
    """Each array has one entry for each event.

    `first_row` is its earliest posting that is not reversed, and `main_row` one in the cell that bears most
    of it. An event is `in_use` until it is left out. `cells` keeps the cells of an earlier grouping.
    """

    def __init__(self, postings: Postings, cells: NDArray[np.intp] | None = None) -> None:
        self.postings = postings
        self.size = int(postings.event.max(initial=-1)) + 1
        self._used_rows = np.flatnonzero(postings.used)
        self._event_of_row = postings.event[self._used_rows]
        self.count = np.bincount(self._event_of_row, minlength=self.size)
        self.in_use = self.count > 0
        self.gross = self.total(postings.remaining_gross)
        self.net = self.total(postings.remaining_net)

        self._multi_posting_rows = self._used_rows[self.count[self._event_of_row] > 1]
        self.first_row = self._representatives(self._earliest())
        self.main_row = self._representatives(self._largest())
        self.cell = postings.cell[self.main_row] if cells is None else cells

    def total(self, values: Floats) -> Floats:
        """The sum of a value over each event's rows."""
        return np.bincount(self._event_of_row, values[self._used_rows], self.size).astype(float)

    def spanning(self, values: NDArray[np.integer]) -> int:
        """How many events in use have postings that differ in these values."""
        events = self.postings.event[self._multi_posting_rows]
        differs = values[self._multi_posting_rows] != values[self.main_row[events]]
        return int(np.unique(events[differs & self.in_use[events]]).size)

    def leave_out(self, which: NDArray[np.bool_], reason: str) -> None:
        self.postings.leave_out((which & self.in_use)[self.postings.event], reason)
        self.in_use &= ~which

    def ids(self, events: NDArray[np.intp]) -> pd.Series:
        """The events' root ids, else their own ids; empty where the file has neither."""
        main_row = self.main_row[events]
        ids = self.texts("event_id", main_row)
        if "root_event_id" not in self.postings.rows:
            return ids
        roots = self.texts("root_event_id", main_row)
        return roots.mask(roots == "0").fillna(ids)

    def texts(self, column: str, rows: NDArray[np.intp]) -> pd.Series:
        """A column's values in these rows; empty where the file lacks it."""
        if column not in self.postings.rows:
            return pd.Series(pa.nulls(rows.size, pa.large_string()), dtype="str")
        return pd.Series(self.postings.rows[column].array.take(rows))

    def _representatives(self, chosen: NDArray[np.intp]) -> NDArray[np.intp]:
        """For each event its chosen row, or any of its rows if none is chosen."""
        rows = np.zeros(self.size, np.intp)
        rows[self._event_of_row] = self._used_rows
        rows[self.postings.event[chosen]] = chosen
        return rows

    def _multi_posting_frame(self) -> pd.DataFrame:
        postings = self.postings
        shared = self._multi_posting_rows
        columns = {
            "event": postings.event[shared],
            "cell": postings.cell[shared],
            "gross": postings.gross[shared],
            "remaining": postings.remaining_gross[shared],
            "date": postings.date.to_numpy()[shared],
        }
        return pd.DataFrame(columns, index=shared)

    def _earliest(self) -> NDArray[np.intp]:
        by_date = self._multi_posting_frame().query("remaining != 0").sort_values("date", kind="stable")
        return np.asarray(by_date.drop_duplicates("event").index, np.intp)

    def _largest(self) -> NDArray[np.intp]:
        rows = self._multi_posting_frame()
        # By what each cell was booked, so that a loss that is moved to another cell is found there.
        rows["share"] = rows.groupby(["event", "cell"])["gross"].transform("sum")
        by_share = rows.sort_values(["share", "cell", "remaining"], ascending=[False, True, False])
        return np.asarray(by_share.drop_duplicates("event").index, np.intp)
