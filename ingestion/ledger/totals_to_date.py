"""A ledger whose later row replaces its earlier one, as the postings that lead from each total to the next."""

import pandas as pd

from ingestion.ledger.postings import is_rejected, known_dates
from ingestion.ledger.row_groups import has_kind, id_numbers, named_events, place_of, stated_dates
from opcap.notices import Notice, amount
from schemas.config import LossesConfig
from schemas.faults import InputError, refusal, row_faults
from schemas.sections import columns_setting
from schemas.tables import EXCLUDED, PAYMENT_FROM_PROVISION, RECOVERIES

# Rows of one id and day that differ in these are parts of the event, each with a total of its own.
_PARTS = ("business_line", "event_type", "kind", "currency")
# The last row says these for all before it.
_RESTATED = ("business_line", "event_type", "kind", "boundary", "root_event_id", "count", EXCLUDED)
_OWN_TOTALS = (*RECOVERIES, PAYMENT_FROM_PROVISION, "release", "reversal")


def as_changes(rows: pd.DataFrame, event: pd.Series, options: LossesConfig) -> tuple[pd.DataFrame, list[Notice]]:
    """Each amount less the event's previous one, booked on the day of its row. An empty cell changes nothing.

    `event` numbers each row's event. Raises InputError without ids, and where an event changes its currency.
    """
    if "event_id" not in rows:
        raise refusal(
            str(rows["source_file"].iloc[0]),
            'losses.amounts is "totals_to_date", and no column says which rows are of one event. Name it '
            f"{columns_setting('losses', options, event_id='…')}",
        )
    days = stated_dates(rows)
    in_order = rows.loc[days[~is_rejected(rows)].sort_values(kind="stable").index]
    days = days.loc[in_order.index]
    series = _series_numbers(in_order, event.loc[in_order.index], days)
    _require_one_currency(in_order, series)

    changes = _changes(in_order, series, days)
    for name in (name for name in _RESTATED if name in rows):
        is_last = ~series.duplicated(keep="last")
        last = in_order.loc[is_last, name].set_axis(series[is_last])
        changes[name] = last.reindex(series).set_axis(in_order.index)
    result = rows.copy()
    for name, values in changes.items():
        result.loc[values.index, name] = values

    booked_later = (days > days.groupby(series).transform("min")) & (days > known_dates(in_order))
    if booked_later.any():
        booked = rows.get("accounting_date", pd.Series(pd.NaT, rows.index, "datetime64[s]")).copy()
        booked.loc[days.index[booked_later]] = days[booked_later]
        result["accounting_date"] = booked
    return result, _order_notices(in_order, series, days, options) + _dropped_part_notices(in_order, series, days)


def _series_numbers(rows: pd.DataFrame, event: pd.Series, days: pd.Series) -> pd.Series:
    """The same number for the rows that replace one another."""
    labels = rows.reindex(columns=list(_PARTS)).astype("str").fillna("")
    part = labels.groupby(list(_PARTS)).ngroup()
    has_own_total = has_kind(rows, *_OWN_TOTALS)
    kind = labels["kind"].where(has_own_total, "")
    parts_of_the_day = part.groupby([event, kind, days, rows["source_file"]], dropna=False).transform("nunique")
    has_parts = (parts_of_the_day > 1).groupby([event, kind]).transform("any")
    return event.groupby([event, kind, part.where(has_parts, -1)]).ngroup()


def _changes(rows: pd.DataFrame, series: pd.Series, days: pd.Series) -> dict[str, pd.Series]:
    totals = rows[[name for name in ("gross_loss", *RECOVERIES) if name in rows]].copy()
    only_recovers = (totals["gross_loss"] == 0) & (totals.fillna(0) != 0).any(axis=1)
    totals["gross_loss"] = totals["gross_loss"].mask(only_recovers)
    totals = totals.groupby(series).ffill()
    # One change a day, as two equal ones would look like duplicates.
    is_replaced_that_day = pd.DataFrame({"series": series, "day": days}).duplicated(keep="last")
    totals.loc[is_replaced_that_day] = float("nan")
    totals = totals.groupby(series).ffill().fillna(0.0)
    changes = totals - totals.groupby(series).shift(fill_value=0.0)
    return {name: changes[name] for name in changes}


def _require_one_currency(rows: pd.DataFrame, series: pd.Series) -> None:
    if "currency" not in rows:
        return
    currency = rows["currency"].astype("str")
    differs = currency.notna() & (currency != currency.groupby(series).transform("first"))
    if differs.any():
        problem = "It replaces a total in another currency. Give all of an event's totals in one."
        raise InputError(row_faults(rows[differs], "currency", problem))


def _order_notices(rows: pd.DataFrame, series: pd.Series, days: pd.Series, options: LossesConfig) -> list[Notice]:
    tied = rows["gross_loss"].groupby([series, days], dropna=False).transform("nunique") > 1
    if not tied.any():
        return []
    message = (
        f"The totals of {named_events(rows[tied])} have one date, so the last row in the last file counts. If that is "
        "not the newest, name the column that dates each total "
        f"{columns_setting('losses', options, snapshot_date='…')}"
    )
    return [Notice("totals_in_file_order", message)]


def _dropped_part_notices(rows: pd.DataFrame, series: pd.Series, days: pd.Series) -> list[Notice]:
    """A part that the event's last totals lack may be unchanged, or may have moved into another part."""
    is_loss = ~has_kind(rows, *_OWN_TOTALS)
    last_day = days.where(is_loss).groupby(id_numbers(rows)).transform("max")
    is_last = ~series.duplicated(keep="last")
    dropped = rows[is_loss & is_last & (days < last_day) & (rows["gross_loss"] != 0)]
    if dropped.empty:
        return []
    message = (
        f"The last totals of {named_events(dropped)} lack a part that earlier ones have, such as "
        f"{place_of(dropped.iloc[0])}. Such parts still count, with {amount(dropped['gross_loss'].sum())} as booked. "
        "If one has moved into another part, add a last row for it with a total of 0."
    )
    return [Notice("rows_may_count_twice", message)]
