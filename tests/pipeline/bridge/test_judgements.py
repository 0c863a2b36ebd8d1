"""Scenarios and external losses as people write them, and the fairness of the bridge."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opcap.bank.adjustments import CellAdjustments, adjust
from tests.support import Bank, codes, synthetic_losses

HEADER = "business_line,event_type,scenario,return_period,loss\n"
SCENARIOS = "scenarios.file=s.csv"
LIKE_CELLS = "".join(
    f'[cells."{name}"]\nreason = "r"\nfrequency = {{ family = "poisson", mean = 20 }}\n'
    'severity = { family = "lognormal", mu = 10, sigma = 1.5 }\n'
    for name in ("RB/EF", "CB/EF")
)


def capital(bank, *more):
    return bank.summary(*more)["capital"]["ama"]


def allocated(bank, *more):
    return [cell["allocated"] for cell in bank.summary("dependence.years=200_000", *more)["cells"]]


def statements(*names):
    sizes = ["10,2e6", "50,12e6", "200,45e6"]
    return HEADER + "".join(f"RB,EF,{name},{size}\n" for name, size in zip(names, sizes, strict=True))


def test_a_scenarios_name_is_one_in_any_case_and_a_missing_one_is_a_question(bank):
    plainly = capital(bank.write("s.csv", statements(*["Card breach"] * 3)), SCENARIOS)
    assert capital(bank.write("s.csv", statements("Card breach", "CARD  BREACH", "card-breach")), SCENARIOS) == plainly
    question = bank.write("s.csv", statements("Card breach", "", "Card breach")).refusal(SCENARIOS)
    assert 'row 3, scenario: It is empty, so this row may belong to "Card breach"' in question


@pytest.mark.parametrize(
    ("names", "doubts"),
    [
        (("", "", ""), {"scenarios_unnamed"}),
        (("Card breach", "Card braech", "Card breach"), {"scenario_names_alike"}),
        (("Data centre fire 1", "Data centre fire 2", "Flood"), set()),
    ],
)
def test_rows_that_may_or_may_not_belong_together_are_said(bank, names, doubts):
    warnings = bank.write("s.csv", statements(*names)).summary(SCENARIOS)["warnings"]
    assert codes(warnings) & {"scenarios_unnamed", "scenario_names_alike"} == doubts


@settings(max_examples=8)
@given(st.lists(st.sampled_from(["Ring", "Zebra", "Äther", "9 lives"]), min_size=2, max_size=2))
def test_renaming_the_scenarios_of_merged_cells_changes_nothing(tmp_path_factory, names):
    def figure(first, second):
        bank = Bank(tmp_path_factory.mktemp("bank")).losses(synthetic_losses({"RB/EF": 4, "CB/EF": 2}))
        bank.write("s.csv", f"{HEADER}RB,EF,{first},10,5e6\nCB,EF,{second},40,8e6\n")
        merged = "cells.RB/EF={reason='r',merge=['CB/EF'],severity={family='lognormal',mu=9,sigma=1}}"
        insured = "insurance=[{cells=['RB/EF','CB/EF'],deductible=1e6,limit=2e6}]"
        return capital(bank, SCENARIOS, merged, insured, "dependence.years=50_000")

    assert figure(*names) == figure("A", "B")


def test_a_last_row_of_the_other_form_is_no_footnote(bank):
    header = "scenario,return_period,loss,frequency,typical_loss,severe_loss\n"
    bank.write("s.csv", f"{header}Outage,5,1000000,,,\nCard fraud,,,2,100000,800000\n")
    assert list(bank.read(SCENARIOS).tables["scenarios"]["scenario"]) == ["Outage", "Card fraud"]


def test_an_external_threshold_is_shown_if_assumed_and_asked_if_a_stray_row_would_set_it(bank):
    amounts = 1e6 * (1 + np.random.default_rng(1).pareto(1.5, 150))
    bank.losses(synthetic_losses({"RB/EF": 5})).write("x.csv", pd.DataFrame({"gross_loss": amounts}))
    assert "external_threshold_assumed" in codes(bank.summary("external.file=x.csv")["warnings"])
    stated = capital(bank, "external.file=x.csv", "external.threshold=1e6")

    question = bank.write("x.csv", pd.DataFrame({"gross_loss": [*amounts, 60_000]})).refusal("external.file=x.csv")
    assert "row 152, gross_loss" in question
    assert "set external.threshold = 1_000_000." in question
    assert capital(bank, "external.file=x.csv", "external.threshold = 1_000_000") == stated
    assert "threshold_doubtful" in codes(bank.summary("external.file=x.csv", "external.threshold=2e4")["warnings"])


def test_insurance_relieves_a_fifth_at_most_of_the_capital_without_it(bank):
    busy = (
        "cells.RB/EDPM={reason='r',frequency={family='poisson',mean=300},severity={family='gamma',shape=2,scale=1e3}}"
    )
    provisioned = (busy, "expected_loss.provisioned=true", "dependence.years=30_000")
    insured = capital(bank, *provisioned, "insurance=[{cells=['RB/EDPM'],deductible=2000}]")
    assert insured == pytest.approx(0.8 * capital(bank, *provisioned))


@pytest.mark.parametrize("model", ["sum", "independent", "t_copula"])
def test_relief_goes_to_the_insured_cell(bank, model):
    bank.write("opcap.toml", LIKE_CELLS)
    dependence = f"dependence.model={model}"
    plain, insured = allocated(bank, dependence), allocated(bank, dependence, "insurance=[{cells=['RB/EF'],limit=1e6}]")
    assert insured[0] < 0.9 * plain[0]
    assert insured[1] == pytest.approx(plain[1])


def test_provisions_and_scorecard_factors_go_to_their_own_cells(bank):
    plain = allocated(bank.write("opcap.toml", LIKE_CELLS))
    assert allocated(bank, "cells.CB/EF.provisioned=500_000") == pytest.approx([plain[0], plain[1] - 500_000])
    bank.write(
        "k.csv", "year,business_line,indicator,value,best,worst,weight\n2023,RB,a,5,0,10,1\n2024,RB,a,6,0,10,1\n"
    )
    scored = allocated(bank, "scorecard.file=k.csv", "adjustments.scorecard=true")
    assert scored == pytest.approx([1.1 * plain[0], plain[1]])


amounts = st.integers(0, 1000).map(float)


@given(st.lists(st.builds(CellAdjustments, amounts, amounts, amounts, st.floats(0.8, 1.2)), min_size=1, max_size=5))
def test_the_cap_holds_whatever_the_cells_earn(cells):
    insured = adjust({str(number): cell for number, cell in enumerate(cells)}, 0.2)
    bare = {
        str(number): CellAdjustments(cell.capital, 0, cell.provisioned, cell.factor)
        for number, cell in enumerate(cells)
    }
    assert insured.total >= 0.8 * adjust(bare, 0.2).total - 1e-9
    assert min(insured.by_cell.values()) >= 0


def test_names_that_differ_by_a_sign_are_two_scenarios(bank):
    apart = capital(bank.write("s.csv", statements("A", "B", "C")), SCENARIOS)
    assert capital(bank.write("s.csv", statements("Rates +200bp", "Rates -200bp", "C")), SCENARIOS) == apart
