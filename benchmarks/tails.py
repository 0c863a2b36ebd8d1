"""How close each method comes to the known capital of simulated banks, on the same samples.

python -m benchmarks.tails [--banks 60] [--varied]
"""

import argparse
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.banks import KINDS, SimulatedCell, Variety, simulated_bank
from benchmarks.methods import ESTIMATORS, bank_of, capital_of, true_capital, typical_error
from opcap.arrays import Floats
from opcap.cells.uncertainty import capital_draws
from opcap.seeds import stream

SEED = 7  # the prior is tuned on seed 0


@dataclass(frozen=True, eq=False)
class Trial:
    """One method on one bank: each cell's capital over its truth, and whether the intervals hold the truth."""

    ratios: Floats
    total_ratio: float
    covered: list[bool]
    total_covered: bool | None


def trial(method: str, cells: list[SimulatedCell], threshold: float = 1.0) -> Trial:
    truths = np.array([true_capital(cell.amounts.size, cell.truth) for cell in cells])
    fitted = ESTIMATORS[method](bank_of([cell.amounts for cell in cells], threshold))
    capitals = np.array([capital_of(cell) for cell in fitted])
    total_ratio = float(capitals.sum() / truths.sum())
    if method == "best AIC":  # it has no interval
        return Trial(capitals / truths, total_ratio, [], None)
    spreads = {cell.name: capital_draws(cell) for cell in fitted}
    covered = [_holds(spread.interval(0.9), truth) for spread, truth in zip(spreads.values(), truths, strict=True)]
    total = fitted[0].choices.method.sum_of_draws(list(spreads.items()))
    return Trial(capitals / truths, total_ratio, covered, _holds(total.interval(0.9), truths.sum()))


def _holds(interval: tuple[float, float], truth: float) -> bool:
    low, high = interval
    return bool(low <= truth <= high)


def print_header(title: str) -> None:
    print(f"\n| {title} | " + " | ".join(f"`{method}`" for method in ESTIMATORS) + " |")
    print("|---" + "|--:" * len(ESTIMATORS) + "|")


def print_row(label: str, trials: dict[str, list[Trial]]) -> None:
    """For each method: the typical error, the median ratio, and how often the 90% interval holds the truth."""
    columns = []
    for own in trials.values():
        ratios = np.concatenate([each.ratios for each in own])
        columns.append(_scores(ratios, [covered for each in own for covered in each.covered]))
    print(f"| {label} | {' | '.join(columns)} |", flush=True)


def _print_totals(trials: dict[str, list[Trial]]) -> None:
    columns = []
    for own in trials.values():
        covered = [each.total_covered for each in own if each.total_covered is not None]
        columns.append(_scores(np.array([each.total_ratio for each in own]), covered))
    print(f"| **The banks' totals** | {' | '.join(columns)} |")


def _scores(ratios: Floats, covered: list[bool]) -> str:
    scores = f"{typical_error(ratios):.2f}×, {np.median(ratios):.2f}"
    return f"{scores}, {np.mean(covered):.0%}" if covered else scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=60, help="of each kind")
    parser.add_argument("--varied", action="store_true", help="banks of a kind differ, and their cells differ more")
    arguments = parser.parse_args()
    variety = Variety(of_banks=1, of_cells=2.5) if arguments.varied else Variety()
    print_header("Kind of bank")
    everything: dict[str, list[Trial]] = {method: [] for method in ESTIMATORS}
    for kind in KINDS:
        banks = [simulated_bank(kind, stream(SEED, kind, number), variety) for number in range(arguments.banks)]
        trials = {method: [trial(method, bank) for bank in banks] for method in ESTIMATORS}
        print_row(kind, trials)
        for method, own in trials.items():
            everything[method] += own
    print_row("**All cells**", everything)
    _print_totals(everything)


if __name__ == "__main__":
    threadpool_limits(1)
    main()
