"""Which rows a status of "rejected" takes with it."""

import pandas as pd

from ingestion.ledger.postings import known_dates
from ingestion.ledger.row_groups import named_events, stated_dates
from opcap.notices import Notice, amount
from schemas.tables import ACCEPTED, REJECTED


def with_rejections(rows: pd.DataFrame, event: pd.Series, are_totals: bool) -> tuple[pd.DataFrame, list[Notice]]:
    """The rows, with the status `rejected` on each one that is to be left out.

    An event is rejected if every status that it has says so; among totals to date, if its last does.
    Otherwise a rejected row goes alone, or with its reversal. `event` numbers each row's event.
    """
    if "status" not in rows or not (rows["status"] == REJECTED).any():
        return rows, []
    rejected = rows["status"] == REJECTED
    if are_totals:
        in_order = stated_dates(rows).sort_values(kind="stable").index
        last_status = rows["status"].loc[in_order].groupby(event).transform("last")
        rejected |= (last_status == REJECTED).reindex(rows.index)
    else:
        is_accepted = (rows["status"] == ACCEPTED).groupby(event).transform("any")
        rejected = rejected | (rejected.groupby(event).transform("any") & ~is_accepted)

    in_part = rejected.groupby(event).transform("nunique") > 1
    notices = []
    if in_part.any() and not are_totals:
        rejected |= _counterparts(rows[in_part], rejected[in_part]).reindex(rows.index, fill_value=False)
        notices.append(_in_part_notice(rows[in_part & rejected]))
    status = rows["status"].astype(pd.CategoricalDtype([ACCEPTED, REJECTED]))
    return rows.assign(status=status.mask(rejected, REJECTED)), notices


def _counterparts(rows: pd.DataFrame, rejected: pd.Series) -> pd.Series:
    """The rows that a rejected row reverses or is reversed by, and its copies in another export."""
    facts = pd.DataFrame(
        {
            "event": rows["event_id"],
            "amount": rows["gross_loss"],
            "day": known_dates(rows),
            "file": rows["source_file"].astype(str),
        }
    )
    others = facts[~rejected & (facts["amount"] != 0)].reset_index(names="row")
    gone = facts[rejected]
    copies = others.merge(gone, on=["event", "amount", "day"]).query("file_x != file_y")["row"]

    # A rejected row and its rejected reversal have cancelled already, and take no third row.
    signs = gone["amount"] / gone["amount"].abs()
    unmatched = signs.groupby([gone["event"], gone["amount"].abs()]).sum()
    keys = pd.MultiIndex.from_arrays([others["event"], others["amount"].abs()])
    wanted = -unmatched.reindex(keys).to_numpy() * (others["amount"] / others["amount"].abs())
    reversals = others["row"][others.groupby(["event", "amount"]).cumcount() < wanted]
    return pd.Series(rows.index.isin([*copies, *reversals]), rows.index)


def _in_part_notice(left_out: pd.DataFrame) -> Notice:
    message = (
        f"Only some rows of {named_events(left_out)} are rejected or cancelled. Those are left out, with their "
        f"reversals and their copies in other files: {amount(left_out['gross_loss'].sum())} as booked. Any other row "
        "counts. To leave an event out whole, give all of its rows that status."
    )
    return Notice("event_partly_rejected", message)
