"""Which losses are new, changed or removed, and the changes of their window and their threshold.

No state on the way may claim to observe what its rows do not hold. So a period arrives together with
its losses; and the window and the threshold close in before rows go, and open out after rows have come.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import timedelta
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.entities import entities_of
from ingestion.ledger.postings import known_dates
from ingestion.table import ReadTable
from ingestion.validation import ValidInputs
from opcap.notices import amount
from pipeline.audit.movement.keys import AS_OF, Key, KeyGroup, Keys
from pipeline.audit.movement.matching import match_events, without_reused_ids
from pipeline.audit.movement.state import START, Cause, Change, Comparison, RunState, known_losses
from schemas.config import Config
from schemas.periods import years_before
from schemas.summary.movement import MovedLoss
from schemas.tables import ACCEPTED, LOSS_DATES, VARIANT

_MONEY = ("gross_loss", "recovery", "insurance_recovery")
_MODELLED = (
    *(*_MONEY, *LOSS_DATES, "business_line", "event_type", "root_event_id", "recovery_date", "recovery_type"),
    *("currency", "exchange_rate", "boundary", "kind", "status", VARIANT),
)
_SHAPING_COLUMNS = ("business_line", "event_type", "root_event_id", "event_id")  # they make the cells and the events
_MOST_NAMED = 3
_UNCHANGED = 0

_QUEUE = "losses"
_THRESHOLD: Key = ("losses", "threshold")


class ChangeKind(IntEnum):
    """What became of an event, in the order in which the changes are made."""

    NEW = 1
    CHANGED = 2
    REMOVED = 3

    @property
    def step(self) -> str:
        return f"{self.name.lower()}_losses"


@dataclass(frozen=True, eq=False)
class MatchedLosses:
    """The rows of both exports together, each with its event and the `kind` of change to that event.

    `pipeline.audit.movement.matching` says which rows are the same event. The column `modelled` is a row's net
    amount in the reporting currency, or 0 if its run left it out.
    """

    rows: pd.DataFrame
    is_later: NDArray[np.bool_]
    event: NDArray[np.intp]
    kind: NDArray[np.intp]

    @classmethod
    def between(cls, earlier: pd.DataFrame, later: pd.DataFrame, currency: str | None) -> "MatchedLosses":
        rows = pd.concat([earlier, later], ignore_index=True)
        if "currency" in rows and currency:
            rows["currency"] = rows["currency"].astype("str").fillna(currency)
        is_later = np.arange(len(rows)) >= len(earlier)
        ids = None
        if "event_id" in earlier and "event_id" in later:
            ids = rows["event_id"]
        event = match_events(ids, _content_hashes(rows.drop(columns="root_event_id", errors="ignore")), is_later)
        kind = _kinds_of_change(event, is_later, _content_hashes(rows))[event]
        if ids is not None:
            rows["event_id"] = without_reused_ids(ids, event, is_later)
        return cls(rows, is_later, event, kind)

    @property
    def is_unchanged(self) -> NDArray[np.bool_]:
        return np.asarray(self.kind == _UNCHANGED)

    def has(self, kind: ChangeKind) -> bool:
        return bool((self.kind == kind).any())

    def count(self, kind: ChangeKind) -> int:
        """Of the events that either run models. A rejected event, or one under the threshold, is no new loss."""
        is_modelled = self.rows["modelled"].to_numpy() != 0
        return int(np.unique(self.event[(self.kind == kind) & is_modelled]).size)

    def with_only(self, *kinds: ChangeKind) -> pd.DataFrame:
        """The earlier export, with these kinds of change made."""
        return self.rows[np.isin(self.kind, kinds) == self.is_later].reset_index(drop=True)

    def largest(self, kind: ChangeKind, config: Config) -> list[MovedLoss]:
        """The events whose modelled amount moves most. Rows that neither run models are not named."""
        chosen = self.kind == kind
        rows, events = self.rows[chosen], self.event[chosen]
        signs = np.where(self.is_later[chosen], 1, -1)
        moves = (rows["modelled"] * signs).groupby(events).sum()
        largest = moves[moves != 0].abs().nlargest(_MOST_NAMED).index
        return [_named(rows[events == event], float(moves[event]), config) for event in largest]


def _content_hashes(rows: pd.DataFrame) -> pd.Series:
    """A column that one export lacks is no change where it says only what is assumed anyway."""
    content = rows[[name for name in _MODELLED if name in rows]]
    texts = {name: "str" for name in ("currency", "kind", "boundary", "status") if name in content}
    assumed = {**dict.fromkeys(_MONEY, 0.0), "currency": "", "kind": "loss", "boundary": "no", "exchange_rate": 1.0}
    assumed["count"] = 1.0
    return pd.util.hash_pandas_object(
        content.astype(texts).fillna(assumed | {"status": ACCEPTED, VARIANT: 0}), index=False
    )


def _kinds_of_change(event: NDArray[np.intp], is_later: NDArray[np.bool_], hashes: pd.Series) -> NDArray[np.intp]:
    """By event. Its content is the sum of its rows' hashes, shortened so that the sum is exact."""
    size = event.max() + 1
    short = (hashes.to_numpy() >> 32).astype(float)
    sides = (~is_later, is_later)
    rows_earlier, rows_later = (np.bincount(event[side], minlength=size) for side in sides)
    content_earlier, content_later = (np.bincount(event[side], short[side], size) for side in sides)
    conditions = [rows_earlier == 0, rows_later == 0, content_earlier != content_later]
    return np.select(conditions, [ChangeKind.NEW, ChangeKind.REMOVED, ChangeKind.CHANGED], _UNCHANGED)


