"""The rows of a loss file as postings: dated, in one currency, and tied to their events."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ingestion.ledger.duplicates import find_duplicates
from ingestion.ledger.netting import ROUNDING_TOLERANCE, Netting
from ingestion.ledger.provisions import after_provisions
from ingestion.ledger.recoveries import is_insurance, untyped_recoveries
from ingestion.money import exchange_rates
from opcap.arrays import Floats
from opcap.notices import Notice, amount
from schemas.basel import ALL
from schemas.config import Config
from schemas.faults import InputError, quoted, refusal, row_faults
from schemas.plurals import counted
from schemas.tables import LOSS_DATES, NO_LOSS_KINDS, REJECTED
from schemas.taxonomy import Taxonomy

REASONS = (
    *("", "duplicate", "after_as_of", "near_miss", "opportunity_cost", "gain", "credit_boundary"),
    *("zero_amount", "before_start", "below_threshold", "fully_recovered", "period_left_out"),
    *(REJECTED, "paid_from_provision"),
)


@dataclass
class Postings:
    """One entry a row, with money in the reporting currency.

    `gross`, `recovery` and `insurance` are as booked, but at the rate of the posting that they cancel.
    `remaining_gross` is what reversals leave of each row, `remaining_net` what recoveries other than
    insurance leave of that, and `remaining_uninsured` what is left after insurance too. `reason` indexes
    REASONS, and is 0 while the row is in use.
    """

    rows: pd.DataFrame
    event: NDArray[np.intp]
    cell: NDArray[np.intp]  # indexes the taxonomy's `every_cell`
    date: pd.Series
    valued_on: pd.Series  # the day of its exchange rate and its prices
    rate: Floats
    gross: Floats
    recovery: Floats
    insurance: Floats
    remaining_gross: Floats
    remaining_net: Floats
    remaining_uninsured: Floats
    reason: NDArray[np.int8]
    notices: list[Notice]

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.equal(self.reason, 0)

    @property
    def booked(self) -> pd.Series:
        """Each row's accounting date, or else the date that places it in a year."""
        if "accounting_date" not in self.rows:
            return self.date
        return self.rows["accounting_date"].fillna(self.date)

    def copy(self) -> "Postings":
        """Rows can be left out of the copy without changing the original."""
        return replace(self, reason=self.reason.copy())

    def leave_out(self, which: NDArray[np.bool_], reason: str) -> None:
        """A row keeps the first reason that it is given."""
        self.reason[which & self.used] = REASONS.index(reason)


def loss_dates(rows: pd.DataFrame, basis: str | None, preferred: Sequence[str]) -> pd.Series:
    """The date that places each row in a year: the basis if it has one, else the first of the `preferred`."""
    order = [basis, *preferred] if basis else preferred
    present = [name for name in dict.fromkeys(order) if name in rows]
    if basis and basis not in rows:
        raise refusal("opcap.toml", f"losses.date_basis is {quoted(basis)}, and the losses have no such column.")
    dates = pd.Series(pd.NaT, index=rows.index, dtype="datetime64[s]")
    for name in present:
        dates = dates.fillna(rows[name])
    if present and dates.isna().any():
        raise InputError(
            row_faults(rows[dates.isna()], present[0], "It has no date, while other rows have one. Fill it in.")
        )
    return dates


def known_dates(rows: pd.DataFrame) -> pd.Series:
    """When the bank knew of each row: the last of its dates."""
    columns = [rows[name].to_numpy() for name in LOSS_DATES if name in rows]
    return pd.Series(np.fmax.reduce(columns) if columns else pd.NaT, index=rows.index, dtype="datetime64[s]")


def first_dates(rows: pd.DataFrame) -> pd.Series:
    """When each row's loss occurred, as far as it tells: the first of its dates. The rows must have a date column."""
    columns = [rows[name].to_numpy() for name in LOSS_DATES if name in rows]
    return pd.Series(np.fmin.reduce(columns), index=rows.index, dtype="datetime64[s]")


