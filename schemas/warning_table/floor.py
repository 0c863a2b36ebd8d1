"""Warnings about the floor, and the income behind it."""

from schemas.warning_table.entry import WarningImpact, by_table, on_floor

CODES = {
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
