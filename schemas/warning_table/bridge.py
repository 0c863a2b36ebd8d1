"""Warnings on the way from the cells to the model's capital."""

from schemas.warning_table.entry import on_model, on_scorecard

CODES = {
    "independent_above_sum": on_model(
        "Independent cells would need more capital than their sum",
        remedy="Do not present the sum as the cautious figure. Compare it with a run under dependence.model = "
        '"independent" or "t_copula".',
    ),
    "almost_gaussian": on_model(
        "The copula is almost Gaussian, so large losses do not come together",
        remedy="Lower dependence.degrees_of_freedom, whose default is 4, unless you can show that the cells' large "
        "losses do not come together.",
    ),
    "insurance_cap_binds": on_model(
        "The relief from insurance is cut to its cap",
        remedy="Check that adjustments.insurance_cap is your supervisor's limit. If it is, nothing is wrong, but more "
        "cover will not lower the capital.",
    ),
    "policy_running_out": on_model(
        "A policy has under a year to run, so only part of it counts",
        remedy="If the policy has been renewed, set expires in its section to the new end of its term.",
    ),
    "insured_cell_not_modelled": on_model(
        "A policy covers a cell that is not modelled",
        remedy="Check the names in the policy's cells. A cell that is excluded, or has no losses and no scenario, has "
        "no capital to relieve.",
    ),
    "scorecard_not_started": on_model(
        "The scores start after the as-of date, and do not adjust capital",
        remedy="Nothing is wrong in a run of a date before scoring began. Otherwise add the earlier scores to "
        "scorecard.file, or correct scorecard.base_year.",
    ),
    "stale_scorecard": on_scorecard(
        "A line's last scores are more than a year old",
        remedy="Add the line's latest indicators to scorecard.file.",
    ),
    "scores_not_validated": on_scorecard(
        "The scores are not shown to predict losses",
        remedy="Add earlier years of scores and losses, or review the indicators and their weights. Until the scores "
        "predict losses, think twice before setting adjustments.scorecard.",
    ),
    "scorecard_lines_missing": on_scorecard(
        "A line has no scores",
        remedy="Add the line's indicators to scorecard.file, or give it a fixed capital in scorecard.base.",
    ),
    "scorecard_not_computed": on_scorecard(
        "The scorecard approach has no figure",
        remedy="Mend what the message names. Each line needs the same indicators in every year from the base year, "
        "and a base capital from scorecard.base or income.file.",
    ),
}
