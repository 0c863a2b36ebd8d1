"""How close an entity with 30 losses comes to its known capital, in a group of 3,000 and alone.

python -m benchmarks.small_entities [--groups 100]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.banks import KINDS, CellMaker, Random, Variety, cell_count, cell_maker, cell_size
from benchmarks.methods import NEWEST, bank_of, true_capital, typical_error
from opcap import GPD
from opcap.arrays import Floats
from opcap.cells.data import CellData
from opcap.cells.method import CellChoices
from opcap.seeds import stream
from pipeline.cells.jobs import BankJob, CellJob, fit_and_simulate, fit_bank
from pipeline.entities.without_group import WARNING_FACTOR
from schemas.basel import TYPES
from schemas.cell import Cell

SEED = 4177  # nothing was tuned on it
OWN_LOSSES, GROUP_LOSSES = 30, 3000
CELLS = [Cell(line, event_type) for line in ("RB", "CB") for event_type in TYPES]


@dataclass(frozen=True)
class Makers:
    """What draws the true severities of the entity's cells, and of the rest of its group."""

    entity: CellMaker
    rest: CellMaker


Case = Callable[[Random], Makers]


def alike(kind: str, rng: Random) -> Makers:
    make = cell_maker(kind, rng, Variety())
    return Makers(make, make)


def of_another_kind(own_kind: str, group_kind: str, rng: Random) -> Makers:
    return Makers(cell_maker(own_kind, rng, Variety()), cell_maker(group_kind, rng, Variety()))


def of_other_sizes(factor: float, rng: Random) -> Makers:
    """The entity has the group's shape and threshold. Its losses exceed that by `factor` times as much."""
    make = cell_maker("GPD 0.65", rng, Variety())

    def make_own() -> GPD:
        usual = make()
        assert isinstance(usual, GPD)
        return GPD(usual.shape, factor * usual.scale, 1)

    return Makers(make_own, make)


ALIKE: dict[str, Case] = {kind: partial(alike, kind) for kind in KINDS}
UNLIKE: dict[str, Case] = {
    "Lighter: lognormal, in a group of GPD 1.05": partial(of_another_kind, "lognormal", "GPD 1.05"),
    "Much lighter: Weibull, in a group of GPD 1.05": partial(of_another_kind, "Weibull", "GPD 1.05"),
    "Heavier: GPD 1.05, in a lognormal group": partial(of_another_kind, "GPD 1.05", "lognormal"),
    "Much heavier: GPD 1.05, in a Weibull group": partial(of_another_kind, "GPD 1.05", "Weibull"),
    "Ten times the sizes, in a group of GPD 0.65": partial(of_other_sizes, 10),
    "A tenth of the sizes, in a group of GPD 0.65": partial(of_other_sizes, 0.1),
}


def cells_of(amounts: list[Floats]) -> dict[Cell, CellData]:
    return dict(zip(CELLS, bank_of(amounts).values(), strict=False))


def capital(own: dict[Cell, CellData], rest_of_group: dict[Cell, CellData]) -> float:
    """The sum of the entity's cells, by the jobs of a run."""
    bank = fit_bank(BankJob(NEWEST, own, rest_of_group=rest_of_group))
    jobs = [CellJob(cell, data, CellChoices(NEWEST)) for cell, data in own.items()]
    return sum(fit_and_simulate(job, job.shared_fits(bank, None), evidence=False).var.value for job in jobs)


def ratios_to_truth(case: Case, rng: Random, own_cells: int) -> tuple[float, float]:
    """Of one entity's capital: in its group, and alone."""
    makers = case(rng)
    sizes = np.array([cell_size(rng) for _ in range(cell_count(rng))])
    counts = rng.multinomial(GROUP_LOSSES - OWN_LOSSES, sizes / sizes.sum())
    rest = cells_of([makers.rest().sample(rng, count) for count in counts])

    losses = OWN_LOSSES // own_cells
    truths = [makers.entity() for _ in range(own_cells)]
    own = cells_of([truth.sample(rng, losses) for truth in truths])
    true = sum(true_capital(losses, truth) for truth in truths)
    return capital(own, rest) / true, capital(own, {}) / true


def trials(name: str, case: Case, groups: int, own_cells: int = 1) -> Floats:
    rngs = [stream(SEED, name, own_cells, number) for number in range(groups)]
    return np.array([ratios_to_truth(case, rng, own_cells) for rng in rngs])


def print_row(label: str, ratios: Floats) -> None:
    scores = [f"{typical_error(column):.2f}× | {np.median(column):.2f}" for column in ratios.T]
    in_group, alone = ratios.T
    warned = np.mean(alone > WARNING_FACTOR * in_group)
    print(f"| {label} | {' | '.join(scores)} | {warned:.0%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=100, help="of each kind")
    groups = parser.parse_args().groups
    print(
        "| The entity | Typical error in its group | Median ratio | Typical error alone | Median ratio alone | Warned |"
    )
    print("|---" + "|--:" * 5 + "|")
    of_each_kind = []
    for name, case in ALIKE.items():
        of_each_kind.append(trials(name, case, groups))
        print_row(name, of_each_kind[-1])
    print_row("**All those**", np.concatenate(of_each_kind))
    in_three_cells = [trials(name, case, max(groups // 5, 1), own_cells=3) for name, case in ALIKE.items()]
    print_row("The same kinds, in three cells of ten losses", np.concatenate(in_three_cells))
    for name, case in UNLIKE.items():
        print_row(name, trials(name, case, groups))


if __name__ == "__main__":
    threadpool_limits(1)
    main()
