"""Rows whose kind says what their amount does, whichever sign the ledger gives it."""

import pandas as pd

from ingestion.ledger.row_groups import has_kind, id_numbers
from schemas.config import LossesConfig
from schemas.faults import InputError, row_faults
from schemas.sections import columns_setting
from schemas.tables import PAYMENT_FROM_PROVISION, RECOVERIES


def with_kinds_applied(rows: pd.DataFrame, options: LossesConfig) -> pd.DataFrame:
    """A recovery moves to its own column, a release is negative, and a payment is positive.

    Raises InputError for a payment or a release that no id ties to the provisions.
    """
    if "kind" not in rows:
        return rows
    _require_tied_to_provisions(rows, options)
    gross = rows["gross_loss"].copy()
    for kind, sign in (("release", -1), (PAYMENT_FROM_PROVISION, 1)):
        of_kind = has_kind(rows, kind)
        gross[of_kind] = sign * _positive_in_each_event(rows[of_kind])
    rows = rows.assign(gross_loss=gross.mask(_unsigned_reversals(rows), 0 - gross))
    for kind in RECOVERIES:
        rows = _moved_to_own_column(rows, kind)
    return rows


def _unsigned_reversals(rows: pd.DataFrame) -> pd.Series:
    """Those of a file that signs none. Where another file does, one that undoes a negative row is signed too."""
    amounts = rows["gross_loss"]
    reversals = has_kind(rows, "reversal")
    signed = reversals & (amounts < 0)
    if not signed.any():
        return reversals
    file_signs = signed.groupby(rows["source_file"], observed=True).transform("any")
    undoes_negative_row = (amounts < 0).groupby([id_numbers(rows), amounts.abs()]).transform("any")
    return reversals & ~file_signs & ~undoes_negative_row


def _positive_in_each_event(rows: pd.DataFrame) -> pd.Series:
    """Files may differ in their signs, and no event takes back more than it has released or paid."""
    amounts = rows["gross_loss"]
    is_negative = amounts.groupby(id_numbers(rows)).transform("sum") < 0
    return amounts.mask(is_negative, 0 - amounts)


def _mainly_positive(amounts: pd.Series) -> pd.Series:
    """The sign of most of the money is that of the kind. A row with the other sign takes such a row back."""
    if amounts.sum() < 0:
        return 0 - amounts
    return amounts


def _moved_to_own_column(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """A row that has a recovery already keeps it, and has no loss if its amount only repeats that."""
    of_kind = has_kind(rows, kind)
    if not of_kind.any():
        return rows
    stated = rows.reindex(columns=list(RECOVERIES))
    recovered = stated.sum(axis=1)
    moves = of_kind & (recovered == 0)
    repeats = of_kind & (recovered.abs() == rows["gross_loss"].abs())
    column = stated[kind].mask(moves, _mainly_positive(rows["gross_loss"][moves]))
    return rows.assign(gross_loss=rows["gross_loss"].mask(moves | repeats, 0.0), **{kind: column})


def _require_tied_to_provisions(rows: pd.DataFrame, options: LossesConfig) -> None:
    if not has_kind(rows, "provision").any():
        return
    has_id = rows.reindex(columns=["event_id", "root_event_id"]).notna().any(axis=1)
    untied = has_kind(rows, PAYMENT_FROM_PROVISION, "release") & ~has_id
    if untied.any():
        problem = (
            "It uses or releases a provision, and has no id to say which. Give both rows one event_id. If a column "
            f"holds it, name that {columns_setting('losses', options, event_id='…')}"
        )
        raise InputError(row_faults(rows[untied], "kind", problem))
