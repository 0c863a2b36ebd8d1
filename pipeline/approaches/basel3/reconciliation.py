"""From the ledger's rows to OR1, and from OR1 to the losses that the model is fitted to."""

import math

import numpy as np
import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.ledger.postings import REASONS, Postings
from ingestion.loss_summary import set_aside_amount
from ingestion.validation import ValidInputs
from pipeline.approaches.basel3.loss_history import LossHistory
from schemas.periods import Period
from schemas.summary.disclosure import ReconciliationStep
from schemas.tables import NUMBER_IN_ROW

_ROUNDING = 0.005


def reconcile(history: LossHistory, losses: Losses, valid: ValidInputs, threshold: float) -> list[ReconciliationStep]:
    """Each total is the one before it plus the changes between. Amounts are sums over all of OR1's years."""
    counted = history.counted(threshold)
    excluded = counted[counted["excluded"]]
    remaining = counted[~counted["excluded"]]
    steps = [
        *_to_postings(losses.postings, valid),
        *_to_or1(history, losses.postings, counted),
        _total("or1_row_1", "OR1, row 1: losses before exclusions", *_events_and_sum(counted)),
        _less("excluded", "Approved exclusions", *_events_and_sum(excluded)),
        _total("or1_row_5", "OR1, row 5: losses after exclusions", *_events_and_sum(remaining)),
        _change("excluded_in_model", "Approved exclusions, which the model keeps", *_events_and_sum(excluded)),
        *_to_model(losses, counted),
    ]
    return [step for step in steps if step.is_total or step.count or abs(step.amount or 0) >= _ROUNDING]


def _to_postings(postings: Postings, valid: ValidInputs) -> list[ReconciliationStep]:
    """The rows read, less those that are no loss. A row after the as-of date has no exchange rate, so no amount."""
    table = valid.as_read["losses"]
    set_aside = set_aside_amount(table, valid)
    # A row that stands for many events was read as one, and has become a posting for each.
    is_further = (postings.rows.reindex(columns=[NUMBER_IN_ROW])[NUMBER_IN_ROW] > 1).to_numpy()
    rows = int((~is_further).sum()) + sum(table.left_out.values())
    steps = [_total("rows_read", "Rows read, gross", rows, np.nansum(postings.gross) + (set_aside or 0))]
    for reason, count in table.left_out.items():
        steps.append(_left_out(reason, count, set_aside if reason == "set_aside" else None))
    for number in np.unique(postings.reason[~postings.used]):
        has_reason = postings.reason == number
        amounts = postings.gross[has_reason]
        known_sum = None if np.isnan(amounts).all() else np.nansum(amounts)
        steps.append(_left_out(REASONS[number], int((has_reason & ~is_further).sum()), known_sum))
    further_events = int((is_further & postings.used).sum())
    steps.append(_change("further_events", "Further events in rows that stand for many", further_events, None))
    return steps


def _to_or1(history: LossHistory, postings: Postings, counted: pd.DataFrame) -> list[ReconciliationStep]:
    rows = pd.DataFrame({"event": postings.event, "booked": postings.booked, "gross": postings.gross})[postings.used]
    steps = []
    if history.period:
        steps += _outside(rows, history.period)
        rows = rows[history.period.holds(rows["booked"].to_numpy())]

    entries = history.entries
    recovered = entries["recovery"].sum()
    insured = entries["insurance"].sum()
    across_gaps = entries["net_loss"].sum() - (rows["gross"].sum() - recovered - insured)
    small_rows = int((~rows["event"].isin(counted["event"])).sum())
    small_sum = entries["net_loss"].sum() - counted["net_loss"].sum()
    further_rows = len(rows) - small_rows - counted["event"].nunique()
    steps += [
        _less("recoveries", "Recoveries other than insurance", None, recovered),
        _less("insurance", "Insurance recoveries", None, insured),
    ]
    if history.period and history.period.gaps:
        steps.append(_change("across_gaps", "Reversals and recoveries of events that touch a gap", None, across_gaps))
    return [
        *steps,
        _less("below_threshold", "Events whose net loss in these years is below the threshold", small_rows, small_sum),
        _less("further_postings", "Further postings of an event", further_rows, None),
    ]


def _outside(rows: pd.DataFrame, period: Period) -> list[ReconciliationStep]:
    days = rows["booked"]
    early = days < pd.Timestamp(period.start)
    late = days > pd.Timestamp(period.end)
    in_gap = ~early & ~late & period.in_gap(days.to_numpy())
    parts = (
        ("before_period", f"Booked before {period.start}", early),
        ("after_period", f"Booked after {period.end}", late),
        ("in_gap", "Booked in a gap", in_gap),
    )
    return [_less(step, title, int(which.sum()), rows.loc[which, "gross"].sum()) for step, title, which in parts]


def _to_model(losses: Losses, counted: pd.DataFrame) -> list[ReconciliationStep]:
    modelled = _modelled_as_booked(losses)
    disclosed = counted.groupby("event")[["net_loss", "insurance"]].sum()
    is_modelled = disclosed.index.isin(modelled.index)
    only_disclosed = disclosed.loc[~is_modelled, "net_loss"]
    only_modelled = modelled.drop(disclosed.index, errors="ignore")
    shared = disclosed[is_modelled]
    other_periods = modelled[shared.index] - shared["net_loss"] - shared["insurance"]
    total = math.fsum(losses.events["amount"])
    return [
        _less("only_in_or1", "Events outside the model's threshold or period", *_count_and_sum(only_disclosed)),
        _change("only_in_model", "Modelled events outside OR1's threshold or years", *_count_and_sum(only_modelled)),
        _change("insurance_not_netted", "Insurance, which the model does not net", None, shared["insurance"].sum()),
        _change("other_periods", "Postings and recoveries in only one of the two periods", None, other_periods.sum()),
        _change("price_index", "Price index", None, total - math.fsum(modelled)),
        _total("modelled", "Losses of the model", len(losses.events), total),
    ]


def _modelled_as_booked(losses: Losses) -> pd.Series:
    """Each modelled event's net loss before any price index, by its number in the ledger."""
    positions = losses.rows["event"].groupby(losses.postings.event).first().dropna()
    net_losses = (losses.events["gross_loss"] - losses.events["recovery"]).to_numpy()
    return pd.Series(net_losses[positions.to_numpy(int)], positions.index)


def _events_and_sum(entries: pd.DataFrame) -> tuple[int, float]:
    return entries["event"].nunique(), entries["net_loss"].sum()


def _count_and_sum(amounts: pd.Series) -> tuple[int, float]:
    return len(amounts), amounts.sum()


def _total(step: str, title: str, count: int, amount: float) -> ReconciliationStep:
    return ReconciliationStep(step=step, title=title, count=count, amount=amount, is_total=True)


def _change(step: str, title: str, count: int | None, amount: float | None) -> ReconciliationStep:
    return ReconciliationStep(step=step, title=title, count=count, amount=amount, is_total=False)


def _less(step: str, title: str, count: int | None, amount: float | None) -> ReconciliationStep:
    return _change(step, title, count and -count, amount and -amount)


def _left_out(reason: str, count: int, amount: float | None) -> ReconciliationStep:
    return _less(reason, f"Left out: {reason.replace('_', ' ')}", count, amount)
