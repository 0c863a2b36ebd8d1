import math

import pandas as pd
import pytest

import opcap
from opcap.approaches.basel3 import ITEMS
from opcap.approaches.basel3_peers import among_peers
from opcap.notices import ModelError
from tests.pipeline.approaches.filing_bank import (
    ACCOUNTS,
    LOSSES,
    accounts_csv,
    by_row,
    disclosed,
    filing_bank,
    message,
    outcome,
)
from tests.support import codes

# By hand from LOSSES, for 2024 back to 2017. "insured" nets to 90,000 and "small" to 19,000.
OR1 = {
    "1": [100_000, -1_500_000, 98_000, -438_000, 100_000, 3_000_000, 8_000_000, 3_000_000],
    "2": [1, 0, 1, 1, 1, 0, 1, 1],
    "3": [0, 0, 0, 0, -500_000, 2_000_000, 8_000_000, 0],
    "4": [0, 0, 0, 0, 0, 0, 1, 0],
    "5": [100_000, -1_500_000, 98_000, -438_000, 600_000, 1_000_000, 0, 3_000_000],
    "6": [100_000, -1_500_000, 0, -450_000, 100_000, 3_000_000, 8_000_000, 3_000_000],
    "7": [1, 0, 0, 0, 1, 0, 1, 1],
    "8": [0, 0, 0, 0, -500_000, 2_000_000, 8_000_000, 0],
    "9": [0, 0, 0, 0, 0, 0, 1, 0],
    "10": [100_000, -1_500_000, 0, -450_000, 600_000, 1_000_000, 0, 3_000_000],
}
# By hand from ACCOUNTS, in millions, for 2024 back to 2022: the bank, plus the acquired, less the divested.
OR2_ITEMS = {
    "1a": [4110, 3780, 3150],
    "1b": [1670, 1590, 1060],
    "1c": [105_000, 99_000, 93_000],
    "1d": [42, 39, 33],
    "2a": [1170, 1020, 930],
    "2b": [254, 245, 215],
    "2c": [157, 136, 106],
    "2d": [178, 79, 139],
    "3a": [135, -135, 60],
    "3b": [30, 66, -24],
}
INTEREST = 0.0225 * 99_000 + 38  # the cap binds: net interest is 2,240
SERVICES = 1040 + 133  # other income exceeds other expense, 132, only after the divestment
FINANCIAL = 110 + 40
BI = INTEREST + SERVICES + FINANCIAL
BI_WITH_DIVESTED = (6960 / 3 + 38) + (1090 + 156) + (115 + 40)
BI_OF_THE_BANK = (6600 / 3 + 36) + (1020 + 150) + (120 + 40)
BIC = 0.12 * 1000 + 0.15 * (BI - 1000)
MEAN_LOSS = sum(OR1["5"]) / 8


@pytest.fixture
def filer(bank):
    return filing_bank(bank)


def test_every_row_of_the_three_tables(filer):
    tables = disclosed(filer)
    assert tables["or1_years"] == list(range(2024, 2014, -1))
    assert {row["row"]: row["values"] for row in tables["or1"]} == {row: [*OR1[row], None, None] for row in OR1}
    assert [row["average"] for row in tables["or1"]] == [sum(values) / 8 for values in OR1.values()]
    assert [answer["value"] for answer in tables["or1_answers"]] == ["yes", None, 20_000]

    or2 = by_row(tables["or2"])
    assert " ".join(or2) == "1 1a 1b 1c 1d 2 2a 2b 2c 2d 3 3a 3b 4 5 6a 6b 6c EU 1"
    for row, values in OR2_ITEMS.items():
        assert or2[row]["values"] == [1e6 * value for value in values]
        assert or2[row]["average"] == pytest.approx(1e6 * sum(values) / 3)
    derived = {"1": INTEREST, "2": SERVICES, "3": FINANCIAL, "4": BI, "5": BIC, "6a": BI_WITH_DIVESTED}
    derived |= {"6b": BI_WITH_DIVESTED - BI, "6c": BI_WITH_DIVESTED - BI_OF_THE_BANK}
    assert {row: or2[row]["average"] / 1e6 for row in derived} == pytest.approx(derived)

    multiplier = math.log(math.e - 1 + (15 * MEAN_LOSS / (BIC * 1e6)) ** 0.8)
    capital = BIC * 1e6 * multiplier
    or3 = {"1": BIC * 1e6, "EU 1": None, "2": multiplier, "3": capital, "4": 12.5 * capital}
    assert {row["row"]: row["value"] for row in tables["or3"]} == pytest.approx(or3)