def is_rejected(rows: pd.DataFrame) -> NDArray[np.bool_]:
    if "status" not in rows:
        return np.zeros(len(rows), bool)
    return np.asarray(rows["status"] == REJECTED, bool)


def prepare_postings(
    rows: pd.DataFrame,
    config: Config,
    as_of: date,
    currency: str | None,
    rates: pd.DataFrame | None,
    at_booking: bool = True,
) -> Postings:
    """Date and convert every row, leave out those that are no loss, and net the rest within their events.

    A row is valued at its accounting date if it has one and `at_booking` holds, and else at the date that places it.
    """
    dates = loss_dates(rows, config.losses.date_basis, config.method_in_force.loss_dates)
    future = (known_dates(rows) > pd.Timestamp(as_of)).to_numpy()
    valued_on = dates
    if at_booking and "accounting_date" in rows:
        valued_on = rows["accounting_date"].fillna(dates)
    rejected = is_rejected(rows)

    def rates_of(which: NDArray[np.bool_]) -> Floats:
        chosen = rows if which.all() else rows[which]
        return exchange_rates(chosen, valued_on[which], currency, rates, config.financial_year)

    rate = np.full(len(rows), np.nan)  # a row after the as-of date needs no rate yet
    rate[~future & ~rejected] = rates_of(~future & ~rejected)
    with suppress(InputError):  # a rejected row's amount is only reported, so it may lack a rate
        rate[~future & rejected] = rates_of(~future & rejected)

    notices: list[Notice] = []
    event = _event_numbers(rows, notices)
    duplicates = find_duplicates(rows, event, dates, config.losses.duplicates)
    reason = _first_reasons(rows, {"duplicate": duplicates.dropped, "after_as_of": future, REJECTED: rejected})
    used = reason == 0
    notices += [*duplicates.notices, *untyped_recoveries(rows, used)]

    currencies = pd.factorize(rows["currency"])[0] if "currency" in rows else np.zeros(len(rows), np.intp)
    parts = pd.factorize(rows["event_id"])[0] if {"event_id", "root_event_id"} <= set(rows) else event
    netting = Netting(event, parts, known_dates(rows).to_numpy(), currencies, rate)
    booked = _money(rows, "gross_loss") * rate
    recovery, insurance = (np.where(used, each * rate, 0) for each in _recoveries(rows, as_of))
    losses = after_provisions(rows, np.where(used, booked, 0), netting)
    notices += losses.notices
    reason[used & losses.covered & (recovery == 0) & (insurance == 0)] = REASONS.index("paid_from_provision")
    gross = losses.gross
    remaining_gross = netting.remaining(netting.settled(gross))
    remaining_net, recovery = _less_recoveries(netting, remaining_gross, recovery, rows, "recovery")
    remaining_uninsured, insurance = _less_recoveries(netting, remaining_net, insurance, rows, "insurance_recovery")
    return Postings(
        rows=rows,
        event=event,
        cell=_cell_numbers(rows, config.taxonomy),
        date=dates,
        valued_on=valued_on,
        rate=rate,
        gross=np.where(reason == 0, netting.revalued(gross, remaining_gross), booked),
        recovery=recovery,
        insurance=insurance,
        remaining_gross=remaining_gross,
        remaining_net=remaining_net,
        remaining_uninsured=remaining_uninsured,
        reason=reason,
        notices=notices,
    )


def _money(rows: pd.DataFrame, name: str) -> Floats:
    return np.asarray(rows[name].fillna(0), float) if name in rows else np.zeros(len(rows))


def _first_reasons(rows: pd.DataFrame, marked: dict[str, NDArray[np.bool_]]) -> NDArray[np.int8]:
    """For each row the first reason to leave it out: those `marked`, then what the row says of itself."""
    if "kind" in rows:
        marked |= {kind: (rows["kind"] == kind).to_numpy() for kind in NO_LOSS_KINDS}
    if "boundary" in rows:
        marked["credit_boundary"] = (rows["boundary"] == "credit").to_numpy()
    return np.select(list(marked.values()), [REASONS.index(reason) for reason in marked], 0).astype(np.int8)