def _named(rows: pd.DataFrame, amount: float, config: Config) -> MovedLoss:
    """It is dated as the model dates it: by its first posting."""
    row = rows.iloc[-1].dropna()
    preferred = (config.losses.date_basis, *config.method_in_force.loss_dates)
    day = next((f"{rows[name].min():%Y-%m-%d}" for name in preferred if name in row), None)
    cell = f"{row.get('business_line', 'ALL')}/{row.get('event_type', 'ALL')}"
    return MovedLoss(event=row.get("event_id", f"row {row['source_row']}"), date=day, cell=cell, amount=amount)


def changes_of_losses(runs: Comparison) -> list[Change]:
    if runs.is_added_or_removed("losses"):
        kind = ChangeKind.NEW if "losses" in runs.later.tables else ChangeKind.REMOVED
        return _all_at_once(runs, [Change(Cause(each.step), _QUEUE) for each in ChangeKind], kind, is_model_change=True)
    new, changed, removed = _changes_of_rows(runs)
    if runs.rows_differ("losses") and not (_is_dated(runs.earlier) and _is_dated(runs.later)):
        kinds = [kind for kind, change in zip(ChangeKind, (new, changed, removed), strict=True) if change.tables]
        return _all_at_once(runs, [new, changed, removed], kinds[0], is_model_change=False)
    raised, lowered = _changes_of_threshold(runs)
    new, window = _with_periods(runs, new)
    return [*raised, new, *window, changed, removed, *lowered]


def _is_dated(state: RunState) -> bool:
    return state.keys.get(START) is not None


def _all_at_once(runs: Comparison, by_kind: list[Change], kind: ChangeKind, *, is_model_change: bool) -> list[Change]:
    """Where rows cannot be placed in time, the step of one kind of change takes the whole file with its period."""
    groups = (KeyGroup.AS_OF, KeyGroup.WINDOW, KeyGroup.THRESHOLD)
    causes = {change.cause.step: change.cause for change in by_kind}
    cause = replace(
        causes.pop(kind.step),
        is_model_change=is_model_change or any(each.cause.is_model_change for each in by_kind),
        keys=[*(key for group in groups for key in runs.edited(group)), *runs.reading_edits(["losses"])],
        tables=["losses"],
        remark="The whole loss file changes in this step, with its period and its threshold.",
    )
    keys = runs.later_keys(key for group in groups for key in runs.moved(group))
    whole = Change(cause, _QUEUE, keys, runs.later_tables(["losses"]))
    return [whole, Change(Cause("window"), _QUEUE), *(Change(each, _QUEUE) for each in causes.values())]


