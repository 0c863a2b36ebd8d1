"""Each method on samples from large real sets of losses, against the fourth largest loss of the whole set.

    OPCAP_TEST_DATA=FOLDER python -m benchmarks.real_tails [--banks 60] [--refit]

With `--refit`, the newest method judges each set with a prior that was fitted again without it.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.banks import REAL_THRESHOLDS, cell_count, real_cell, real_set
from benchmarks.methods import ESTIMATORS, NEWEST, Estimator, bank_of, fit_by, typical_error
from benchmarks.tail_tuning import Training, without_real_set
from benchmarks.tails import SEED, print_header
from opcap.arrays import Floats
from opcap.seeds import stream

RANK = 4
DESIGNS = ("Every cell from one set", "Each cell from another set")


def estimates(method: Estimator, name: str, design: str, banks: int) -> Floats:
    """Of the amount that four of the set's losses should exceed, from each cell that is drawn from the set."""
    chance = RANK / real_set(name).size
    found = []
    for number in range(banks):
        rng = stream(SEED, design, name, number)
        sources = [name] * cell_count(rng) if design == DESIGNS[0] else list(REAL_THRESHOLDS)
        cells = method(bank_of([real_cell(source, rng) for source in sources]))
        own = [cell for cell, source in zip(cells, sources, strict=True) if source == name]
        found += [float(cell.own.severity.inverse_survival(chance)) for cell in own]
    return np.array(found)


def scores(by_set: dict[str, Floats], names: Sequence[str]) -> str:
    """The typical error, the median ratio, and how many times too often the estimate is exceeded."""
    ratios = np.concatenate([by_set[name] / real_set(name)[-RANK] for name in names])
    exceeded = np.concatenate([np.sum(real_set(name) > by_set[name][:, None], axis=1) for name in names]) / RANK
    return f"{typical_error(ratios):.2f}×, {np.median(ratios):.2f}, {exceeded.mean():.2f}×"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=60, help="for each set")
    parser.add_argument("--refit", action="store_true")
    arguments = parser.parse_args()
    banks = arguments.banks
    priors = dict.fromkeys(REAL_THRESHOLDS, NEWEST.prior)
    if arguments.refit:
        training = Training()
        priors = {name: without_real_set(training, name) for name in REAL_THRESHOLDS}
    for design in DESIGNS:
        print_header(design)
        found: dict[str, dict[str, Floats]] = {method: {} for method in ESTIMATORS}
        for name, prior in priors.items():
            for label, method in (ESTIMATORS | {NEWEST.name: partial(fit_by, replace(NEWEST, prior=prior))}).items():
                found[label][name] = estimates(method, name, design, banks)
            print(f"| {name} | {' | '.join(scores(own, [name]) for own in found.values())} |", flush=True)
        print(f"| **All sets** | {' | '.join(scores(own, list(priors)) for own in found.values())} |")


if __name__ == "__main__":
    threadpool_limits(1)
    main()
