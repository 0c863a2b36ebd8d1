"""The posterior of one family's parameters, by importance sampling on a fixed lattice of points.

Every family's prior is on the same two features of a severity: its median excess over the
threshold, and its tail slope. So their marginal likelihoods compare fairly, whatever the
parameters are called, and nothing depends on the unit of money or on a seed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from opcap.arrays import Floats
from opcap.fitting.maximum import box, maximise
from opcap.fitting.newton import Minimum
from opcap.fitting.sample import LikelihoodTerms, Sample
from opcap.severity.parametric import Frame, Parametric

_GROUPS = 40
_DEGREES = 5  # of the Student-t proposal
_WIDENING = 1.15  # of the proposal, so that it covers the posterior
_FEATURE_LEVELS = np.log([0.5, 1e-3, 1e-5])


@dataclass(frozen=True)
class FamilyPrior:
    """Belief about the tail slope: rising as its square root up to `peak`, then falling as a Student-t.

    The slope is log(q(1e-5) / q(1e-3)) / log 100, for quantiles of the excess: ξ for a heavy GPD,
    about 0.55 for a lognormal with σ = 2, 0.11 for an exponential. From 1 the tail behaves as one
    with no mean. The prior doubts that, but falls slowly enough for the data to overrule it.
    """

    peak: float
    decay: float
    degrees: float = 8

    def log_density(self, slope: Floats) -> Floats:
        beyond = np.maximum(slope - self.peak, 0) / self.decay
        falling = -(self.degrees + 1) / 2 * np.log1p(beyond**2 / self.degrees)
        fall_area = self.decay * np.sqrt(self.degrees) * special.beta(0.5, self.degrees / 2) / 2
        rising = 0.5 * np.log(np.minimum(slope / self.peak, 1))
        log_density: Floats = falling + rising - np.log(self.peak / 1.5 + fall_area)
        return log_density


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted points in a family's working coordinates."""

    family: type[Parametric]
    frame: Frame
    points: Floats
    weights: Floats
    log_evidence: float

    @property
    def centre(self) -> Parametric:
        """The member whose log quantiles are closest to their posterior means."""
        with np.errstate(all="ignore"):
            features = _features(self.family, self.frame, self.points)
        mean = self.weights @ features
        deviation = np.sqrt(self.weights @ (features - mean) ** 2)
        point = self.points[np.argmin((((features - mean) / deviation) ** 2).sum(axis=1))]
        _, low, high = box(self.family, self.frame)
        for _ in range(4):  # Newton's method, from the nearest point
            value, jacobian = _features_and_jacobian(self.family, self.frame, point)
            point = np.clip(point + np.linalg.lstsq(jacobian, mean - value, rcond=None)[0], low, high)
        return self.family._member(self.frame, point)

    def draws(self, count: int) -> Floats:
        """Points of equal weight, by systematic resampling."""
        return self.points[np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)]


def lattice_points(count: int, axes: int) -> Floats:
    """Evenly spread points in the unit cube: Roberts' additive recurrence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (axes + 1))
    return (0.5 + np.arange(1, count + 1)[:, None] / root ** np.arange(1, axes + 1)) % 1


def _features(family: type[Parametric], frame: Frame, points: Floats) -> Floats:
    """The log of the median excess, relative to the sample's, and the tail slope."""
    model = family._batch(frame, points)
    reach = model._log_survival(np.array([frame.threshold]))
    logs = np.log((model._inverse(reach + _FEATURE_LEVELS) - frame.threshold) / frame.excess)
    return np.stack([logs[..., 0], (logs[..., 2] - logs[..., 1]) / np.log(100)], axis=-1)


def _features_and_jacobian(family: type[Parametric], frame: Frame, points: Floats) -> tuple[Floats, Floats]:
    axes = points.shape[-1]
    with np.errstate(all="ignore"):
        values = _features(family, frame, points[..., None, :] + 1e-5 * np.eye(axes + 1, axes, -1))
    return values[..., 0, :], np.swapaxes(values[..., 1:, :] - values[..., :1, :], -1, -2) / 1e-5


