"""Losses as a fit sees them: each with the threshold it had to reach, and a weight."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opcap.arrays import Floats
from opcap.notices import require, require_non_negative
from opcap.severity.parametric import Frame, Parametric


@dataclass(frozen=True, eq=False)
class Sample:
    """Rising amounts. `threshold` is where the model starts; a loss's own may be higher.

    `external` losses enter the likelihood, above their own thresholds, and nothing else.
    """

    amounts: Floats
    thresholds: Floats
    weights: Floats
    threshold: float
    external: "Sample | None" = None

    @classmethod
    def of(cls, amounts: ArrayLike, thresholds: ArrayLike, weight: float = 1.0, start: float | None = None) -> "Sample":
        values = np.asarray(amounts, dtype=float)
        require(values.ndim == 1, "Give the amounts as one list of numbers.")
        require(bool(np.all(np.isfinite(values) & (values > 0))), "Every amount must be a positive number.")
        own = np.asarray(thresholds, dtype=float)
        require(own.ndim == 0 or own.shape == values.shape, "Give one threshold, or one for each loss.")
        start = float(own.min()) if start is None else start
        require_non_negative(threshold=start)
        own = np.broadcast_to(own, values.shape)
        below = int(np.sum(~(values >= own)))
        require(below == 0, f"{below} of the amounts are below the threshold. Leave them out, or lower it.")
        order = np.lexsort((own, values)) if own.size and own.min() < own.max() else np.argsort(values)
        return cls(values[order], own[order], np.full(values.size, weight), start)

    @classmethod
    def pooled(cls, samples: Sequence["Sample"]) -> "Sample":
        amounts = np.concatenate([each.amounts for each in samples])
        thresholds = np.concatenate([each.thresholds for each in samples])
        weights = np.concatenate([each.weights for each in samples])
        order = np.lexsort((weights, thresholds, amounts))
        return cls(amounts[order], thresholds[order], weights[order], min(each.threshold for each in samples))

    def __len__(self) -> int:
        return int(self.amounts.size)

    @cached_property
    def distinct(self) -> int:
        return int(np.count_nonzero(np.diff(self.amounts))) + min(len(self), 1)

    def _where(self, keep: NDArray[np.bool_] | slice) -> "Sample":
        return Sample(self.amounts[keep], self.thresholds[keep], self.weights[keep], self.threshold, self.external)

    def beyond(self, point: float) -> "Sample":
        """The losses strictly above a point, which becomes their threshold."""
        tail = self._where(self.amounts > point)
        return replace(tail, thresholds=np.maximum(tail.thresholds, point), threshold=point).informed_by(self.external)

    def informed_by(self, external: "Sample | None") -> "Sample":
        relevant = external.beyond(self.threshold) if external else None
        return replace(self, external=relevant or None)

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum()) + (self.external.total_weight if self.external else 0.0)

    def up_to(self, point: float) -> "Sample":
        return self._where(self.amounts <= point).informed_by(None)

    def without_largest(self) -> "Sample":
        return self._where(slice(None, -1))

    @cached_property
    def masses(self) -> Floats:
        """Each loss's probability, corrected for unequal thresholds (Lynden-Bell's product limit)."""
        masses: Floats = self.weights / self.weights.sum()
        if np.all(self.thresholds == self.thresholds[0]):
            return masses
        # Losses equal to their own threshold are a heap that moves with it. They keep their share.
        free = self.amounts > self.thresholds
        if free.any():
            masses[free] = masses[free].sum() * self._where(free)._product_limit()
        return masses

    def _product_limit(self) -> Floats:
        order = np.argsort(self.thresholds)
        entered = np.cumsum(self.weights[order])[np.searchsorted(self.thresholds[order], self.amounts) - 1]
        at_risk = entered - (np.cumsum(self.weights) - self.weights)
        # Where few losses are at risk, one of them would take most of the mass (Lai and Ying, 1991).
        fewest = np.minimum(np.sqrt(self.weights.sum()), np.cumsum(self.weights[::-1])[::-1])
        hazard = self.weights / np.maximum(at_risk, fewest)
        masses: Floats = hazard * np.r_[1.0, np.cumprod(1 - hazard)[:-1]]
        return masses

    @cached_property
    def frame(self) -> Frame:
        logs = np.log(self.amounts)
        excesses = self.amounts - self.threshold
        positive = excesses[excesses > 0] if excesses[-1] > 0 else self.amounts
        return Frame(
            threshold=self.threshold,
            smallest=float(self.amounts[0]),
            centre=float(np.exp(logs.mean())),
            log_spread=float(logs.std()) or 1.0,
            excess=float(np.median(positive)),
            mean_excess=float(positive.mean()),
        )

    @cached_property
    def threshold_levels(self) -> tuple[Floats, NDArray[np.intp]]:
        """The different thresholds, rising, and each loss's position among them."""
        levels = np.unique(self.thresholds)
        return levels, np.searchsorted(levels, self.thresholds)

    def terms(self, groups: int | None = None) -> "LikelihoodTerms":
        """The likelihood's terms; with `groups`, condensed to a few times that many."""
        own = self._own_terms(groups)
        return own.joined(self.external.terms(groups)) if self.external else own

    def _own_terms(self, groups: int | None) -> "LikelihoodTerms":
        if groups is None:
            return self._whole_terms
        if groups not in self._condensed_terms:
            self._condensed_terms[groups] = self._whole_terms.condensed(groups)
        return self._condensed_terms[groups]

    @cached_property
    def _condensed_terms(self) -> dict[int, "LikelihoodTerms"]:
        """By their number of groups. Every family asks for the same."""
        return {}

    @cached_property
    def _whole_terms(self) -> "LikelihoodTerms":
        thresholds, index = self.threshold_levels
        return LikelihoodTerms(self.amounts, self.weights, thresholds, np.bincount(index, self.weights))


