"""What the mathematics says besides its figures: warnings as values, and refusals."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result. The code is stable; the wording may change.

    Attributes:
        code: Names the kind of warning, such as "few_losses". Programs should test this.
        message: What was found and what to do, for a reader.
    """

    code: str
    message: str


class ModelError(ValueError):
    """The inputs admit no such model or figure. The message says why, and what to do."""


def require(condition: bool, message: str) -> None:
    if not condition:
        raise ModelError(message)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        require(math.isfinite(value) and value > 0, f"{name} must be a positive number, not {value}.")


def require_non_negative(**values: float) -> None:
    for name, value in values.items():
        require(math.isfinite(value) and value >= 0, f"{name} must be zero or more, not {value}.")


def require_probability(**values: float) -> None:
    for name, value in values.items():
        require(0 < value < 1, f"{name} must lie strictly between 0 and 1, not {value}.")


def loss_count(losses: int) -> str:
    return "one loss" if losses == 1 else f"{losses:,} losses"


def amount(value: float) -> str:
    """An amount for a sentence: whole units when large, four significant digits when small."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def rounded_amount(value: float, digits: int = 3) -> str:
    """To so many significant digits, such as 1,930."""
    return amount(float(f"{value:.{digits}g}"))
