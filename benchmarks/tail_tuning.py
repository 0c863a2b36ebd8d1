"""Fits the constants of the tail's prior, by least squares on the error of the far quantile.

    python -m benchmarks.tail_tuning

It prints the constants, starting from today's. `benchmarks.tails` judges them on other samples.
`benchmarks.real_tails` calls `without_real_set`, so that no set is in the loss of the constants that it judges.
For speed, the fit leaves out two guards that seldom act: the anchors, and the discount on a far lighter cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from pprint import pprint
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from benchmarks.banks import (
    KINDS,
    REAL_THRESHOLDS,
    Random,
    Variety,
    cell_count,
    cell_maker,
    cell_size,
    real_cell,
    real_set,
)
from benchmarks.truths import CORE, THRESHOLD
from opcap import GPD
from opcap.arrays import Floats
from opcap.fitting.sample import Sample
from opcap.methods.v1_1 import PRIOR
from opcap.seeds import stream
from opcap.severity.base import Severity
from opcap.tail.posterior import StepStatistics, find_posterior
from opcap.tail.prior import SlopePrior
from opcap.tail.severity import credibility
from opcap.tail.spacings import TailLosses, spacings_of
from opcap.tail.steps import fine_reach, on_fine_steps, on_steps

Place = tuple[str | int, ...]
BANKS_OF_A_KIND = 42
# The weight of each group's mean squared error.
GROUPS = {"alike": 0.7, "varied": 0.7, "thin": 0.15, "one real set": 0.6, "all real sets": 0.45, "alone": 0.45}
GROUPS |= {"light": 0.15, "beside light": 0.06, "large": 0.25}
FREE: list[Place] = [
    *[("components", 0, name) for name in ("log_odds", "level", "body")],
    *[("components", 1, name) for name in ("level", "fall", "body", "fade")],
    *[("components", 2, name) for name in ("log_odds", "level", "fall", "body", "fade")],
    *[("components", 3, name) for name in ("log_odds", "level", "fall")],
    *[("components", 3, "own", name) for name in ("level", "tilt", "bend")],
    *[("components", 0, part, "level") for part in ("shared", "own")],
    *[("components", 1, "shared", name) for name in ("level", "tilt", "bend")],
    ("components", 1, "own", "level"),
    *[("components", 2, "own", name) for name in ("level", "tilt", "bend")],
    *[(name,) for name in ("credibility", "credibility_growth")],
]
_SCALES = {"log_odds": 4.0, "credibility": 80.0}  # of a move that counts as 1


@dataclass(frozen=True, eq=False)
class Case:
    """One cell's losses, and the true log amount at the rarity that is to be estimated."""

    group: str
    label: str
    amounts: Floats
    rarity: float
    truth: float


def _simulated(group: str, label: str, truth: Severity, size: int, rng: Random, shift: float = 1.0) -> Case:
    """The rarity is that of the loss behind a 99.9% quantile, with ten years of losses."""
    chance = 1 / (100 * size)
    amounts = shift * truth.sample(rng, size)
    return Case(group, label, amounts, -np.log(chance), float(np.log(shift * truth.inverse_survival(chance))))


def _real(group: str, name: str, rng: Random) -> Case:
    losses = real_set(name)
    return Case(group, name, real_cell(name, rng), np.log(losses.size / 4), np.log(losses[-4]))


def _with_heaps(case: Case, rng: Random) -> Case:
    unit = 10 ** np.floor(np.log10(case.amounts))
    rounded = np.round(case.amounts / unit) * unit
    return replace(case, amounts=np.where(rng.random(unit.size) < 0.3, rounded, case.amounts))


def _varied_bank(kind: str, rng: Random) -> list[Case]:
    """Its cells differ more, some banks round their amounts, and some thin cells lie far above the threshold."""
    make = cell_maker(kind, rng, Variety(of_banks=1, of_cells=2.5))
    cells = [_simulated("varied", kind, make(), cell_size(rng), rng) for _ in range(cell_count(rng))]
    if rng.random() < 0.4:
        cells = [_with_heaps(cell, rng) for cell in cells]
    for _ in range(rng.integers(0, 4)):
        shift = np.exp(rng.uniform(1, 4.5)) if rng.random() < 0.3 else 1.0
        cells.append(_simulated("thin", kind, make(), int(rng.integers(1, 20)), rng, shift))
    return cells


