"""A run's inputs, written so that each part can be changed alone; and a change to some of the parts.

In a run, the as-of date settles much besides the end of the period: a rolling window's start, the
prices' base year, a policy's term, the day of some exchange rates, and which external losses, scores,
recoveries and income are known. The losses may settle the threshold and the start. A state says each
of these outright, so that moving its as-of date moves the end of the period and nothing else.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from ingestion.entities import entities_of
from ingestion.inputs import Inputs
from ingestion.ledger.postings import known_dates
from ingestion.table import ReadTable
from ingestion.validation import ValidInputs, validate_inputs
from pipeline.audit.movement.keys import (
    AS_OF,
    OWN_NAMES,
    YEAR_END,
    Key,
    KeyGroup,
    Keys,
    config_of,
    differing,
    group_of,
    keys_of,
    reading_keys_of,
)
from pipeline.audit.whole_group import as_one_bank
from schemas.faults import InputError
from schemas.financial_year import FinancialYear
from schemas.summary.movement import MovedLoss

POLICIES: Key = ("insurance",)
START: Key = ("losses", "start")
BASE_YEAR: Key = ("price_index", "base_year")
_DATED_TABLES = ("rates", "external", "scorecard", "income")


@dataclass(frozen=True, eq=False)
class RunState:
    """`dates` give the day at which a table is read. A policy's `expires` is the time that it has left."""

    keys: Keys
    tables: Mapping[str, ReadTable]
    dates: Mapping[str, date]

    @classmethod
    def of(cls, inputs: ValidInputs) -> "RunState":
        keys = keys_of(inputs.config) | _keys_set_by_losses(inputs)
        keys[POLICIES] = [_with_time_left(policy, inputs.as_of) for policy in keys[POLICIES]]
        keys[BASE_YEAR] = inputs.prices.base_year if "price_index" in inputs.as_read else None
        tables = dict(as_one_bank(Inputs(inputs.config, inputs.as_read)).tables)
        if "losses" in tables:
            tables["losses"] = known_losses(tables["losses"], inputs.as_of)
        return cls(keys, tables, dict.fromkeys(_DATED_TABLES, inputs.as_of))

    def with_taxonomy_of(self, other: "RunState") -> "RunState":
        """The same figure, with the other's lines and types declared too: the states between hold rows of both."""
        return replace(self, keys={**self.keys, **{key: other.keys[key] | self.keys[key] for key in OWN_NAMES}})

    def without_entities(self, names: Collection[str]) -> "RunState":
        """Without their losses and their scenarios."""
        if not names:
            return self
        tables = dict(self.tables)
        for name in tables.keys() & {"losses", "scenarios"}:
            table = tables.pop(name)
            kept = table.frame[~entities_of(table.frame).isin(names)]
            if len(kept):
                tables[name] = replace(table, frame=kept.reset_index(drop=True))
        return replace(self, tables=tables)

    @property
    def as_of(self) -> date:
        day: date = self.keys[AS_OF]
        return day

    @property
    def floor_share(self) -> float:
        return float(self.keys["floor", "share"])

    def model_inputs(self) -> Inputs:
        """Inputs that give this state's model. Its as-of date must be no earlier than its tables' dates."""
        tables = {name: self.tables.get(name) for name in ("losses", "rates", "price_index")}
        tables["scenarios"] = self._converted("scenarios")
        tables["external"] = self._known_external_losses()
        tables["scorecard"] = self._known_scores()
        keys = {key: value for key, value in self.keys.items() if group_of(key) is not KeyGroup.FLOOR}
        keys[POLICIES] = [_with_expiry(policy, self.as_of) for policy in keys[POLICIES]]
        keys["adjustments", "scorecard"] = tables["scorecard"] is not None
        keys["scorecard", "file"] = "scorecard"  # the config asks for a name, but nothing is read
        return Inputs(config_of(keys), {name: table for name, table in tables.items() if table})

    def floor_inputs(self) -> Inputs:
        """Inputs that give this state's standardised capital."""
        keys = {key: value for key, value in self.keys.items() if group_of(key) is KeyGroup.FLOOR}
        return self._read_at(self.dates["income"], "income", keys)

    def _read_at(self, day: date, table: str, keys: Keys) -> Inputs:
        shared = {key: self.keys[key] for key in (("currency",), YEAR_END, *OWN_NAMES)}
        config = config_of({**keys, **shared, AS_OF: day})
        return Inputs(config, {name: self.tables[name] for name in (table, "rates") if name in self.tables})

    def _converted(self, name: str) -> ReadTable | None:
        if name not in self.tables:
            return None
        rows = validate_inputs(self._read_at(self.dates["rates"], name, {})).tables[name]
        return replace(self.tables[name], frame=rows.drop(columns="currency", errors="ignore"))

    def _known_external_losses(self) -> ReadTable | None:
        external = self._converted("external")
        if external is None or "date" not in external.frame:
            return external
        known = external.frame[~(external.frame["date"] > pd.Timestamp(self.dates["external"]))]
        return replace(external, frame=known) if len(known) else None

    def _known_scores(self) -> ReadTable | None:
        """None unless they adjust the model's capital."""
        scores = self.tables.get("scorecard")
        year = FinancialYear.ending(self.keys[YEAR_END]).of(self.dates["scorecard"])
        if scores is None or not self.keys["adjustments", "scorecard"]:
            return None
        if year < (self.keys["scorecard", "base_year"] or scores.frame["year"].min()):
            return None
        return replace(scores, frame=scores.frame[scores.frame["year"] <= year])


