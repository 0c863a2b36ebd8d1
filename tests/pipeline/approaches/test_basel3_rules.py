"""Basel III against the amended Regulation 575/2013 (CRR), and the Saudi Central Bank's rules of 2022 (SAMA)."""

import math

import pandas as pd
import pytest

from opcap.approaches.basel3 import ITEMS
from tests.pipeline.approaches.filing_bank import by_row, disclosed, filing_bank, message, outcome
from tests.support import codes


@pytest.fixture
def filer(bank):
    return filing_bank(bank)


def with_accounts(bank, years=(2022, 2023, 2024), **columns):
    """The items that are not given are zero."""
    return bank.write("accounts.csv", pd.DataFrame({"year": years} | dict.fromkeys(ITEMS, 0) | columns))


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
    assert any("EUR 700,000 are left out" in note for note in disclosed(filer)["or1_notes"])


def test_with_approval_a_bank_in_the_first_bucket_uses_its_losses(filer):
    # SAMA 7.3.4. BIC is 12% of 824m, and LC is 15 × 2.94m.
    with_accounts(filer, fee_income=824e6).write("losses.csv", f"date,gross_loss\n2020-01-01,{8 * 2.94e6}\n")
    assert outcome(filer).capital == pytest.approx(98.88e6)
    approved = outcome(filer, "basel3.multiplier=losses")
    assert approved.capital == pytest.approx(98.88e6 * math.log(math.e - 1 + (44.1 / 98.88) ** 0.8))
    assert approved.details["disclosure"]["or1_answers"][0]["value"] == "yes"
    assert "approval" in message(approved.notices, "basel3_own_rules")
    assert outcome(filer, "basel3.multiplier=losses", "as_of=2022-12-31", "losses.start=2020-01-01").capital == 98.88e6
    assert "1 for every bank in the EU" in filer.refusal("basel3.multiplier=losses", "basel3.preset=eu")


def test_a_country_sets_both_thresholds_of_or1(filer):
    # SAMA's thresholds and buckets, and its example of a BI of 140bn.
    with_accounts(filer, fee_income=140e9)
    filer.write(
        "losses.csv", "date,gross_loss\n2024-01-01,44599\n2024-02-01,44600\n2024-03-01,3e5\n2024-04-01,446000\n"
    )
    saudi = ("currency=SAR", "basel3.buckets=[4.46e9, 133.8e9]", "basel3.loss_threshold=44_600")
    tables = disclosed(filer, *saudi, "basel3.or1_thresholds=[44_600, 446_000]")
    or1 = by_row(tables["or1"])
    assert [or1[row]["values"][0] for row in ("1", "2", "6", "7")] == [790_600, 3, 446_000, 1]
    assert by_row(tables["or3"])["1"]["value"] == pytest.approx(21.05e9, abs=0.005e9)

    assumed = disclosed(filer, *saudi)
    assert any("basel3.or1_thresholds" in note for note in assumed["or1_notes"])
    assert assumed["peers"] == tables["peers"]
    assert "the lower first" in filer.refusal("basel3.or1_thresholds=[446_000, 44_600]")


@pytest.mark.parametrize(("preset", "trading", "banking"), [("eu", 30e6, 6e6), ("basel", 10e6, -6e6)])
def test_the_eu_averages_the_books_without_their_signs(filer, preset, trading, banking):
    # CRR 314(6).
    with_accounts(filer, trading_book_pnl=[30e6, -30e6, 30e6], banking_book_pnl=-6e6)
    found = outcome(filer, f"basel3.preset={preset}")
    or2 = by_row(found.details["disclosure"]["or2"])
    assert or2["3a"]["values"] == [30e6, -30e6, 30e6]
    assert [or2[row]["average"] for row in ("3", "3a", "3b")] == [36e6, trading, banking]
    assert found.tables["basel3_or2"].set_index("item").loc["trading_book_pnl", "mean"] == trading


def test_or2_has_the_eus_rows(filer):
    with_accounts(filer, interest_income=50e6, interest_earning_assets=1e10, dividend_income=2e6, fee_income=9e6)
    tables = disclosed(filer)
    assert by_row(tables["or2"])["EU 1"]["average"] == 52e6
    assert by_row(tables["or2_answers"])["EU 3c"]["value"] == "accounting"
    stated = disclosed(filer, "basel3.financial_approach=prudential_boundary")
    assert by_row(stated["or2_answers"])["EU 3c"]["value"] == "prudential boundary"