def _recoveries(rows: pd.DataFrame, as_of: date) -> tuple[Floats, Floats]:
    """Each row's direct recovery and its insurance recovery, as far as they were received by the as-of date."""
    direct = _money(rows, "recovery")
    insurance = _money(rows, "insurance_recovery")
    if "recovery_type" in rows:
        insured = is_insurance(rows["recovery_type"])
        insurance = insurance + direct * insured
        direct = direct * ~insured
    if "recovery_date" in rows:
        received = ~(rows["recovery_date"] > pd.Timestamp(as_of)).to_numpy()
        return direct * received, insurance * received
    return direct, insurance


def _less_recoveries(
    netting: Netting, losses: Floats, recoveries: Floats, rows: pd.DataFrame, column: str
) -> tuple[Floats, Floats]:
    """What these recoveries leave of the losses; and the recoveries at the rate of what they cancel."""
    if not recoveries.any():
        return losses, recoveries
    received = netting.remaining(recoveries)
    if (wrong := received < 0).any():
        problems = [
            f"{amount(value)} is negative, which would raise the loss. Give recoveries one sign."
            for value in recoveries[wrong]
        ]
        raise InputError(row_faults(rows[wrong], column, problems))
    # A recovery cancels its own row first.
    balance = np.where(np.isclose(losses, received, rtol=ROUNDING_TOLERANCE, atol=0), 0, losses - received)
    left = netting.remaining(balance)
    difference_in_rates = netting.revalued(balance, left) - balance
    return left, netting.revalued(recoveries, received) - difference_in_rates


def _cell_numbers(rows: pd.DataFrame, taxonomy: Taxonomy) -> NDArray[np.intp]:
    lines, types = taxonomy.line_axis.names, taxonomy.type_axis.names
    return _codes(rows, "business_line", lines) * len(types) + _codes(rows, "event_type", types)


def _codes(rows: pd.DataFrame, name: str, known: list[str]) -> NDArray[np.intp]:
    if name not in rows:
        return np.full(len(rows), known.index(ALL))
    labels = rows[name].astype("category").cat.set_categories(known)
    return np.asarray(labels.cat.codes, np.intp)


def _event_numbers(rows: pd.DataFrame, notices: list[Notice]) -> NDArray[np.intp]:
    """Rows belong together if they share an id or a root, or if one's root is the other's id."""
    size = len(rows)
    present = [rows[name] for name in ("event_id", "root_event_id") if name in rows]
    if not present:
        return np.arange(size)
    if "root_event_id" in rows:  # systems write 0 for "no root"
        present[-1] = present[-1].mask(present[-1] == "0")
    codes, names = pd.factorize(pd.concat(present, ignore_index=True))
    codes = codes.reshape(len(present), size)
    own = np.where(codes[0] >= 0, codes[0], len(names) + np.arange(size))
    if len(present) == 1:
        return _numbered(own)
    linked = codes[1] >= 0
    if (parents := np.intersect1d(codes[1][linked], codes[0][~linked])).size:
        ids_are = counted(parents.size, "root id is", "root ids are")
        message = f"{ids_are} also the id of an event with no root, such as {quoted(names[parents[0]])}"
        notices.append(Notice("root_is_an_event", f"{message}. Each such event is added to those under it."))
    nodes = len(names) + size
    links = scipy.sparse.coo_array((np.ones(linked.sum()), (own[linked], codes[1][linked])), shape=(nodes, nodes))
    _, component = scipy.sparse.csgraph.connected_components(links, directed=False)
    return _numbered(component[own])


def _numbered(keys: NDArray[np.intp]) -> NDArray[np.intp]:
    """From 0, in the order in which the keys first appear."""
    numbers, _ = pd.factorize(keys)
    return np.asarray(numbers)