def test_deutsche_banks_filing_for_2025():
    result = opcap.basel3_capital(33_247_837_457, preset="eu")
    assert (result.indicator_component, result.rwa) == pytest.approx((5_054_610_742, 63_182_634_278), abs=1)


def test_the_reconciliation_names_each_difference(filer):
    steps = {step["step"]: (step["count"], step["amount"]) for step in disclosed(filer)["reconciliation"]}
    assert steps == {
        "rows_read": (16, 14_530_000),
        "after_as_of": (-1, None),
        "credit_boundary": (-1, -700_000),
        "before_period": (-1, -400_000),
        "after_period": (-1, -50_000),
        "recoveries": (None, -500_000),
        "insurance": (None, -496_000),
        "below_threshold": (-2, -24_000),
        "further_postings": (-4, None),
        "or1_row_1": (6, sum(OR1["1"])),
        "excluded": (-1, -9_500_000),
        "or1_row_5": (5, sum(OR1["5"])),
        "excluded_in_model": (1, 9_500_000),
        "only_in_model": (2, 75_000),
        "insurance_not_netted": (None, 490_000),
        "modelled": (8, 12_925_000),
    }


@pytest.mark.parametrize(
    "settings",
    [
        ("losses.gaps=[2019]",),
        ("losses.gaps=[[2021-01-01, 2021-12-31]]", "losses.years=5"),
        ("losses.threshold=125_000", "price_index.file=prices.csv"),
        ("losses.bad_rows=set_aside", "as_of=2023-12-31"),
    ],
)
def test_the_reconciliation_adds_up(filer, settings):
    filer.write("prices.csv", "year,index\n" + "".join(f"{year},{year - 1950}\n" for year in range(2016, 2026)))
    if "losses.bad_rows=set_aside" in settings:
        filer.write("losses.csv", LOSSES + "bad,never,90000,,,,,\n")
    first, *steps = disclosed(filer, *settings)["reconciliation"]
    count, total = first["count"], first["amount"]
    for step in steps:
        if step["is_total"]:
            assert (step["count"], step["amount"]) == (count, pytest.approx(total))
        else:
            count += step["count"] or 0
            total += step["amount"] or 0
    account = filer.account(*settings)
    assert (first["count"], count, total) == (account["rows"], account["events"], pytest.approx(account["total"]))


def test_a_gap_is_empty_and_a_part_of_a_year_is_named(filer):
    tables = disclosed(filer, "losses.gaps=[2022]", "losses.start=2017-02-06")
    counts = tables["or1"][1]
    assert counts["values"] == [1, 0, None, 0, 1, 0, 1, 1, None, None]
    assert counts["average"] == pytest.approx(4 / (6 + 329 / 365))
    assert "Only 90% of 2017 was observed." in tables["or1_notes"]


def test_undated_losses_have_only_an_average(filer):
    filer.write("losses.csv", "gross_loss,excluded\n50000,\n150000,\n400000,yes\n")
    or1 = by_row(disclosed(filer, 'losses={files="losses.csv", years=5}')["or1"])
    assert or1["1"]["values"] == [None] * 10
    assert [or1[row]["average"] for row in ("1", "5", "10")] == [120_000, 40_000, 30_000]


def test_an_excluded_event_stays_in_the_model(filer):
    valid = filer.read()
    assert "losses_excluded" in codes(valid.notices)
    pd.testing.assert_frame_equal(valid.losses.events, filer.events('losses.columns={excluded=""}'))
    assert outcome(filer, 'losses.columns={excluded=""}').details["mean_annual_loss"] == sum(OR1["1"]) / 8


@pytest.mark.parametrize(
    ("row", "under_basel", "in_the_eu"),
    [
        ("2019-01-01,200000", set(), set()),
        ("2019-01-01,100000", set(), {"small"}),  # 6.4% of the mean annual loss, 1,557,500
        ("2019-01-01,70000", {"small"}, {"small"}),
        ("2022-01-01,200000", set(), set()),
        ("2022-01-02,200000", {"recent"}, set()),
        ("2024-06-01,200000", {"recent"}, {"recent"}),
    ],
)
def test_an_exclusion_that_is_too_small_or_too_recent(filer, row, under_basel, in_the_eu):
    filer.write("losses.csv", f"{LOSSES}doubtful,{row},,,,,yes\n")
    code_of = {"small": "basel3_exclusion_small", "recent": "basel3_exclusion_recent"}
    for preset, expected in (("basel", under_basel), ("eu", in_the_eu)):
        found = outcome(filer, f"basel3.preset={preset}")
        doubts = [notice for notice in found.notices if notice.code.startswith("basel3_exclusion")]
        assert codes(doubts) == {code_of[kind] for kind in expected}
        assert all('"doubtful" (row 18 of losses.csv' in notice.message for notice in doubts)
        assert found.details["mean_annual_loss"] == MEAN_LOSS


