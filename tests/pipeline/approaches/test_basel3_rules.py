"""Basel III against the amended Regulation 575/2013 (CRR), and the Saudi Central Bank's rules of 2022 (SAMA)."""

import pytest

from tests.pipeline.approaches.filing_bank import filing_bank, outcome


@pytest.fixture
def filer(bank):
    return filing_bank(bank)


@pytest.mark.parametrize("flag", ["yes", ""])
def test_a_credit_loss_counts_unless_credit_risk_accounts_for_it(filer, flag):
    # CRR 317(5).
    filer.write(
        "losses.csv",
        "accounting_date,gross_loss,boundary,credit_boundary\n"
        f"2020-03-01,80000,,no\n2022-08-01,700000,credit,yes\n2023-08-01,400000,credit_not_in_rwa,{flag}\n",
    )
    assert outcome(filer).details["mean_annual_loss"] == 480_000 / 8
    assert filer.events()["amount"].sum() == 480_000