def _changes_of_rows(runs: Comparison) -> list[Change]:
    """One for each kind of change, each with the rows as they stand after it."""
    if not runs.rows_differ("losses"):
        return [Change(Cause(kind.step), _QUEUE) for kind in ChangeKind]
    earlier = _outside_window_unnamed(with_modelled(runs.earlier_inputs, runs.sold), runs.later)
    found = MatchedLosses.between(earlier, with_modelled(runs.later_inputs, runs.bought), runs.later_inputs.currency)
    met = [kind for kind in ChangeKind if found.has(kind)] or [ChangeKind.CHANGED]
    final = runs.later.tables["losses"]
    tables: dict[ChangeKind, ReadTable] = {met[-1]: final}
    for done, kind in enumerate(met[:-1], 1):
        tables[kind] = replace(final, frame=found.with_only(*met[:done]).drop(columns="modelled"))
    return [
        Change(
            _cause_of_rows(runs, found, kind, has_rows=kind in tables),
            _QUEUE,
            tables={"losses": tables[kind]} if kind in tables else {},
        )
        for kind in ChangeKind
    ]


def _cause_of_rows(runs: Comparison, found: MatchedLosses, kind: ChangeKind, *, has_rows: bool) -> Cause:
    """Rows can differ because they are read in another way, or lack a column. That is a change of model."""
    cause = Cause(kind.step, events=found.count(kind), largest=found.largest(kind, runs.later_inputs.config))
    earlier, later = runs.earlier.tables["losses"], runs.later.tables["losses"]
    are_news = kind is ChangeKind.NEW and _file_hashes(earlier) != _file_hashes(later)
    if are_news or not has_rows:
        return cause
    keys = runs.reading_edits(["losses"])
    columns = [name for name in _SHAPING_COLUMNS if (name in earlier.frame) != (name in later.frame)]
    remark = f"Only one run has {' and '.join(columns)}." if columns else ""
    return replace(cause, is_model_change=bool(keys or columns), keys=keys, remark=remark)


def _file_hashes(table: ReadTable) -> set[str]:
    return {file["sha256"] for file in table.files}


def with_modelled(inputs: ValidInputs, without_entities: Collection[str] = ()) -> pd.DataFrame:
    """The rows of the run's state, each with its net amount in the reporting currency, or 0 if the run left it out."""
    assert inputs.losses is not None
    postings = inputs.losses.postings
    used = inputs.losses.rows["left_out"].isna().to_numpy()
    known = ~(known_dates(postings.rows) > pd.Timestamp(inputs.as_of)).to_numpy()
    net = pd.Series(postings.gross - postings.recovery).where(used, 0.0)
    rows = known_losses(inputs.as_read["losses"], inputs.as_of).frame.assign(modelled=net[known].to_numpy())
    if not without_entities:
        return rows
    return rows[~entities_of(rows).isin(without_entities)].reset_index(drop=True)


def _outside_window_unnamed(rows: pd.DataFrame, later: RunState) -> pd.DataFrame:
    """Rows that the window has passed move nothing when they go, so they are not named among the largest."""
    starts = [value for key, value in later.keys.items() if key[-1] == "start" and value]
    if not starts:
        return rows
    return rows.assign(modelled=rows["modelled"].mask(known_dates(rows) < pd.Timestamp(min(starts)), 0.0))


def _changes_of_threshold(runs: Comparison) -> tuple[list[Change], list[Change]]:
    """What rises, to come before the rows change; and what falls, to come after."""
    final = runs.later_keys(runs.moved(KeyGroup.THRESHOLD))
    if not final:
        return [], []
    edited = runs.edited(KeyGroup.THRESHOLD)
    cause = Cause("threshold", is_model_change=bool(edited), keys=edited, remark=_threshold_remark(runs))
    higher = {key: _higher_threshold(runs, key) for key in final}
    if higher == final:
        return [Change(cause, _QUEUE, final)], []
    if all(value == runs.earlier.keys.get(key) for key, value in higher.items()):
        return [], [Change(cause, _QUEUE, final)]
    return [Change(cause, _QUEUE, higher)], [Change(cause, _QUEUE, final)]


def _higher_threshold(runs: Comparison, key: Key) -> Any:
    earlier, later = runs.earlier.keys.get(key), runs.later.keys.get(key)
    if isinstance(earlier, dict) and isinstance(later, dict):  # by currency
        return {code: max(earlier.get(code, 0), later.get(code, 0)) for code in earlier | later}
    return later if _threshold_in(runs.later, key) > _threshold_in(runs.earlier, key) else earlier


def _threshold_in(state: RunState, key: Key) -> float:
    own = state.keys.get(key)
    return float(state.keys.get(_THRESHOLD) or 0) if own is None else float(own)


