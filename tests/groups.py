"""A synthetic group of three entities, for the tests of groups."""

import pandas as pd

from opcap.approaches.basel3 import ITEMS
from tests.support import synthetic_losses

BANK, LEASING, FUND = "Bank AB", "Leasing Ltd", "Fund/../<b>{SA}"
YEARS = range(2015, 2025)
EUROS_PER_POUND = dict(zip(YEARS, [1.38, 1.22, 1.14, 1.13, 1.14, 1.12, 1.16, 1.17, 1.15, 1.2], strict=True))
CONFIG = """
currency = "EUR"
severity.replicates = 19
losses = { files = "losses.csv", threshold = 10_000 }
rates.file = "rates.csv"
income.file = "income.csv"
basel3.file = "accounts.csv"
"""
ENTITIES = f"""
[entities."{BANK}"]
[entities."{LEASING}"]
currency = "GBP"
[entities."{FUND}"]
parent = "{BANK}"
"""
# Each year's gross income in retail banking, and its currency. The group's is less than the sum.
INCOME = {None: (2.0e9, "EUR"), BANK: (1.8e9, "EUR"), LEASING: (3e8, "GBP"), FUND: (2e7, "EUR")}


def group_losses():
    parts = [
        synthetic_losses({"RB/EF": 12, "CB/EDPM": 6}, seed=1).assign(entity=BANK, currency="EUR"),
        synthetic_losses({"RB/EF": 4}, seed=2).assign(entity=LEASING, currency="GBP"),
        synthetic_losses({"CB/EDPM": 2}, seed=3).assign(entity=FUND, currency="EUR"),
    ]
    losses = pd.concat(parts, ignore_index=True)
    return losses.assign(event_id=[f"E{number}" for number in losses.index])


def group_income():
    return pd.DataFrame(
        {"year": year, "entity": entity, "business_line": "RB", "gross_income": income, "currency": currency}
        for entity, (income, currency) in INCOME.items()
        for year in YEARS[-3:]
    )


def group_accounts():
    """Fees alone, so that each business indicator is the gross income."""
    income = group_income()
    items = dict.fromkeys(ITEMS, 0.0) | {"fee_income": income["gross_income"]}
    return income[["year", "entity", "currency"]].assign(**items)


def write_group(bank, entities=ENTITIES, losses=None):
    rates = pd.DataFrame({"year": list(YEARS), "currency": "GBP", "rate": EUROS_PER_POUND.values()})
    bank.write("opcap.toml", CONFIG + entities).write("rates.csv", rates)
    bank.write("income.csv", group_income()).write("accounts.csv", group_accounts())
    return bank.write("losses.csv", group_losses() if losses is None else losses)
