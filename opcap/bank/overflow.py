"""Figures so large that the losses behind them vanish in their rounding. None is ever given as a result."""

import math
from dataclasses import replace

from opcap.bank.second_opinion import CellOpinion
from opcap.cells.result import CellResult
from opcap.notices import require

_PRECISION = 2.0**53  # a float this many times a loss no longer changes when the loss is added


def without_overflow(result: CellResult, opinion: CellOpinion) -> CellResult:
    """The result, with no figure for a rival that has overflowed.

    Raises:
        ModelError: The capital or its interval has overflowed.
    """
    # A stated model may have no loss beside it but its own typical one.
    typical = float(result.severity.inverse_survival(0.5))
    limit = _PRECISION * (opinion.largest_known_loss or typical)
    figures = [result.var.value, *result.interval(0.90), *(measure.var.value for measure in result.measures)]
    require(
        all(math.isfinite(figure) and figure <= limit for figure in figures),
        f"The capital or its interval has overflowed, so there is no figure. {opinion.cause_if_too_high}",
    )

    def in_range(figure: float | None) -> float | None:
        return figure if figure is not None and figure <= limit else None

    evidence = replace(
        result.evidence,
        candidates=tuple(replace(each, var=in_range(each.var)) for each in result.evidence.candidates),
        contributors=tuple(replace(each, var=in_range(each.var)) for each in result.evidence.contributors),
        var_without_largest=in_range(result.evidence.var_without_largest),
    )
    return replace(result, evidence=evidence)