@dataclass(frozen=True, eq=False)
class _Target:
    """The log posterior, up to a constant, at points in a family's working coordinates."""

    family: type[Parametric]
    frame: Frame
    terms: LikelihoodTerms
    prior: FamilyPrior | None

    def in_features(self, points: Floats) -> Floats:
        """As a density over the two features, on which the prior is stated."""
        total = self._log_likelihood(points)
        if self.prior:
            total = total + _log_prior(self.prior, _features(self.family, self.frame, points))
        return np.where(np.isfinite(total), total, -np.inf)

    def in_coordinates(self, points: Floats) -> Floats:
        """As a density over the working coordinates, in which the points are drawn."""
        total = self._log_likelihood(points)
        if self.prior:
            features, jacobian = _features_and_jacobian(self.family, self.frame, points)
            total = total + _log_prior(self.prior, features) + np.log(np.abs(np.linalg.det(jacobian)))
        return np.where(np.isfinite(total), total, -np.inf)

    def _log_likelihood(self, points: Floats) -> Floats:
        return self.terms.log_likelihood(self.family._batch(self.frame, points))


def _log_prior(prior: FamilyPrior, features: Floats) -> Floats:
    log_median = features[..., 0]
    slope = features[..., 1]
    return prior.log_density(slope) - 0.5 * (log_median / 2) ** 2


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Independent Student-t offsets, carried by the matrix `root` to around the centre."""

    centre: Floats
    root: Floats

    @classmethod
    def at_mode(cls, mode: Minimum, losses: float) -> "_Proposal":
        slope = mode.gradient[0] * losses  # not zero where the mode is on a bound
        curvature, vectors = np.linalg.eigh(mode.hessian[0] * losses + np.outer(slope, slope) / 4)
        return cls(mode.point[0], vectors / np.sqrt(np.maximum(np.abs(curvature), 0.1)))

    def matched_to(self, points: Floats, weights: Floats) -> "_Proposal":
        """With the moments of the weighted points, and a little of this one's spread so that it cannot collapse."""
        centre = weights @ points
        covariance = (weights * (points - centre).T) @ (points - centre)
        return _Proposal(centre, np.linalg.cholesky(covariance + 0.01 * self.root @ self.root.T))

    def draw(self, count: int, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Those of `count` points that lie within the bounds, and their log densities."""
        offsets = special.stdtrit(_DEGREES, lattice_points(count, self.centre.size)) * _WIDENING
        points = self.centre + offsets @ self.root.T
        inside = np.all((points >= low) & (points <= high), axis=1)
        log_kernel = -(_DEGREES + 1) / 2 * np.log1p((offsets[inside] / _WIDENING) ** 2 / _DEGREES).sum(axis=1)
        return points[inside], log_kernel - np.linalg.slogdet(self.root)[1]


def posterior(sample: Sample, family: type[Parametric], prior: FamilyPrior | None) -> Posterior | None:
    """With no prior, it is flat in the working coordinates. None if the family cannot hold the data."""
    frame = sample.frame
    target = _Target(family, frame, sample.terms(_GROUPS), prior)
    _, low, high = box(family, frame)
    mode = maximise(family, frame, target.in_features, sample.total_weight)
    proposal = _Proposal.at_mode(mode, sample.total_weight)
    for count in (192, 640):  # the first round only shapes the proposal of the second
        points, log_proposal = proposal.draw(count, low, high)
        with np.errstate(all="ignore"):
            log_weights = target.in_coordinates(points) - log_proposal
        if not np.isfinite(log_weights).any():
            return None
        log_total = float(special.logsumexp(log_weights))
        weights = np.exp(log_weights - log_total)
        proposal = proposal.matched_to(points, weights)
    used = weights > 1e-12
    log_evidence = log_total - float(np.log(count))
    return Posterior(family, frame, points[used], weights[used] / weights[used].sum(), log_evidence)
