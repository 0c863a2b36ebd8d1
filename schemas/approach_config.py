"""The config of the approaches that stand beside the loss distribution."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from opcap.approaches.basel3 import COEFFICIENTS, PRESETS, require_buckets, require_use_of_losses
from opcap.approaches.internal_measurement import K
from opcap.approaches.standardised import ALPHA, BETAS, LOAN_FACTOR
from opcap.pooling.pooled import CHAINS, DRAWS
from schemas.calendar_config import Gaps
from schemas.sections import BaselLine, Day, NonNegative, Number, Positive, Section, Share, TableFile, Whole, Years


class StandardisedConfig(Section):
    alpha: Share = ALPHA
    betas: dict[BaselLine, Share] = {}
    offset: StrictBool = True
    loan_factor: Share = LOAN_FACTOR

    @property
    def all_betas(self) -> dict[str, float]:
        return BETAS | self.betas


class Basel3Rules(Section):
    preset: Literal["basel", "eu", "uk"] = "basel"
    start: Day | None = None
    gaps: Gaps | None = None
    loss_threshold: Positive = 20_000
    or1_thresholds: list[Positive] | None = None
    rate: Positive | None = None
    buckets: list[Number] | None = None
    coefficients: list[Share] | None = None
    loss_factor: Positive | None = None
    multiplier: Positive | Literal["losses"] | None = None
    financial_approach: Literal["accounting", "prudential_boundary"] = "accounting"

    @model_validator(mode="after")
    def _check(self) -> Self:
        buckets = PRESETS[self.preset].breaks if self.buckets is None else self.buckets
        require_buckets(buckets, COEFFICIENTS if self.coefficients is None else self.coefficients)
        if self.multiplier == "losses":
            require_use_of_losses(self.preset)
        thresholds = self.or1_thresholds
        if thresholds is not None and not (len(thresholds) == 2 and thresholds[0] < thresholds[1]):
            raise ValueError("or1_thresholds must be two amounts, the lower first, such as [20_000, 100_000].")
        return self


class Basel3Config(Basel3Rules, TableFile):
    """The accounts, and the rules for them."""


class ImaConfig(TableFile):
    k: Positive = K
    observed_years: Years = 5


class ScorecardConfig(TableFile):
    base: dict[str, NonNegative] = {}
    base_year: Whole | None = None
    sensitivity: NonNegative = 1.0
    cap: Share = 0.2


class EvtConfig(TableFile):
    from_losses: StrictBool = False
    threshold: Positive | dict[str, Positive] | None = None
    quantile: Annotated[Number, Field(gt=0, lt=1)] | None = None
    exceedances: Annotated[Whole, Field(ge=1)] | None = None
    horizon: Years = 1.0
    base_capital: NonNegative | None = None
    formula: Literal["exact", "medova_printed"] = "exact"
    pooled: StrictBool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file and self.from_losses:
            raise ValueError("Give file or from_losses, not both.")
        rules = [isinstance(self.threshold, int | float), self.quantile is not None, self.exceedances is not None]
        if sum(rules) > 1:
            raise ValueError("threshold, quantile and exceedances each set the threshold. Give one of them.")
        return self


class PoolingConfig(Section):
    chains: Annotated[Whole, Field(ge=2, le=256)] = CHAINS
    draws: Annotated[Whole, Field(ge=8, le=100_000)] = DRAWS


class CapitalRatioConfig(Section):
    eligible_capital: Positive
    credit_rwa: Positive
    market_charge: NonNegative
    minimum: Share = 0.08
