"""Basel III's templates OR1 to OR3, row for row, and what their reader needs beside them."""

from schemas.summary.record import Record
from schemas.summary.warnings import RunWarning


class YearlyRow(Record):
    """A row of OR1 or OR2. `values` run from the latest year back, with None for a year without data.

    They are empty in a row that the template gives only an average. `unit` is "money" or "count".
    """

    row: str
    title: str
    values: tuple[float | None, ...]
    average: float | None
    unit: str


class Answer(Record):
    """One of the questions below OR1 or OR2. None where it does not apply, or only the bank can answer."""

    row: str
    title: str
    value: str | float | None


class CapitalRow(Record):
    """A row of OR3. `unit` is "money" or "factor"."""

    row: str
    title: str
    value: float | None
    unit: str


class ReconciliationStep(Record):
    """A total, or a change on the way to the next. `count` is of rows at first, and of events from OR1 on."""

    step: str
    title: str
    count: int | None
    amount: float | None
    is_total: bool


class PeerMeasure(Record):
    """The bank's `value`, beside the peers' at the 10th, 25th, 50th, 75th and 90th percentile."""

    measure: str
    title: str
    value: float
    percentiles: tuple[float, ...]
    position: str


class Peers(Record):
    measures: tuple[PeerMeasure, ...]
    source: str
    limits: tuple[str, ...]


class Disclosure(Record):
    """Years are financial years, latest first. `departures` say where the config replaces the preset's rules."""

    preset: str
    year_end: str
    or1_years: tuple[int, ...]
    or1: tuple[YearlyRow, ...]
    or1_answers: tuple[Answer, ...]
    or1_notes: tuple[str, ...]
    or2_years: tuple[int, ...]
    or2: tuple[YearlyRow, ...]
    or2_answers: tuple[Answer, ...] = ()  # release 1.1 stored none
    or2_notes: tuple[str, ...]
    or3: tuple[CapitalRow, ...]
    or3_notes: tuple[str, ...]
    departures: tuple[str, ...]
    reconciliation: tuple[ReconciliationStep, ...]
    peers: Peers | None
    warnings: tuple[RunWarning, ...]
