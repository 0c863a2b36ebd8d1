"""How often an unused column raises a false alarm in an ordinary export, and how often one that matters is found.

python -m benchmarks.unused_columns [--exports 300] [--seed 1]

Headers and labels are random letters, so only the values can tell.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ingestion.sources.local_files import LocalFile
from ingestion.table import read_table
from opcap.seeds import stream
from schemas.config import LossesConfig
from schemas.faults import InputError
from schemas.financial_year import CALENDAR_YEAR
from schemas.tables import LOSSES

Random = np.random.Generator
Outcome = Literal["silent", "warned", "asked"]

MATTERS = "Qoph"  # the header of the column that matters
_CELLS = [("RB", "EF"), ("RB", "EDPM"), ("CB", "CPBP"), ("CB", "EDPM"), ("TS", "EDPM"), ("PS", "BDSF")]
_CODES = ("column_may_change_amounts", "column_not_used", "ids_doubtful")


def _names(rng: Random, count: int, letters: int = 7) -> np.ndarray:
    return np.array(["".join(word) for word in rng.choice(list("bcdfghjklpqrstvwz"), (count, letters))])


def _labels(rng: Random, count: int, rows: int) -> np.ndarray:
    """Some labels are far more common than others."""
    weights = 1 / np.arange(1, count + 1) ** rng.uniform(0.5, 2)
    return rng.choice(_names(rng, count), rows, p=weights / weights.sum())


def _days(days: np.ndarray) -> pd.TimedeltaIndex:
    return pd.to_timedelta(days, unit="D")


def events(rng: Random, count: int) -> pd.DataFrame:
    """Pareto losses with a tail index from 0.5 to 1.1, whose size differs between the cells."""
    cells = rng.integers(len(_CELLS), size=count)
    sizes = 10_000 * rng.lognormal(0, 0.5, len(_CELLS))[cells] * rng.random(count) ** -rng.uniform(0.5, 1.1)
    return pd.DataFrame(
        {
            "event_id": [f"E{number}" for number in range(count)],
            "date": pd.Timestamp("2014-01-01") + _days(np.sort(rng.integers(3000, size=count))),
            "business_line": [_CELLS[cell][0] for cell in cells],
            "event_type": [_CELLS[cell][1] for cell in cells],
            "gross_loss": sizes.round(2),
        }
    )


def ordinary(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """The events, some in instalments, with a dozen columns that change no amount."""
    count = len(losses)
    losses = losses.assign(
        branch=_labels(rng, int(rng.integers(5, 200)), count),
        region=_labels(rng, int(rng.integers(2, 7)), count),
        cause=_labels(rng, int(rng.integers(4, 13)), count),
        department=losses["business_line"] + _labels(rng, 2, count),
        band=pd.cut(losses["gross_loss"], [0, 3e4, 1e5, 1e6, np.inf], labels=_names(rng, 4)),
        customer=rng.integers(10**6, 10**6 + 5 * count, count),
        priority=rng.integers(1, 6, count),
    )
    postings = np.where(rng.random(count) < rng.uniform(0, 0.3), rng.integers(2, 5, count), 1)
    rows = losses.loc[losses.index.repeat(postings)].reset_index(drop=True)
    by_event = rows["event_id"]
    parts = pd.Series(rng.exponential(size=len(rows)) + 0.01)
    rows["gross_loss"] = (rows["gross_loss"] * parts / parts.groupby(by_event).transform("sum")).round(2)
    rows["posting"] = rows.groupby("event_id").cumcount() + 1
    delays = pd.Series(rng.integers(1, 120, len(rows))).groupby(by_event).cumsum()
    rows["date"] += _days(np.where(rows["posting"] > 1, delays, 0))
    rows["user"] = _labels(rng, int(rng.integers(2, 40)), len(rows))
    rows["text"] = [" ".join(words) for words in rng.choice(_names(rng, 60), (len(rows), 6))]
    rows["timestamp"] = rows["date"] + pd.to_timedelta(rng.integers(3 * 86_400, size=len(rows)), unit="s")
    rows["voucher"] = 4_000_000 + rng.permutation(len(rows))
    if rng.random() < 0.25:
        rows = (
            rows.drop(columns=["event_id", "posting"])
            .drop_duplicates("customer")
            .assign(customer=lambda kept: rng.integers(10**6, 10**6 + 5 * count, len(kept)))
        )
    known = {column.name for column in LOSSES.columns}
    return rows.rename(columns={name: _names(rng, 1)[0] for name in rows if name not in known})


def _chosen(rng: Random, losses: pd.DataFrame) -> pd.Series:
    """A twentieth to a fifth of the events, three times as often among the largest tenth."""
    is_large = losses["gross_loss"] > losses["gross_loss"].quantile(0.9)
    return pd.Series(rng.random(len(losses))) < rng.uniform(0.05, 0.2) * np.where(is_large, 3, 1)


def _status(rng: Random, losses: pd.DataFrame, rejected: np.ndarray) -> pd.DataFrame:
    status = _labels(rng, int(rng.integers(1, 4)), len(losses))
    status[rejected] = _names(rng, 1)[0]
    return losses.assign(**{MATTERS: status})


def with_large_rejected_events(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """One to three rejected events, which together are a quarter of the true total to three times it."""
    rejected = rng.choice(len(losses), rng.integers(1, 4), replace=False)
    total = losses["gross_loss"].sum() * np.exp(rng.uniform(np.log(0.25), np.log(3)))
    losses.loc[rejected, "gross_loss"] = (total * rng.dirichlet(np.full(len(rejected), 3))).round(2)
    return _status(rng, losses, rejected)


def with_a_status_among_others(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """The more columns there are, the more evidence each needs."""
    others = {name: _labels(rng, int(rng.integers(2, 13)), len(losses)) for name in _names(rng, 5)}
    return with_large_rejected_events(rng, losses).assign(**others)


def with_ordinary_rejected_events(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """A twentieth of the events, like any others. By their values they are no different from a region."""
    return _status(rng, losses, np.flatnonzero(rng.random(len(losses)) < 0.05))


def with_posting_types(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """A provision and its payment, or a loss and its recovery."""
    chosen = _chosen(rng, losses)
    usual, provision, follower = _names(rng, 3)
    later = losses[chosen].assign(**{MATTERS: follower})
    later["date"] += _days(rng.integers(30, 300, len(later)))
    losses[MATTERS] = usual
    if rng.random() < 0.5:
        losses.loc[chosen, MATTERS] = provision
    else:
        later["gross_loss"] = (later["gross_loss"] * rng.uniform(0.2, 0.9, len(later))).round(2)
    return pd.concat([losses, later]).sample(frac=1, random_state=rng)


def with_snapshots(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """Totals to date by quarter, of which some are revised down."""
    snapshots = np.where(_chosen(rng, losses), rng.integers(2, 6, len(losses)), 1)
    rows = losses.loc[losses.index.repeat(snapshots)].reset_index(drop=True)
    growth = pd.Series(rng.lognormal(0.2, 0.25, len(rows))).groupby(rows["event_id"]).cumprod()
    rows["gross_loss"] = (rows["gross_loss"] * growth / growth.groupby(rows["event_id"]).transform("last")).round(2)
    quarters = rows["date"].dt.to_period("Q") + rows.groupby("event_id").cumcount().to_numpy()
    return rows.assign(**{MATTERS: quarters.dt.end_time.dt.date}).sample(frac=1, random_state=rng)


def with_net_amounts(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    kept = np.where(_chosen(rng, losses), rng.uniform(0, 0.8, len(losses)), 1)
    return losses.assign(**{MATTERS: (losses["gross_loss"] * kept).round(2)})


def with_counts(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    """A few rows stand for tens to thousands of losses of about 500."""
    grouped = rng.choice(len(losses), 1 + rng.binomial(len(losses), rng.uniform(0, 0.05)), replace=False)
    counts = np.ones(len(losses), int)
    counts[grouped] = np.exp(rng.uniform(np.log(20), np.log(2000), len(grouped)))
    losses.loc[grouped, "gross_loss"] = (counts[grouped] * rng.lognormal(6.2, 0.3, len(grouped))).round(2)
    return losses.assign(**{MATTERS: counts})


def with_unknown_ids(rng: Random, losses: pd.DataFrame) -> pd.DataFrame:
    later = losses[_chosen(rng, losses)].assign(gross_loss=lambda rows: (rows["gross_loss"] / 3).round(2))
    later["date"] += _days(rng.integers(30, 300, len(later)))
    return pd.concat([losses, later]).sort_values("date").rename(columns={"event_id": MATTERS})


KINDS: dict[str, Callable[[Random, pd.DataFrame], pd.DataFrame]] = {
    "ordinary": ordinary,
    "status, large events rejected": with_large_rejected_events,
    "status, large events rejected, five other columns": with_a_status_among_others,
    "status, ordinary events rejected": with_ordinary_rejected_events,
    "posting type": with_posting_types,
    "snapshot": with_snapshots,
    "net amount": with_net_amounts,
    "count": with_counts,
    "id": with_unknown_ids,
}


def outcome(rows: pd.DataFrame, folder: Path) -> Outcome:
    rows.to_csv(folder / "losses.csv", index=False)
    try:
        table = read_table(LOSSES, LossesConfig(), [LocalFile(folder, "losses.csv")], "EUR", CALENDAR_YEAR)
    except InputError as error:
        if "is not used, but" not in str(error):
            raise
        return "asked"
    return "warned" if any(notice.code in _CODES for notice in table.notices) else "silent"


def outcomes(kind: str, exports: int, seed: int, folder: Path) -> Counter[Outcome]:
    """Of exports with 50 to 3,000 events."""
    found: Counter[Outcome] = Counter()
    for number in range(exports):
        rng = stream(seed, kind, str(number))
        losses = events(rng, int(np.exp(rng.uniform(np.log(50), np.log(3000)))))
        found[outcome(KINDS[kind](rng, losses), folder)] += 1
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exports", type=int, default=300, help="ordinary ones; a sixth as many of each other kind")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print("| Export | Files | Silent | Warned | Asked |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for kind in KINDS:
            exports = arguments.exports if kind == "ordinary" else arguments.exports // 6
            found = outcomes(kind, exports, arguments.seed, Path(folder))
            print(f"| {kind} | {exports} | {found['silent']} | {found['warned']} | {found['asked']} |", flush=True)


if __name__ == "__main__":
    main()