def training_banks(rng: Random) -> Iterator[list[Case]]:
    for kind in list(KINDS) * BANKS_OF_A_KIND:
        make = cell_maker(kind, rng, Variety(of_banks=1))
        yield [_simulated("alike", kind, make(), cell_size(rng), rng) for _ in range(cell_count(rng))]
        yield _varied_bank(kind, rng)
    for name in list(REAL_THRESHOLDS) * (BANKS_OF_A_KIND // 2):
        yield [_real("one real set", name, rng) for _ in range(cell_count(rng))]
    for _ in range(2 * BANKS_OF_A_KIND):
        yield [_real("all real sets", name, rng) for name in REAL_THRESHOLDS]
        for name, truth in CORE.items():
            yield [_simulated("alone", name, truth, 250, rng, 1 / THRESHOLD)]
    for kind in list(KINDS) * (BANKS_OF_A_KIND // 6):
        make = cell_maker(kind, rng, Variety(of_banks=1))
        yield [_simulated("large", kind, make(), int(np.exp(rng.uniform(np.log(2500), np.log(30_000)))), rng)]
    for _ in range(BANKS_OF_A_KIND // 3):
        make = cell_maker("mixed", rng, Variety(of_banks=1))
        others = [_simulated("beside light", "mixed", make(), cell_size(rng), rng) for _ in range(rng.integers(0, 5))]
        yield [_simulated("light", "exponential", GPD(0, rng.uniform(1, 10), 1), 2500, rng), *others]


class _Batch:
    """Banks with the same number of cells, which are solved together."""

    def __init__(self, banks: list[list[Case]]) -> None:
        self.cases = [case for bank in banks for case in bank]
        samples = [Sample.of(np.maximum(case.amounts, 1), 1.0) for case in self.cases]
        spacings = [spacings_of(TailLosses.whole(sample), PRIOR.safeguards) for sample in samples]
        shape = (len(banks), len(banks[0]), -1)
        self.counts = np.reshape([each.counts for each in spacings], shape)
        self.sums = np.reshape([each.sums for each in spacings], shape)
        self.slopes = np.reshape([each.slopes for each in spacings], shape)
        self.reach = fine_reach(np.array([case.rarity for case in self.cases])).reshape(shape)
        self.starts: dict[str, Floats] = {}

    def estimate(self, prior: SlopePrior) -> Floats:
        """Two rows: each cell's log quantile, and its posterior variance."""
        evidence, weights = StepStatistics.of(self.counts, self.sums, prior), credibility(self.counts, prior)
        logs, variances, odds = [], [], []
        for kind in prior.components:
            posterior = find_posterior(evidence, prior.gaussian(kind), self.starts.get(kind.name), tolerance=2e-3)
            self.starts[kind.name] = posterior.cells
            slopes = np.exp(posterior.cells)
            gradient = on_steps(self.reach) * slopes
            blended = weights * self.slopes + (1 - weights) * on_fine_steps(slopes)
            logs.append(np.sum(self.reach * blended, axis=-1))
            variances.append(np.einsum("...i,...ij,...j->...", gradient, posterior.covariance, gradient))
            odds.append(posterior.log_evidence)
        chances = special.softmax(odds, axis=0)[..., None]
        mean = np.sum(chances * logs, axis=0)
        return np.array([mean.ravel(), np.sum(chances * (variances + (logs - mean) ** 2), axis=0).ravel()])


class Training:
    def __init__(self) -> None:
        by_size: dict[int, list[list[Case]]] = {}
        for bank in training_banks(stream(0, "tuning")):
            by_size.setdefault(len(bank), []).append(bank)
        self.batches = [_Batch(banks) for banks in by_size.values()]
        cases = [case for batch in self.batches for case in batch.cases]
        self.groups = np.array([case.group for case in cases])
        self.labels = np.array([case.label for case in cases])
        self.truths = np.array([case.truth for case in cases])

    def estimate(self, prior: SlopePrior) -> Floats:
        return np.hstack([batch.estimate(prior) for batch in self.batches])

    def residuals(self, estimate: Floats, left_out: str) -> Floats:
        """The errors by group; then what passes the limits on bias, on exceedances and on the interval's width."""
        logs, variances = estimate
        errors, used = logs - self.truths, self.labels != left_out
        parts = []
        for group, weight in GROUPS.items():
            own = errors[used & (self.groups == group)]
            parts.append(own * np.sqrt(weight / own.size))
        simulated = np.isin(self.groups, ["alike", "varied"])
        biases = np.array([errors[simulated & (self.labels == kind)].mean() for kind in KINDS])
        parts.append(1.5 * (biases - np.clip(biases, np.log(0.56), np.log(1.75))))
        exceeded = self._exceeded(logs)
        for group in ("one real set", "all real sets"):
            real = used & (self.groups == group)
            parts.append([1.2 * max(exceeded[real].mean() - 1.25, 0), 1.5 * max(errors[real].mean() - 0.15, 0)])
        parts.append([0.5 * np.log(np.mean(errors[simulated] ** 2 / variances[simulated]))])
        return np.concatenate(parts)

    def _exceeded(self, logs: Floats) -> Floats:
        """How many of a real set's losses exceed the estimate, over the four that should; smoothed."""
        ratios = np.zeros(logs.size)
        for name in REAL_THRESHOLDS:
            losses, own = np.log(real_set(name)), self.labels == name
            ratios[own] = np.interp(logs[own], np.r_[losses, losses[-1] + 1], np.arange(losses.size, -1, -1)) / 4
        return ratios


def _moved_at(value: Any, place: Place, change: float) -> Any:
    if not place:
        return value + change
    key, rest = place[0], place[1:]
    if isinstance(key, int):
        return (*value[:key], _moved_at(value[key], rest, change), *value[key + 1 :])
    return replace(value, **{key: _moved_at(getattr(value, key), rest, change)})


def _moved(prior: SlopePrior, moves: Floats) -> SlopePrior:
    for place, move in zip(FREE, moves, strict=True):
        prior = _moved_at(prior, place, float(move) * _SCALES.get(str(place[-1]), 1.0))
    return prior


def _derivatives(training: Training, prior: SlopePrior) -> tuple[Floats, list[Floats]]:
    """The estimates, and how each constant moves them."""
    training.estimate(prior)
    base, step = training.estimate(prior), 1e-4
    return base, [(training.estimate(_moved(prior, step * unit)) - base) / step for unit in np.eye(len(FREE))]


def _improved(
    training: Training, prior: SlopePrior, derivatives: tuple[Floats, list[Floats]], left_out: str
) -> SlopePrior:
    """One Levenberg-Marquardt step, or the same constants if none helps."""
    base, slopes = derivatives
    residuals = training.residuals(base, left_out)
    jacobian = np.array([(training.residuals(base + 1e-3 * slope, left_out) - residuals) / 1e-3 for slope in slopes])
    for damping in (0.03, 0.15, 0.7, 3, 15):
        moves = -np.linalg.solve(jacobian @ jacobian.T + damping * np.eye(len(FREE)), jacobian @ residuals)
        candidate = _moved(prior, moves)
        if np.sum(training.residuals(training.estimate(candidate), left_out) ** 2) < residuals @ residuals:
            return candidate
    return prior


def tuned(training: Training, prior: SlopePrior, rounds: int, left_out: str = "") -> SlopePrior:
    for _ in range(rounds):
        prior = _improved(training, prior, _derivatives(training, prior), left_out)
    return prior


def without_real_set(training: Training, name: str) -> SlopePrior:
    """The constants fitted again from today's, with one real set out of the loss."""
    return tuned(training, PRIOR, rounds=2, left_out=name)


def _rounded(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: _rounded(getattr(value, field.name)) for field in fields(value)})
    if isinstance(value, tuple):
        return tuple(map(_rounded, value))
    return round(value, 2) if isinstance(value, float) else value


if __name__ == "__main__":
    threadpool_limits(1)
    pprint(_rounded(tuned(Training(), PRIOR, rounds=5)), width=120)
