"""The config of the steps between the cells and the capital required."""

from itertools import combinations
from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from schemas.sections import Day, NonNegative, Number, Positive, Section, Share, TableFile, Texts, Whole

Correlation = Annotated[Number, Field(ge=-1, le=1)]


class ScenariosConfig(TableFile):
    separate: StrictBool = False
    tail_shape: Annotated[Positive, Field(le=2)] = 0.5
    uncertainty: Annotated[Number, Field(ge=1, le=100)] = 2.0


class ExternalConfig(TableFile):
    threshold: NonNegative | None = None
    weight: Annotated[Share, Field(gt=0)] = 0.5
    bank_size: Positive | None = None
    size_exponent: Share | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.bank_size is None) != (self.size_exponent is None):
            raise ValueError("Scaling for size needs both bank_size and size_exponent.")
        return self


class DependenceConfig(Section):
    model: Literal["sum", "independent", "t_copula"] = "sum"
    correlation: list[list[Number]] | Correlation = 0.25
    cells: list[str] = []
    degrees_of_freedom: Annotated[Number, Field(ge=1)] = 4
    years: Annotated[Whole, Field(ge=10_000, le=50_000_000)] = 1_000_000
    allocation: Literal["capped", "uncapped"] = "capped"


class PolicyConfig(Section):
    name: str = ""
    entity: str | None = None
    cells: Annotated[Texts, Field(min_length=1)]
    deductible: NonNegative = 0
    limit: Positive | None = None
    annual_deductible: NonNegative = 0
    annual_limit: Positive | None = None
    expires: Day | None = None
    payment_haircut: Share = 0


def require_separate_layers(policies: list[PolicyConfig]) -> None:
    for (i, one), (j, other) in combinations(enumerate(policies, 1), 2):
        if one.entity != other.entity:  # they are never part of one figure
            continue
        top = min(each.deductible + (each.limit or inf) for each in (one, other))
        if (shared := set(one.cells) & set(other.cells)) and max(one.deductible, other.deductible) < top:
            raise ValueError(
                f"Policies {i} and {j} would both pay the same part of a loss in {min(shared)}. Start one's "
                "deductible where the other's cover ends."
            )


class AdjustmentsConfig(Section):
    insurance_cap: Share = 0.2
    scorecard: StrictBool = False


class FloorConfig(Section):
    share: Share = 0.75
