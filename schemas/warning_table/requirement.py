"""Warnings about a run as a whole, the floor, and the bridge from the cells to the requirement."""

from schemas.warning_table.entry import WarningCode, WarningImpact, by_table, on_floor, on_model, on_scorecard

RUN = {
    "doubtful_run_published": on_model(
        "The run failed the check before publishing, and nobody has accepted it",
        remedy="Read the warnings that the message names. Mend the inputs and run again; or, if they are right, run "
        "opcap run at a terminal.",
    ),
    "file_incomplete": by_table(
        "A file looks cut off, or was still being written",
        remedy="Export the file again, and run when it is complete. If it is whole, end its last line with a line "
        "break.",
    ),
    "control_totals_differ": on_model(
        "The losses do not have the rows or the total that losses.control states",
        remedy="Export the losses again. If they are whole, bring losses.control up to date.",
    ),
    "events_vanished": on_model(
        "Events of the last official run are no longer in the losses",
        remedy="Check that the export is whole, and that no file is missing. If the events were removed on purpose, "
        "publish with opcap run at a terminal.",
    ),
    "closed_years_changed": on_model(
        "Losses that the last official run reported have changed by more than ordinary corrections",
        remedy="Check the export's unit and currency, and that no part of it is missing or repeated. If the change is "
        "real, publish with opcap run at a terminal.",
    ),
    "new_losses_out_of_scale": on_model(
        "The losses since the last official run are far larger or smaller than the others",
        remedy="Check the unit and the currency of the newest rows. If they are right, publish with opcap run at a "
        "terminal.",
    ),
    "capital_implausible": on_model(
        "Capital is far out of range beside the losses, the scenarios or the income",
        remedy="Do not rely on the figure yet. Mend the likely cause that the message names, and run again.",
    ),
    "engines_disagree": on_model(
        "The two calculations of capital disagree",
        remedy="Do not rely on the cell's figure yet. Run again with another seed and more aggregation.years; if the "
        "two still disagree, report it as a fault in opcap.",
    ),
    "material_model_change": on_model(
        "Changes of model lower the model's capital by 10% or more",
        remedy="Run opcap diff to see which changes lower the capital. Undo any that was not meant, and have the rest "
        "approved before you use the figure.",
    ),
    "method_changed": on_model(
        "The cells are modelled by another method than in the earlier run",
        remedy="To keep the earlier method, set method as the message says. Otherwise treat the move as a "
        "change of model.",
    ),
    "movement_not_explained": on_model(
        "The move from an earlier run is not explained, nor checked for a model change",
        remedy="Mend the cause that the message gives, such as a missing file of the earlier run, and run again. "
        "Until then, compare the two runs' configs yourself.",
    ),
    "capital_ratio_below_minimum": WarningCode(
        "The capital ratio is below its minimum",
        WarningImpact.CAPITAL_RATIO,
        remedy="Check capital_ratio.eligible_capital, capital_ratio.credit_rwa and capital_ratio.market_charge, which "
        "are in whole units of the reporting currency. If they are right, the bank is short of capital under "
        "the approaches named.",
    ),
}


FLOOR = {
    "floor_not_checked": on_floor(
        "The floor is not checked",
        remedy="Give gross income by business line with income.file or --income. If you have, see why the "
        "standardised approach has no figure.",
    ),
    "tsa_not_computed": on_floor(
        "The standardised approach has no figure, so there is no floor",
        remedy="Mend what the message names. The approach needs income.file to have a business_line column, a closed "
        "year, and a positive charge in at least one year.",
    ),
    "income_year_partial": by_table(
        "The last year's income looks like part of a year",
        WarningImpact.FLOOR,
        remedy="If the figure covers only part of the year, give the whole year or remove it. If income really fell, "
        "nothing is wrong.",
    ),
    "income_year_open": by_table(
        "An income year that had not closed by the as-of date is not used",
        WarningImpact.FLOOR,
        remedy="Nothing is wrong in a run during the year. If that year has in fact closed, correct as_of or year_end.",
    ),
    "stale_income": by_table(
        "The income ends before the last closed year",
        WarningImpact.FLOOR,
        remedy="Add the last closed year to the file that the message names.",
    ),
    "short_income": by_table(
        "There are under three years of income",
        WarningImpact.FLOOR,
        remedy="Add the missing years to the file that the message names. A younger bank has the mean of the years "
        "that it has.",
    ),
    "income_line_missing": on_floor(
        "A business line has no income in some years, which count as zero",
        remedy="Add the line's missing years to income.file, as zeros if it had no income then.",
    ),
    "income_component_missing": on_floor(
        "A component of gross income is missing, and counts as zero",
        remedy="Add the component's column to income.file, as zeros if the bank has no such income; or give "
        "gross_income itself.",
    ),
}


BRIDGE = {
    "scenario_lowers_capital": on_model(
        "A blended scenario lowers its cell's capital",
        remedy="Check that the experts meant all the large losses of its line and type. If it is one risk among "
        "others, clear its weight, so that it is added.",
    ),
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
