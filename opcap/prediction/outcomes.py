"""One year's losses, placed in the prediction that was made before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from opcap.arrays import Floats
from opcap.bank.dependence import Copula
from opcap.bank.horizon import Groups
from opcap.display.notebook import Tabulated
from opcap.prediction.bank import predict
from opcap.prediction.cell import CellPrediction
from opcap.prediction.count_rank import count_rank

LEVELS = (0.05, 0.5, 0.9, 0.95, 0.99, 0.999)
_RATE_PATHS = 200_000  # a chance of one in 1,000 is then right to about 7% of itself


@dataclass(frozen=True)
class RankedOutcome(Tabulated):
    """The number of losses and their total; where each fell; and the predicted quantiles, by level.

    A rank is the predicted chance of a smaller outcome, with half of any tie.
    """

    events: int
    loss: float
    events_rank: float
    loss_rank: float
    predicted_events: Mapping[float, int]
    predicted_loss: Mapping[float, float]


def rank_outcomes(
    cells: Sequence[CellPrediction],
    groups: Groups,
    amounts: Mapping[str, Floats],
    seed: int,
    copula: Copula | None = None,
) -> dict[str, RankedOutcome]:
    """`amounts` are each group's losses in the year that the `cells` predict."""
    rates = _drifting_rates(cells, groups, seed)
    outcomes = {}
    for name, prediction in predict(cells, groups, 1, seed, copula).items():
        events = amounts[name].size
        loss = float(amounts[name].sum())
        outcomes[name] = RankedOutcome(
            events=events,
            loss=loss,
            events_rank=count_rank(prediction.cells, rates[name], events),
            loss_rank=prediction.total_rank(loss),
            predicted_events=dict(zip(LEVELS, prediction.count_quantiles(1, LEVELS), strict=True)),
            predicted_loss=dict(zip(LEVELS, prediction.total_quantiles(1, LEVELS), strict=True)),
        )
    return outcomes


def _drifting_rates(cells: Sequence[CellPrediction], groups: Groups, seed: int) -> dict[str, Floats]:
    """For each group, equally likely values of the summed rate of its cells that drift."""
    rates = {name: np.zeros(_RATE_PATHS) for name in groups}
    for position, cell in enumerate(cells):
        drift = cell.drift(1, _RATE_PATHS, seed)
        if drift is None:
            continue
        for name, members in groups.items():
            if position in members:
                rates[name] += cell.own.frequency.mean * drift[:, 0]
    return rates