def _threshold_remark(runs: Comparison) -> str:
    earlier, later = (_threshold_in(state, _THRESHOLD) for state in (runs.earlier, runs.later))
    if earlier == later:
        return ""
    remark = f"One run's threshold is {amount(earlier)}, the other's {amount(later)}."
    if _THRESHOLD in runs.edited(KeyGroup.THRESHOLD):
        return remark
    return f"{remark} None is set, so it follows the losses."


def _with_periods(runs: Comparison, new: Change) -> tuple[Change, list[Change]]:
    """The new losses with the periods that they fill, and then the rest of the window's move."""
    edited = [*runs.edited(KeyGroup.AS_OF), *runs.edited(KeyGroup.WINDOW)]
    moved = [*runs.moved(KeyGroup.AS_OF), *runs.moved(KeyGroup.WINDOW)]
    arriving = _arriving_with_losses(runs, moved) if new.tables else []
    if arriving:
        keys = [*new.cause.keys, *(key for key in edited if key in arriving)]
        cause = replace(new.cause, keys=keys, remark=_period_remark(runs))
        new = replace(new, cause=cause, keys={**_with_gaps_of_new_period(runs), **runs.later_keys(arriving)})
    edited = [key for key in edited if key not in arriving]
    rest = runs.later_keys(key for key in moved if key not in arriving)
    cause = Cause("window", keys=edited, remark=_window_remark(runs, rest))
    if set(edited) <= {AS_OF}:
        return new, [Change(cause, _QUEUE, rest)]
    # Only what the user's edits add to the passing of time is a change of model.
    rolled = {key: value for key, value in _rolled(runs).items() if key not in arriving}
    by_choice = Change(replace(cause, is_model_change=True), _QUEUE, runs.later_keys([*rolled, *rest]))
    return new, [Change(cause, _QUEUE, rolled), by_choice]


def _arriving_with_losses(runs: Comparison, moved: list[Key]) -> list[Key]:
    """The end of the period, if there are losses to fill it; and the window of a cell that had none."""
    days = known_dates(runs.later.tables["losses"].frame)
    fresh = days[days > pd.Timestamp(runs.earlier.as_of)]
    start = runs.later.keys[START]
    if start > runs.earlier.as_of + timedelta(days=1) and not (fresh < pd.Timestamp(start)).any():
        return moved  # neither export covers the time between the two windows
    earlier_losses = runs.earlier_inputs.losses
    known = {str(cell) for cell in earlier_losses.cells} if earlier_losses else set()
    of_new_cells = [key for key in moved if key[0] == "cells" and key[1] not in known]
    return of_new_cells if fresh.empty else [AS_OF, *of_new_cells]


def _with_gaps_of_new_period(runs: Comparison) -> Keys:
    """The earlier run's gaps, and the later one's from the earlier as-of date on."""
    first_day = runs.earlier.as_of + timedelta(days=1)
    keys = {}
    for key in runs.moved(KeyGroup.WINDOW):
        if key[-1] == "gaps":
            new = [(max(first, first_day), last) for first, last in runs.later.keys.get(key, []) if last >= first_day]
            keys[key] = [*runs.earlier.keys.get(key, []), *new]
    return keys


def _rolled(runs: Comparison) -> Keys:
    """The earlier run's window, as its own config would place it at the later as-of date."""
    config, as_of = runs.earlier_inputs.config, runs.later.as_of
    years: dict[Key, float | None] = {("cells", name, "start"): cell.years for name, cell in config.cells.items()}
    years[START] = config.losses.years
    rolled: dict[Key, Any] = {AS_OF: as_of}
    for key, length in years.items():
        if length and (start := runs.earlier.keys.get(key)):
            rolled[key] = max(start, years_before(as_of, length))
    return rolled


def _period_remark(runs: Comparison) -> str:
    if runs.earlier.as_of == runs.later.as_of:
        return ""
    period = f"{runs.earlier.as_of + timedelta(days=1)} to {runs.later.as_of}"
    return f"They count together with their period, {period}, so new losses can lower capital."


def _window_remark(runs: Comparison, moved: Keys) -> str:
    remarks = []
    if START in moved:
        remarks.append(f"One run starts on {runs.earlier.keys[START]}, the other on {moved[START]}.")
    if AS_OF in moved and "losses" in runs.later.tables:
        remarks.append(f"No new loss is dated after {runs.earlier.as_of}.")
    return " ".join(remarks)
