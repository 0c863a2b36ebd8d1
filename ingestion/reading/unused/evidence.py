"""What a judgement works with: the rows of all the table's files, an unused column beside them, and a finding."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.notation.amounts import NumberColumn
from ingestion.reading.notation.dates import DateColumn, is_date, possible_orders
from ingestion.reading.structure.inference import holds, is_number
from opcap.arrays import Floats
from schemas.tables import CREDIT_KINDS, LOSS_DATES, NO_LOSS_KINDS, PAYMENT_FROM_PROVISION, REJECTED

Positions = NDArray[np.intp]

UNLIKELY = 0.01  # a pattern that chance gives more often than this is no finding
VERY_UNLIKELY = 0.001
MATERIAL = 0.01  # the share of the total amount that must be at stake for a warning
LARGE = 0.1  # and for a question
FEW_VALUES = 12  # a status or a kind of posting has at most so many; a branch or a user has more

_LABEL_ROLES = ("business_line", "event_type", "currency", "kind", "status", "boundary")
_NO_LOSS = {"kind": [*NO_LOSS_KINDS, *CREDIT_KINDS, PAYMENT_FROM_PROVISION], "status": [REJECTED]}
_MOST_EVENTS = 2000


@dataclass(frozen=True)
class Finding:
    """`observation` follows the column's name in a sentence. `advice` says how to give the column its role."""

    observation: str
    advice: str
    is_question: bool


@dataclass(frozen=True, eq=False)
class Steps:
    """Each pair of postings that follow one another within a group of rows, by the rows' positions."""

    earlier: Positions
    later: Positions

    @classmethod
    def within(cls, groups: Positions, rows: Positions, *order: NDArray[np.generic]) -> "Steps":
        """`order` has a value for each of the `rows`. Rows that it does not tell apart stay as they are."""
        ordered = rows[np.lexsort((*reversed(order), groups[rows]))]
        is_step = groups[ordered[1:]] == groups[ordered[:-1]]
        return cls(ordered[:-1][is_step], ordered[1:][is_step])

    def __len__(self) -> int:
        return len(self.earlier)

    def where(self, keep: Mask) -> "Steps":
        return Steps(self.earlier[keep], self.later[keep])

    def differ_in(self, values: NDArray[np.generic]) -> Mask:
        differs: Mask = values[self.earlier] != values[self.later]
        return differs


class LossRows:
    """The rows as arrays, in the order of the files. Losses are positive."""

    def __init__(self, frame: pd.DataFrame, *, are_totals_to_date: bool = False) -> None:
        self.frame = frame
        self.are_totals_to_date = are_totals_to_date
        self.gross: Floats = frame["gross_loss"].to_numpy()

    def codes(self, role: str) -> Positions:
        """A number for each value of the role; −1 where there is none."""
        if role not in self.frame:
            return np.full(len(self.frame), -1)
        return np.asarray(pd.factorize(self.frame[role])[0], np.intp)

    @cached_property
    def labels(self) -> dict[str, Positions]:
        return {role: self.codes(role) for role in _LABEL_ROLES if role in self.frame}

    @cached_property
    def size(self) -> Floats:
        """The amounts, made roughly comparable before the rates are read. A row that is no loss has none."""
        size = pd.Series(self.gross, copy=True)
        for role, values in _NO_LOSS.items():
            if role in self.frame:
                size = size.mask(self.frame[role].isin(values).to_numpy(), 0.0)
        if self.are_totals_to_date:
            size.iloc[self._replaced()] = 0.0
        if "count" in self.frame:
            size /= np.fmax(self.frame["count"].to_numpy(), 1)
        currency = self.codes("currency")
        if currency.min() != currency.max():  # each currency's typical loss is taken to be worth the same
            size /= size.where(size > 0).groupby(currency).transform("median").fillna(1.0)
        return np.asarray(size)

    def _replaced(self) -> Positions:
        """The totals to date that a later one of their event follows."""
        dates = self.frame["snapshot_date"].to_numpy() if "snapshot_date" in self.frame else self.day
        return Steps.within(self.event, np.arange(len(self.gross)), dates).earlier

    @cached_property
    def total(self) -> float:
        return float(self.size[self.size > 0].sum())

    def share_of(self, rows: Mask | Positions) -> float:
        return float(np.maximum(self.size[rows], 0).sum() / self.total)

    @cached_property
    def event(self) -> Positions:
        """A row without an id is an event of its own."""
        ids = self.codes("event_id")
        return np.where(ids < 0, ids.max() + 1 + np.arange(len(ids)), ids)

    @cached_property
    def cell(self) -> Positions:
        types = self.codes("event_type") + 1
        return np.asarray((self.codes("business_line") + 1) * (types.max() + 1) + types, np.intp)

    @cached_property
    def day(self) -> NDArray[np.int64]:
        """The latest of a row's dates, in days since 1970; 0 if it has none."""
        dates = [self.frame[role].to_numpy("datetime64[D]") for role in LOSS_DATES if role in self.frame]
        if not dates:
            return np.zeros(len(self.frame), np.int64)
        latest = np.fmax.reduce(dates)
        return np.where(np.isnat(latest), 0, latest.astype(np.int64))

    @cached_property
    def has_siblings(self) -> Mask:
        """The positive postings of events that have several. A posting that another file repeats counts once."""
        several = self._among_several(self.size > 0)
        postings = pd.DataFrame({"event": self.event, "gross": self.gross, "day": self.day})[several]
        files = pd.Series(self.codes("source_file"))[several]
        first_file = files.groupby([postings[name] for name in postings]).transform("min")
        several[files.index[files != first_file]] = False
        return self._among_several(several)

    def _among_several(self, rows: Mask) -> Mask:
        several: Mask = rows & (np.bincount(self.event, rows)[self.event] > 1)
        return several

    @cached_property
    def siblings(self) -> Positions:
        """Those postings; in a large file, the ones of its largest events, which show a pattern as well."""
        totals = np.bincount(self.event, self.size * self.has_siblings)
        largest = np.argsort(-totals, kind="stable")[:_MOST_EVENTS]
        return np.flatnonzero(self.has_siblings & np.isin(self.event, largest))

    def share_added(self, groups: Positions, rows: Mask) -> float:
        """The share of the total that these rows add to the largest row of their group."""
        by_group = pd.Series(self.size[rows]).groupby(groups[rows])
        return float((by_group.sum() - by_group.max()).clip(lower=0).sum() / self.total)


