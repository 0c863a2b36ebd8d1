"""A config as single keys, in groups that `diff` changes together."""

from collections.abc import Mapping
from copy import copy
from enum import Enum, auto
from typing import Any

from pipeline.audit.whole_group import without_entities
from schemas.config import Config
from schemas.sections import READING_KEYS
from schemas.tables import TABLES

Key = tuple[str, ...]  # a path, such as ("cells", "RB/EF", "threshold")
Keys = Mapping[Key, Any]
AS_OF: Key = ("as_of",)
OWN_NAMES: list[Key] = [("taxonomy", "lines"), ("taxonomy", "types")]
SEVERITY: Key = ("severity",)
YEAR_END: Key = ("year_end",)
METHOD: Key = ("method",)

_LAYOUT = {"file", "files", "sql", "control", "encoding", "delimiter", "ignore"}
_WINDOW = {"start", "years", "gaps"}
_THRESHOLD = {"threshold", "currency_thresholds"}
_MODEL_SECTIONS = {"frequency", "severity", "pooling", "aggregation", "dependence"}
_MODEL_CHOICES = {*_MODEL_SECTIONS, "merge", "exclude", "reason", "by"}
_NO_EFFECT = {
    *("name", "format_version", "execution", "schedule", "alerts", "capital_ratio"),
    # The floor's table has no keys but those of reading. The scorecard's may adjust the model.
    *(name for name, table in TABLES.items() if table.feeds != "model" and name != "scorecard"),
}


class KeyGroup(Enum):
    """The keys that change in the same step."""

    AS_OF = auto()
    PRICES = auto()
    WINDOW = auto()
    THRESHOLD = auto()
    METHOD = auto()
    MODEL_CHOICES = auto()
    FLOOR = auto()
    OTHER = auto()


def group_of(key: Key) -> KeyGroup:
    section, name = key[0], key[-1]
    if key == AS_OF:
        return KeyGroup.AS_OF
    if key == METHOD:
        return KeyGroup.METHOD
    if section in ("currency", "rates", "price_index"):
        return KeyGroup.PRICES
    if section in ("floor", "standardised"):
        return KeyGroup.FLOOR
    if section in ("losses", "cells") and name in _WINDOW:
        return KeyGroup.WINDOW
    if section in ("losses", "cells") and name in _THRESHOLD:
        return KeyGroup.THRESHOLD
    if name in _MODEL_CHOICES:
        return KeyGroup.MODEL_CHOICES
    return KeyGroup.OTHER


def keys_of(config: Config) -> dict[Key, Any]:
    """The keys that can move the requirement once the files are read. A model's section is one key.

    The method is the one in force, whichever keys have selected it. A cell has only the
    keys that it states, as it inherits the rest. Its `reason` stands for the section's being there.
    """
    keys: dict[Key, Any] = {}
    for section, value in without_entities(config).model_dump(exclude={"cells", *_NO_EFFECT}).items():
        if isinstance(value, dict) and section not in _MODEL_SECTIONS:
            keys |= {(section, name): each for name, each in value.items() if name not in READING_KEYS}
        else:
            keys[section,] = value
    del keys[SEVERITY]["method"]
    keys[METHOD] = config.method_in_force.name
    del keys["scenarios", "uncertainty"]  # it widens the interval, and moves no capital
    del keys["dependence",]["allocation"]  # it only shares the capital out
    for cell, section_of_cell in config.cells.items():
        stated = section_of_cell.model_dump(exclude_unset=True) | {"reason": "stated"}
        keys |= {("cells", cell, name): value for name, value in stated.items()}
    return keys


def reading_keys_of(config: Config, table: str) -> dict[Key, Any]:
    """The keys that say what a table's files mean. Where the files are, and how their text is laid out, is data."""
    stated = getattr(config, table).model_dump(include=set(READING_KEYS - _LAYOUT))
    return {(table, name): value for name, value in stated.items()}


def config_of(keys: Keys) -> Config:
    """The config with these keys; one that is None takes its default. Raises ValueError if they conflict."""
    raw: dict[str, Any] = {}
    for (*sections, name), value in sorted(keys.items(), key=lambda item: len(item[0])):
        if value is None:
            continue
        node = raw
        for section in sections:
            node = node.setdefault(section, {})
        node[name] = copy(value)
    for cell in raw.get("cells", {}).values():
        cell["reason"] = "stated"
    return Config.model_validate(raw)


def differing(one: Keys, other: Keys) -> list[Key]:
    return sorted(key for key in {*one, *other} if one.get(key) != other.get(key))
