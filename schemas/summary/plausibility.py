"""Capital beside yardsticks that owe nothing to the fitted model."""

from schemas.summary.record import CellName, Figure, Record


class Yardsticks(Record):
    """Of one cell, or with no `cell` of the capital required. The losses are the modelled ones.

    `verdict` is "plausible", "too_high" or "too_low". `highest` is None where nothing limits the capital.
    """

    cell: CellName | None = None
    capital: float
    largest_loss: Figure
    worst_year: Figure
    mean_year: Figure
    largest_stated_loss: Figure  # in a scenario
    lowest: float
    highest: Figure
    verdict: str


class Plausibility(Record):
    """`income` is the bank's mean gross income over the last three closed years."""

    income: Figure
    bank: Yardsticks
    cells: tuple[Yardsticks, ...]
