"""A backtest from plain amounts, for a notebook."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from opcap.arrays import Floats
from opcap.cells.data import CellData
from opcap.cells.fitting import fit_cell_model
from opcap.cells.method import CellChoices
from opcap.display.notebook import html_table
from opcap.from_amounts import bank_data
from opcap.methods import method_named
from opcap.notices import require
from opcap.prediction.bank import BANK
from opcap.prediction.calibration import Calibration, calibration
from opcap.prediction.cell import CellPrediction
from opcap.prediction.outcomes import RankedOutcome, rank_outcomes


@dataclass(frozen=True)
class PredictedYear(RankedOutcome):
    """The whole bank's outcome in a year, and each type's. A cell's type is what follows the "/" in its name."""

    year: int
    by_type: Mapping[str, RankedOutcome] = field(repr=False)


@dataclass(frozen=True)
class Backtest:
    """How each year fell in the forecast that the years before it gave. `backtest` makes it.

    Attributes:
        years: For each year its `events` and their `loss`, with `events_rank` and `loss_rank`: the predicted chance
            of a smaller outcome, with half of any tie. `predicted_events` and `predicted_loss` are quantiles by level.
        events_test: The `verdict` on the predicted numbers of losses, with its `p_value`.
        loss_test: The same for the predicted totals.
    """

    years: tuple[PredictedYear, ...]
    events_test: Calibration
    loss_test: Calibration

    def _repr_html_(self) -> str:
        verdicts = f"counts {self.events_test.verdict}, totals {self.loss_test.verdict}".replace("_", " ")
        rows = [
            (each.year, each.events, f"{each.events_rank:.1%}", each.loss, f"{each.loss_rank:.1%}")
            for each in self.years
        ]
        return html_table(f"Backtest: {verdicts}", rows, ("year", "losses", "rank", "total", "rank"))


def backtest(
    cells: Mapping[str, ArrayLike],
    *,
    loss_years: Mapping[str, ArrayLike],
    threshold: float | Mapping[str, float] | None = None,
    window: int = 10,
    min_years: int = 5,
    years: int | None = None,
    frequency: str = "auto",
    seed: int = 1,
    method: str | None = None,
) -> Backtest:
    """Predict each year from the years before it, as `opcap forecast` does, and say where its losses fell.

    Args:
        cells: Each cell's losses by its name, all in one unit of money.
        loss_years: For each cell, the calendar year of each loss.
        threshold: The amount from which losses were recorded, inclusive: one for all cells, or one for
            each. By default the smallest loss of the years that a prediction is made from.
        window: The most years that a prediction is made from.
        min_years: The fewest years that must come before a year for it to be predicted.
        years: The number of calendar years observed, which end with the bank's last loss. By default they
            start with its first.
        frequency: "auto", "poisson", "negative_binomial" or "binomial".
        seed: Seeds the simulation.
        method: The release whose way of modelling is used, such as "1.1". By default the newest.

    Raises:
        ModelError: No year has `min_years` before it, a cell has no losses, or an argument is not valid.

    Example:
        >>> amounts = [12, 15, 20, 31, 48, 90, 200, 750, 11, 14, 25, 60]
        >>> test = backtest({"RB/EF": amounts}, loss_years={"RB/EF": [*range(2019, 2025)] * 2}, threshold=10)
        >>> [(each.year, each.events, each.loss) for each in test.years]
        [(2024, 2, 150.0)]
    """
    for name, value in (("window", window), ("min_years", min_years)):
        require(value >= 1 and float(value).is_integer(), f"{name} must be a whole number from 1 up, not {value}.")
    require(isinstance(loss_years, Mapping) and bool(loss_years), "Give each cell's loss_years by its name.")
    data = bank_data(cells, years, threshold, loss_years)
    history = _History(data, {name: np.asarray(loss_years[name], int) for name in data}, threshold is None)
    calendar = history.calendar
    require(
        len(calendar) > min_years,
        f"The losses cover {len(calendar)} years, so none has {min_years} before it. Lower min_years.",
    )
    choices = CellChoices(method_named(method), frequency=frequency, seed=seed)
    predicted = []
    for year in calendar[int(min_years) :]:
        known = history.between(year - int(window), year - 1)
        predicted.append(_predicted_year(year, known, history.amounts_in(year), choices))
    events_test = calibration([each.events_rank for each in predicted])
    return Backtest(tuple(predicted), events_test, calibration([each.loss_rank for each in predicted]))


@dataclass(frozen=True, eq=False)
class _History:
    """All the years of each cell, and the year of each of its losses."""

    cells: dict[str, CellData]
    loss_years: dict[str, Floats]
    assumes_threshold: bool

    @property
    def calendar(self) -> list[int]:
        first_cell = next(iter(self.cells.values()))
        return [each.year for each in first_cell.years if each.year is not None]

    def amounts_in(self, year: int) -> dict[str, Floats]:
        return {name: data.amounts[self.loss_years[name] == year] for name, data in self.cells.items()}

    def between(self, first: int, last: int) -> dict[str, CellData]:
        """The cells that have a loss in these years, both included."""
        known = {}
        for name, data in self.cells.items():
            kept = (self.loss_years[name] >= first) & (self.loss_years[name] <= last)
            years = tuple(each for each in data.years if each.year in range(first, last + 1))
            if kept.any():
                known[name] = replace(
                    data,
                    amounts=data.amounts[kept],
                    thresholds=data.thresholds[kept],
                    years=years,
                    loss_years=self.loss_years[name][kept],
                )
        if not (self.assumes_threshold and known):
            return known
        smallest = min(float(data.amounts.min()) for data in known.values())
        return {
            name: replace(data, thresholds=np.full(data.amounts.size, smallest), threshold=smallest)
            for name, data in known.items()
        }


def _predicted_year(
    year: int, known: dict[str, CellData], outcome: dict[str, Floats], choices: CellChoices
) -> PredictedYear:
    """A loss in a cell that had none before counts, though nothing predicted it."""
    bank = choices.method.fit_bank(known) if known else None
    cells = []
    for name, data in known.items():
        fitted = fit_cell_model(name, data, choices, bank.prior_for(name) if bank else None, None)
        cells.append(CellPrediction.of(fitted))

    members = {BANK: list(outcome)}
    for name in outcome:
        if name in known or outcome[name].size:
            members.setdefault(_type_of(name), []).append(name)
    groups = {
        group: [position for position, name in enumerate(known) if name in names] for group, names in members.items()
    }
    amounts = {group: np.concatenate([outcome[name] for name in names]) for group, names in members.items()}
    by_type = rank_outcomes(cells, groups, amounts, choices.seed)
    whole = by_type.pop(BANK)
    return PredictedYear(**vars(whole), year=year, by_type=by_type)


def _type_of(cell: str) -> str:
    return str(cell).rpartition("/")[2] or "ALL"
