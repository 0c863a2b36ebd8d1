"""Payments from provisions. The loss was booked with the provision, so only what exceeds it is a further loss."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.ledger.netting import Netting
from opcap.arrays import Floats
from opcap.notices import Notice, amount
from schemas.plurals import counted
from schemas.tables import PAYMENT_FROM_PROVISION


@dataclass(frozen=True, eq=False)
class AfterProvisions:
    """`gross` is each row's loss, and `covered` marks the payments that add nothing to it."""

    gross: Floats
    covered: NDArray[np.bool_]
    notices: list[Notice]


def after_provisions(rows: pd.DataFrame, gross: Floats, netting: Netting) -> AfterProvisions:
    """`gross` is in the reporting currency, and 0 for a row that is left out.

    A payment uses what releases and reversals leave of its event's provisions, as a reversal would.
    """
    if "kind" not in rows or not (is_payment := (rows["kind"] == PAYMENT_FROM_PROVISION).to_numpy()).any():
        return AfterProvisions(gross, np.zeros(len(rows), bool), [])
    is_provision = (rows["kind"] == "provision").to_numpy()
    is_plain_loss = ~is_payment & ~is_provision & (gross > 0)
    # A release is of a provision, while a reversal may be of any row.
    is_release = (rows["kind"] == "release").to_numpy()
    after_reversals = netting.remaining(np.where(is_payment | is_release, 0, gross))
    provided = netting.remaining(np.where(is_release, gross, np.where(is_plain_loss, 0, after_reversals).clip(0)))
    provided = provided.clip(0)
    paid = netting.remaining(np.where(is_payment, gross, 0)).clip(0)
    balance = netting.remaining(provided - paid)
    excess = np.where(is_payment, (0 - balance).clip(0), 0)

    has_provision = np.bincount(netting.event, is_provision)[netting.event] > 0
    has_other_loss = np.bincount(netting.event, is_plain_loss)[netting.event] > 0
    is_provided_elsewhere = np.isin(paid, balance[balance > 0])
    stray = (excess > 0) & ~has_provision & (is_provided_elsewhere | has_other_loss)
    return AfterProvisions(
        gross=np.where(is_payment, excess, gross),
        covered=is_payment & (excess == 0),
        notices=_stray_notices(rows[stray], excess[stray]),
    )


def _stray_notices(payments: pd.DataFrame, amounts: Floats) -> list[Notice]:
    if payments.empty:
        return []
    largest = payments.iloc[amounts.argmax()]
    message = (
        f"{counted(len(payments), 'payment from a provision counts', 'payments from provisions count')} in full, as "
        f"the event has no row of the kind provision. The largest, {amount(amounts.max())}, is in row "
        f"{largest['source_row']} of {largest['source_file']}. If another row is its provision, the loss counts twice: "
        'give that row the same event_id, and the kind "provision".'
    )
    return [Notice("rows_may_count_twice", message)]
