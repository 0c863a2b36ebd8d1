"""The run that every case starts from, and its table of losses with an event fewer or more."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.accounts import own_accounts
from ingestion.inputs import Inputs
from ingestion.ledger.events import Losses
from ingestion.validation import ValidInputs
from opcap.annual.compound import NO_STRESS, Stress
from pipeline.audit.stored_model import with_keys
from pipeline.cells.model_cache import CellModelCache
from pipeline.compute import compute
from pipeline.results import Results
from schemas.cell import Cell
from schemas.faults import refusal
from schemas.summary.sensitivity import CapitalFigures
from schemas.tables import LOSS_DATES, VARIANT

_IDS = ("event_id", "root_event_id")


@dataclass(frozen=True, eq=False)
class SensitivityCase:
    """One variation of the run. `inputs` makes the case's inputs when it is its turn, and may raise InputError."""

    key: str
    title: str
    group: str
    inputs: Callable[[], Inputs]
    stress: Stress = NO_STRESS
    note: str = ""


@dataclass(frozen=True, eq=False)
class BaseRun:
    """The run as today's software computes it. `fitted` keeps every cell, so that none is fitted twice."""

    inputs: Inputs
    results: Results
    fitted: CellModelCache = field(repr=False)

    @classmethod
    def of(cls, inputs: Inputs) -> "BaseRun":
        fitted = CellModelCache()
        return cls(inputs, compute(inputs, fitted), fitted)

    def with_keys(self, *settings: str, without: str = "") -> Inputs:
        """Its inputs under other settings, and `without` one of its tables."""
        tables = {name: table for name, table in self.inputs.tables.items() if name != without}
        return replace(self.inputs, config=with_keys(self.inputs.config, *settings), tables=tables)

    def figures(self, inputs: Inputs, stress: Stress = NO_STRESS) -> CapitalFigures:
        return figures_of(compute(inputs, self.fitted, stress))


def figures_of(results: Results) -> CapitalFigures:
    if results.floor is None:  # only an entity may be computed with no cell
        raise refusal("the case", "No loss is left to model.")
    figures = CapitalFigures(ama=results.floor.ama, required=results.floor.required)
    if "basel3" in results.approaches:
        return figures.replace(basel3=results.approaches["basel3"].capital)
    return figures


def rows_of_event(losses: Losses, event: int) -> NDArray[np.bool_]:
    """All its postings, those that are left out too."""
    numbers = losses.postings.event
    (first, *_) = np.flatnonzero(losses.rows["event"].to_numpy(int, na_value=-1) == event)
    return np.asarray(numbers == numbers[first])


def without_rows(inputs: Inputs, rows: NDArray[np.bool_]) -> Inputs:
    if rows.all():
        return replace(inputs, tables={name: table for name, table in inputs.tables.items() if name != "losses"})
    return _with_frame(inputs, inputs.tables["losses"].frame[~rows])


def with_rows_again(inputs: Inputs, rows: NDArray[np.bool_]) -> Inputs:
    """As another event: under other ids, and marked so that it is no repeat to drop."""
    frame = inputs.tables["losses"].frame
    again = frame[rows]
    for name in (name for name in _IDS if name in again):
        again = again.assign(**{name: again[name].where(again[name] == "0", again[name] + " (again)")})
    return _with_more(inputs, again)


def with_new_loss(inputs: Inputs, place: Cell, amount: float, day: date, currency: str | None) -> Inputs:
    """A plain loss in the reporting currency, with all its dates on one day. Only the file's columns are filled."""
    frame = inputs.tables["losses"].frame
    values = {
        "source_file": "--add-loss",
        "source_row": len(frame) + 1,
        "gross_loss": amount,
        "business_line": place.line,
        "event_type": place.type,
        "currency": currency,
        **dict.fromkeys(LOSS_DATES, np.datetime64(day, "s")),
    }
    return _with_more(inputs, pd.DataFrame([{name: value for name, value in values.items() if name in frame}]))


def with_operating_expense(inputs: Inputs, valid: ValidInputs, amount: float) -> Inputs:
    """A loss is an expense too, so it enters Basel III's accounts for the year of the as-of date, if they have it."""
    if "basel3" not in inputs.tables:
        return inputs
    accounts = valid.tables["basel3"].drop(columns="currency", errors="ignore")  # now all in the reporting currency
    own = own_accounts(accounts)
    is_booked = accounts.index.isin(own.index[own["year"] == valid.year])
    accounts = accounts.assign(other_operating_expense=accounts["other_operating_expense"] + amount * is_booked)
    return replace(inputs, tables=inputs.tables | {"basel3": replace(inputs.tables["basel3"], frame=accounts)})


def _with_more(inputs: Inputs, more: pd.DataFrame) -> Inputs:
    frame = inputs.tables["losses"].frame
    variants = more[VARIANT].fillna(0) if VARIANT in more else 0
    joined = pd.concat([frame, more.assign(**{VARIANT: variants + len(frame) + 1})])
    kinds = {name: "category" if kind == "category" else kind for name, kind in frame.dtypes.items() if name != VARIANT}
    return _with_frame(inputs, joined.astype(kinds))


def _with_frame(inputs: Inputs, frame: pd.DataFrame) -> Inputs:
    table = replace(inputs.tables["losses"], frame=frame.reset_index(drop=True))
    return replace(inputs, tables=inputs.tables | {"losses": table})
