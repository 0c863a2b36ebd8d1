"""The business indicator of the bank as it now is: with what it has acquired, and without what it has divested."""

from dataclasses import dataclass

import pandas as pd

from ingestion.accounts import of_scope, own_accounts
from opcap.approaches.basel3 import ITEMS, SIGNED_ITEMS, BusinessIndicator, Rules, business_indicator
from opcap.notices import Notice, amount
from pipeline.approaches.basel3.loss_history import LossHistory
from schemas.tables import ACQUIRED, DIVESTED

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Accounts:
    """`by_year` holds the items after both adjustments, oldest year first, and `indicator` follows from them.

    `unadjusted` is the indicator of the bank's own accounts, and `before_divestments` that with the acquisitions.
    """

    by_year: pd.DataFrame
    indicator: BusinessIndicator
    unadjusted: float
    before_divestments: float

    def averages(self, rules: Rules) -> pd.Series:
        """Each item's average, as OR2 shows it."""
        averages = self.by_year.mean()
        if rules.discloses_absolute_pnl:
            averages.update(self.by_year[list(SIGNED_ITEMS)].abs().mean())
        return averages


def adjusted_accounts(rows: pd.DataFrame) -> Accounts:
    """Businesses are added and subtracted item by item: the formula is not additive, so their indicators cannot be."""
    own = _by_year(own_accounts(rows))
    merged = own.add(_by_year(of_scope(rows, ACQUIRED)), fill_value=0)
    remaining = merged.sub(_by_year(of_scope(rows, DIVESTED)), fill_value=0)
    # An item that is divested whole must not end just below zero.
    remaining = remaining.mask(remaining.abs() < _ROUNDING * merged.abs(), 0.0)
    return Accounts(remaining, _indicator(remaining), _indicator(own).total, _indicator(merged).total)


def scope_notices(rows: pd.DataFrame) -> list[Notice]:
    """A business needs a row for each year before the deal, so its rows should start with the first of the three."""
    years = set(rows["year"])
    notices = []
    for scope in (ACQUIRED, DIVESTED):
        given = set(of_scope(rows, scope)["year"])
        if missing := sorted(year for year in years - given if given and year < max(given)):
            message = (
                f'basel3.file has "{scope}" figures for {max(given)}, but none for {" or ".join(map(str, missing))}, '
                "so the business indicator is adjusted in part. Add them, as zeros if the business did not exist."
            )
            notices.append(Notice("basel3_scope_incomplete", message))
    return notices


def expense_notices(accounts: Accounts, history: LossHistory) -> list[Notice]:
    """Other operating expense includes the operational losses (Regulation 575/2013, article 314(5))."""
    if history.period is None:
        return []
    losses = history.by_year(history.threshold).set_index("year")["remaining_loss"]
    shortfalls = [
        f"{amount(expense)} against {amount(losses[year])} in {year}"
        for year, expense in accounts.by_year["other_operating_expense"].items()
        if expense < losses.get(year, 0) * (1 - _ROUNDING)
    ]
    if not shortfalls:
        return []
    message = (
        f"other_operating_expense in basel3.file is less than the year's net losses: {'; '.join(shortfalls)}. It must "
        "include operational losses, wherever they are booked. Add them, or the business indicator may be understated."
    )
    return [Notice("basel3_expense_below_losses", message)]


def _by_year(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby("year")[list(ITEMS)].sum()


def _indicator(by_year: pd.DataFrame) -> BusinessIndicator:
    return business_indicator({item: by_year[item].tolist() for item in ITEMS})