@dataclass(frozen=True, eq=False)
class UnusedColumn:
    """Empty on the rows of a file that lacks it. `decimal` and `unit` are those of the gross amounts."""

    header: str
    cells: TextColumn
    is_first: bool
    decimal: str
    unit: Floats

    @cached_property
    def codes(self) -> Positions:
        """A number for each value, in the order in which they appear. The empty cell is a value too."""
        encoded = self.cells.text.fill_null("").dictionary_encode()
        return np.asarray(encoded.indices.to_numpy(), np.intp)

    @cached_property
    def has_few_values(self) -> bool:
        return len(set(self.cells.sample())) <= FEW_VALUES and bool(self.codes.max() < FEW_VALUES)

    @cached_property
    def holds_dates(self) -> bool:
        return holds(self.cells, is_date)

    @cached_property
    def holds_labels(self) -> bool:
        """As a status, a kind of posting or a region does."""
        return self.has_few_values and bool(self.codes.max() > 0) and not self.holds_dates

    @cached_property
    def holds_numbers(self) -> bool:
        return not self.holds_dates and holds(self.cells, is_number)

    def value(self, code: int) -> str:
        return self.cells[np.argmax(self.codes == code)]

    def numbers(self, rows: Positions) -> Floats:
        """Without their signs; NaN where a cell holds none."""
        column = NumberColumn(self.cells.take(rows))
        shown = [mark for mark in ".," if column.evidence[mark].any()]
        decimal = shown[0] if len(shown) == 1 else self.decimal
        return np.abs(column.read(decimal, None, money=True).values)

    def days(self, rows: Positions) -> Floats:
        """Days since 1970; NaN where a cell holds no date."""
        column = DateColumn(self.cells.take(rows))
        orders, _ = possible_orders([column])
        dates = column.read(orders[0] if orders else "day_first").astype("datetime64[D]")
        return np.where(np.isnat(dates), np.nan, dates.astype(np.int64))


def determines(codes: Positions, others: Positions) -> bool:
    """Whether each of the `codes` occurs with only one of the `others`."""
    seen = np.zeros(codes.max() + 2, others.dtype)
    seen[codes] = others
    return bool((seen[codes] == others).all())


def repeats_a_role(column: UnusedColumn, rows: LossRows) -> bool:
    """Whether the column says only what is read already: a cell, a currency, a kind or a sign."""
    is_loss = rows.size > 0
    known = [rows.cell, *rows.labels.values()]
    varied = [codes[is_loss] for codes in known if 2 * np.ptp(codes) < is_loss.sum()]
    return any(determines(codes, column.codes[is_loss]) for codes in varied)
