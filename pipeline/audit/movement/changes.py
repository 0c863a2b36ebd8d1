"""The changes that lead from the earlier run's state to the later one's, in their order."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ingestion.table import ReadTable
from pipeline.audit.movement.entities import purchases, sales
from pipeline.audit.movement.keys import SEVERITY, Key, KeyGroup
from pipeline.audit.movement.losses import changes_of_losses
from pipeline.audit.movement.state import BASE_YEAR, POLICIES, Cause, Change, Comparison
from schemas.model_config import PER_CELL_KEYS, SeverityConfig

_OTHER_INPUTS = ("scenarios", "external", "scorecard")
_EXTERNAL_THRESHOLD: Key = ("external", "threshold")
_PolicyKeys = dict[str, Any]  # one insurance policy, as the config gives it

_PRICES_STEP = "prices_and_rates"


def changes_between(runs: Comparison) -> list[Change]:
    """Data first, then the model, then the floor."""
    other_inputs = [_updated_inputs(runs), _added_or_removed_inputs(runs)]
    taken = {key for change in other_inputs for key in change.keys}
    return [
        *changes_of_prices(runs),
        *sales(runs),
        *changes_of_losses(runs),
        *other_inputs,
        *purchases(runs),
        *_insurance_term(runs),
        *_method(runs),
        _model_choices(runs),
        _other_config(runs, taken),
        Change(Cause("income"), "floor", tables=runs.later_tables(["income"]), dates=runs.later_dates(["income"])),
        Change(Cause("floor", keys=runs.edited(KeyGroup.FLOOR)), "floor", runs.later_keys(runs.moved(KeyGroup.FLOOR))),
    ]


def _updated_inputs(runs: Comparison) -> Change:
    """New rows, and those whose time has come. A new file of external losses brings its threshold."""
    kept = [name for name in _OTHER_INPUTS if not runs.is_added_or_removed(name)]
    updated = [name for name in kept if runs.rows_differ(name)]
    keys = [key for key in runs.edited(KeyGroup.OTHER) if key == _EXTERNAL_THRESHOLD and "external" in updated]
    edited = [*keys, *runs.reading_edits(updated)]
    cause = Cause("other_inputs", is_model_change=bool(edited), keys=edited, tables=updated)
    return Change(cause, "other_inputs", runs.later_keys(keys), runs.later_tables(updated), runs.later_dates(kept))


def _added_or_removed_inputs(runs: Comparison) -> Change:
    """Such a table takes its settings with it: with the defaults it would be neither run's."""
    names = [name for name in _OTHER_INPUTS if runs.is_added_or_removed(name)]
    keys = [key for key in runs.edited(KeyGroup.OTHER) if key[0] in names or key[-1] in names]
    cause = Cause("other_inputs", is_model_change=True, keys=keys, tables=names)
    return Change(cause, "other_inputs", runs.later_keys(keys), runs.later_tables(names), runs.later_dates(names))


def _insurance_term(runs: Comparison) -> list[Change]:
    """Each policy gets the time that it has left in the later run, so one that is renewed never runs out."""
    earlier: list[_PolicyKeys] = runs.earlier.keys[POLICIES]
    aged = [policy | {"expires": _successor(policy, runs.later.keys[POLICIES])["expires"]} for policy in earlier]
    if aged == earlier:
        return []
    return [Change(Cause("insurance_term"), "config", {POLICIES: aged})]


def _successor(policy: _PolicyKeys, later: list[_PolicyKeys]) -> _PolicyKeys:
    """The later policy on the same layer of the same cells, else the one of the same name, else itself."""
    same_layer = [
        each
        for each in later
        if (set(each["cells"]), each["deductible"]) == (set(policy["cells"]), policy["deductible"])
    ]
    same_name = [each for each in later if each["name"] and each["name"] == policy["name"]]
    return [*same_layer, *same_name, policy][0]


def _method(runs: Comparison) -> list[Change]:
    """It takes with it the keys that only one method honours, as they choose the method too; and the dates."""
    keys = runs.edited(KeyGroup.METHOD)
    if not keys:
        return []
    severity = runs.earlier.keys[SEVERITY]
    if severity["family"] == "auto":
        severity = severity | _keys_that_choose_method(runs.later.keys[SEVERITY])
    changed = {**runs.later_keys(runs.moved(KeyGroup.METHOD)), SEVERITY: severity}
    return [Change(Cause("method", is_model_change=True, keys=keys), "model_choices", changed)]


