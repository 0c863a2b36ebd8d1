"""Basel III's standardised approach (Basel Framework, OPE25)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from opcap.arrays import Floats
from opcap.display.notebook import Tabulated
from opcap.notices import require, require_non_negative, require_positive

ITEMS = (
    *("interest_income", "interest_expense", "interest_earning_assets", "dividend_income"),
    *("fee_income", "fee_expense", "other_operating_income", "other_operating_expense"),
    *("trading_book_pnl", "banking_book_pnl"),
)
SIGNED_ITEMS = ("trading_book_pnl", "banking_book_pnl")
COEFFICIENTS = (0.12, 0.15, 0.18)
LOSS_FACTOR = 15
LOSS_THRESHOLDS = (20_000, 100_000)  # in the preset's currency
RWA_PER_CAPITAL = 12.5
FEWEST_LOSS_YEARS = 5
MOST_LOSS_YEARS = 10
TOO_FEW_YEARS = "1 with under five years of losses"
_FROM_LOSSES = "from "


@dataclass(frozen=True)
class Rules:
    """A jurisdiction's two breaks between the buckets, in its currency, and whether losses count.

    A loss may be excluded if it reaches `exclusion_share` of the mean annual loss, and has been on record
    for `exclusion_years`. With `discloses_absolute_pnl`, OR2 averages the two books' results without their signs.
    """

    currency: str
    breaks: tuple[float, float]
    uses_losses: bool
    exclusion_share: float = 0.05
    exclusion_years: int = 3
    discloses_absolute_pnl: bool = False


PRESETS = {
    "basel": Rules("EUR", (1e9, 30e9), True),
    "eu": Rules("EUR", (1e9, 30e9), False, exclusion_share=0.1, exclusion_years=1, discloses_absolute_pnl=True),
    "uk": Rules("GBP", (0.88e9, 26e9), False),
}


@dataclass(frozen=True)
class BusinessIndicator:
    interest: float
    services: float
    financial: float

    @property
    def total(self) -> float:
        return self.interest + self.services + self.financial


def business_indicator(accounts: Mapping[str, Sequence[float]]) -> BusinessIndicator:
    """BI = interest + services + financial, on the means of the last three years.

        interest  = min(|interest income − expense|, 2.25% of interest-earning assets) + dividends
        services  = max(other operating income, expense) + max(fee income, expense)
        financial = |trading book P&L| + |banking book P&L|

    Absolute values are taken year by year.

    Args:
        accounts: For each of the example's ten items, its amount of money in each year, oldest first.
            Expenses are positive.

    Raises:
        ModelError: An item is missing, or the mean of an expense or of the assets is negative.

    Example:
        >>> accounts = {
        ...     "interest_income": [300, 320, 340],
        ...     "interest_expense": [100, 120, 140],
        ...     "interest_earning_assets": [10000, 10000, 10000],
        ...     "dividend_income": [5, 5, 5],
        ...     "fee_income": [80, 90, 100],
        ...     "fee_expense": [20, 20, 20],
        ...     "other_operating_income": [10, 10, 10],
        ...     "other_operating_expense": [15, 15, 15],
        ...     "trading_book_pnl": [30, -30, 30],
        ...     "banking_book_pnl": [10, 10, 10],
        ... }
        >>> indicator = business_indicator(accounts)
        >>> indicator.interest, indicator.services, indicator.financial
        (205.0, 105.0, 40.0)
    """
    missing = [item for item in ITEMS if item not in accounts]
    require(not missing, f"The accounts lack {', '.join(missing)}.")
    years = {item: np.asarray(accounts[item], dtype=float)[-3:] for item in ITEMS}
    mean = {item: float(values.mean()) for item, values in years.items()}
    require_non_negative(**{item: mean[item] for item in ITEMS if item.endswith(("_expense", "_assets"))})

    net_interest = float(np.abs(years["interest_income"] - years["interest_expense"]).mean())
    interest = min(net_interest, 0.0225 * mean["interest_earning_assets"]) + mean["dividend_income"]
    other_operating = max(mean["other_operating_income"], mean["other_operating_expense"])
    fees = max(mean["fee_income"], mean["fee_expense"])
    financial = float(np.abs(years["trading_book_pnl"]).mean() + np.abs(years["banking_book_pnl"]).mean())
    return BusinessIndicator(interest, other_operating + fees, financial)


def reaches_threshold(events: NDArray[np.intp], net_losses: Floats, threshold: float) -> NDArray[np.bool_]:
    """For each entry, whether its event's net loss over all its entries reaches the threshold.

    Args:
        events: For each entry, the number of its event, from 0.
        net_losses: For each entry, its amount of money; a recovery is negative.
        threshold: In money. It is inclusive, also for a sum that misses it by rounding.
    """
    of_event = np.bincount(events, net_losses)
    return of_event[events] >= threshold * (1 - 1e-12)


def mean_annual_loss(net_losses: Floats, years: float) -> float:
    """max(Σ net losses / years, 0): recoveries of older losses cannot make it negative.

    Args:
        net_losses: Amounts of money.
        years: The time in which they were booked.
    """
    return max(float(net_losses.sum()) / years, 0.0)


def internal_loss_multiplier(loss_component: float, indicator_component: float) -> float:
    """ILM = ln(e − 1 + (LC / BIC)^0.8): 1 where losses match the bank's size.

    Args:
        loss_component: LC, 15 × the mean annual loss, in money.
        indicator_component: BIC, in the same currency.

    Raises:
        ModelError: The loss component is negative, or the indicator component is not positive.

    Example:
        >>> round(internal_loss_multiplier(loss_component=200e6, indicator_component=100e6), 3)
        1.241
    """
    require_non_negative(loss_component=loss_component)
    require_positive(indicator_component=indicator_component)
    return math.log(math.e - 1 + (loss_component / indicator_component) ** 0.8)


@dataclass(frozen=True)
class Basel3Capital(Tabulated):
    business_indicator: float
    indicator_component: float
    loss_component: float | None
    multiplier: float
    multiplier_reason: str
    capital: float
    rwa: float


def follows_losses(result: Basel3Capital) -> bool:
    """Whether the bank's losses set the multiplier."""
    return result.multiplier_reason.startswith(_FROM_LOSSES)


