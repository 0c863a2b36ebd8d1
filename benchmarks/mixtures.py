"""How close each method comes to a known capital where cells are not one smooth family.

    python -m benchmarks.mixtures [--banks 8] [--alone] [--search 300]

Three cells of each simulated bank are changed in one way, and compared with the same cells unchanged. `--search` looks
for the change that takes the newest method farthest from the truth. Amounts are in units of the usual threshold.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.banks import KINDS, Random, SimulatedCell, Variety, simulated_bank
from benchmarks.methods import ESTIMATORS, LEVEL, NEWEST, YEARS, capital_of, typical_error
from benchmarks.tails import SEED
from opcap import Lognormal, ModelError, Poisson, annual_loss
from opcap.arrays import Floats
from opcap.from_amounts import bank_data
from opcap.seeds import stream
from opcap.severity.base import Severity, Truncated
from opcap.severity.composite import Empirical, Spliced

CHANGED = 3
COMPARED = tuple(ESTIMATORS)[:2]
# Settings from 0 to 1, which a form turns into its own parameters. The search varies them.
Settings = Floats
SETTINGS = 14


@dataclass(frozen=True, eq=False)
class RecordedCell:
    """The losses that a bank has, and the true streams behind them: each a number of losses and their severity."""

    amounts: Floats
    threshold: float
    streams: list[tuple[float, Severity]]

    @property
    def true_capital(self) -> float:
        first, *others = (annual_loss(Poisson(count / YEARS), severity) for count, severity in self.streams)
        return sum(others, first).quantile(LEVEL).value

    def plus(self, count: float, severity: Severity, rng: Random) -> "RecordedCell":
        added = severity.sample(rng, round(count))
        return RecordedCell(np.r_[self.amounts, added], self.threshold, [*self.streams, (added.size, severity)])


def between(setting: float, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(low * (high / low) ** setting)


def among(*amounts: float) -> Severity:
    return Empirical.of(np.array(amounts), np.ones(len(amounts)))


def unchanged(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    return RecordedCell(np.maximum(cell.amounts, 1), 1.0, [(cell.amounts.size, cell.truth)])


def payouts(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """Up to 30 times as many, from the threshold to 1.2 to 3 times it."""
    sizes = among(*np.linspace(1, between(settings[1], 1.2, 3), 300))
    return unchanged(cell, settings, rng).plus(cell.amounts.size * between(settings[0], 0.5, 30), sizes, rng)


def frauds(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """3 to 33 times as many, lognormal, with a median of 1 to 3 thresholds."""
    return _with_frauds(unchanged(cell, settings, rng), cell.amounts.size, settings, rng)


def frauds_under_low_threshold(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    return _with_frauds(_from_lower_threshold(cell, 0.1, rng), cell.amounts.size, settings, rng)


def _with_frauds(cell: RecordedCell, ordinary: int, settings: Settings, rng: Random) -> RecordedCell:
    median = cell.threshold * between(settings[1], 1, 3)
    sizes = Lognormal(np.log(median), between(settings[2], 0.5, 1.1)).above(cell.threshold)
    return cell.plus(ordinary * between(settings[0], 3, 33), sizes, rng)


def middle_cluster(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """Up to 12 times as many, around 3 to 20 thresholds."""
    sizes = Lognormal(np.log(between(settings[1], 3, 20)), between(settings[2], 0.03, 0.4)).above(1)
    return unchanged(cell, settings, rng).plus(cell.amounts.size * between(settings[0], 0.5, 12), sizes, rng)


def fixed_fees(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """Two to six heaps of tied amounts, of up to 25 thresholds."""
    changed = unchanged(cell, settings, rng)
    for size, fee in settings[2:].reshape(-1, 2)[: 2 + int(settings[0] * 4.99)]:
        changed = changed.plus(cell.amounts.size * between(size, 0.2, 4), among(between(fee, 1, 25)), rng)
    return changed


def rounded(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """A third to all of the amounts have one significant digit."""
    plain = unchanged(cell, settings, rng)
    unit = 10 ** np.floor(np.log10(plain.amounts))
    is_rounded = rng.random(unit.size) < between(settings[0], 0.3, 1.3)
    return RecordedCell(np.where(is_rounded, np.round(plain.amounts / unit) * unit, plain.amounts), 1.0, plain.streams)


def capped(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """No loss can exceed a limit, which the 5 to 20 largest have reached."""
    reached = round(between(settings[0], 5, 20))
    cap = float(np.sort(cell.amounts)[-reached])
    truth = Spliced(cell.truth, among(cap), cap, float(cell.truth.survival(cap)))
    return RecordedCell(np.clip(cell.amounts, 1, cap), 1.0, [(cell.amounts.size, truth)])


def outlier(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """One loss of 10 to 100 times the largest, which is taken to come once in ten years."""
    return unchanged(cell, settings, rng).plus(1, among(cell.amounts.max() * between(settings[0], 10, 100)), rng)


def low_threshold(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    return _from_lower_threshold(cell, 1 / between(settings[0], 5, 200), rng)


def _from_lower_threshold(cell: SimulatedCell, threshold: float, rng: Random) -> RecordedCell:
    """The family goes on below the threshold, with at most 20 times as many losses. Else they are even in logs."""
    plain = RecordedCell(np.maximum(cell.amounts, 1), threshold, [(cell.amounts.size, cell.truth)])
    if not isinstance(cell.truth, Truncated):
        return plain.plus(cell.amounts.size, among(*np.geomspace(threshold, 1, 400)), rng)
    reaching, usual = cell.truth.base.survival([threshold, 1.0])
    below = cell.truth.base.inverse_survival(np.linspace(usual, reaching, 400))
    return plain.plus(cell.amounts.size * min(reaching / usual - 1, 20), among(*np.maximum(below, threshold)), rng)


def high_threshold(cell: SimulatedCell, settings: Settings, rng: Random) -> RecordedCell:
    """It leaves 3 to 20 losses."""
    left = round(between(settings[0], 3, 20))
    threshold = float(np.sort(cell.amounts)[-left - 1])
    expected = cell.amounts.size * float(cell.truth.survival(threshold))
    return RecordedCell(np.sort(cell.amounts)[-left:], threshold, [(expected, cell.truth.above(threshold))])


Form = Callable[[SimulatedCell, Settings, Random], RecordedCell]
FORMS: dict[str, Form] = {
    "Unchanged": unchanged,
    "Payouts at the threshold": payouts,
    "Small frauds": frauds,
    "Small frauds, under a threshold a tenth as high": frauds_under_low_threshold,
    "A cluster in the middle": middle_cluster,
    "Heaps of fixed fees": fixed_fees,
    "Rounded amounts": rounded,
    "Capped amounts": capped,
    "A lone outlier": outlier,
    "A very low threshold": low_threshold,
    "A very high threshold": high_threshold,
}


def changed_bank(cells: list[SimulatedCell], form: Form, settings: Settings, rng: Random) -> list[RecordedCell]:
    """`settings` has a row for each cell that is changed. Those come first."""
    changed = [form(cell, own, rng) for cell, own in zip(cells, settings, strict=False)]
    return changed + [unchanged(cell, settings[0], rng) for cell in cells[len(changed) :]]


def capitals(method: str, cells: list[RecordedCell], measured: int) -> Floats:
    """Of the first cells. A figure that is out of numerical range counts as infinite."""
    amounts = {str(number): cell.amounts for number, cell in enumerate(cells)}
    thresholds = {str(number): cell.threshold for number, cell in enumerate(cells)}
    try:
        with np.errstate(all="ignore"):
            fitted = ESTIMATORS[method](bank_data(amounts, YEARS, thresholds, None))
            return np.array([capital_of(cell) for cell in fitted[:measured]])
    except ModelError:
        return np.full(measured, np.inf)


def ratios_of(name: str, banks: list[list[SimulatedCell]]) -> dict[str, Floats]:
    """Of each method's capital to the truth, for the cells that are changed in this form."""
    ratios: dict[str, list[Floats]] = {method: [] for method in COMPARED}
    for number, cells in enumerate(banks):
        rng = stream(SEED, name, number)
        measured = min(CHANGED, len(cells))
        recorded = changed_bank(cells, FORMS[name], rng.random((measured, SETTINGS)), rng)
        truths = np.array([cell.true_capital for cell in recorded[:measured]])
        for method, own in ratios.items():
            own.append(capitals(method, recorded, measured) / truths)
    return {method: np.concatenate(own) for method, own in ratios.items()}