def same_rows(one: ReadTable | None, other: ReadTable | None) -> bool:
    """Whether two tables hold the same, whatever their files are called."""
    if one is None or other is None or one is other:
        return one is other
    return bool(one.frame.drop(columns="source_file").equals(other.frame.drop(columns="source_file")))


def _keys_set_by_losses(inputs: ValidInputs) -> dict[Key, Any]:
    """The threshold and each start as the run found them. Undated losses keep their `years`."""
    losses = inputs.losses
    if losses is None:
        return {}
    keys: dict[Key, Any] = {("losses", "threshold"): losses.default_window.threshold}
    if losses.default_window.start is None:
        return keys
    keys["losses", "start"] = losses.default_window.start
    keys["losses", "years"] = None
    for cell in inputs.config.named_cells:
        section = inputs.config.cell(cell)
        if section.start or section.years:
            keys["cells", str(cell), "start"] = losses.window(cell).start
            keys["cells", str(cell), "years"] = None
    return keys


def known_losses(table: ReadTable, as_of: date) -> ReadTable:
    """Rows and recoveries after the as-of date were no part of the run: when their time comes, they are news."""
    end = pd.Timestamp(as_of)
    rows = table.frame[~(known_dates(table.frame) > end)].reset_index(drop=True)
    if "recovery_date" in rows:
        awaited = rows["recovery_date"] > end
        recoveries = [name for name in ("recovery", "insurance_recovery") if name in rows]
        rows = rows.assign(**{name: rows[name].mask(awaited, 0.0) for name in recoveries})
    return replace(table, frame=rows)


def _with_time_left(policy: dict[str, Any], as_of: date) -> dict[str, Any]:
    if policy["expires"] is None:
        return policy
    return policy | {"expires": policy["expires"] - as_of}


def _with_expiry(policy: dict[str, Any], as_of: date) -> dict[str, Any]:
    if policy["expires"] is None:
        return policy
    return policy | {"expires": as_of + policy["expires"]}


@dataclass(frozen=True)
class Cause:
    """What a change is put down to. `is_model_change`: the user chose it, as opposed to new data or time."""

    step: str
    is_model_change: bool = False
    keys: Sequence[Key] = ()
    tables: Sequence[str] = ()
    remark: str = ""
    events: int | None = None
    largest: Sequence[MovedLoss] = ()
    entity: str | None = None


