"""The bank's OR1 beside those of EU banks, with what limits the comparison."""

from opcap.approaches.basel3 import MOST_LOSS_YEARS
from opcap.approaches.basel3_peers import (
    LARGE_SHARE,
    LARGEST_PEER,
    LOSS_COUNT,
    MEAN_LOSS,
    PEER_COUNT,
    SMALLEST_PEER,
    WORST_YEAR,
    Standing,
    among_peers,
)
from opcap.notices import Notice
from pipeline.approaches.basel3.loss_history import LossHistory
from pipeline.approaches.basel3.policy import Basel3Policy
from schemas.summary.disclosure import PeerMeasure, Peers

_TITLES = {
    MEAN_LOSS: "Mean annual loss, % of the business indicator",
    LOSS_COUNT: "Losses a year, for each €1bn of the business indicator",
    LARGE_SHARE: "Share of those that reach €100,000, %",
    WORST_YEAR: "Worst year over the mean year",
}
_POSITIONS = (
    "in the lowest tenth",
    "between the 10th and the 25th percentile",
    "between the 25th percentile and the median",
    "between the median and the 75th percentile",
    "between the 75th and the 90th percentile",
    "in the highest tenth",
)
_SOURCE = (
    f"The peers are the {PEER_COUNT} EU banks whose Pillar 3 filings for 2025 give ten full years of losses from "
    "€20,000, and a business indicator from €0.75bn to €60bn."
)
_ALWAYS = (
    "They are few, differ in their business, and report their own figures. Ten years of losses stand against today's "
    "size. The bank's losses are taken before exclusions. A position is a question to ask, not a finding."
)


def standings(history: LossHistory, indicator: float, policy: Basel3Policy) -> list[Standing]:
    lower, higher = (history.by_year(threshold) for threshold in policy.template_thresholds)
    yearly_losses = lower["net_loss"] / policy.template_rate
    return among_peers(
        indicator=indicator / policy.template_rate,
        mean_loss=yearly_losses.sum() / history.years,
        losses=lower["events"].sum() / history.years,
        large_losses=higher["events"].sum() / history.years,
        yearly_losses=yearly_losses.tolist(),
    )


def peers_of(found: list[Standing], history: LossHistory, indicator: float, policy: Basel3Policy) -> Peers:
    measures = [
        PeerMeasure(
            measure=standing.measure.key,
            title=_TITLES[standing.measure],
            value=standing.value,
            percentiles=standing.measure.percentiles,
            position=_POSITIONS[standing.percentiles_reached],
        )
        for standing in found
    ]
    return Peers(measures=tuple(measures), source=_SOURCE, limits=tuple(_limits(history, indicator, policy)))


def peer_notices(found: list[Standing]) -> list[Notice]:
    findings = [
        f"{_TITLES[standing.measure]}: {standing.value:.2g}, against {standing.measure.percentiles[0]:g}."
        for standing in found
        if standing.suggests_missing_losses
    ]
    if not findings:
        return []
    message = (
        f"For the bank's size, its losses are far below the lowest tenth of EU banks. {' '.join(findings)} Losses may "
        "be missing: check that the export covers every entity, year and kind of loss, and the unit of both files."
    )
    return [Notice("basel3_below_peers", message)]


def _limits(history: LossHistory, indicator: float, policy: Basel3Policy) -> list[str]:
    limits = [_ALWAYS]
    if not SMALLEST_PEER <= indicator / policy.template_rate <= LARGEST_PEER:
        limits.append("The bank's business indicator lies outside the peers' range.")
    if history.years < MOST_LOSS_YEARS:
        limits.append(f"The bank has {history.years:.3g} years of losses, so a bad year is less likely among them.")
    if policy.in_own_currency or policy.preset.currency != "EUR":
        lower, _ = policy.template_thresholds
        limits.append(f"No rate to the euro is set, so {policy.money(lower)} stands for €20,000 throughout.")
    return limits
