"""What every severity offers. A new one defines its log survival function and the inverse."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from opcap.arrays import Floats
from opcap.description import Description
from opcap.notices import ModelError, require, require_non_negative
from opcap.severity.quadrature import gauss_panels

# Log survival probabilities from 1 − 1e-9 to 1e-26, closest together where the mass is.
_KNOT_LEVELS = special.log_expit(-np.r_[np.arange(-21, -6, 1.5), np.arange(-6, 15, 0.5), np.arange(15, 61, 1.5)])
_FARTHEST = 1e250
_WIDEST_PANEL = math.log(1.4)


def just_below(threshold: Any) -> Any:
    """Where to read S for P(X ≥ threshold): thresholds are inclusive, and an atom may sit on one."""
    return threshold * (1 - 1e-14)


class Severity(ABC):
    """The size of one loss. Everything works from log S(x), which keeps its digits in the tail."""

    @abstractmethod
    def _log_survival(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _inverse(self, log_survival: Floats) -> Floats:
        """The amount whose log survival probability is given."""

    @property
    @abstractmethod
    def tail_shape(self) -> float:
        """ξ of a power tail x^(−1/ξ), or 0 for a lighter one. From 1 up the mean is infinite."""

    @abstractmethod
    def describe(self) -> Description:
        """The family and its parameters, as plain values."""

    def _survival(self, x: Floats) -> Floats:
        return np.exp(self._log_survival(x))

    def _kinks(self) -> Floats:
        """Amounts at which the survival function jumps or bends."""
        return np.empty(0)

    def _resample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._inverse(-rng.standard_exponential(size))

    def log_survival(self, x: ArrayLike) -> Floats:
        """log P(X > x), which keeps its digits far out in the tail.

        Args:
            x: An amount or an array of them, in the unit of the losses.
        """
        with np.errstate(all="ignore"):
            return self._log_survival(np.asarray(x, dtype=float))

    def survival(self, x: ArrayLike) -> Floats:
        """P(X > x).

        Args:
            x: An amount or an array of them, in the unit of the losses.
        """
        with np.errstate(all="ignore"):
            return self._survival(np.asarray(x, dtype=float))

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x).

        Args:
            x: An amount or an array of them, in the unit of the losses.
        """
        return -np.expm1(self.log_survival(x))

    def inverse_survival(self, p: ArrayLike) -> Floats:
        """The amount that a loss exceeds with probability p.

        Args:
            p: A probability from 0 to 1, or an array of them.
        """
        with np.errstate(all="ignore"):
            return self._inverse(np.log(np.asarray(p, dtype=float)))

    def quantile(self, p: ArrayLike) -> Floats:
        """The amount that a loss stays at or below with probability p.

        Args:
            p: A probability from 0 to 1, or an array of them.
        """
        with np.errstate(all="ignore"):
            return self._inverse(np.log1p(-np.asarray(p, dtype=float)))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Independent random losses.

        Args:
            rng: The source of randomness, such as `numpy.random.default_rng(1)`.
            size: The number of losses to draw.
        """
        with np.errstate(all="ignore"):
            return self._resample(rng, size)

    def above(self, threshold: float) -> "Severity":
        """The losses from a threshold up: S(x) / S(threshold).

        Args:
            threshold: In the unit of the losses, and inclusive. At zero or below, nothing changes.

        Raises:
            ModelError: No loss reaches the threshold.
        """
        return Truncated(self, threshold) if threshold > 0 else self

    @cached_property
    def _knots(self) -> Floats:
        """Panel edges between which S is smooth enough for a short Gauss rule, from 0 to S = 1e-26."""
        with np.errstate(all="ignore"):
            points = np.r_[self._inverse(np.r_[0.0, _KNOT_LEVELS]), self._kinks()]
            start = max(float(self._inverse(np.log(np.array(0.99)))) * 1e-3, 1e-290)
        points = points[(points > 0) & (points < 1e290)]
        if not points.size:
            raise ModelError(f"The severity {self.describe()} is out of numerical range.")
        ladder = np.exp(np.arange(math.log(max(points.min(), start)), math.log(points.max()), _WIDEST_PANEL))
        return np.unique(np.r_[0.0, points, ladder])

    def layer_mean(self, low: float, high: float = math.inf) -> float:
        """∫ S(x) dx from low to high: the mean part of a loss that falls in that layer.

        Args:
            low: Where the layer starts, such as a deductible, in the unit of the losses.
            high: Where it ends, in the same unit. By default it has no end.

        Raises:
            ModelError: The severity is out of numerical range.
        """
        if math.isinf(high) and self.tail_shape >= 1:
            return math.inf
        knots = self._knots
        top = min(high, max(knots[-1], low))
        nodes, weights = gauss_panels(np.r_[low, knots[(knots > low) & (knots < top)], top], 6)
        inner = float(np.sum(self.survival(nodes) * weights))
        if top == high or top * float(self.survival(top)) <= 1e-14 * inner:
            return inner
        # A tail near ξ = 1 holds part of its mean at the very end of the floating-point range.
        end = min(high, max(_FARTHEST, top))
        logs, weights = gauss_panels(np.linspace(math.log(top), math.log(end), 400), 6)
        inner += float(np.sum(np.exp(logs + self.log_survival(np.exp(logs))) * weights))
        if math.isinf(high) and self.tail_shape > 0:
            inner += math.exp(math.log(end) + float(self.log_survival(end))) / (1 / self.tail_shape - 1)
        return inner

    def limited_mean(self, limit: float) -> float:
        """E[min(X, limit)].

        Args:
            limit: The most that one loss counts for, in the unit of the losses.

        Raises:
            ModelError: The severity is out of numerical range.
        """
        return self.layer_mean(0, limit)

    @cached_property
    def mean(self) -> float:
        return self.layer_mean(0)


@dataclass(frozen=True)
class Truncated(Severity):
    """`base`, given that the loss reaches the threshold: S(x) / S(threshold)."""

    base: Severity
    threshold: float

    def __post_init__(self) -> None:
        require_non_negative(threshold=self.threshold)
        require(bool(np.all(np.isfinite(self._log_share))), f"The severity has no losses above {self.threshold}.")

    @cached_property
    def _log_share(self) -> Floats:
        return self.base.log_survival(just_below(self.threshold))

    def _log_survival(self, x: Floats) -> Floats:
        beyond = np.minimum(self.base._log_survival(np.maximum(x, self.threshold)) - self._log_share, 0)
        return np.where(x < self.threshold, 0, beyond)

    def _inverse(self, log_survival: Floats) -> Floats:
        return np.maximum(self.base._inverse(log_survival + self._log_share), self.threshold)

    def _kinks(self) -> Floats:
        kinks: Floats = np.r_[self.threshold, self.base._kinks()]
        return kinks

    @property
    def tail_shape(self) -> float:
        return self.base.tail_shape

    def describe(self) -> Description:
        return {**self.base.describe(), "threshold": float(self.threshold)}
