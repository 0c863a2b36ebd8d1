"""Severities with known capital, all above a threshold of 10,000."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opcap import GPD, Gamma, Lognormal, Weibull
from opcap.arrays import Floats
from opcap.severity.base import Severity
from opcap.severity.composite import Spliced
from opcap.severity.families import Burr, LogGamma, LogLogistic

THRESHOLD = 10_000.0


@dataclass(frozen=True)
class Mixture(Severity):
    """Two populations of losses, which no candidate family describes."""

    common: Severity
    rare: Severity
    rare_share: float

    def _log_survival(self, x: Floats) -> Floats:
        common, rare = self.common.log_survival(x), self.rare.log_survival(x)
        return np.logaddexp(np.log1p(-self.rare_share) + common, np.log(self.rare_share) + rare)

    def _inverse(self, log_survival: Floats) -> Floats:
        logs = np.linspace(np.log(THRESHOLD), 60, 40_000)
        return np.exp(np.interp(-log_survival, -self._log_survival(np.exp(logs)), logs))

    @property
    def tail_shape(self) -> float:
        return max(self.common.tail_shape, self.rare.tail_shape)

    def describe(self) -> dict[str, Any]:
        return {"family": "mixture"}


def _recorded(truths: dict[str, Severity]) -> dict[str, Severity]:
    return {name: truth.above(THRESHOLD) for name, truth in truths.items()}


def _mixture(common: Severity, rare: Severity, share: float) -> Mixture:
    return Mixture(common.above(THRESHOLD), rare.above(THRESHOLD), share)


# The five kinds of cell on which the choice by AIC is known to fail.
CORE = _recorded(
    {
        "lognormal(9, 2)": Lognormal(9, 2),
        "lognormal(8, 2.6)": Lognormal(8, 2.6),
        "GPD(0.55)": GPD(0.55, 15_000, THRESHOLD),
        "GPD(0.85)": GPD(0.85, 15_000, THRESHOLD),
        "Weibull(0.3)": Weibull(0.3, 2_000),
    }
)
# No prior was tuned on these.
OTHERS = _recorded(
    {
        "log-logistic(1.6)": LogLogistic(1.6, 20_000),
        "log-gamma(8, 2.2)": LogGamma(8, 2.2, 500),
        "Burr(0.6, 4)": Burr(0.6, 4, 100_000),
        "lognormal body, GPD(0.7) tail": Spliced(
            Lognormal(10, 1).above(THRESHOLD), GPD(0.7, 90_000, 100_000), 100_000, 0.1
        ),
        "two lognormals, 3%": _mixture(Lognormal(9.5, 1.3), Lognormal(12.5, 1.6), 0.03),
        "gamma(0.5)": Gamma(0.5, 80_000),
        "GPD(1.2)": GPD(1.2, 15_000, THRESHOLD),
    }
)