def test_a_mark_may_be_a_number(filer):
    filer.write("losses.csv", LOSSES.replace(",yes", ",1.0").replace(",no\n", ",0.0\n"))
    assert outcome(filer).details["mean_annual_loss"] == MEAN_LOSS


def test_an_event_is_excluded_whole(filer):
    refusal = filer.write("losses.csv", LOSSES.replace("2020-02-01,,yes", "2020-02-01,,")).refusal()
    assert 'row 7, excluded: It is not "yes", while row 6 of losses.csv' in refusal
    refusal = filer.write("losses.csv", LOSSES.replace(",no\n", ",pending\n")).refusal()
    assert 'row 8, excluded: "pending" is not one of yes, no' in refusal


def test_an_approval_in_a_later_export_is_neither_a_new_loss_nor_dropped(filer):
    filer.write("later.csv", LOSSES.splitlines()[0] + "\nedge,2024-12-31,100000,,,,,yes\n")
    both = 'losses.files=["losses.csv", "later.csv"]'
    assert "It is a duplicate of row 15" in filer.refusal(both)
    assert "while row 2 of later.csv" in filer.refusal(both, "losses.duplicates=drop")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ((2024, "planned", *[0] * 10), 'row 11, scope: "planned" is not one of bank, acquired, divested'),
        ((2024, "divested", 4111, *[0] * 9), "interest_income: 4,201,000,000 is divested in 2024, but the whole bank"),
        ((2024, "divested", -5, *[0] * 9), "row 11, interest_income: -5,000,000 is negative"),
        ((2020, "acquired", 5, *[0] * 9), "a year without the bank's own accounts"),
        ((2024, "bank", *[0] * 10), "row 11: It has the same year as an earlier row"),
        (ACCOUNTS[-1], "row 11: It repeats an earlier row of its year and scope"),
    ],
)
def test_a_business_that_does_not_fit_the_accounts_is_refused(filer, row, problem):
    refusal = filer.write("accounts.csv", accounts_csv([*ACCOUNTS, row])).refusal()
    assert refusal.startswith("accounts.csv")
    assert problem in refusal


def test_businesses_add_up_and_need_their_earlier_years(filer):
    second = (2023, "acquired", 0, 0, 0, 30, *[0] * 6)
    found = outcome(filer.write("accounts.csv", accounts_csv([*ACCOUNTS, second])))
    assert found.details["business_indicator"] == pytest.approx((BI + 10) * 1e6)
    assert "basel3_scope_incomplete" not in codes(found.notices)
    found = outcome(filer.write("accounts.csv", accounts_csv([*ACCOUNTS[:4], second])))
    assert "none for 2022" in message(found.notices, "basel3_scope_incomplete")


@pytest.mark.parametrize("header", ["Scope", "Perimeter"])
def test_scopes_with_a_column_for_each_year(filer, header):
    rows = pd.read_csv(filer.folder / "accounts.csv").replace("Acquisition", "acquired").fillna({"scope": ""})
    across = rows.melt(["year", "scope"], var_name="item").pivot(index=["scope", "item"], columns="year")["value"]
    filer.write("accounts.csv", across.fillna(0).reset_index().rename(columns={"scope": header}))
    or2 = by_row(disclosed(filer, f"basel3.columns.scope={header}")["or2"])
    assert (or2["4"]["average"], or2["6a"]["average"]) == pytest.approx((BI * 1e6, BI_WITH_DIVESTED * 1e6))


def test_another_countrys_rules_in_its_own_currency(filer):
    rules = ("buckets=[1e9, 2e9, 3e9]", "coefficients=[0.1, 0.2, 0.3, 0.4]", "loss_factor=10", "loss_threshold=100_000")
    found = outcome(filer, "currency=INR", *(f"basel3.{rule}" for rule in rules))
    component = (100 + 200 + 300 + 0.4 * (BI - 3000)) * 1e6
    losses = 10 * sum(OR1["10"]) / 8
    assert found.capital == pytest.approx(component * math.log(math.e - 1 + (losses / component) ** 0.8))
    warning_text = message(found.notices, "basel3_own_rules")
    assert all(part in warning_text for part in ("INR 2,000,000,000", "10%, 20%, 30%, 40%", "10 times"))
    assert found.details["disclosure"]["or1"][0]["values"][:8] == OR1["6"]
    assert "basel3_currency_assumed" not in codes(found.notices)
    assert "basel3_currency_assumed" in codes(outcome(filer, "currency=INR", "basel3.buckets=[1e9, 30e9]").notices)


