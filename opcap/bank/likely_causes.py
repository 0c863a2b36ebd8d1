"""Why a cell's capital may be far out of range, and what to do about it."""

import math

import numpy as np

from opcap.arrays import Floats
from opcap.cells.data import CellData
from opcap.cells.method import CellChoices
from opcap.fitting.selection import SeverityRule
from opcap.notices import amount

_ALIKE = 2.0  # amounts within this factor of one another
_FEWEST_ALIKE = 30
_FAR_ABOVE = 10.0
_MOST_LOSSES_KEPT = 100  # by the threshold that is suggested


def why_too_high(data: CellData, choices: CellChoices, *, scenario_leads: bool) -> str:
    """`scenario_leads` says that the cell's scenarios reach further than its losses."""
    if scenario_leads:
        return (
            "The likely cause is a scenario. Check the unit of its amounts, and its return periods. If they are right, "
            "add a statement of the loss once in 1,000 years, so that its tail is not extrapolated."
        )
    return " ".join(_causes_either_way(data, choices)) or (
        "The likely cause is a tail that is carried far beyond the losses. Check the largest ones for a wrong amount "
        'or unit. If they are right, compare the figure with that of a pinned family, such as "lognormal".'
    )


def why_too_low(data: CellData, choices: CellChoices) -> str:
    causes = _causes_either_way(data, choices)
    if any(scenario.weight is not None for scenario in choices.scenarios):
        causes.append("A blended scenario takes the place of the cell's large losses: remove its weight to add it.")
    return " ".join(causes) or (
        "The likely cause is a year that the model takes for a rare exception. Check that year's losses. If they are "
        "right, add a scenario for such a year, and give losses with one cause the same root_event_id."
    )


def _causes_either_way(data: CellData, choices: CellChoices) -> list[str]:
    """What can send a figure too high or too low."""
    if not isinstance(choices.severity, SeverityRule):
        return [
            "The likely cause is the stated model. Check that its severity is in the unit of the losses, and that its "
            "frequency is in losses a year."
        ]
    causes = [cause for cause in (_outlier(data.amounts), _like_amounts(data)) if cause]
    if (family := choices.severity.family) != "auto":
        causes.append(f'The pinned family, "{family}", may not fit these losses: set the family to "auto".')
    if not isinstance(choices.frequency, str):
        causes.append("Check the stated frequency, which is in losses a year.")
    return causes


def _outlier(amounts: Floats) -> str:
    if amounts.size < 2:
        return ""
    second, largest = np.sort(amounts)[-2:]
    if not 0 < _FAR_ABOVE * second <= largest:
        return ""
    return (
        f"A likely cause is one outlier: the largest loss, {amount(largest)}, is {amount(round(largest / second))} "
        "times the next. Check its amount and unit. If it is right, state how often such a loss comes, as a scenario."
    )


def _like_amounts(data: CellData) -> str:
    """Found where half of the losses lie within a factor of two, far below the largest."""
    rising = np.sort(data.amounts[data.amounts > 0])
    if rising.size < _FEWEST_ALIKE:
        return ""
    alike = np.searchsorted(rising, _ALIKE * rising, side="right") - np.arange(rising.size)
    first = int(alike.argmax())
    count = int(alike[first])
    low, high = rising[first], rising[first + count - 1]
    if count < max(rising.size / 2, _FEWEST_ALIKE) or rising[-1] < _FAR_ABOVE * high:
        return ""
    threshold = _round_above(max(high, rising[-_MOST_LOSSES_KEPT:][0]))
    return (
        f"A likely cause is many like amounts beside a few large losses: {count:,} of the {rising.size:,} lie "
        f"between {amount(low)} and {amount(high)}. If they have one cause, give them one root_event_id. Otherwise "
        f"give them a cell of their own, or raise this cell's threshold to {amount(threshold)}, which leaves losses "
        f"of {amount(float(rising[rising < threshold].sum()))} in all out of the model."
    )


def _round_above(value: float) -> float:
    """The next amount with two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return (math.floor(value / unit) + 1) * unit
