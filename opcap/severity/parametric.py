"""What a severity family adds so that it can be fitted."""

import math
from abc import abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from opcap.arrays import Floats
from opcap.description import Description
from opcap.notices import require, require_positive
from opcap.severity.base import Severity


@dataclass(frozen=True)
class Frame:
    """The size of a sample's losses. Fits work relative to it, so the unit of money drops out."""

    threshold: float
    smallest: float
    centre: float  # geometric mean
    log_spread: float  # standard deviation of the log losses
    excess: float  # median of the positive excesses over the threshold
    mean_excess: float


@dataclass(frozen=True)
class Coordinate:
    """One working coordinate of a fit: where the search starts, and its bounds."""

    start: float
    low: float
    high: float


@dataclass(frozen=True)
class Parametric(Severity):
    """A named family. Its formulas broadcast, so that a fit can hold many parameter sets at once."""

    family: ClassVar[str]
    # The fitted parameters; any other field is fixed by the data's threshold.
    fitted: ClassVar[tuple[str, ...]]
    signed: ClassVar[tuple[str, ...]] = ()
    # Whether the family says anything about losses below the threshold.
    extends_below: ClassVar[bool] = True
    # What it means when a fit runs to a bound.
    bound_means: ClassVar[str] = "a parameter runs to its limit"

    def __post_init__(self) -> None:
        for name, value in self.params.items():
            require(math.isfinite(value), f"{name} must be a finite number, not {value}.")
            if name not in self.signed:
                require_positive(**{name: value})

    @abstractmethod
    def _log_density(self, x: Floats) -> Floats: ...

    @classmethod
    @abstractmethod
    def _axes(cls, frame: Frame) -> tuple[Coordinate, ...]: ...

    @classmethod
    @abstractmethod
    def _parameters(cls, frame: Frame, *working: Floats) -> tuple[float | Floats, ...]:
        """The fields, in order, at given working coordinates."""

    @classmethod
    def _batch(cls, frame: Frame, working: Floats) -> Self:
        """Unchecked members for working points (…, axes); a last axis is left for the amounts."""
        batch = object.__new__(cls)
        values = cls._parameters(frame, *(working[..., i, None] for i in range(working.shape[-1])))
        batch.__dict__.update(zip(cls.__match_args__, values, strict=True))
        return batch

    @classmethod
    def _member(cls, frame: Frame, working: Floats) -> Self:
        return cls(*map(float, cls._parameters(frame, *working)))

    @property
    def tail_shape(self) -> float:
        return 0.0

    @property
    def params(self) -> dict[str, float]:
        return {field.name: float(getattr(self, field.name)) for field in fields(self)}

    def log_density(self, x: ArrayLike) -> Floats:
        """log f(x), the natural logarithm of the density.

        Args:
            x: An amount or an array of them, in the unit of the losses.
        """
        with np.errstate(all="ignore"):
            return self._log_density(np.asarray(x, dtype=float))

    def describe(self) -> Description:
        return {"family": self.family, **self.params}


def log_one_minus_exp(x: Floats) -> Floats:
    """log(1 − e^x) for x ≤ 0, accurate at both ends."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def shaped_log(shape: float | Floats, z: Floats) -> Floats:
    """log(1 + shape × z) / shape, continued to z at shape 0 and to ±∞ outside the support."""
    safe = np.where(np.abs(shape) < 1e-100, 1e-100, shape)
    y: Floats = np.log1p(np.maximum(safe * z, -1)) / safe
    return y


def shaped_exp(shape: float | Floats, y: Floats) -> Floats:
    """The inverse of `shaped_log`."""
    safe = np.where(np.abs(shape) < 1e-100, 1e-100, shape)
    z: Floats = np.expm1(safe * y) / safe
    return z
