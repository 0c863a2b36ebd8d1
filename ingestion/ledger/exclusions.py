"""Events that a supervisor has allowed to be left out of Basel III's loss component."""

import numpy as np
from numpy.typing import NDArray

from ingestion.ledger.postings import REASONS, Postings
from opcap.notices import Notice
from schemas.config import LossesConfig
from schemas.faults import InputError, row_faults
from schemas.sections import columns_setting
from schemas.tables import EXCLUDED, SOURCE


def is_excluded(postings: Postings) -> NDArray[np.bool_]:
    """For each row, whether it is marked."""
    if EXCLUDED not in postings.rows:
        return np.zeros(len(postings.rows), bool)
    return np.asarray(postings.rows[EXCLUDED] == "yes", bool)


def require_whole_exclusions(postings: Postings) -> None:
    """An approval is for an event. A dropped duplicate is checked too, as it may be the row that has the mark."""
    marked = is_excluded(postings)
    if not marked.any():
        return
    counts = postings.used | (postings.reason == REASONS.index("duplicate"))
    marked_places = postings.rows[SOURCE].assign(event=postings.event)[marked & counts]
    first_marked = marked_places.drop_duplicates("event").set_index("event")
    unmarked = counts & ~marked & np.isin(postings.event, first_marked.index)
    if not unmarked.any():
        return
    problems = [
        f'It is not "yes", while row {row} of {file}, of the same event, is. An event is excluded whole: mark all of '
        "its rows, reversals and recoveries included, or none."
        for file, row in first_marked.loc[postings.event[unmarked]].itertuples(index=False)
    ]
    raise InputError(row_faults(postings.rows[unmarked], EXCLUDED, problems))


def exclusion_notices(postings: Postings, options: LossesConfig) -> list[Notice]:
    """A column of this name might be meant to take losses out of the model, which it does not."""
    events = np.unique(postings.event[is_excluded(postings) & postings.used]).size
    if not events:
        return []
    message = (
        f"Events marked as excluded ({events:,}) are left out of Basel III's loss component, and stay in the model. "
        "If the column does not mean a supervisor's approval, write "
        f"{columns_setting('losses', options, excluded='')}"
    )
    return [Notice("losses_excluded", message)]
