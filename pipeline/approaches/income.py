"""The approaches on gross income, loans and other measures of size."""

import pandas as pd

from ingestion.validation import ValidInputs
from opcap.approaches.standardised import (
    LOAN_LINES,
    alternative_standardised_approach,
    basic_indicator_approach,
    exposure_indicator_approach,
    standardised_approach,
)
from opcap.notices import Notice, require
from pipeline.approaches.closed_years import last_three_years
from pipeline.approaches.result import ApproachResult
from schemas.taxonomy import Taxonomy


def basic_indicator(valid: ValidInputs) -> ApproachResult:
    income = last_three_years(valid, "income")
    alpha = valid.config.standardised.alpha
    yearly = income.rows.groupby("year", as_index=False)["gross_income"].sum()
    totals = yearly["gross_income"]
    capital = basic_indicator_approach(totals.tolist(), alpha)
    table = yearly.assign(alpha=alpha, charge=(alpha * totals).where(totals > 0))
    note = f"{alpha:.4g} × mean positive gross income, {income.span}"
    return ApproachResult(capital, note, tables={"bia": table}, notices=income.notices)


def standardised(valid: ValidInputs, *, never_offset: bool = False) -> ApproachResult:
    income = last_three_years(valid, "income")
    policy = valid.config.standardised
    offset = policy.offset and not never_offset
    rows = _by_basel_line(income.rows, valid.config.taxonomy)
    capital = standardised_approach(_by_line(rows, "gross_income"), policy.all_betas, offset=offset)

    charges = _charges(rows, policy.all_betas)
    tables = {"tsa": charges}
    if never_offset:
        tables = {"tsa_no_offset": charges.assign(charge=charges["charge"].clip(lower=0))}
    offsetting = "lines offset within a year" if offset else "no offsetting between lines"
    note = f"Betas × gross income by line, {income.span}; {offsetting}"
    return ApproachResult(capital, note, tables=tables, notices=income.notices + _missing_years(income.rows))


def alternative_standardised(valid: ValidInputs) -> ApproachResult:
    income = last_three_years(valid, "income")
    policy = valid.config.standardised
    rows = _by_basel_line(income.rows, valid.config.taxonomy)
    gross_income = _by_line(rows, "gross_income")
    loans = _loans_by_line(rows)
    capital = alternative_standardised_approach(
        gross_income, loans, policy.all_betas, offset=policy.offset, loan_factor=policy.loan_factor
    )
    table = rows[["year", "business_line", "gross_income", "loans"]]
    note = f"As TSA, with {policy.loan_factor:g} × loans for RB and CB, {income.span}"
    return ApproachResult(capital, note, tables={"asa": table}, notices=income.notices)


def exposure_indicators(valid: ValidInputs) -> ApproachResult:
    years = last_three_years(valid, "proposal_2001")
    lines = years.rows.astype({"business_line": str}).groupby("business_line", sort=False)
    indicators = lines["exposure_indicator"].agg(list).to_dict()
    table = lines.agg(exposure_indicator=("exposure_indicator", "mean"), beta=("beta", "last"))
    capital = exposure_indicator_approach(indicators, table["beta"].to_dict())
    table["charge"] = table["beta"] * table["exposure_indicator"].clip(lower=0)
    note = f"Each line's beta × its own exposure indicator, {years.span}"
    return ApproachResult(capital, note, tables={"proposal_2001": table.reset_index()}, notices=years.notices)


def _by_basel_line(rows: pd.DataFrame, taxonomy: Taxonomy) -> pd.DataFrame:
    """The bank's own lines, added up under Basel's. Loans are missing if any of those lines lacks them."""
    require("business_line" in rows, "The income is not split by business line. Add a business_line column.")
    lines = rows["business_line"].astype(str).map(taxonomy.line_axis.basel_of)
    figures = rows[[name for name in ("gross_income", "loans") if name in rows]]
    return figures.groupby([rows["year"], lines], sort=False).sum(skipna=False).reset_index()


def _by_line(rows: pd.DataFrame, column: str) -> dict[str, list[float]]:
    """A line with no row in a year has no income in it."""
    table = rows.pivot_table(column, index="year", columns="business_line", aggfunc="sum", fill_value=0.0)
    return {line: table[line].tolist() for line in table}


def _loans_by_line(rows: pd.DataFrame) -> dict[str, list[float]]:
    lending = rows[rows["business_line"].isin(LOAN_LINES)]
    require(not lending.empty and lending["loans"].notna().all(), "It needs the loans of RB and CB in each year.")
    return _by_line(rows.fillna({"loans": 0}), "loans")


def _charges(rows: pd.DataFrame, betas: dict[str, float]) -> pd.DataFrame:
    """Each line's charge in each year, before any offsetting."""
    table = rows[["year", "business_line", "gross_income"]].astype({"business_line": str})
    table["beta"] = table["business_line"].map(betas)
    table["charge"] = table["beta"] * table["gross_income"]
    return table


def _missing_years(rows: pd.DataFrame) -> list[Notice]:
    years_of_line = rows.groupby(rows["business_line"].astype(str)).size()
    short = years_of_line.index[years_of_line < rows["year"].nunique()]
    if short.empty:
        return []
    return [Notice("income_line_missing", f"{', '.join(short)} has no income row in some years, which count as zero.")]
