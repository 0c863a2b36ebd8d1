"""The entities that a group has bought or sold. Each is a step of its own, with its losses and its scenarios.

The sales come before the other changes of data, and the purchases after. So those are like for like: between two
states of the entities that the group had throughout.
"""

from dataclasses import replace

import pandas as pd

from ingestion.entities import entities_of
from ingestion.ledger.postings import known_dates
from ingestion.validation import ValidInputs
from pipeline.audit.movement.losses import ChangeKind, MatchedLosses, with_modelled
from pipeline.audit.movement.matching import entities_of_one_run
from pipeline.audit.movement.state import Cause, Change, Comparison, RunState
from schemas.faults import quoted


def comparison_of(earlier: ValidInputs, later: ValidInputs) -> Comparison:
    """The two runs, with the entities that only one of them has set apart."""
    whole = Comparison(earlier, later)
    if earlier.config.entities.keys() == later.config.entities.keys():
        return whole
    rows = _matched_rows(whole)
    sold = entities_of_one_run(earlier.config, later.config, rows[~rows["is_later"]])
    bought = entities_of_one_run(later.config, earlier.config, rows[rows["is_later"] & ~rows["is_news"]])
    return replace(whole, sold=sold, bought=bought)


def _matched_rows(runs: Comparison) -> pd.DataFrame:
    """The losses of both runs. None if either has no losses, as nothing can be matched then."""
    if "losses" not in runs.earlier.tables or "losses" not in runs.later.tables:
        return pd.DataFrame(columns=["entity", "is_in_both", "is_later", "is_news"], dtype=bool)
    frames = runs.earlier.tables["losses"].frame, runs.later.tables["losses"].frame
    matched = MatchedLosses.between(*frames, runs.later_inputs.currency)
    columns = {
        "entity": pd.concat(map(entities_of, frames), ignore_index=True),
        "is_in_both": matched.is_unchanged,
        "is_later": matched.is_later,
        "is_news": known_dates(matched.rows) > pd.Timestamp(runs.earlier.as_of),
    }
    return pd.DataFrame(columns)


def sales(runs: Comparison) -> list[Change]:
    """From the whole earlier run to what it shares with the later one."""
    changes = []
    for done, name in enumerate(runs.sold, 1):
        cause = _cause("entity_sold", name, runs.earlier_inputs, ChangeKind.REMOVED)
        changes += _changes_to(runs.whole_earlier.without_entities(runs.sold[:done]), cause)
    return changes


def purchases(runs: Comparison) -> list[Change]:
    """From what the later run shares with the earlier one to the whole of it."""
    changes = []
    for done, name in enumerate(runs.bought, 1):
        cause = _cause("entity_bought", name, runs.later_inputs, ChangeKind.NEW)
        losses, scenarios = _changes_to(runs.whole_later.without_entities(runs.bought[done:]), cause)
        if "scenarios" not in runs.later.tables:  # the first scenarios bring their settings
            scenarios = replace(
                scenarios, keys=runs.later_keys(key for key in runs.later.keys if key[0] == "scenarios")
            )
        changes += [losses, scenarios]
    return changes


def _changes_to(state: RunState, cause: Cause) -> list[Change]:
    """Each table changes in the queue of its other changes."""
    queues = {"losses": "losses", "scenarios": "other_inputs"}
    return [Change(cause, queue, tables={table: state.tables.get(table)}) for table, queue in queues.items()]


def _cause(step: str, name: str, run: ValidInputs, kind: ChangeKind) -> Cause:
    cause = Cause(step, entity=name, remark=f"The losses and scenarios of {quoted(name)}.")
    if run.losses is None:
        return cause
    rows = with_modelled(run)
    own = rows[entities_of(rows) == name]
    if own.empty:
        return cause
    earlier, later = (own[:0], own) if kind is ChangeKind.NEW else (own, own[:0])
    found = MatchedLosses.between(earlier, later, run.currency)
    return replace(cause, events=found.count(kind), largest=found.largest(kind, run.config))
