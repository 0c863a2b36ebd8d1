"""The cells' annual losses joined by a Student-t copula."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.annual import fft
from opcap.annual.compound import chance_of_no_loss
from opcap.annual.loss import AnnualLoss
from opcap.annual.monte_carlo import Simulation
from opcap.arrays import Floats
from opcap.notices import ModelError, require
from opcap.seeds import stream

_YEARS_A_BLOCK = 20_000
_RAREST = 1e-8  # beyond this chance a margin is extrapolated


def nearest_correlation(matrix: Floats) -> Floats:
    """Higham's (2002) alternating projections, kept just inside the boundary so that rounding leaves it valid."""
    nearest: Floats = (matrix + matrix.T) / 2
    correction = np.zeros(matrix.shape)
    for _ in range(500):
        shifted = nearest - correction
        values, vectors = np.linalg.eigh(shifted)
        nearest = vectors * np.maximum(values, 1e-4 * len(matrix)) @ vectors.T
        correction = nearest - shifted
        np.fill_diagonal(nearest, 1)
    return nearest


def _fault(matrix: Floats) -> str | None:
    """Why a square matrix is no correlation matrix; None if it is one."""
    if not np.allclose(matrix, matrix.T, atol=1e-9):
        return "it is not symmetric"
    if not np.allclose(matrix.diagonal(), 1):
        return "its diagonal is not 1"
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        return "it is not positive semi-definite"
    return None


@dataclass(frozen=True, eq=False)
class Copula:
    """With infinite degrees of freedom and no correlation, it is independence."""

    correlation: Floats
    degrees_of_freedom: float

    def __post_init__(self) -> None:
        matrix = self.correlation
        require(matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1], "The correlation matrix must be square.")
        fault = _fault(matrix)
        if fault:
            nearest = nearest_correlation(matrix)
            rounded = ((nearest + nearest.T) / 2).round(4).tolist()
            raise ModelError(
                f"The correlation matrix is not valid: {fault}. The nearest valid one is correlation = {rounded}"
            )

    def scores(self, years: int, seed: int) -> Iterator[Floats]:
        """Blocks of t-distributed scores, one row for each cell."""
        values, vectors = np.linalg.eigh(self.correlation)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T  # symmetric, so the same on every machine
        for first in range(0, years, _YEARS_A_BLOCK):
            rng = stream(seed, "copula", first)
            size = min(_YEARS_A_BLOCK, years - first)
            scores = root @ rng.standard_normal((len(root), size))
            degrees = self.degrees_of_freedom
            if math.isfinite(degrees):
                scores /= np.sqrt(rng.chisquare(degrees, size) / degrees)
            yield scores

    def chance_above(self, scores: Floats) -> Floats:
        chance: Floats = special.stdtr(min(self.degrees_of_freedom, 1e9), -scores)
        return chance

    def margin(self, loss: AnnualLoss) -> "Margin":
        """FFT quantiles at even steps of log odds, refined by a monotone spline."""
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        any_loss = 1 - chance_of_no_loss(loss._parts)
        if any_loss < 100 * _RAREST:
            return Margin(np.zeros(1), np.full(1, -np.inf))
        odds = np.r_[-7, np.arange(-5, -special.logit(_RAREST / any_loss), 0.8)]
        levels = [1 - any_loss * special.expit(-each) for each in odds]
        logs = np.log([fft.solve(loss._parts, level, 1e-3).quantile.value for level in levels])
        fine = np.linspace(odds[0], odds[-1], 500)
        refined = PchipInterpolator(odds, np.maximum.accumulate(logs))(fine)
        # Below the table the loss stays level; above it, it keeps its last slope.
        fine = np.r_[-20, fine, fine[-1] + 15]
        refined = np.r_[refined[0], refined, refined[-1] + 15 * (logs[-1] - logs[-2]) / 0.8]
        chances = np.minimum(any_loss * special.expit(-fine), 1 - 1e-12)
        return Margin(np.arcsinh(-special.stdtrit(min(self.degrees_of_freedom, 1e9), chances)), refined)


@dataclass(frozen=True, eq=False)
class Margin:
    """A cell's annual loss as a function of its score; zero below the table, where the year has no loss."""

    squeezed_scores: Floats
    log_losses: Floats

    def __call__(self, scores: Floats) -> Floats:
        return np.exp(np.interp(np.arcsinh(scores), self.squeezed_scores, self.log_losses, left=-np.inf))

    def scaled(self, factor: float) -> "Margin":
        if not factor:
            return Margin(np.zeros(1), np.full(1, -np.inf))
        return Margin(self.squeezed_scores, self.log_losses + math.log(factor))


@dataclass(frozen=True, eq=False)
class JointYears:
    """The simulated totals; and each cell's mean loss in the years at or beyond the quantile."""

    simulation: Simulation
    tail_contributions: Floats


def simulate_together(margins: Sequence[Margin], copula: Copula, level: float, years: int, seed: int) -> JointYears:
    totals = []
    worst = []
    kept = int(_YEARS_A_BLOCK * (1 - level) * 2) + 50  # far more of a block than can lie in the tail
    for scores in copula.scores(years, seed):
        losses = np.array([margin(row) for margin, row in zip(margins, scores, strict=True)])
        totals.append(losses.sum(axis=0))
        worst.append(losses[:, np.argsort(totals[-1])[-kept:]])
    simulation = Simulation(np.sort(np.concatenate(totals)))
    candidates = np.hstack(worst)
    in_tail = candidates.sum(axis=0) >= simulation.quantile(level).value * (1 - 1e-12)
    return JointYears(simulation, candidates[:, in_tail].mean(axis=1))
