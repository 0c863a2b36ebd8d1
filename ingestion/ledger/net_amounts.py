"""A net amount beside the gross one: the difference is the recovery."""

import pandas as pd

from ingestion.ledger.postings import is_rejected
from ingestion.ledger.row_groups import has_kind, place_of
from opcap.notices import Notice, amount
from schemas.config import LossesConfig
from schemas.faults import refusal
from schemas.plurals import counted
from schemas.sections import columns_setting
from schemas.tables import CREDIT_KINDS, NO_LOSS_KINDS, PAYMENT_FROM_PROVISION, RECOVERIES

_ROUNDING = 0.001  # of the gross amount
_CHANCE = 0.01  # below which the rows of a currency are not thought to have all recovered by chance


def with_recoveries_from_net(
    rows: pd.DataFrame, net_of_direct: set[str], options: LossesConfig
) -> tuple[pd.DataFrame, list[Notice]]:
    """A file that states its recoveries keeps them, and its net amounts are only checked.

    `net_of_direct` are the files whose header says that the net amount is before insurance.
    """
    if "net_loss" not in rows:
        return rows, []
    recoveries = rows.reindex(columns=list(RECOVERIES))
    recovery = recoveries["recovery"]
    insurance = recoveries["insurance_recovery"].fillna(0)
    has_net = rows["net_loss"].notna() & ~has_kind(rows, *CREDIT_KINDS, PAYMENT_FROM_PROVISION)
    difference = (rows["gross_loss"] - rows["net_loss"]).where(has_net)
    tolerance = _ROUNDING * rows["gross_loss"].abs()
    file = rows["source_file"]

    def in_a_file_with(marked: pd.Series) -> pd.Series:
        return marked.groupby(file, observed=True).transform("any")

    is_stated = in_a_file_with((recovery.fillna(0) != 0) | has_kind(rows, *RECOVERIES))
    is_loss = ~has_kind(rows, *NO_LOSS_KINDS) & ~is_rejected(rows)
    derived = has_net & ~is_stated
    leaving_out = columns_setting("losses", options, net_loss="")
    if "currency" in rows and "net_loss" not in options.columns:
        _require_same_currency(rows[derived & is_loss], (difference.abs() > tolerance)[derived & is_loss], leaving_out)
    _require_some_net_loss(rows[derived & ~in_a_file_with(rows["net_loss"].fillna(0) != 0)], leaving_out)
    before_insurance = file.isin(net_of_direct) | in_a_file_with(difference.abs() < insurance.abs() - tolerance)
    direct = difference - insurance.where(~before_insurance, 0.0)
    direct = direct.mask((insurance != 0) & (direct.abs() <= tolerance), 0.0)

    unexplained = difference - recovery.fillna(0)
    disagrees = is_stated & (unexplained.abs() > tolerance) & ((unexplained - insurance).abs() > tolerance)
    may_be_insurance = derived & (direct > 0) & ~before_insurance
    may_be_insurance &= ~in_a_file_with(recoveries["insurance_recovery"].notna())
    notices = _disagreement_notices(rows[disagrees & is_loss], leaving_out)
    notices += _insurance_notices(direct[may_be_insurance & is_loss])
    return rows.assign(recovery=recovery.mask(derived, direct)), notices


def _require_some_net_loss(all_zero: pd.DataFrame, leaving_out: str) -> None:
    if (all_zero["gross_loss"] != 0).any():
        raise refusal(
            str(all_zero["source_file"].iloc[0]),
            "Every net loss is 0, so every loss would count as recovered. Fill the column in, or leave it out "
            f"{leaving_out}",
        )


def _require_same_currency(rows: pd.DataFrame, differs: pd.Series, leaving_out: str) -> None:
    """A net loss that is already converted differs from the gross one in every foreign row, and is no recovery."""
    doubtful = differs.groupby(rows["currency"].astype("str").fillna("")).transform("all")
    others = differs[~doubtful]
    usual_share = (others.sum() + 1) / (len(others) + 2)
    if others.empty or usual_share ** doubtful.sum() >= _CHANCE:
        return
    first = rows[doubtful].iloc[0]
    raise refusal(
        str(first["source_file"]),
        f"Every net loss in {first['currency']} differs from its gross loss, as if it were in another currency: "
        f"{place_of(first)} has {amount(first['gross_loss'])} gross and {amount(first['net_loss'])} net. If so, give "
        f"any recoveries a column, and leave the net loss out {leaving_out}. If the "
        "differences are recoveries, give its header there.",
    )


def _disagreement_notices(rows: pd.DataFrame, leaving_out: str) -> list[Notice]:
    if rows.empty:
        return []
    first = rows.iloc[0]
    message = (
        f"In {counted(len(rows), 'row')} the net loss is not the gross loss less the recoveries. The first, "
        f"{place_of(first)}, has {amount(first['gross_loss'])} gross and {amount(first['net_loss'])} net. The "
        f"recoveries count as they are stated. Correct them, or leave the net loss out {leaving_out}"
    )
    return [Notice("net_loss_disagrees", message)]


def _insurance_notices(recoveries: pd.Series) -> list[Notice]:
    if recoveries.empty:
        return []
    message = (
        f"In {counted(len(recoveries), 'row')} the net loss is below the gross loss. The difference, "
        f"{amount(recoveries.sum())} as booked, is netted as not from insurance. If an insurer paid any of it, capital "
        "is understated. Give what insurers paid, or 0, in a column insurance_recovery."
    )
    return [Notice("recovery_type_missing", message)]
