"""The approaches that stand beside the loss distribution. A new one is a file here and a line below."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ingestion.validation import ValidInputs
from opcap.notices import ModelError, Notice
from pipeline.approaches import basel3, extreme_value, ima, income, scorecard
from pipeline.approaches.result import ApproachResult


@dataclass(frozen=True)
class Approach:
    """`key` names it in the summary. `compute` raises ModelError where the inputs admit no figure."""

    key: str
    title: str
    configured: Callable[[ValidInputs], bool]
    compute: Callable[[ValidInputs], ApproachResult]


def _has(*tables: str) -> Callable[[ValidInputs], bool]:
    return lambda valid: any(table in valid.tables for table in tables)


def _income_has(column: str) -> Callable[[ValidInputs], bool]:
    return lambda valid: "income" in valid.tables and column in valid.tables["income"]


def _has_extremes(valid: ValidInputs) -> bool:
    return "evt" in valid.tables or valid.config.evt.from_losses


APPROACHES = (
    Approach("bia", "Basic indicator (BIA)", _has("income"), income.basic_indicator),
    Approach("tsa", "Standardised (TSA)", _has("income"), income.standardised),
    Approach(
        "tsa_no_offset",
        "TSA without offsetting",
        _income_has("business_line"),
        partial(income.standardised, never_offset=True),
    ),
    Approach("asa", "Alternative standardised (ASA)", _income_has("loans"), income.alternative_standardised),
    Approach("proposal_2001", "2001 exposure indicators", _has("proposal_2001"), income.exposure_indicators),
    Approach("basel3", "Basel III standardised", _has("basel3"), basel3.basel3),
    Approach("ima", "Internal measurement (IMA)", _has("ima", "exposures"), ima.internal_measurement),
    Approach("scorecard", "Scorecard", _has("scorecard"), scorecard.scorecard),
    Approach("evt", "Extreme value (EVT)", _has_extremes, extreme_value.extreme_value),
)


def configured_approaches(valid: ValidInputs) -> list[Approach]:
    return [approach for approach in APPROACHES if approach.configured(valid)]


def compute_approach(approach: Approach, valid: ValidInputs) -> ApproachResult:
    """Inputs that are too short for a figure give the reason, never a zero."""
    try:
        return approach.compute(valid)
    except ModelError as error:
        notice = Notice(f"{approach.key}_not_computed", f"{approach.title}: {error}")
        return ApproachResult(None, str(error), notices=[notice])