@dataclass(frozen=True, eq=False)
class Change:
    """New values for some parts of a state; None takes a part away.

    Changes in the same `queue` build on one another, and must be made in their order.
    """

    cause: Cause
    queue: str
    keys: Keys = field(default_factory=dict)
    tables: Mapping[str, ReadTable | None] = field(default_factory=dict)
    dates: Mapping[str, date] = field(default_factory=dict)

    def applied_to(self, state: RunState) -> RunState:
        tables = {name: table for name, table in {**state.tables, **self.tables}.items() if table is not None}
        return RunState({**state.keys, **self.keys}, tables, {**state.dates, **self.dates})


@dataclass(frozen=True, eq=False)
class Comparison:
    """The two runs side by side. The earlier run's as-of date is no later than the other's.

    The states `earlier` and `later` are without the entities that are `sold` or `bought` between them.
    """

    earlier_inputs: ValidInputs
    later_inputs: ValidInputs
    sold: Sequence[str] = ()
    bought: Sequence[str] = ()

    @cached_property
    def _states(self) -> tuple[RunState, RunState]:
        earlier, later = RunState.of(self.earlier_inputs), RunState.of(self.later_inputs)
        return earlier.with_taxonomy_of(later), later.with_taxonomy_of(earlier)

    @property
    def whole_earlier(self) -> RunState:
        return self._states[0]

    @property
    def whole_later(self) -> RunState:
        return self._states[1]

    @cached_property
    def earlier(self) -> RunState:
        return self.whole_earlier.without_entities(self.sold)

    @cached_property
    def later(self) -> RunState:
        return self.whole_later.without_entities(self.bought)

    def moved(self, group: KeyGroup) -> list[Key]:
        """The keys of a group that differ between the states, by the user's doing or the as-of date's."""
        return [key for key in differing(self.earlier.keys, self.later.keys) if self._group_of(key) is group]

    def _group_of(self, key: Key) -> KeyGroup:
        if key == START and self._method_moves_start:
            return KeyGroup.METHOD
        return group_of(key)

    @cached_property
    def _method_moves_start(self) -> bool:
        """A start that is not stated is the first loss's year, and another method may give that loss another date."""
        earlier, later = self.earlier_inputs.config, self.later_inputs.config
        if earlier.method_in_force.loss_dates == later.method_in_force.loss_dates:
            return False
        as_before = later.model_copy(update={"method": earlier.method, "severity": earlier.severity})
        try:
            losses = validate_inputs(Inputs(as_before, self.later_inputs.as_read)).losses
        except InputError:  # such as a rate that is missing for the other date
            return False
        return losses is not None and losses.default_window.start == self.earlier.keys.get(START)

    def edited(self, group: KeyGroup) -> list[Key]:
        """The keys of a group that differ between the configs."""
        keys = differing(keys_of(self.earlier_inputs.config), keys_of(self.later_inputs.config))
        return [key for key in keys if group_of(key) is group and key[-1] != "reason"]

    def reading_edits(self, tables: Iterable[str]) -> list[Key]:
        """The keys for reading these tables that differ between the configs."""
        configs = self.earlier_inputs.config, self.later_inputs.config
        return [key for table in tables for key in differing(*(reading_keys_of(each, table) for each in configs))]

    def later_keys(self, keys: Iterable[Key]) -> Keys:
        return {key: self.later.keys.get(key) for key in keys}

    def later_tables(self, names: Iterable[str]) -> dict[str, ReadTable | None]:
        return {name: self.later.tables.get(name) for name in names}

    def later_dates(self, names: Iterable[str]) -> dict[str, date]:
        return {name: self.later.dates[name] for name in names if name in self.later.dates}

    def is_added_or_removed(self, table: str) -> bool:
        return (table in self.earlier.tables) != (table in self.later.tables)

    def rows_differ(self, table: str) -> bool:
        return not same_rows(self.earlier.tables.get(table), self.later.tables.get(table))
