"""A loss file's status, kind and snapshot date, where their headers are unknown and their values show them."""

import re

import numpy as np

from ingestion.reading.grid import TextColumn
from ingestion.reading.notation.dates import is_date
from ingestion.reading.notation.labels import Labels
from ingestion.reading.structure.inference import holds
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import words
from schemas.tables import CREDIT_KINDS, PAYMENT_FROM_PROVISION, REJECTED

_MOST_LABELS = 50
_LEAST_KNOWN_SHARE = 0.7
# The labels that change a figure. A column with none of them needs no role.
_DECISIVE = {"status": {REJECTED}, "kind": {*CREDIT_KINDS, PAYMENT_FROM_PROVISION}}
# A rejected claim is no rejected loss, and the source of a recovery is not the kind of its row.
_OF_SOMETHING_ELSE = re.compile(
    "claim|recover|recuper|recouvr|ruckfl|erstatt|insur|versicher|seguro|assur|assicur|action|appeal|payment|"
    "card|trade|order|customer|account|cause"
)


def ledger_roles(sheet: Sheet, spare: list[int], assigned: set[str], vocabulary: Vocabulary) -> dict[str, int]:
    """A role goes to one of the `spare` columns only if no other could have it."""
    if vocabulary.table.name != "losses":
        return {}
    settled = assigned | set(vocabulary.options.columns)
    rivals = {}
    for role in (role for role in _DECISIVE if role not in settled):
        labels = vocabulary.labels(role)
        rivals[role] = [i for i in spare if is_of_the_row(sheet.headers[i]) and _holds(sheet.columns[i], labels)]
    if getattr(vocabulary.options, "amounts", None) == "totals_to_date" and "snapshot_date" not in settled:
        rivals["snapshot_date"] = [i for i in spare if _dates_every_row(sheet.columns[i])]
    by_position = {found[0]: role for role, found in rivals.items() if len(found) == 1}
    return {role: position for position, role in by_position.items()}


def is_of_the_row(header: str) -> bool:
    return not any(_OF_SOMETHING_ELSE.match(word) for word in words(header))


def _holds(column: TextColumn, labels: Labels) -> bool:
    if len(set(column.sample())) > _MOST_LABELS:
        return False
    texts, index = column.distinct()
    if len(texts) > _MOST_LABELS:
        return False
    codes = [labels.allowed_code(text) for text in texts]
    if _DECISIVE[labels.column].isdisjoint(codes):
        return False
    is_known = np.array([*(code is not None for code in codes), False])[index]
    return bool(is_known.sum() >= _LEAST_KNOWN_SHARE * column.stated.sum())


def _dates_every_row(column: TextColumn) -> bool:
    return bool(column.stated.mean() > 0.9) and holds(column, is_date)
