"""Which recoveries come from insurance. The model nets the others, so a wrong guess moves capital."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.reading.words import key, words
from opcap.notices import Notice, amount
from schemas.faults import InputError, quoted, refusal, row_faults, toml_text
from schemas.plurals import counted
from schemas.sections import ReadingConfig

KINDS = ("insurance", "other")
_INSURANCE = "insur|versicher|seguro|assur"
_NOT_INSURANCE = rf"\b(?:un|non|not|no|nicht|keine?|hors|sin|other than|excl\w*)\W*(?:{_INSURANCE})"
# These name insurance, and may be no insurer's payment.
_DOUBTFUL = (
    r"\b(?:self|captive|deductible|excess|premium|without|ohne|sans|pending|expected|or|and|not|no(?! \d)|non)\b"
)
_FILLERS = frozenset({"recovery", "recoveries", "recovered", "from", "by", "payment", "received"})
_DIRECT = frozenset(
    map(
        key,
        (
            *("other", "others", "direct", "rapid", "customer", "client", "counterparty", "employee", "supplier"),
            *("vendor", "merchant", "chargeback", "refund", "repayment", "restitution"),
            *("sonstige", "direkt", "Kunde", "otro", "otra", "otros", "directa", "cliente", "autre", "directe"),
        ),
    )
)


def is_insurance(types: pd.Series) -> NDArray[np.bool_]:
    """For each row, whether its recovery type names insurance."""
    named = types.str.contains(_INSURANCE, case=False, na=False)
    denied = types.str.contains(_NOT_INSURANCE, case=False, na=False)
    return np.asarray(named & ~denied, bool)


def with_known_recovery_types(rows: pd.DataFrame, options: ReadingConfig) -> pd.DataFrame:
    """The rows with the bank's own words replaced as `labels` says. Any other unknown word is a question."""
    if "recovery_type" not in rows:
        return rows
    stated = _stated_kinds(options)
    own_words = {
        word: kind for word in rows["recovery_type"].dropna().unique() if (kind := stated.get(word.casefold()))
    }
    rows = rows.assign(recovery_type=rows["recovery_type"].replace(own_words))
    _require_recoveries_apart(rows)
    if "recovery" not in rows:
        return rows

    recovered = rows[rows["recovery"].fillna(0) != 0]
    firsts = recovered.dropna(subset="recovery_type").drop_duplicates("recovery_type")
    unknown = firsts[[not _is_known(word) for word in firsts["recovery_type"]]]
    if len(unknown):
        counts = recovered["recovery_type"].value_counts()
        problems = [_question(word, int(counts[word])) for word in unknown["recovery_type"]]
        raise InputError(row_faults(unknown, "recovery_type", problems))
    return rows


def _require_recoveries_apart(rows: pd.DataFrame) -> None:
    """A ledger may write an insurer's payment as a negative loss, which would be netted like a reversal."""
    recovered = rows.reindex(columns=["recovery", "insurance_recovery"]).fillna(0).any(axis=1)
    typed = rows[(rows["gross_loss"] < 0) & rows["recovery_type"].notna() & ~recovered]
    direct = np.array([_is_known(word) for word in typed["recovery_type"]], bool) & ~is_insurance(
        typed["recovery_type"]
    )
    if not direct.all():
        problems = [
            f"{amount(value)} has the recovery type {quoted(word)}. If it is a recovery, move it to a column "
            "`recovery`, and leave 0 here. If it is a reversal, clear the type."
            for value, word in typed.loc[~direct, ["gross_loss", "recovery_type"]].itertuples(index=False)
        ]
        raise InputError(row_faults(typed[~direct], "gross_loss", problems))


def untyped_recoveries(rows: pd.DataFrame, used: NDArray[np.bool_]) -> list[Notice]:
    """Where the file types its recoveries, one with no type may be an insurer's."""
    if "recovery_type" not in rows or "recovery" not in rows or rows["recovery_type"].isna().all():
        return []
    untyped = rows[used & (rows["recovery"] > 0) & rows["recovery_type"].isna()]
    if untyped.empty:
        return []
    largest = untyped.loc[untyped["recovery"].idxmax()]
    recoveries_have = counted(len(untyped), "recovery has", "recoveries have")
    message = (
        f"{recoveries_have} no type, so each is netted as not from insurance. The largest, "
        f"{amount(largest['recovery'])}, is in row {largest['source_row']} of {largest['source_file']}. If an "
        "insurer paid any, capital is understated: fill in recovery_type."
    )
    return [Notice("recovery_type_missing", message)]


def _stated_kinds(options: ReadingConfig) -> dict[str, str]:
    general = {word: kind for word, kind in options.labels.items() if isinstance(kind, str) and kind in KINDS}
    own = options.labels.get("recovery_type")
    stated = general | (own if isinstance(own, dict) else {})
    for word, kind in stated.items():
        if kind not in KINDS:
            problem = (
                f'losses.labels makes the recovery type {quoted(word)} {quoted(kind)}. Write "insurance" or "other".'
            )
            raise refusal("opcap.toml", problem)
    return {word.strip().casefold(): kind for word, kind in stated.items()}


def _is_known(word: str) -> bool:
    if re.search(_INSURANCE, word, re.IGNORECASE):
        rest = re.sub(_NOT_INSURANCE, "", word, flags=re.IGNORECASE)
        return not re.search(_DOUBTFUL, " ".join(words(rest)))
    return key(" ".join(each for each in words(word) if each not in _FILLERS)) in _DIRECT


def _question(word: str, rows: int) -> str:
    return (
        f"{quoted(word)}, in {counted(rows, 'row')}, may or may not be a payment by an insurer, which the "
        'model does not net. Write this under [losses.labels], beside any labels there, with "other" if it is not: '
        f'recovery_type.{toml_text(word)} = "insurance"'
    )
