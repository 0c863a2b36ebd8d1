"""A column that calls some rows rejected or cancelled, among words of the bank's own."""

import numpy as np

from ingestion.reading.structure.ledger_roles import is_of_the_row
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import LARGE, MATERIAL, Finding, LossRows, UnusedColumn
from schemas.faults import quoted
from schemas.tables import REJECTED


def names_rejections(column: UnusedColumn, rows: LossRows, vocabulary: Vocabulary) -> Finding | None:
    """The word is the evidence, so the rejected events need not be larger than the others."""
    if "status" not in vocabulary.roles or not column.has_few_values or not is_of_the_row(column.header):
        return None
    statuses = vocabulary.labels("status")
    texts, index = column.cells.distinct()
    positions = [position for position, text in enumerate(texts) if statuses.allowed_code(text) == REJECTED]
    share = rows.share_of(np.isin(index, positions))
    if share < MATERIAL:
        return None
    words = " or ".join(quoted(texts[position]) for position in positions)
    return Finding(
        f"says {words} of rows that hold {share:.0%} of the amount",
        f"If those rows are no losses, write {vocabulary.columns_setting(status=column.header)}.",
        is_question=share >= LARGE,
    )
