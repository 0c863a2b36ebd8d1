"""Each method's forecast of next year, on four real histories: predicted from five to ten years before it.

OPCAP_TEST_DATA=FOLDER python -m benchmarks.histories [METHOD ...]
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import opcap
from opcap.methods import METHODS
from opcap.prediction.history import PredictedYear

THRESHOLDS = {"pipeline_gas": 150_000, "pipeline_liquids": 150_000, "norwegian_fire": 500, "french_fire": 400}


def predicted_years(name: str, method: str) -> Sequence[PredictedYear]:
    """The histories do not ship; docs/validation-tables.md names their sources."""
    path = Path(os.environ["OPCAP_TEST_DATA"]) / "histories" / f"{name}.csv"
    by_cell = dict(list(pd.read_csv(path).groupby("cell")))
    cells = {cell: rows["amount"] for cell, rows in by_cell.items()}
    loss_years = {cell: rows["year"] for cell, rows in by_cell.items()}
    return opcap.backtest(cells, loss_years=loss_years, threshold=THRESHOLDS[name], method=method).years


def shares(ranks: Sequence[float]) -> str:
    given = np.array(ranks)
    inside = np.mean((given > 0.05) & (given < 0.95))
    return f"{np.mean(given > 0.5):.0%} | {np.mean(given > 0.9):.0%} | {np.sum(given > 0.99)} | {inside:.0%}"


def print_row(method: str, name: str, years: Sequence[PredictedYear]) -> None:
    totals = shares([each.loss_rank for each in years])
    counts = shares([each.events_rank for each in years])
    print(f"| {method} | {name} | {len(years)} | {totals} | {counts} |", flush=True)


def main() -> None:
    measures = "over the median | over 90% | over 99% | inside the 90% range"
    print(f"| Method | History | Years | Total {measures} | Count {measures} |\n|---|---|{'--:|' * 9}")
    for method in sys.argv[1:] or [each.name for each in reversed(METHODS)]:
        every_year: list[PredictedYear] = []
        for name in THRESHOLDS:
            years = predicted_years(name, method)
            print_row(method, name, years)
            every_year += years
        print_row(method, "**All four**", every_year)


if __name__ == "__main__":
    threadpool_limits(1)
    main()