def test_a_fixed_multiplier_and_buckets_at_a_rate(filer):
    found = outcome(filer, "currency=CHF", "basel3.rate=2", "basel3.buckets=[2e9, 9e9]", "basel3.multiplier=1.25")
    assert found.capital == pytest.approx(1.25 * 0.12 * BI * 1e6)
    assert "CHF 4,000,000,000" in message(found.notices, "basel3_own_rules")
    assert found.details["disclosure"]["or1_answers"][0]["value"] == "no"


def test_the_presets_own_values_are_no_departure(filer):
    same = ("preset=eu", "buckets=[1e9, 30e9]", "coefficients=[0.12, 0.15, 0.18]", "loss_factor=15", "multiplier=1")
    found = outcome(filer, *(f"basel3.{key}" for key in same))
    assert found.capital == pytest.approx(BIC * 1e6)
    assert "basel3_own_rules" not in codes(found.notices)


@pytest.mark.parametrize(
    ("setting", "problem"),
    [
        ("buckets=[30e9, 1e9]", "buckets is [30_000_000_000, 1_000_000_000], and must rise"),
        ("buckets=[1e9, 1e9]", "must rise"),
        ("buckets=[1e9]", "makes 2 buckets, but there are 3 coefficients"),
        ("coefficients=[12, 15, 18]", "basel3.coefficients.0"),
        ("multiplier=0", "basel3.multiplier"),
    ],
)
def test_rules_that_make_no_sense_are_refused(filer, setting, problem):
    assert problem in filer.refusal(f"basel3.{setting}")


def test_the_function_refuses_buckets_out_of_order():
    with pytest.raises(ModelError, match="must rise"):
        opcap.basel3_capital(5e9, buckets=[30e9, 1e9])


def test_the_banks_place_among_its_peers(filer):
    found = outcome(filer)
    measures = {each["measure"]: each for each in found.details["disclosure"]["peers"]["measures"]}
    mean_loss = sum(OR1["1"]) / 8
    expected = {
        "mean_loss": 100 * mean_loss / (BI * 1e6),
        "loss_count": 6 / 8 / (BI / 1000),
        "large_share": 100 * 4 / 6,
        "worst_year": 8e6 / mean_loss,
    }
    assert {key: each["value"] for key, each in measures.items()} == pytest.approx(expected)
    assert measures["mean_loss"]["position"] == "in the lowest tenth"
    assert measures["worst_year"]["position"] == "in the highest tenth"
    assert "Losses may be missing" in message(found.notices, "basel3_below_peers")


@pytest.mark.parametrize(
    ("share_of_indicator", "reached", "missing"), [(0.06, 0, True), (0.1, 0, False), (1, 3, False)]
)
def test_only_far_below_the_lowest_tenth_suggests_missing_losses(share_of_indicator, reached, missing):
    mean_loss = share_of_indicator / 100 * 2e9
    standings = among_peers(2e9, mean_loss, losses=40, large_losses=1, yearly_losses=[mean_loss] * 10)
    assert standings[0].percentiles_reached == reached
    assert any(latest.suggests_missing_losses for latest in standings) is missing


def test_under_the_eus_rules_or1_is_still_doubted(filer):
    found = outcome(filer, "basel3.preset=eu", "losses.threshold=50_000")
    assert "basel3_threshold" not in codes(found.notices)
    assert "basel3_threshold" in codes(found.details["disclosure"]["warnings"])


def test_short_accounts_leave_their_years_empty(filer):
    filer.write("accounts.csv", pd.DataFrame({"year": [2024], **dict.fromkeys(ITEMS, 5e8)}))
    assert by_row(disclosed(filer)["or2"])["1a"]["values"] == [5e8, None, None]


def test_the_reconciliation_counts_rows_of_many_events_and_foreign_bad_rows(filer):
    rows = (
        "event_id,date,gross_loss,currency,count,kind\n"
        "many,2020-03-01,900000,EUR,3,\n"
        "missed,2021-03-01,4000,EUR,4,near_miss\n"
        "one,2023-03-01,500000,EUR,1,\n"
        "bad,never,100000,USD,1,\n"
    )
    filer.write("losses.csv", rows).write("rates.csv", "currency,rate\nUSD,0.9\n")
    tables = disclosed(filer, "losses.bad_rows=set_aside", "currency=EUR", "rates.file=rates.csv")
    assert {step["step"]: (step["count"], step["amount"]) for step in tables["reconciliation"]} == {
        "rows_read": (4, 1_494_000),
        "set_aside": (-1, -90_000),
        "near_miss": (-1, -4000),
        "further_events": (2, None),
        "or1_row_1": (4, 1_400_000),
        "or1_row_5": (4, 1_400_000),
        "modelled": (4, 1_400_000),
    }
