"""How close each method comes to a known capital where a bank has one cell, and so nothing to share.

python -m benchmarks.known_truth [--samples 100] [--losses 250]
"""

import argparse

from threadpoolctl import threadpool_limits

from benchmarks.banks import SimulatedCell
from benchmarks.methods import ESTIMATORS
from benchmarks.tails import SEED, Trial, print_header, print_row, trial
from benchmarks.truths import CORE, OTHERS, THRESHOLD
from opcap.seeds import stream
from opcap.severity.base import Severity


def trials_of(name: str, truth: Severity, losses: int, samples: int) -> dict[str, list[Trial]]:
    cells = [SimulatedCell(truth, truth.sample(stream(SEED, name, number), losses)) for number in range(samples)]
    return {method: [trial(method, [cell], THRESHOLD) for cell in cells] for method in ESTIMATORS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--losses", type=int, default=250)
    arguments = parser.parse_args()
    print_header(f"{arguments.losses} losses")
    for group, truths in {"core": CORE, "other": OTHERS}.items():
        together: dict[str, list[Trial]] = {method: [] for method in ESTIMATORS}
        for name, truth in truths.items():
            trials = trials_of(name, truth, arguments.losses, arguments.samples)
            print_row(name, trials)
            for method, own in trials.items():
                together[method] += own
        print_row(f"**All {group} truths**", together)


if __name__ == "__main__":
    threadpool_limits(1)
    main()