def require_buckets(buckets: Sequence[float], coefficients: Sequence[float]) -> None:
    """Raises ModelError unless the breaks between the buckets rise, and each bucket has a coefficient."""
    listed = ", ".join(f"{each:_.15g}" for each in buckets)
    rising = all(lower < upper < math.inf for lower, upper in pairwise([0.0, *buckets]))
    require(
        len(buckets) > 0 and rising,
        f"buckets is [{listed}], and must rise from above zero. Give the amounts at which one bucket ends and the "
        "next begins, smallest first, such as [1e9, 30e9].",
    )
    require(
        len(coefficients) == len(buckets) + 1,
        f"buckets = [{listed}] makes {len(buckets) + 1} buckets, but there are {len(coefficients)} coefficients. Give "
        "one for each bucket, the last for all above the last amount.",
    )
    require(all(0 < each <= 1 for each in coefficients), "Each coefficient must be a share above 0, such as 0.12.")


def require_use_of_losses(preset: str) -> None:
    """Raises ModelError for a preset under which no bank's losses set its multiplier."""
    require(
        PRESETS[preset].uses_losses,
        f'multiplier is "losses", but it is 1 for every bank in the {preset.upper()}. Remove it, or take the preset '
        '"basel".',
    )


def _indicator_component(indicator: float, buckets: Sequence[float], coefficients: Sequence[float]) -> float:
    """BIC = α₁ BI + Σ (αᵢ₊₁ − αᵢ) max(BI − breakᵢ, 0): each coefficient applies to the part in its bucket."""
    component = coefficients[0] * indicator
    for bucket, (below, above) in zip(buckets, pairwise(coefficients), strict=True):
        rise = round(above - below, 12)  # 0.15 − 0.12 is not quite 0.03 in binary
        component += rise * max(indicator - bucket, 0)
    return component