@pytest.mark.parametrize(
    ("postings", "too_recent"),
    [
        (["2023-05-01,5000", "2025-10-01,8000000"], True),
        (["2023-05-01,20000", "2025-10-01,8000000"], True),
        (["2023-05-01,50000", "2023-05-01,-45000", "2025-10-01,8000000"], True),
        (["2023-05-01,15000", "2024-05-01,15000", "2025-10-01,8000000"], False),
        (["2012-05-01,25000", "2025-10-01,8000000"], False),
    ],
)
def test_an_exclusions_year_starts_when_the_loss_exceeds_the_threshold(filer, postings, too_recent):
    # CRR 320(1).
    rows = "".join(f"fine,{posting},yes\n" for posting in postings)
    with_accounts(filer, (2023, 2024, 2025), fee_income=2e9)
    filer.write("losses.csv", f"event_id,accounting_date,gross_loss,excluded\n{rows}")
    found = outcome(filer, "basel3.preset=eu", "as_of=2025-12-31")
    assert ("basel3_exclusion_recent" in codes(found.notices)) is too_recent


def test_operational_losses_are_an_operating_expense(filer):
    # CRR 314(5). In the second bucket, a loss of 50m adds 15% × 50m / 3.
    filer.write("losses.csv", "date,gross_loss\n2024-05-01,50000000\n")
    without = outcome(with_accounts(filer, fee_income=2e9, other_operating_expense=10e6), "basel3.preset=eu")
    assert "10,000,000 against 50,000,000 in 2024" in message(without.notices, "basel3_expense_below_losses")
    with_accounts(filer, fee_income=2e9, other_operating_expense=[10e6, 10e6, 60e6])
    included = outcome(filer, "basel3.preset=eu")
    assert included.capital - without.capital == pytest.approx(2.5e6)
    assert "basel3_expense_below_losses" not in codes(included.notices)


@pytest.mark.parametrize(
    ("first_year", "scopes", "indicator", "warning_text"),
    [
        (2024, ["", "forecast", "forecast"], 200e6, "rests on forecasts for 2025 and 2026."),
        (2025, ["forecast"] * 3, 200e6, "rests on forecasts for 2025 and 2026 and 2027."),
        (2023, ["", "", "forecast", "forecast"], 200e6, "2026 are not used"),
        (2021, ["", "", "", "", "forecast"], 300e6, "2025 are not used"),
    ],
)
def test_a_young_bank_completes_its_three_years_with_forecasts(filer, first_year, scopes, indicator, warning_text):
    # CRR 314(8). Fees are 100m in the first year, 200m in the second, and so on.
    ages = range(len(scopes))
    with_accounts(filer, [first_year + age for age in ages], scope=scopes, fee_income=[1e8 * (age + 1) for age in ages])
    found = outcome(filer)
    tables = found.details["disclosure"]
    assert found.capital == pytest.approx(0.12 * indicator)
    assert by_row(tables["or2"])["2a"]["values"] == [indicator + 1e8, indicator, indicator - 1e8]
    assert tables["or1_years"][0] == 2024
    assert warning_text in message(found.notices, "basel3_forecasts")
    assert "short_income" not in codes(found.notices)


def test_a_young_bank_without_forecasts_is_asked_for_them(filer):
    found = outcome(with_accounts(filer, (2024, 2025), fee_income=[1e8, 2e8]))
    assert found.capital == pytest.approx(12e6)
    assert '"forecast" in the column scope' in message(found.notices, "short_income")


def test_pending_and_timing_losses_are_part_of_the_gross_loss(filer):
    # CRR 318(2).
    rows = ["A,2023-03-01,15000,loss", "A,2023-04-01,10000,pending", "B,2024-06-01,55000,timing"]
    filer.write("losses.csv", "\n".join(["event_id,accounting_date,gross_loss,kind", *rows]))
    assert by_row(disclosed(filer)["or1"])["1"]["values"][:2] == [55_000, 25_000]
