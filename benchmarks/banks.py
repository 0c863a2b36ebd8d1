"""Banks whose true tail is known: simulated ones, and ones drawn from large real sets of losses.

Amounts are in units of the threshold.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from opcap import GPD, Lognormal, Weibull
from opcap.arrays import Floats
from opcap.severity.base import Severity
from opcap.severity.families import Burr
from opcap.tail.severity import SlopedSeverity
from opcap.tail.steps import FINE_MIDDLES

Random = np.random.Generator
CellMaker = Callable[[], Severity]
REAL_THRESHOLDS = {
    "pipeline_liquids": 100_000,
    "pipeline_gas": 100_000,
    "health_breaches": 500,
    "norwegian_fire": 500,
    "french_fire": 400,
    "us_medical": 25_000,
}


@dataclass(frozen=True)
class Variety:
    """How far banks of a kind differ from its centre, and how far a bank's cells differ from one another."""

    of_banks: float = 0.0
    of_cells: float = 1.0


@dataclass(frozen=True, eq=False)
class SimulatedCell:
    truth: Severity
    amounts: Floats


class _Maker:
    """Each method draws a bank of one kind, and returns what draws its cells."""

    def __init__(self, rng: Random, variety: Variety) -> None:
        self.rng, self.variety = rng, variety

    def bank(self, centre: float, spread: float) -> float:
        return centre + self.variety.of_banks * self.rng.uniform(-spread, spread)

    def cell(self, centre: float, spread: float) -> float:
        return centre + self.variety.of_cells * self.rng.uniform(-spread, spread)

    def scale(self) -> float:
        more = self.variety.of_cells - 1
        return float(np.exp(self.rng.uniform(-0.2 - 0.2 * more, 0.9 + 0.5 * more)))

    def lognormal(self, sigma: float, lowest_cut: float, highest_cut: float) -> CellMaker:
        """The threshold cuts each cell's lognormal between these numbers of standard deviations."""
        bank_sigma, more = self.bank(sigma, 0.3), self.variety.of_cells - 1

        def make() -> Severity:
            own_sigma = self.cell(bank_sigma, 0.22)
            cut = self.rng.uniform(lowest_cut - 0.5 * more, highest_cut + 0.1 * more)
            return Lognormal(-cut * own_sigma, own_sigma).above(1)

        return make

    def gpd(self, shape: float, spread: float) -> CellMaker:
        bank_shape = self.bank(shape, spread)
        return lambda: GPD(self.cell(bank_shape, 0.08), self.scale(), 1)

    def bending(self) -> CellMaker:
        """A power law of 1.1 that turns into one of 0.55 at about one loss in a hundred."""
        near, far, turn = self.bank(1.1, 0.2), self.bank(0.55, 0.12), self.bank(4.5, 1.5)

        def make() -> Severity:
            turned = 1 / (1 + np.exp(turn + self.rng.uniform(-0.5, 0.5) - FINE_MIDDLES))
            return SlopedSeverity(1, (1 - turned) * self.cell(near, 0.1) + turned * self.cell(far, 0.05))

        return make

    def weibull(self) -> CellMaker:
        bank_shape = self.bank(0.32, 0.08)

        def make() -> Severity:
            shape, cut = self.cell(bank_shape, 0.035), 1.4 * np.exp(self.cell(0, 0.5))
            return Weibull(shape, cut ** (-1 / shape)).above(1)

        return make

    def burr(self) -> CellMaker:
        bank_slope, bank_shape = self.bank(0.75, 0.15), self.bank(1.1, 0.4)

        def make() -> Severity:
            shape = bank_shape * self.rng.uniform(0.8, 1.25)
            return Burr(shape, 1 / (shape * self.cell(bank_slope, 0.08)), 1.4 * self.scale()).above(1)

        return make

    def mixed(self) -> CellMaker:
        others = [kind for kind in KINDS if kind != "mixed"]
        return lambda: KINDS[self.rng.choice(others)](self)()


KINDS: dict[str, Callable[[_Maker], CellMaker]] = {
    "lognormal": lambda maker: maker.lognormal(1.9, -0.4, 0.9),
    "wide lognormal": lambda maker: maker.lognormal(2.6, 0, 1.1),
    "GPD 0.65": lambda maker: maker.gpd(0.65, 0.2),
    "GPD 1.05": lambda maker: maker.gpd(1.05, 0.12),
    "bending power law": _Maker.bending,
    "Weibull": _Maker.weibull,
    "Burr": _Maker.burr,
    "mixed": _Maker.mixed,
}


def cell_maker(kind: str, rng: Random, variety: Variety) -> CellMaker:
    return KINDS[kind](_Maker(rng, variety))


def cell_size(rng: Random, most: int = 800) -> int:
    """From 40 up, evenly in the logarithm."""
    return int(np.exp(rng.uniform(np.log(40), np.log(most))))


def cell_count(rng: Random) -> int:
    return int(rng.integers(5, 9))


def simulated_bank(kind: str, rng: Random, variety: Variety) -> list[SimulatedCell]:
    make = cell_maker(kind, rng, variety)
    truths = [make() for _ in range(cell_count(rng))]
    return [SimulatedCell(truth, truth.sample(rng, cell_size(rng))) for truth in truths]


@cache
def real_set(name: str) -> Floats:
    """Rising. The sets do not ship; docs/validation-tables.md names their sources."""
    path = Path(os.environ["OPCAP_TEST_DATA"]) / "populations" / f"{name}.csv"
    return np.sort(pd.read_csv(path).iloc[:, 0].to_numpy(float)) / REAL_THRESHOLDS[name]


def real_cell(name: str, rng: Random) -> Floats:
    """40 to 400 of a set's losses, and at most an eighth of them."""
    losses = real_set(name)
    return rng.choice(losses, cell_size(rng, min(400, losses.size // 8)), replace=False)