def print_table(banks: list[list[SimulatedCell]]) -> None:
    measures = ("typical error", "over unchanged", "highest ratio", "lowest ratio")
    print("| Form | " + " | ".join(f"{method}: {each}" for method in COMPARED for each in measures) + " |")
    plain: dict[str, float] = {}
    for name in FORMS:
        columns = []
        for method, ratios in ratios_of(name, banks).items():
            error = typical_error(ratios[np.isfinite(ratios)])
            over_plain = error / plain.setdefault(method, error)
            columns += [f"{error:.3g}", f"{over_plain:.3g}", f"{ratios.max():.3g}", f"1/{1 / ratios.min():.3g}"]
        print(f"| {name} | {' | '.join(columns)} |", flush=True)


def search(name: str, banks: list[list[SimulatedCell]], tries: int) -> None:
    """Random starts, and then small steps from the worst."""
    rng = stream(SEED, "search", name)

    def ratio(number: int, form: Form, settings: Settings) -> float:
        recorded = changed_bank(banks[number], form, settings, stream(SEED, "search", number))
        return float(capitals(NEWEST.name, recorded, 1)[0] / recorded[0].true_capital)

    worst = (0.0, 0, np.zeros((1, SETTINGS)), 1.0)
    for attempt in range(tries):
        _, number, settings, _ = worst
        if attempt < tries // 2:
            number, settings = int(rng.integers(len(banks))), rng.random((1, SETTINGS))
        else:
            settings = np.clip(settings + rng.normal(0, 0.25, settings.shape), 0, 1)
        found = ratio(number, FORMS[name], settings)
        if abs(np.log(found)) > worst[0]:
            worst = (abs(np.log(found)), number, settings, found)
    _, number, settings, found = worst
    plain = ratio(number, unchanged, settings)
    print(f"| {name} | {found:.3g} | {plain:.3g} | bank {number}, settings {settings[0, :3].round(2)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=8, help="of each kind")
    parser.add_argument("--alone", action="store_true", help="each bank has its first cell alone")
    parser.add_argument("--search", type=int, default=0, help="tries for each form")
    arguments = parser.parse_args()
    banks = [
        simulated_bank(kind, stream(SEED, kind, number), Variety())[: 1 if arguments.alone else None]
        for kind in KINDS
        for number in range(arguments.banks)
    ]
    if not arguments.search:
        print_table(banks)
        return
    print("| Form | The worst ratio to the truth | The same cell unchanged | Found at |")
    for name in list(FORMS)[1:]:
        search(name, banks, arguments.search)


if __name__ == "__main__":
    threadpool_limits(1)
    main()
