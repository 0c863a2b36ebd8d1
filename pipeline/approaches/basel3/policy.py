"""The rules that a bank files under: its preset, with what the config replaces, in the reporting currency."""

from collections.abc import Sequence
from dataclasses import dataclass

from opcap.approaches.basel3 import (
    COEFFICIENTS,
    LOSS_FACTOR,
    LOSS_THRESHOLDS,
    PRESETS,
    Basel3Capital,
    Rules,
    basel3_capital,
)
from opcap.notices import Notice, amount, require
from pipeline.approaches.basel3.loss_history import LossHistory
from schemas.approach_config import Basel3Config


@dataclass(frozen=True)
class Basel3Policy:
    """Basel III's `config`, for a bank that reports in `currency`."""

    config: Basel3Config
    currency: str | None

    @property
    def preset(self) -> Rules:
        return PRESETS[self.config.preset]

    @property
    def rate(self) -> float:
        return self.config.rate or 1.0

    @property
    def in_own_currency(self) -> bool:
        """Whether the bank has another currency than the preset and no rate, so that its own amounts must serve."""
        return self.config.rate is None and self.currency not in (None, self.preset.currency)

    @property
    def loss_threshold(self) -> float:
        """From which the loss component counts an event."""
        return self.config.loss_threshold * self.rate

    @property
    def template_rate(self) -> float:
        """What stands for one euro of the templates. In a country's own amounts, its threshold stands for €20,000."""
        if not self.in_own_currency:
            return self.rate
        if self.config.or1_thresholds:
            return self.config.or1_thresholds[0] / LOSS_THRESHOLDS[0]
        return self.config.loss_threshold / LOSS_THRESHOLDS[0]

    @property
    def template_thresholds(self) -> tuple[float, float]:
        """What stands for €20,000 and €100,000, from which the peers count."""
        lower, higher = LOSS_THRESHOLDS
        return lower * self.template_rate, higher * self.template_rate

    @property
    def disclosed_thresholds(self) -> tuple[float, float]:
        """OR1's two thresholds, which each country sets."""
        if self.config.or1_thresholds is None:
            return self.template_thresholds
        lower, higher = self.config.or1_thresholds
        return lower * self.rate, higher * self.rate

    @property
    def lowest_threshold(self) -> float:
        """From which OR1 or the loss component counts an event."""
        return min(self.loss_threshold, *self.disclosed_thresholds)

    def money(self, value: float) -> str:
        return f"{self.currency or self.preset.currency} {amount(value)}"

    def capital(self, indicator: float, history: LossHistory | None) -> Basel3Capital:
        return basel3_capital(
            indicator,
            history.mean_annual_loss if history else None,
            loss_years=history.years if history else 0.0,
            preset=self.config.preset,
            rate=self.rate,
            buckets=self.config.buckets,
            coefficients=self.config.coefficients,
            loss_factor=self.config.loss_factor,
            multiplier=self.config.multiplier,
        )


def check_currency(policy: Basel3Policy) -> list[Notice]:
    """The preset's amounts are in one currency, so a bank in another must give the rate, or amounts of its own."""
    of_preset = policy.preset.currency
    if policy.config.rate is None and policy.currency is None:
        message = f"No currency is set, so Basel III takes the amounts to be in {of_preset}."
        return [Notice("basel3_currency_assumed", message)]
    if not policy.in_own_currency:
        return []
    require(
        policy.config.buckets is not None,
        f"Its buckets are in {of_preset} and the bank reports in {policy.currency}. Set basel3.rate to the "
        f"{policy.currency} price of one {of_preset}, or give basel3.buckets and basel3.loss_threshold in "
        f"{policy.currency}.",
    )
    if policy.config.loss_threshold != LOSS_THRESHOLDS[0]:
        return []
    message = (
        f"Basel III counts losses from {policy.money(policy.loss_threshold)}, which is the preset's figure in another "
        f"currency. Set basel3.loss_threshold to your supervisor's, in {policy.currency}."
    )
    return [Notice("basel3_currency_assumed", message)]


def departures(policy: Basel3Policy) -> list[str]:
    """A sentence for each rule that is not the preset's."""
    config = policy.config
    found = []
    if config.buckets is not None and (tuple(config.buckets) != policy.preset.breaks or policy.in_own_currency):
        found.append(_other_buckets(policy, config.buckets))
    if config.coefficients is not None and tuple(config.coefficients) != COEFFICIENTS:
        found.append(f"The coefficients are {_shares(config.coefficients)}, not {_shares(COEFFICIENTS)}.")
    if policy.disclosed_thresholds != policy.template_thresholds:
        found.append(f"OR1 counts losses from {' and from '.join(map(policy.money, policy.disclosed_thresholds))}.")
    if config.loss_factor not in (None, LOSS_FACTOR):
        found.append(f"The loss component is {config.loss_factor:g} times the mean annual loss, not {LOSS_FACTOR:g}.")
    if config.multiplier == "losses":
        found.append("The multiplier follows the losses in the first bucket too, which needs a supervisor's approval.")
    elif config.multiplier is not None and policy.preset.uses_losses:
        found.append(f"The multiplier is fixed at {config.multiplier:g}, and does not follow the losses.")
    elif config.multiplier is not None and config.multiplier != 1:
        found.append(f"The multiplier is fixed at {config.multiplier:g}, not at 1.")
    return found


def _other_buckets(policy: Basel3Policy, buckets: Sequence[float]) -> str:
    own = " and ".join(policy.money(bucket * policy.rate) for bucket in buckets)
    of_preset = " and ".join(f"{policy.preset.currency} {amount(bucket)}" for bucket in policy.preset.breaks)
    converted = f" (basel3.buckets × basel3.rate, {policy.rate:g})" if policy.rate != 1 else ""
    return f"The buckets break at {own}{converted}, not at {of_preset}."


def _shares(coefficients: Sequence[float]) -> str:
    return ", ".join(f"{100 * coefficient:g}%" for coefficient in coefficients)
