"""How often the check before publishing fails an ordinary export, and passes a faulty one.

    python -m benchmarks.checks

Each trial draws a ledger, takes one export of it, and a later one that is changed in a known way. Nothing is fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from ingestion.ledger.events import build_events
from ingestion.ledger.postings import prepare_postings
from ingestion.money import Prices
from pipeline.checks import compare_exports
from pipeline.checks.export import Export
from schemas.config import Config
from schemas.tables import ACCEPTED, REJECTED

SIZES = (60, 400, 5000)  # events in ten years
_THRESHOLD = 10_000
_EARLIER = date(2023, 12, 31)
_LATER = date(2024, 12, 31)
_FIRST_YEAR = 2014
_LINES = ["RB", "CB", "TS"]
_TYPES = ["EF", "EDPM"]
_SEEDS = 5


@dataclass(frozen=True, eq=False)
class Trial:
    """The later export as it is being changed. `old` marks the rows that the earlier one held."""

    rows: pd.DataFrame
    rng: np.random.Generator
    losses_config: dict[str, float]

    @property
    def old(self) -> pd.Series:
        return self.rows["date"] <= pd.Timestamp(_EARLIER)

    @property
    def years(self) -> pd.Series:
        return self.rows["date"].dt.year

    def few(self) -> pd.Index:
        """Two old events, and one more in each 500."""
        old = self.rows.index[self.old]
        return pd.Index(self.rng.choice(old, 2 + len(old) // 500, replace=False))

    def some_year(self) -> pd.Series:
        """The rows of a closed year that is not the first."""
        return self.years == self.rng.choice(self.years[self.old & (self.years > _FIRST_YEAR)])

    def with_values(self, which: pd.Index | pd.Series, column: str, values: object) -> "Trial":
        rows = self.rows.copy()
        rows.loc[which, column] = values
        return replace(self, rows=rows)

    def scaled(self, which: pd.Index | pd.Series, factors: object) -> "Trial":
        return self.with_values(which, "gross_loss", (self.rows.loc[which, "gross_loss"] * factors).round(2))

    def without(self, which: pd.Series) -> "Trial":
        return replace(self, rows=self.rows[~which])

    def with_more(self, rows: pd.DataFrame) -> "Trial":
        rows = rows.assign(event_id="N" + rows["event_id"])
        return replace(self, rows=pd.concat([self.rows, rows], ignore_index=True))


def draw_ledger(count: int, first_year: int, last_year: int, rng: np.random.Generator) -> pd.DataFrame:
    """In the order of their dates. The amounts are Pareto with a tail index of 1.1."""
    days = pd.date_range(f"{first_year}-01-01", f"{last_year}-12-31", unit="s")
    return pd.DataFrame(
        {
            "event_id": [f"E{number}" for number in range(count)],
            "date": np.sort(rng.choice(days, count)),
            "business_line": rng.choice(_LINES, count),
            "event_type": rng.choice(_TYPES, count),
            "gross_loss": (_THRESHOLD * (1 + rng.pareto(1.1, count))).round(2),
            "recovery": 0.0,
            "status": ACCEPTED,
        }
    )


def _revised(trial: Trial) -> Trial:
    few = trial.few()
    return trial.scaled(few, trial.rng.lognormal(0, 0.4, len(few)))


def _recovered(trial: Trial) -> Trial:
    largest = trial.rows["gross_loss"].nlargest(3)
    return trial.with_values(largest.index, "recovery", largest * 0.9)


def _reclassified(trial: Trial) -> Trial:
    return trial.with_values(trial.few(), "event_type", "IF")


def _redated(trial: Trial) -> Trial:
    few = trial.few()
    shifts = pd.to_timedelta(trial.rng.integers(-200, 200, len(few)), "D")
    return trial.with_values(few, "date", (trial.rows.loc[few, "date"] + shifts).astype("datetime64[s]"))


def _rejected(trial: Trial) -> Trial:
    return trial.with_values(trial.few(), "status", REJECTED)


def _merged(trial: Trial) -> Trial:
    kept, absorbed = trial.few()[:2]
    total = trial.rows["gross_loss"][[kept, absorbed]].sum()
    return trial.with_values(pd.Index([kept]), "gross_loss", total).without(trial.rows.index == absorbed)


def _reported_late(trial: Trial) -> Trial:
    """The last closed year grows by 30%, and the two before it by 2% each."""
    in_a_year = trial.old.sum() / 10
    last = draw_ledger(round(0.3 * in_a_year), 2023, 2023, trial.rng)
    before = draw_ledger(1 + round(0.04 * in_a_year), 2021, 2022, trial.rng)
    return trial.with_more(last).with_more(before.assign(event_id="L" + before["event_id"]))


def _all_corrections(trial: Trial) -> Trial:
    for correct in (_revised, _recovered, _reclassified, _redated, _rejected, _merged, _reported_late):
        trial = correct(trial)
    return trial


def _renumbered(trial: Trial) -> Trial:
    shuffled = trial.rows.sample(frac=1, random_state=trial.rng)
    return replace(trial, rows=shuffled.assign(event_id=[f"E{number}" for number in range(len(shuffled))]))


def _rolled_in_config(trial: Trial) -> Trial:
    return replace(trial.without(trial.years < 2020), losses_config={"threshold": _THRESHOLD, "years": 5})


def _threshold_raised(trial: Trial) -> Trial:
    return replace(trial.without(trial.rows["gross_loss"] < 20_000), losses_config={"threshold": 20_000})


def _threshold_lowered(trial: Trial) -> Trial:
    small = draw_ledger(len(trial.rows), _FIRST_YEAR, _LATER.year, trial.rng)
    small["gross_loss"] = trial.rng.uniform(5000, _THRESHOLD - 1, len(small)).round(2)
    return replace(trial.with_more(small), losses_config={"threshold": 5000})


def _largest(trial: Trial) -> pd.Series:
    return pd.Series(trial.rows.index == trial.rows["gross_loss"][trial.old].idxmax(), trial.rows.index)


def _tenth_deleted(trial: Trial) -> Trial:
    """A run of rows in the middle of the file."""
    size = int(trial.old.sum())
    first = trial.rng.integers(size // 5, size // 2)
    return trial.without(trial.rows.index.to_series().between(first, first + size // 10))


def _cell_deleted(trial: Trial) -> Trial:
    return trial.without((trial.rows["business_line"] == "TS") & (trial.rows["event_type"] == "EF"))


Change = Callable[[Trial], Trial]
ORDINARY: dict[str, Change] = {
    "a new year alone": lambda trial: trial,
    "amounts revised": _revised,
    "late recoveries on the largest events": _recovered,
    "events reclassified": _reclassified,
    "events re-dated": _redated,
    "events rejected": _rejected,
    "two events merged": _merged,
    "losses reported late": _reported_late,
    "all those corrections together": _all_corrections,
    "rows shuffled and numbered afresh": _renumbered,
    "the export drops its oldest year": lambda trial: trial.without(trial.years == _FIRST_YEAR),
    "a shorter window in the config": _rolled_in_config,
    "a higher threshold": _threshold_raised,
    "a lower threshold": _threshold_lowered,
}
FAULTY: dict[str, Change] = {
    "the largest event is gone": lambda trial: trial.without(_largest(trial)),
    "the largest event has lost two digits": lambda trial: trial.scaled(_largest(trial), 0.01),
    "a tenth of the rows are gone": _tenth_deleted,
    "a cell is gone": _cell_deleted,
    "a year's file is missing": lambda trial: trial.without(trial.some_year()),
    "the three oldest years are gone": lambda trial: trial.without(trial.years < _FIRST_YEAR + 3),
    "the export is doubled": lambda trial: trial.with_more(trial.rows),
    "a year's file is doubled": lambda trial: trial.with_more(trial.rows[trial.some_year()]),
    "all amounts are in cents": lambda trial: trial.scaled(trial.rows.index, 100),
    "all amounts are in thousands": lambda trial: trial.scaled(trial.rows.index, 0.001),
    "a year's amounts are in thousands": lambda trial: trial.scaled(trial.some_year(), 0.001),
    "the new year's amounts are in thousands": lambda trial: trial.scaled(~trial.old, 0.001),
}


def export_of(rows: pd.DataFrame, as_of: date, losses_config: dict[str, float], has_ids: bool) -> Export:
    """Through the ledger's own rules, as a run would take these rows."""
    config = Config.model_validate({"losses": losses_config | {"duplicates": "keep"}})
    rows = rows.reset_index(drop=True).assign(source_file="losses.csv", source_row=np.arange(len(rows)) + 2)
    if not has_ids:
        rows = rows.drop(columns="event_id")
    postings = prepare_postings(rows, config, as_of, None, None)
    losses = build_events(postings, config, as_of, Prices.of(None, None, as_of, config.financial_year))
    return Export.of(rows, losses.rows, config, as_of, config.method_in_force.loss_dates)


def fails(change: Change, size: int, has_ids: bool, seed: int) -> bool:
    rng = np.random.default_rng([seed, size, has_ids])
    stated = {"threshold": float(_THRESHOLD)}
    trial = Trial(draw_ledger(round(1.1 * size), _FIRST_YEAR, _LATER.year, rng), rng, stated)
    changed = change(trial)
    earlier = export_of(trial.rows[trial.old], _EARLIER, stated, has_ids)
    later = export_of(changed.rows, _LATER, changed.losses_config, has_ids)
    return bool(compare_exports(earlier, later, "the earlier run"))


def main() -> None:
    trials = list(product((True, False), range(_SEEDS)))
    for heading, changes, is_faulty in (("False alarms", ORDINARY, False), ("Misses", FAULTY, True)):
        print(f"{heading}, of {len(trials)} trials with each of {SIZES} events. Half of the ledgers have no ids.")
        for name, change in changes.items():
            wrong = [sum(fails(change, size, *trial) != is_faulty for trial in trials) for size in SIZES]
            print(f"  {name:42}", *(f"{count:3}" for count in wrong))


if __name__ == "__main__":
    main()
