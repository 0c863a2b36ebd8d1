"""What every approach gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from opcap.notices import Notice

JsonValue: TypeAlias = "bool | int | float | str | Sequence[JsonValue] | Mapping[str, JsonValue] | None"
JsonObject: TypeAlias = dict[str, JsonValue]


@dataclass(frozen=True, eq=False)
class ApproachResult:
    """`capital` is None where the approach has no figure, and `note` then says why.

    `details` go into the summary under the approach's key. `tables` are published under their names.
    """

    capital: float | None
    note: str
    details: JsonObject = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
