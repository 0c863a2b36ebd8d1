"""The bank's accounts: expenses of either sign, gross income, and acquired or divested businesses."""

import numpy as np
import pandas as pd

from opcap.approaches.basel3 import ITEMS, SIGNED_ITEMS
from opcap.approaches.standardised import INCOME_COMPONENTS, gross_income
from opcap.notices import Notice, amount
from schemas.faults import Fault, InputError, row_faults
from schemas.tables import ACQUIRED, DIVESTED, SOURCE

_GROSS_ITEMS = [item for item in ITEMS if item not in SIGNED_ITEMS]
_ROUNDING = 1e-9


def positive_expenses(rows: pd.DataFrame) -> pd.DataFrame:
    """Accounts show expenses with a minus sign or without. A column with both is a question."""
    for name in [name for name in rows if name.endswith("_expense")]:
        if (rows[name] < 0).any() and (rows[name] > 0).any():
            problem = "This expense is negative while others are positive. Give them all one sign."
            raise InputError(row_faults(rows[rows[name] < 0], name, problem))
        rows = rows.assign(**{name: rows[name].abs()})
    return rows


def with_gross_income(rows: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    source = str(rows["source_file"].iloc[0])
    given = [name for name in INCOME_COMPONENTS if name in rows]
    summed = gross_income(**{name: rows[name].to_numpy() for name in given})
    if "gross_income" in rows:
        if len(given) == len(INCOME_COMPONENTS):
            # Published statements round each line, so their sum may miss the total slightly.
            off = ~np.isclose(summed, rows["gross_income"], rtol=1e-3)
            if off.any():
                problems = [
                    f"It differs from the sum of its components, {amount(total)}. Correct one of them."
                    for total in summed[off]
                ]
                raise InputError(row_faults(rows[off], "gross_income", problems))
        return rows
    if missing := [name for name in INCOME_COMPONENTS if name not in given]:
        notices.append(
            Notice("income_component_missing", f"{source} has no {' or '.join(missing)}, which counts as zero.")
        )
    return rows.assign(gross_income=summed)


def of_scope(rows: pd.DataFrame, *scopes: str) -> pd.DataFrame:
    if "scope" not in rows:
        return rows.iloc[:0]
    return rows[rows["scope"].isin(scopes)]


def own_accounts(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that are the bank's own: all of them, in a table with no scope."""
    return rows.drop(of_scope(rows, ACQUIRED, DIVESTED).index)


def require_consistent_scopes(rows: pd.DataFrame) -> None:
    """Raises InputError where a business cannot be added to the bank's accounts, or taken out of them.

    The rows must be in one currency.
    """
    businesses = of_scope(rows, ACQUIRED, DIVESTED)
    if businesses.empty:
        return
    faults = [*_repeated(businesses), *_negative(businesses), *_without_the_bank(businesses, own_accounts(rows))]
    faults = faults or _larger_than_the_bank(rows)
    if faults:
        raise InputError(faults)


def _repeated(businesses: pd.DataFrame) -> list[Fault]:
    """A year may have several businesses, but two are never alike in every figure."""
    alike = businesses.drop(columns=SOURCE).duplicated() & businesses[list(ITEMS)].any(axis=1)
    return row_faults(
        businesses[alike], "", "It repeats an earlier row of its year and scope. Give each business once."
    )


def _negative(businesses: pd.DataFrame) -> list[Fault]:
    faults = []
    for item in _GROSS_ITEMS:
        negative = businesses[businesses[item] < 0]
        problems = [
            f"{amount(value)} is negative. Give the business's figures as its own accounts show them: opcap adds "
            "an acquired one, and subtracts a divested one."
            for value in negative[item]
        ]
        faults += row_faults(negative, item, problems)
    return faults


def _without_the_bank(businesses: pd.DataFrame, own: pd.DataFrame) -> list[Fault]:
    alone = businesses[~businesses["year"].isin(own["year"])]
    problems = [
        f'It is "{scope}" in {year:.0f}, a year without the bank\'s own accounts. Add those in a row with an empty '
        "scope, or remove this one."
        for scope, year in zip(alone["scope"], alone["year"], strict=True)
    ]
    return row_faults(alone, "scope", problems)


def _larger_than_the_bank(rows: pd.DataFrame) -> list[Fault]:
    """Only an item that cannot be negative shows it: a business may have earned more than a bank that lost money."""
    divested = of_scope(rows, DIVESTED)
    held = rows.drop(divested.index).groupby("year")[_GROSS_ITEMS].sum()
    faults = []
    for year, businesses in divested.groupby("year"):
        for item in _GROSS_ITEMS:
            sold = businesses[item].sum()
            whole = held.loc[year, item]
            if sold > max(whole, 0) * (1 + _ROUNDING):
                problem = (
                    f"{amount(sold)} is divested in {year:.0f}, but the whole bank has {amount(whole)}. Give only "
                    "what the bank's accounts of that year still hold of the business, in the same unit."
                )
                faults += row_faults(businesses[businesses[item] > 0], item, problem)
    return faults
