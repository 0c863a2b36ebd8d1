"""A group's files as banks keep them."""

import pytest

from ingestion.validation import validate_inputs
from pipeline.entities.inputs import entity_inputs
from tests.groups import (
    ENTITIES,
    EUROS_PER_POUND,
    FUND,
    INCOME,
    group_accounts,
    group_income,
    group_losses,
    write_group,
)


def mean_of_each(bank, table, column):
    """The group's under None, and each entity's under its name."""
    group = bank.read()
    entities = {name: validate_inputs(entity_inputs(group, name)) for name in group.config.entities}
    return {name: valid.tables[table][column].mean() for name, valid in ({None: group} | entities).items()}


AS_WRITTEN = {name: income for name, (income, _) in INCOME.items()}


def test_income_and_accounts_may_have_a_column_for_each_year(bank):
    income = (
        group_income()
        .fillna("")
        .pivot(index=["entity", "business_line", "currency"], columns="year", values="gross_income")
    )
    items = group_accounts().fillna("").melt(["year", "entity", "currency"], var_name="item")
    accounts = items.pivot(index=["entity", "currency", "item"], columns="year", values="value")
    write_group(bank).write("income.csv", income.reset_index()).write("accounts.csv", accounts.reset_index())
    assert mean_of_each(bank, "income", "gross_income") == AS_WRITTEN
    assert mean_of_each(bank, "basel3", "fee_income") == AS_WRITTEN


def test_accounts_may_call_it_the_legal_entity(bank):
    write_group(bank).write("income.csv", group_income().rename(columns={"entity": "Legal Entity"}))
    assert mean_of_each(bank, "income", "gross_income") == AS_WRITTEN


@pytest.mark.parametrize("name", ["NA", "None", "-", "Total", "007", "=1+1"])
def test_an_entity_may_have_any_name(bank, name):
    write_group(bank, ENTITIES.replace(FUND, name), group_losses().replace(FUND, name))
    bank.write("income.csv", group_income().replace(FUND, name))
    bank.write("accounts.csv", group_accounts().replace(FUND, name))
    assert mean_of_each(bank, "income", "gross_income")[name] == AS_WRITTEN[FUND]


def test_a_rate_that_only_an_entitys_currency_needs_is_checked_too(bank):
    write_group(bank, losses=group_losses().assign(currency="EUR"))
    bank.write("income.csv", group_income().assign(currency="EUR"))
    bank.write("accounts.csv", group_accounts().assign(currency="EUR"))
    inverse = "".join(f"{year},GBP,{1 / rate:.3f}\n" for year, rate in EUROS_PER_POUND.items())
    assert 'quote = "inverse"' in bank.write("rates.csv", f"year,currency,rate\n{inverse}").refusal()
