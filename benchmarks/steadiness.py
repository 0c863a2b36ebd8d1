"""How far capital moves when the risk does not: with one more loss, another frequency family, another quarter.

python -m benchmarks.steadiness [--chart FILE.html]
"""

import argparse
import math
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.banks import KINDS, Variety, cell_maker, cell_size, simulated_bank
from benchmarks.methods import (
    ESTIMATORS,
    LEVEL,
    NEWEST,
    YEARS,
    bank_of,
    capital_of,
    fit_by,
    true_capital,
    typical_error,
)
from benchmarks.tails import SEED
from opcap.arrays import Floats
from opcap.cells.data import CellData, Year
from opcap.cells.fitted import FittedCell
from opcap.display.chart import BLUE, INK, ORANGE, Axis, Canvas
from opcap.methods import v1_1
from opcap.seeds import stream

COMPARED = tuple(ESTIMATORS)[:2]  # the newest method, and the one before
QUARTERS = np.arange(12, 41)
YEARLY_LOSSES = (8, 12, 20, 30, 45, 70)


def moves_of_one_loss(method: str, banks: int = 25) -> Floats:
    """The relative move of a cell, and the largest of the other cells', for a loss below its median.

    The cell is by turns the bank's smallest of 60 or more, and its largest.
    """
    moves = []
    for kind, number, order in product(KINDS, range(banks), (1, -1)):
        rng = stream(SEED, "one loss", kind, number)
        cells = [cell.amounts for cell in simulated_bank(kind, rng, Variety(of_banks=1))]
        cells.sort(key=lambda amounts: (amounts.size < 60, amounts.size * order))
        added = np.append(cells[0], np.median(cells[0]) ** rng.random())
        before, after = (ESTIMATORS[method](bank_of([first, *cells[1:]])) for first in (cells[0], added))
        changes = np.abs([capital_of(new) / capital_of(old) - 1 for old, new in zip(before, after, strict=True)])
        moves.append([changes[0], changes[1:].max()])
    return np.array(moves)


def moves_at_a_frequency_switch(banks: int = 5) -> Floats:
    """One loss at a time goes from the first year to the second; the move where the family changes.

    Under method 1.1: the newest has one family for all dated losses.
    """
    moves = []
    for kind, number in product(KINDS, range(banks)):
        amounts = [cell.amounts for cell in simulated_bank(kind, stream(SEED, "switch", kind, number), Variety())]
        for cell in fit_by(v1_1.METHOD, bank_of(amounts)):
            moves += _moves_where_family_changes(cell)
    return np.array(moves)


def _moves_where_family_changes(cell: FittedCell) -> list[float]:
    counts = np.array([part.size for part in np.array_split(cell.data.amounts, YEARS)])
    moves = []
    last = None
    while counts[0] >= 0:
        years = tuple(Year(year, 1.0, int(count), 0.0) for year, count in enumerate(counts))
        now = FittedCell.of(cell.name, replace(cell.data, years=years), cell.choices, cell.severity)
        if last and last.own.frequency.family != now.own.frequency.family:
            moves.append(abs(capital_of(now) / capital_of(last) - 1))
        last = now
        counts[:2] += (-1, 1)
    return moves


def quarterly_paths(kind: str, number: int) -> dict[str, Floats]:
    """A steady bank's capital over its truth, from three years of losses to ten."""
    rng = stream(SEED, "path", kind, number)
    make = cell_maker(kind, rng, Variety())
    truths = {str(rate): (rate, make()) for rate in YEARLY_LOSSES}
    true_total = sum(true_capital(rate * YEARS, truth) for rate, truth in truths.values())
    quarters = {name: np.sort(rng.uniform(0, 40, rng.poisson(rate * YEARS))) for name, (rate, _) in truths.items()}
    amounts = {name: truth.sample(rng, quarters[name].size) for name, (_, truth) in truths.items()}
    paths: dict[str, list[float]] = {method: [] for method in COMPARED}
    for end in QUARTERS:
        bank = {name: _known_by(int(end), quarters[name], amounts[name]) for name in truths}
        for method, path in paths.items():
            path.append(sum(map(capital_of, ESTIMATORS[method](bank))) / true_total)
    return {method: np.array(path) for method, path in paths.items()}


def _known_by(end: int, quarters: Floats, amounts: Floats) -> CellData:
    """A cell's dated losses in the first `end` quarters. The last year may be a part of one."""
    known = quarters < end
    loss_years = (quarters[known] // 4).astype(int)
    counts = np.bincount(loss_years, minlength=math.ceil(end / 4))
    years = tuple(Year(year, min(end / 4 - year, 1.0), int(count), 0.0) for year, count in enumerate(counts))
    return CellData(amounts[known], np.ones(loss_years.size), 1.0, years, loss_years=loss_years)


def path_chart(kind: str, paths: dict[str, Floats]) -> Canvas:
    years = QUARTERS / 4
    heights = Axis.over("Capital over the truth", 0.1, 10, *paths.values(), log=True)
    chart = Canvas(f"A steady bank: {kind}", Axis.over("Years of losses", years), heights)
    chart.line(years, np.ones(years.size), f"the truth at {LEVEL:.1%}", INK, "2 3")
    chart.line(years, paths[COMPARED[1]], f"method {COMPARED[1]}", ORANGE)
    chart.line(years, paths[COMPARED[0]], f"method {COMPARED[0]}", BLUE, width=2.2)
    return chart


def seconds_to_learn_56_cells() -> float:
    rng = stream(SEED, "56 cells")
    make = cell_maker("mixed", rng, Variety())
    bank = bank_of([make().sample(rng, cell_size(rng)) for _ in range(56)])
    start = time.perf_counter()
    NEWEST.fit_bank(bank)
    return time.perf_counter() - start


def _print_paths(paths: list[dict[str, Floats]]) -> None:
    for method in COMPARED:
        logs = np.log([each[method] for each in paths])
        moves = np.diff(logs)
        print(
            f"{method}, from quarter to quarter: median move {np.expm1(np.median(np.abs(moves))):.1%}, largest fall "
            f"{-np.expm1(moves.min()):.0%}, largest rise {np.expm1(moves.max()):.0%}; median drift over seven years "
            f"{np.exp(np.median(moves.sum(axis=1))):.2f}×; typical error {typical_error(np.exp(logs)):.2f}×."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", type=Path, help="writes the first path of each kind of bank to this page")
    parser.add_argument("--paths", type=int, default=2, help="for each kind of bank")
    arguments = parser.parse_args()
    page = arguments.chart
    print(f"Learning the tail of 56 cells: {seconds_to_learn_56_cells():.2f} s.")
    for method in COMPARED:
        own, others = moves_of_one_loss(method).T
        print(f"{method}, one loss: median {np.median(own):.1%}, worst {own.max():.1%}; others {others.max():.1%}.")
    switches = moves_at_a_frequency_switch()
    print(f"{switches.size} switches of the frequency's family: the worst moves capital by {switches.max():.2%}.")
    paths = {kind: [quarterly_paths(kind, number) for number in range(arguments.paths)] for kind in KINDS}
    _print_paths([each for own in paths.values() for each in own])
    if page:
        page.write_text("".join(path_chart(kind, own[0]).svg for kind, own in paths.items()), "utf-8")


if __name__ == "__main__":
    threadpool_limits(1)
    main()
