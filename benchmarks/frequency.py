"""How well next year's number of losses is predicted, on simulated counts whose true rates are known.

python -m benchmarks.frequency [--banks 1000] [--histories FOLDER]

The folder holds real histories: CSV files with the columns `year` and `cell`, and a row for each loss.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.tails import SEED
from opcap.arrays import Floats
from opcap.frequency.bank import learn_level, predict_cell
from opcap.frequency.distributions import Frequency
from opcap.frequency.fitting import fit_frequency
from opcap.frequency.level import YearlyCounts
from opcap.frequency.prior import LEVEL_PRIOR
from opcap.methods import v1_1
from opcap.seeds import stream

YEARS = 10
# The scales of a year's lasting step and passing shock, and the share of banks that have them.
DRIFTS = ((0.0, 0.0), (0.08, 0.04), (0.15, 0.08), (0.3, 0.15))
SHARES_OF_DRIFTS = (0.15, 0.3, 0.35, 0.2)
Predictor = Callable[[Floats], list[Frequency]]  # from counts by cell and year


@dataclass(frozen=True)
class Trial:
    """Counts by cell and year, of which the last year's are to be predicted; and that year's true rates."""

    counts: Floats
    rates: Floats | None = None


def drifting_level(counts: Floats) -> list[Frequency]:
    years = np.arange(counts.shape[1], dtype=float)
    whole = np.ones(years.size)
    cells = [YearlyCounts(years, whole, whole, row.astype(float)) for row in counts]
    bank = learn_level(cells, LEVEL_PRIOR)
    return [predict_cell(str(number), cell, bank).next_year for number, cell in enumerate(cells)]


def long_run_mean(counts: Floats) -> list[Frequency]:
    return [fit_frequency(row, None, "auto", v1_1.METHOD.dispersion_test).distribution for row in counts]


PREDICTORS: dict[str, Predictor] = {"1.2": drifting_level, "1.1": long_run_mean}


def drifting_logs(rng: np.random.Generator, years: int) -> Floats:
    """A random walk with passing shocks, both Student's t with 4 degrees of freedom, and cut at ±2."""
    step, shock = DRIFTS[rng.choice(len(DRIFTS), p=SHARES_OF_DRIFTS)]
    steps, shocks = np.clip(np.array([[step], [shock]]) * rng.standard_t(4, (2, years)), -2, 2)
    logs: Floats = np.cumsum(steps) + shocks
    return logs


def _trial(rng: np.random.Generator, rates: Floats) -> Trial:
    return Trial(rng.poisson(rates), rates[:, -1])


def drifting_bank(rng: np.random.Generator) -> Trial:
    """From 3 to 5,000 losses a year, and five to nine years."""
    size = np.exp(rng.uniform(np.log(3), np.log(5000)))
    return _trial(rng, size * np.exp(drifting_logs(rng, int(rng.integers(6, 11))))[None])


def _sizes_of_cells(rng: np.random.Generator) -> Floats:
    return 5 * rng.lognormal(0, 1.3, (8, 1))


def cells_that_drift_together(rng: np.random.Generator) -> Trial:
    return _trial(rng, _sizes_of_cells(rng) * np.exp(drifting_logs(rng, YEARS + 1)))


def cells_that_drift_apart(rng: np.random.Generator) -> Trial:
    sizes = _sizes_of_cells(rng)
    return _trial(rng, sizes * np.exp([drifting_logs(rng, YEARS + 1) for _ in sizes]))


def steady_bank(rng: np.random.Generator) -> Trial:
    return _trial(rng, np.full((1, YEARS + 1), 30.0))


def growing_bank(rng: np.random.Generator) -> Trial:
    """By 11% a year, with a mean of 30 in the observed years."""
    rates = 1.11 ** np.arange(YEARS + 1)
    return _trial(rng, 30 * rates[None] / rates[:-1].mean())


SIMULATED = {
    "Counts that drift": drifting_bank,
    "Eight cells that drift together": cells_that_drift_together,
    "Eight cells that drift apart": cells_that_drift_apart,
    "Steady, 30 a year": steady_bank,
    "Growing by 11% a year, 30 a year": growing_bank,
}


def real_trials(folder: Path) -> Iterator[Trial]:
    """Each year from the sixth, after up to ten."""
    for file in sorted(folder.glob("*.csv")):
        losses = pd.read_csv(file)
        counts = pd.crosstab(losses["cell"], losses["year"]).to_numpy()
        for year in range(5, counts.shape[1]):
            yield Trial(counts[:, max(year - YEARS, 0) : year + 1])


@dataclass(frozen=True)
class Score:
    """`ranks` are even from 0 to 1 for a calibrated prediction. `ratios` are of its mean to the true rate."""

    ranks: Floats
    log_chances: Floats
    ratios: Floats

    @property
    def inside_90(self) -> float:
        return float(np.mean(np.abs(self.ranks - 0.5) < 0.45))

    @property
    def error(self) -> float:
        """The root mean square of the rate's relative error."""
        return float(np.sqrt(np.mean((self.ratios - 1) ** 2)))

    def __str__(self) -> str:
        levels = " | ".join(f"{np.mean(self.ranks > level):.1%}" for level in (0.5, 0.99, 0.999))
        of_rate = f"{np.median(self.ratios):.2f} | {self.error:.1%}" if self.ratios.size else " | "
        return f"{self.ranks.size:,} | {self.inside_90:.1%} | {levels} | {self.log_chances.mean():.2f} | {of_rate}"


def score(predictor: Predictor, trials: list[Trial]) -> Score:
    """Over all cells that had a loss. A count's rank is drawn evenly among its ties."""
    below, up_to, ratios = [], [], []
    for trial in trials:
        seen = trial.counts[:, :-1].any(axis=1)
        predictions = predictor(trial.counts[seen, :-1])
        for prediction, count in zip(predictions, trial.counts[seen, -1], strict=True):
            below.append(float(prediction.cdf(count - 1)) if count else 0.0)
            up_to.append(float(prediction.cdf(count)))
        if trial.rates is not None:
            ratios += list([prediction.mean for prediction in predictions] / trial.rates[seen])
    chances = np.subtract(up_to, below)
    ranks = below + chances * stream(SEED, "ties").random(chances.size)
    return Score(ranks, np.log(np.maximum(chances, 1e-15)), np.array(ratios))


def simulated_trials(name: str, banks: int) -> list[Trial]:
    return [SIMULATED[name](stream(SEED, name, number)) for number in range(banks)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=1000, help="of each kind")
    parser.add_argument("--histories", type=Path, help="a folder of real histories")
    arguments = parser.parse_args()
    tests = {name: simulated_trials(name, arguments.banks) for name in SIMULATED}
    if arguments.histories:
        by_cell = list(real_trials(arguments.histories))
        tests["Real histories, by cell"] = by_cell
        tests["Real histories, in all"] = [Trial(trial.counts.sum(axis=0, keepdims=True)) for trial in by_cell]
    print(
        "| Counts | Method | Predictions | Inside the 90% range | Over the median | Over 99% | Over 99.9% | "
        "Mean log score | Median rate over the truth | Error of the rate |"
    )
    print("|---|---|" + "--:|" * 8)
    for name, trials in tests.items():
        for method, predictor in PREDICTORS.items():
            print(f"| {name} | {method} | {score(predictor, trials)} |")


if __name__ == "__main__":
    threadpool_limits(1)
    main()
