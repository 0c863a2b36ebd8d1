"""Dividing a figure so that its parts add up exactly."""

import math
from collections.abc import Hashable, Mapping
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)


def allocate(total: float, contributions: Mapping[Name, float]) -> dict[Name, float]:
    """In proportion to the contributions, or equally if all are zero.

    Each part is a whole multiple of the total's last binary digit, so any sum of them is exact.
    """
    whole = math.fsum(contributions.values())
    grain = math.ulp(total)
    shares = {name: value / whole if whole else 1 / len(contributions) for name, value in contributions.items()}
    parts = {name: math.floor(total * share / grain) * grain for name, share in shares.items()}
    largest = max(parts, key=lambda name: parts[name])
    parts[largest] = total - math.fsum(value for name, value in parts.items() if name != largest)
    return parts


def fair_parts(total: float, contributions: Mapping[Name, float], alone: Mapping[Name, float]) -> dict[Name, float]:
    """In proportion to the contributions, but no part is more than its unit needs `alone`.

    What a unit cannot take goes to the others. If the total is more than all need alone, the excess is shared by the
    contributions.
    """
    excess = total - math.fsum(alone.values())
    if excess >= 0:
        extra = allocate(excess, contributions)
        return {name: alone[name] + extra[name] for name in alone}
    full: dict[Name, float] = {}
    while len(full) < len(alone):
        others = {name: value for name, value in contributions.items() if name not in full}
        parts = allocate(total - math.fsum(full.values()), others)
        above = {name: alone[name] for name, part in parts.items() if part > alone[name]}
        if not above:
            return {name: (full | parts)[name] for name in alone}
        full |= above
    return dict(alone)  # the total is their sum, but for rounding


def least_parts(total: float, alone: Mapping[Name, float]) -> dict[Name, float]:
    """The total times the square of each unit's share of what all need alone.

    Independent normal losses share by their variances, which gives each unit more than this. A simulated contribution
    can be less by chance, or nothing once provisions are taken off.
    """
    whole = math.fsum(alone.values()) or 1.0
    return {name: total * (value / whole) ** 2 for name, value in alone.items()}


def allocate_to_entities(
    total: float, alone: Mapping[str, float], parents: Mapping[str, str | None]
) -> dict[str, float]:
    """A group's figure, shared among its entities by what each needs `alone` with all that it holds.

    Those with no parent share the total. A parent passes its part on to its subsidiaries in the ratio in which it got
    it, or in a lower one if they need more alone than it does. It keeps the rest.

    >>> parents = {"bank": None, "fund": "bank", "lessor": None}
    >>> allocate_to_entities(90, {"bank": 100, "fund": 20, "lessor": 50}, parents)
    {'bank': 48.0, 'fund': 12.0, 'lessor': 30.0}
    """
    own: dict[str, float] = {}
    to_pass_on = allocate(total, {name: alone[name] for name in alone if parents[name] is None})
    while to_pass_on:
        name, part = to_pass_on.popitem()
        held = {each: alone[each] for each in alone if parents[each] == name}
        kept = max(alone[name] - math.fsum(held.values()), 0.0)
        parts = allocate(part, {name: kept} | held)
        own[name] = parts.pop(name)
        to_pass_on |= parts
    return allocate(total, {name: own[name] for name in alone})