def basel3_capital(
    indicator: float,
    mean_annual_loss: float | None = None,
    *,
    loss_years: float = 10,
    preset: str = "basel",
    rate: float = 1.0,
    buckets: Sequence[float] | None = None,
    coefficients: Sequence[float] | None = None,
    loss_factor: float | None = None,
    multiplier: float | Literal["losses"] | None = None,
) -> Basel3Capital:
    """BIC × ILM. BIC takes 12, 15 and 18% of the indicator, bucket by bucket; LC is 15 × the mean loss.

    Args:
        indicator: The business indicator, in money.
        mean_annual_loss: In money a year, net of recoveries. Without it the multiplier is 1.
        loss_years: The years behind that mean. With fewer than five the multiplier is 1.
        preset: Whose rules apply: "basel", "eu" or "uk".
        rate: The price, in the amounts' currency, of the preset's (euro, or pound for "uk").
        buckets: The breaks between the buckets, in place of the preset's. `rate` applies to them too.
        coefficients: A share for each bucket, in place of 0.12, 0.15 and 0.18.
        loss_factor: LC as a multiple of the mean annual loss, in place of 15.
        multiplier: A fixed ILM, whatever the bank's size and losses. Or "losses", for a bank that may use its losses
            in the first bucket too.

    Raises:
        ModelError: The preset is unknown, the indicator, the rate, the factor or the multiplier is not positive,
            the loss is negative, or the buckets are out of order or do not match the coefficients. Or the multiplier
            is "losses", and the preset never uses them.

    Example:
        >>> result = basel3_capital(35e9, mean_annual_loss=358e6)  # LC equals BIC, so the multiplier is 1
        >>> round(result.capital), round(result.multiplier, 3)
        (5370000000, 1.0)
    """
    require(preset in PRESETS, f'"{preset}" is not one of {", ".join(PRESETS)}.')
    require_positive(indicator=indicator, rate=rate)
    require_non_negative(mean_annual_loss=mean_annual_loss or 0)
    rules = PRESETS[preset]
    buckets = rules.breaks if buckets is None else buckets
    coefficients = COEFFICIENTS if coefficients is None else coefficients
    loss_factor = LOSS_FACTOR if loss_factor is None else loss_factor
    require_buckets(buckets, coefficients)
    require_positive(loss_factor=loss_factor)
    if multiplier == "losses":
        require_use_of_losses(preset)

    breaks = [each * rate for each in buckets]
    component = _indicator_component(indicator, breaks, coefficients)
    losses = None if mean_annual_loss is None else loss_factor * mean_annual_loss
    if multiplier is not None and multiplier != "losses":
        require_positive(multiplier=multiplier)
        reason = "fixed"
    elif not rules.uses_losses:
        multiplier = 1.0
        reason = f"1 for every bank in the {preset.upper()}"
    elif indicator <= breaks[0] and multiplier is None:
        multiplier = 1.0
        reason = "1 in the first bucket"
    elif losses is None or loss_years < FEWEST_LOSS_YEARS - 1e-9:
        multiplier = 1.0
        reason = TOO_FEW_YEARS
    else:
        multiplier = internal_loss_multiplier(losses, component)
        reason = f"{_FROM_LOSSES}{loss_years:.3g} years of losses"
    capital = component * multiplier
    return Basel3Capital(indicator, component, losses, multiplier, reason, capital, RWA_PER_CAPITAL * capital)


def capital_ratio(eligible_capital: float, credit_rwa: float, market_charge: float, operational_charge: float) -> float:
    """Eligible capital / (credit RWA + 12.5 × (market + operational charge)), to be held against 8%.

    Args:
        eligible_capital: The bank's own funds, in money.
        credit_rwa: Risk-weighted assets for credit risk, in money.
        market_charge: Capital for market risk, in money.
        operational_charge: Capital for operational risk, in money.

    Raises:
        ModelError: One of the last three is negative, or all of them are zero.

    Example:
        >>> capital_ratio(eligible_capital=120, credit_rwa=750, market_charge=8, operational_charge=12)
        0.12
    """
    require_non_negative(credit_rwa=credit_rwa, market_charge=market_charge, operational_charge=operational_charge)
    weighted = credit_rwa + RWA_PER_CAPITAL * (market_charge + operational_charge)
    require_positive(risk_weighted_assets=weighted)
    return eligible_capital / weighted
