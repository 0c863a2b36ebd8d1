"""A loss export as a table of events: all that it holds, whether or not a run models them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.entities import entities_of
from ingestion.ledger.postings import known_dates, loss_dates
from opcap.arrays import Floats
from schemas.basel import ALL
from schemas.config import Config
from schemas.tables import ENTITY, LOSS_DATES, NO_LOSS_KINDS, REJECTED, SOURCE

# All that is read of a stored run: of its table of losses, and of what became of each row.
ROW_COLUMNS = (
    *(*SOURCE, *LOSS_DATES, "event_id", "root_event_id"),
    *("business_line", "event_type", "currency", "gross_loss", ENTITY, "legal_vehicle"),
)
OUTCOME_COLUMNS = ("left_out", "gross_loss")
# A row that is left out for any other reason is a loss, which another window or threshold would model.
_NO_LOSS = (*NO_LOSS_KINDS, REJECTED, "duplicate", "credit_boundary", "paid_from_provision")


@dataclass(frozen=True, eq=False)
class Export:
    """The events that one run read, with its config. `events` has a row for each id, and each row that has none:

    | Column | Holds |
    |---|---|
    | `date` | the day that places it in a year |
    | `occurred`, `known` | the first and the last of all its dates |
    | `booked` | its gross amount as the file gives it, in its `currency` |
    | `amount` | its gross loss in the run's currency, before any price index; 0 if it is rejected, or is no loss |
    | `root_amount` | that of all the events under its root, to which the threshold applies |

    Its `event_id`, `business_line`, `event_type`, `entity`, `source_file` and `source_row` are those of the first of
    its `postings`.
    """

    events: pd.DataFrame
    config: Config
    as_of: date
    postings: pd.DataFrame

    @classmethod
    def of(
        cls, rows: pd.DataFrame, outcomes: pd.DataFrame, config: Config, as_of: date, dating: Sequence[str]
    ) -> "Export":
        """`rows` are a run's table of losses, and `outcomes` its `loss_rows`, in the same order.

        `dating` are the columns that place a loss in a year, the preferred first. Give two exports the same.
        """
        postings = _postings(rows, outcomes, config.currency, dating)
        return cls(_by_event(postings), config, as_of, postings)

    def without_entities(self, names: Collection[str]) -> "Export":
        """An event that spans entities keeps the others' part."""
        postings = self.postings[~self.postings[ENTITY].isin(names)].reset_index(drop=True)
        return replace(self, events=_by_event(postings), postings=postings)


def _postings(rows: pd.DataFrame, outcomes: pd.DataFrame, currency: str | None, dating: Sequence[str]) -> pd.DataFrame:
    rows = rows.reset_index(drop=True)
    dates = [rows[name].to_numpy("datetime64[s]") for name in LOSS_DATES if name in rows]
    known = known_dates(rows)
    postings = rows[[name for name in (*SOURCE, "event_id", "root_event_id") if name in rows]].assign(
        date=loss_dates(rows, None, dating).astype("datetime64[s]"),
        occurred=np.fmin.reduce(dates) if dates else known,
        known=known,
        business_line=_labels(rows, "business_line", ALL),
        event_type=_labels(rows, "event_type", ALL),
        currency=_labels(rows, "currency", currency or ""),
        entity=entities_of(rows).astype("category"),
        booked=rows["gross_loss"].fillna(0.0),
    )
    amounts = _with_missing_rates(outcomes["gross_loss"].to_numpy(), postings)
    return postings.assign(amount=np.where(outcomes["left_out"].isin(_NO_LOSS), 0.0, amounts))


def _labels(rows: pd.DataFrame, name: str, default: str) -> pd.Categorical:
    if name not in rows:
        return pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [default])
    labels = rows[name].astype("category").array
    if default not in labels.categories:
        labels = labels.add_categories([default])
    return labels.fillna(default)


def _with_missing_rates(amounts: Floats, postings: pd.DataFrame) -> Floats:
    """A row after the as-of date has no rate yet. It takes the usual one of its currency, or else has no weight."""
    is_missing = np.isnan(amounts)
    if not is_missing.any():
        return amounts
    rates = (amounts / postings["booked"]).groupby(postings["currency"], observed=True).transform("median")
    return np.where(is_missing, postings["booked"] * rates.fillna(0.0), amounts)


def _by_event(postings: pd.DataFrame) -> pd.DataFrame:
    if "event_id" not in postings:
        events = postings.assign(event_id=pd.Series(index=postings.index, dtype="str"))
    else:
        events = _with_postings_added_up(postings)
    if "root_event_id" not in events:
        return events.assign(root_amount=events["amount"])
    roots = events["root_event_id"]
    roots = roots.mask(roots == "0").fillna(events["event_id"])  # systems write 0 for "no root"
    totals = events["amount"].groupby(_numbers(roots)).transform("sum")
    return events.drop(columns="root_event_id").assign(root_amount=totals)


def _with_postings_added_up(postings: pd.DataFrame) -> pd.DataFrame:
    numbers = _numbers(postings["event_id"])
    if numbers.max(initial=-1) + 1 == len(postings):
        return postings
    combined = {"date": "min", "occurred": "min", "known": "max", "booked": "sum", "amount": "sum"}
    totals = postings[list(combined)].groupby(numbers).agg(combined)
    _, first_rows = np.unique(numbers, return_index=True)
    events = postings.take(first_rows).reset_index(drop=True)
    return events.assign(**{name: totals[name].to_numpy() for name in combined})


def _numbers(ids: pd.Series) -> NDArray[np.intp]:
    """From 0: one for each id, and one for each row that has none."""
    numbers, distinct = pd.factorize(ids)
    has_none = numbers < 0
    numbers[has_none] = len(distinct) + np.arange(has_none.sum())
    return np.asarray(numbers)
