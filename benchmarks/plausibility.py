"""How often `capital_implausible` is raised: on simulated banks whose capital is about right, and on absurd figures.

python -m benchmarks.plausibility [--banks 40] [--method 1.1]

The banks have no income, so this measures the yardstick of the losses alone.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.banks import KINDS, SimulatedCell, Variety, cell_maker, simulated_bank
from benchmarks.methods import LEVEL, YEARS, capital_of, fit_by, true_capital
from opcap import ModelError
from opcap.arrays import Floats
from opcap.bank.plausibility import plausible_range
from opcap.bank.second_opinion import CellOpinion, cell_opinion, experience_of
from opcap.cells.method import Method
from opcap.from_amounts import bank_data
from opcap.methods import method_named
from opcap.seeds import stream

SEED = 8  # the limits were chosen on other samples
ABOUT_RIGHT = 3.0
MULTIPLES = (0.01, 0.1, 10, 100, 1000)
Random = np.random.Generator


@dataclass(frozen=True, eq=False)
class Trial:
    """One bank: the second opinion on each cell, and each cell's true capital."""

    opinions: list[CellOpinion]
    truths: Floats

    @property
    def capitals(self) -> Floats:
        return np.array([opinion.capital for opinion in self.opinions])

    @property
    def ratio(self) -> float:
        return float(self.capitals.sum() / self.truths.sum())

    def raises_alarm(self, capitals: Floats) -> bool:
        """Had the cells these capitals: in any cell, or for their sum."""
        bank = plausible_range(experience_of([opinion.data for opinion in self.opinions]), LEVEL)
        verdicts = {opinion.range.verdict(capital) for opinion, capital in zip(self.opinions, capitals, strict=True)}
        return verdicts != {"plausible"} or bool(capitals.sum() < bank.lowest)


def trial(method: Method, cells: list[SimulatedCell], rng: Random, payouts: int = 0) -> Trial:
    """`payouts` of 1 to 1.5 thresholds join the first cell. They add their yearly sum to its true capital."""
    amounts = {str(number): np.maximum(cell.amounts, 1) for number, cell in enumerate(cells)}
    added = rng.uniform(1, 1.5, payouts)
    amounts["0"] = np.append(amounts["0"], added)
    loss_years = {name: rng.integers(YEARS, size=values.size) for name, values in amounts.items()}
    bank = bank_data(amounts, YEARS, 1.0, loss_years)
    losses = experience_of(list(bank.values()))
    opinions = [cell_opinion(capital_of(cell), cell.data, cell.choices, losses) for cell in fit_by(method, bank)]
    truths = np.array([true_capital(cell.amounts.size, cell.truth) for cell in cells])
    truths[0] += added.sum() / YEARS
    return Trial(opinions, truths)


def ordinary_bank(kind: str, rng: Random) -> list[SimulatedCell]:
    return simulated_bank(kind, rng, Variety(of_banks=1))


def with_thin_cells(kind: str, rng: Random) -> list[SimulatedCell]:
    """Fifteen cells of 1 to 200 losses, of which most have under 25."""
    make = cell_maker(kind, rng, Variety(of_banks=1))
    truths = [make() for _ in range(15)]
    return [SimulatedCell(truth, truth.sample(rng, int(200 ** rng.uniform()))) for truth in truths]


def trials_of(make: Callable[[str, Random], list[SimulatedCell]], method: Method, banks: int) -> list[Trial]:
    streams = [(kind, stream(SEED, make.__name__, kind, number)) for kind in KINDS for number in range(banks)]
    return [trial(method, make(kind, rng), rng) for kind, rng in streams]


def mixed_trials(method: Method, banks: int) -> list[Trial]:
    """The first cell has 1 to 30 times as many payouts as losses. A bank that is refused gives no figure to test."""
    trials = []
    for kind in KINDS:
        for number in range(banks):
            rng = stream(SEED, "payouts", kind, number)
            cells = ordinary_bank(kind, rng)
            try:
                trials.append(trial(method, cells, rng, payouts=int(cells[0].amounts.size * 30 ** rng.uniform())))
            except ModelError:
                continue
    return trials


def print_row(name: str, alarms: list[bool]) -> None:
    share = f"{np.mean(alarms):.1%}" if alarms else ""
    print(f"| {name} | {len(alarms)} | {sum(alarms)} | {share} |")


def false_alarms(trials: list[Trial]) -> list[bool]:
    return [each.raises_alarm(each.capitals) for each in trials if 1 / ABOUT_RIGHT <= each.ratio <= ABOUT_RIGHT]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=40, help="of each kind")
    parser.add_argument("--method", help="by default the newest")
    arguments = parser.parse_args()
    method = method_named(arguments.method)
    threadpool_limits(1)

    print(f"| Method {method.name} | Banks | Alarms | Share |\n|---|--:|--:|--:|")
    ordinary = trials_of(ordinary_bank, method, arguments.banks)
    print_row("Within 3× of the truth", false_alarms(ordinary))
    if method.severity_method != "per_cell":  # whose thin cells need a run's pools
        thin = trials_of(with_thin_cells, method, arguments.banks // 2)
        print_row("The same, with many thin cells", false_alarms(thin))
    for multiple in MULTIPLES:
        alarms = [each.raises_alarm(multiple * each.truths) for each in ordinary]
        print_row(f"Every cell at {multiple:,g}× its truth", alarms)
    mixed = mixed_trials(method, arguments.banks // 2)
    for name, low, high in (("10× to 100×", 10, 100), ("over 100×", 100, np.inf)):
        alarms = [each.raises_alarm(each.capitals) for each in mixed if low <= each.ratio < high]
        print_row(f"With payouts, fitted at {name} the truth", alarms)


if __name__ == "__main__":
    main()