@dataclass(frozen=True, eq=False)
class LikelihoodTerms:
    """log L = Σ weight × log f(amount) − Σ entering × log S(threshold)."""

    amounts: Floats
    weights: Floats
    thresholds: Floats
    entering: Floats

    def condensed(self, groups: int) -> "LikelihoodTerms":
        return LikelihoodTerms(
            *_condense(self.amounts, self.weights, groups), *_condense(self.thresholds, self.entering, groups)
        )

    def joined(self, other: "LikelihoodTerms") -> "LikelihoodTerms":
        return LikelihoodTerms(
            np.concatenate([self.amounts, other.amounts]),
            np.concatenate([self.weights, other.weights]),
            np.concatenate([self.thresholds, other.thresholds]),
            np.concatenate([self.entering, other.entering]),
        )

    def log_likelihood(self, model: Parametric, ceiling: float = np.inf) -> Floats:
        """With a ceiling, the losses are also known to be no larger than it."""
        log_reach = model._log_survival(self.thresholds)
        if ceiling < np.inf:
            log_reach = log_reach + np.log(-np.expm1(model._log_survival(np.array([ceiling])) - log_reach))
        total = model._log_density(self.amounts) @ self.weights - log_reach @ self.entering
        return np.where(np.isfinite(total), total, -np.inf)


def _condense(values: Floats, weights: Floats, groups: int) -> tuple[Floats, Floats]:
    """Replace each run of neighbours by two points with its first three moments in logs.

    That is a Gauss rule, exact for a lognormal and far closer than sampling error for the others.
    Runs shrink to single losses at both ends.
    """
    if values.size <= 3 * groups or values[0] <= 0:
        return values, weights
    reach = np.log(values.size)
    starts = np.unique(np.r_[0, (values.size / (1 + np.exp(-np.linspace(-reach, reach, groups)))).astype(int)])
    logs = np.log(values)
    mass = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * logs, starts) / mass
    gaps = logs - np.repeat(mean, np.diff(np.r_[starts, values.size]))
    deviation = np.sqrt(np.add.reduceat(weights * gaps**2, starts) / mass)
    half_skew = np.add.reduceat(weights * gaps**2 * gaps, starts) / mass / np.maximum(deviation, 1e-9) ** 3 / 2
    low = half_skew - np.hypot(half_skew, 1)
    high = half_skew + np.hypot(half_skew, 1)
    points = np.clip(np.exp(np.r_[mean + deviation * low, mean + deviation * high]), values[0], values[-1])
    return points, np.r_[mass * high, -mass * low] / np.tile(high - low, 2)