def _keys_that_choose_method(severity: dict[str, Any]) -> dict[str, Any]:
    """As they must stand under "auto". Beside a pinned family they choose no method, and come with that family."""
    if severity["family"] != "auto":
        severity = SeverityConfig().model_dump()
    return {name: severity[name] for name in PER_CELL_KEYS}


def _model_choices(runs: Comparison) -> Change:
    cause = Cause("model_choices", is_model_change=True, keys=runs.edited(KeyGroup.MODEL_CHOICES))
    return Change(cause, "model_choices", runs.later_keys(runs.moved(KeyGroup.MODEL_CHOICES)))


def _other_config(runs: Comparison, taken: set[Key]) -> Change:
    """Every key that no other change has taken."""
    moved = [key for key in runs.moved(KeyGroup.OTHER) if key not in taken]
    edited = [key for key in runs.edited(KeyGroup.OTHER) if key not in taken]
    if _cover(runs.earlier.keys[POLICIES]) == _cover(runs.later.keys[POLICIES]):
        edited = [key for key in edited if key != POLICIES]
    return Change(Cause("config", is_model_change=True, keys=edited), "config", runs.later_keys(moved))


def _cover(policies: list[_PolicyKeys]) -> list[_PolicyKeys]:
    """The policies apart from their terms, which have a step of their own."""
    return [policy | {"expires": None} for policy in policies]


def changes_of_prices(runs: Comparison) -> list[Change]:
    """New figures are data. To take up or drop the index, or to choose another base year, changes the model.

    These come before the losses change, so the later run's tables must serve the earlier run's amounts too.
    """
    edited = runs.edited(KeyGroup.PRICES)
    by_choice = runs.is_added_or_removed("price_index") or BASE_YEAR in edited
    moved = [key for key in runs.moved(KeyGroup.PRICES) if not (by_choice and key == BASE_YEAR)]
    tables = {"rates": _rates_for_both(runs)}
    if not runs.is_added_or_removed("price_index"):
        tables["price_index"] = _index_for_both(runs)
    updated = [name for name in tables if runs.rows_differ(name)]
    reread = runs.reading_edits(updated)
    cause = Cause(
        _PRICES_STEP,
        is_model_change=bool(reread),
        keys=[*edited, *reread],
        tables=updated,
        remark=_base_year_remark(runs),
    )
    changes = [Change(cause, "losses", runs.later_keys(moved), tables, runs.later_dates(["rates"]))]
    if by_choice:
        swapped = ["price_index"] if runs.is_added_or_removed("price_index") else []
        cause = Cause(_PRICES_STEP, is_model_change=True, tables=swapped)
        changes.append(Change(cause, "losses", runs.later_keys([BASE_YEAR]), runs.later_tables(swapped)))
    return changes


def _base_year_remark(runs: Comparison) -> str:
    earlier, later = runs.earlier.keys[BASE_YEAR], runs.later.keys[BASE_YEAR]
    if earlier is None or later is None or earlier == later:
        return ""
    return f"One run is in the prices of {earlier}, the other in those of {later}."


def _rates_for_both(runs: Comparison) -> ReadTable | None:
    """The later rates, with the earlier ones for the currencies and the first years that they no longer cover."""
    earlier, later = runs.earlier.tables.get("rates"), runs.later.tables.get("rates")
    if earlier is None or later is None or set(earlier.frame) != set(later.frame):
        return later or earlier
    old, new = (table.frame.astype({"currency": str}) for table in (earlier, later))
    lacking = ~old["currency"].isin(new["currency"])
    for when in {"date", "year"} & set(new):
        first_covered = new.groupby("currency")[when].min().reindex(old["currency"])
        lacking |= old[when] < first_covered.to_numpy()
    return _extended(later, old[lacking])


def _index_for_both(runs: Comparison) -> ReadTable | None:
    """The later index, with the years that it no longer covers linked on at the first year that both have."""
    earlier, later = runs.earlier.tables.get("price_index"), runs.later.tables.get("price_index")
    if earlier is None or later is None:
        return later
    old, new = (table.frame.set_index("year")["index"] for table in (earlier, later))
    shared = old.index.intersection(new.index)
    if shared.empty:
        return later
    link = new[shared.min()] / old[shared.min()]
    lacking = earlier.frame[~earlier.frame["year"].isin(new.index)]
    return _extended(later, lacking.assign(index=lacking["index"] * link))


def _extended(table: ReadTable, rows: pd.DataFrame) -> ReadTable:
    if rows.empty:
        return table
    return replace(table, frame=pd.concat([table.frame, rows], ignore_index=True))
