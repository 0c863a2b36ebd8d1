"""The config of the cell models: for all cells, and for one."""

from dataclasses import MISSING, fields
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StrictBool, model_validator

from opcap.fitting.selection import SeverityRule
from opcap.frequency.distributions import FREQUENCIES, Frequency
from opcap.notices import ModelError
from opcap.severity.base import Severity
from opcap.severity.families import FAMILIES
from opcap.severity.families.gpd import GPD
from schemas.calendar_config import Gaps
from schemas.faults import quoted
from schemas.sections import Day, NonNegative, Positive, Section, Whole, Years, suggestion


class _Distribution(Section):
    """A family, and beside the section's own keys the family's parameters, if they are stated."""

    model_config = ConfigDict(extra="allow")
    family: str = "auto"

    def _stated(self, families: dict[str, Any], others: tuple[str, ...]) -> Any:
        given = self.model_extra or {}
        names = [*others, *families]
        if self.family not in names:
            raise ValueError(f"{quoted(self.family)} is not one of {', '.join(names)}.{suggestion(self.family, names)}")
        parameters = fields(families[self.family]) if self.family in families else ()
        known = [field.name for field in parameters]
        for key, value in given.items():
            if key not in known:
                takes = f" The {self.family} takes {', '.join(known)}." if known else " Parameters need a family."
                raise ValueError(
                    f"{quoted(key)} is not a key here.{suggestion(key, [*known, *type(self).model_fields]) or takes}"
                )
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise ValueError(f"{key} must be a number, not {quoted(value)}.")
        missing = [field.name for field in parameters if field.default is MISSING and field.name not in given]
        if given and missing:
            raise ValueError(f"State all of the {self.family}'s parameters or none; add {', '.join(missing)}.")
        return families[self.family](**given) if given else None

    def with_defaults_from(self, general: Self) -> Self:
        """A cell's section, completed from the general one."""
        inherited = general.model_dump(exclude_unset=True)
        if "family" in self.model_fields_set:
            inherited = {key: value for key, value in inherited.items() if key not in (general.model_extra or {})}
            if self.family not in ("auto", "spliced"):
                inherited.pop("tail_start", None)
        return self.model_validate(inherited | self.model_dump(exclude_unset=True))


class FrequencyConfig(_Distribution):
    def choice(self) -> str | Frequency:
        return self._stated(FREQUENCIES, ("auto",)) or self.family

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.choice()
        return self


# Under the family "auto", only method 1.0 has a use for these. A pinned family honours them under every method.
PER_CELL_KEYS = ("tail_start", "cover", "min_losses", "thin_cells")


class SeverityConfig(_Distribution):
    method: Literal["bank_tail", "per_cell"] = "bank_tail"
    tail_start: Positive | None = None
    body: Literal["empirical", "lognormal"] = "empirical"
    cover: Literal["above_threshold", "all"] = "above_threshold"
    min_losses: Annotated[Whole, Field(ge=3)] = 25
    thin_cells: Literal["pooled", "hierarchical"] = "pooled"
    replicates: Annotated[Whole, Field(ge=19, le=9999)] = 199

    @property
    def keys_of_method_1_0(self) -> list[str]:
        """The keys that are set so that only method 1.0 can honour them."""
        keys = ("method", *PER_CELL_KEYS) if self.family == "auto" else ("method",)
        return [f"severity.{key}" for key in keys if getattr(self, key) != SeverityConfig.model_fields[key].default]

    @property
    def states_bank_tail(self) -> bool:
        return "method" in self.model_fields_set and self.method == "bank_tail"

    def choice(self, threshold: float = 0.0) -> SeverityRule | Severity:
        """A stated severity is truncated at the threshold; a GPD with no location starts there."""
        stated: Severity | None = self._stated(FAMILIES, ("auto", "spliced"))
        if stated is None:
            return SeverityRule(self.family, self.tail_start, self.body, self.cover == "all")
        if self.cover == "all":
            raise ModelError(
                'cover = "all" needs a fitted severity. For a stated cell, state the frequency of all losses, '
                "with threshold = 0."
            )
        if isinstance(stated, GPD) and "location" not in (self.model_extra or {}):
            return GPD(stated.shape, stated.scale, threshold)
        return stated.above(threshold)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.choice()
        if self.tail_start and self.family not in ("auto", "spliced"):
            raise ValueError(f'tail_start belongs to the families "spliced" and "auto", not to {quoted(self.family)}.')
        return self


class AggregationConfig(Section):
    method: Literal["fft", "monte_carlo"] = "fft"
    years: Annotated[Whole, Field(ge=1000, le=100_000_000)] | None = None
    max_draws: Annotated[Whole, Field(ge=10_000)] = 200_000_000

    @property
    def simulated_years(self) -> int:
        return self.years or (1_000_000 if self.method == "monte_carlo" else 100_000)


# The keys of a cell that choose its model, as opposed to its losses.
MODEL_CHOICES = {"reason", "frequency", "severity", "aggregation"}


class CellConfig(Section):
    reason: str = ""
    threshold: NonNegative | None = None
    start: Day | None = None
    years: Years | None = None
    gaps: Gaps = []
    frequency: FrequencyConfig = FrequencyConfig()
    severity: SeverityConfig = SeverityConfig()
    aggregation: AggregationConfig = AggregationConfig()
    provisioned: StrictBool | NonNegative | None = None
    merge: list[str] = []
    exclude: StrictBool = False

    @property
    def overrides(self) -> list[str]:
        """The keys that depart from the general model, as opposed to stating facts of the data."""
        sections = [name for name in ("frequency", "severity") if getattr(self, name).model_fields_set]
        return sections + [name for name in ("merge", "exclude") if getattr(self, name)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.overrides and not self.reason.strip():
            raise ValueError(
                f'An override ({", ".join(self.overrides)}) needs a reason. Add reason = "…"; the run keeps it.'
            )
        return self
