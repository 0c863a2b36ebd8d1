"""Scenarios as units of their own, against a plain simulation; and dependence that is not noise."""

import shutil

import numpy as np
import pytest
from scipy import stats

from pipeline.audit.movement import ComparedRun, explain_move
from reports.page import page
from tests.support import ROOT, codes, synthetic_losses

CONFIG = "level = 0.995\ndependence.years = 100_000\n[scenarios]\nfile = 's.csv'\nseparate = true\n"
WORKSHOP = """scenario,return_period,loss,frequency,typical_loss,severe_loss
Outage,5,1e6,,,
Outage,50,4e6,,,
Fraud / "ring",,,2,1e5,8e5
"""
SLOPE = np.log(4) / np.log(10)
SIGMA = np.log(8) / stats.norm.ppf(0.9)
STATED = "frequency={family='poisson',mean=20},severity={family='lognormal',mu=10,sigma=1.5}"


@pytest.fixture
def workshop(bank):
    return bank.write("s.csv", WORKSHOP).write("opcap.toml", CONFIG)


def simulated_years(rate, draw, cap=np.inf, years=2_000_000):
    rng = np.random.default_rng(round(10 * rate))
    year = np.repeat(np.arange(years), rng.poisson(rate, years))
    return np.bincount(year, np.minimum(draw(rng, year.size), cap), years)


def outages(cap=np.inf):
    return simulated_years(0.2, lambda rng, size: 1e6 * rng.random(size) ** -SLOPE, cap)


def frauds(cap=np.inf):
    return simulated_years(2, lambda rng, size: rng.lognormal(np.log(1e5), SIGMA, size), cap)


def by_name(summary):
    return {cell["scenario"]: cell for cell in summary["cells"]}


def test_a_workshops_sheet_alone_agrees_with_a_simulation_summed_and_independent(workshop):
    years = {"Outage": outages(), 'Fraud / "ring"': frauds()}
    alone = {name: np.quantile(totals, 0.995) for name, totals in years.items()}
    summary = workshop.summary()
    assert {name: cell["var"] for name, cell in by_name(summary).items()} == pytest.approx(alone, rel=0.02)
    assert [by_name(summary)[name]["rank"] for name in sorted(alone, key=alone.get, reverse=True)] == [1, 2]
    assert summary["capital"]["required"] == pytest.approx(sum(alone.values()), rel=0.02)
    independent = workshop.summary("dependence.model=independent")["capital"]["required"]
    assert independent == pytest.approx(np.quantile(sum(years.values()), 0.995), rel=0.02)


def test_what_the_statements_imply(workshop):
    outage, fraud = (by_name(workshop.summary())[name] for name in ("Outage", 'Fraud / "ring"'))
    periods = np.array([10, 100, 1000])
    implied = [[each["loss"] for each in cell["implications"]["implied"]] for cell in (outage, fraud)]
    assert implied[0] == pytest.approx(1e6 * (periods / 5) ** SLOPE)
    assert implied[1] == pytest.approx(stats.lognorm(SIGMA, scale=1e5).isf(1 / (2 * periods)))
    for cell, capped in ((outage, outages(4e6)), (fraud, frauds(8e5))):
        beyond = 1 - np.quantile(capped, 0.995) / cell["var"]
        assert cell["implications"]["beyond_statements"] == pytest.approx(beyond, abs=0.01)


def test_a_scenario_is_named_in_insurance_the_matrix_and_its_own_section(workshop):
    plain = by_name(workshop.summary())
    insured = by_name(workshop.summary("insurance=[{cells=['Outage'],limit=5e5}]"))
    assert insured["Outage"]["allocated"] < plain["Outage"]["allocated"] - 4e5
    assert insured['Fraud / "ring"']["allocated"] == pytest.approx(plain['Fraud / "ring"']["allocated"])
    assert list(by_name(workshop.summary("cells.Outage={reason='r',exclude=true}"))) == ['Fraud / "ring"']
    matrix = "dependence={model='t_copula',years=100_000,correlation=[[1,0.2],[0.2,1]],cells=['Outage','Fraud']}"
    assert 'In dependence.cells, "Fraud" is not a cell' in workshop.refusal(matrix)
    assert workshop.summary(matrix.replace("'Fraud'", "'Fraud / \"ring\"'"))["dependence"]["diversification"] > 0
    assert 'Did you mean "Outage"?' in workshop.refusal("insurance=[{cells=['Outrage']}]")
    assert "Remove its threshold" in workshop.refusal("cells.Outage.threshold=5")


def test_beside_losses_a_scenario_leaves_their_cell_as_it_is(workshop):
    workshop.losses(synthetic_losses({"RB/EF": 3}))
    rows = "business_line,event_type,scenario,return_period,loss\nRB,EF,A,5,1e6\nCB,EF,A,9,1e6\n,,B,300,1e7\n"
    before = workshop.write("opcap.toml", "level = 0.995").publish()
    after = workshop.write("s.csv", rows).write("opcap.toml", CONFIG).publish()
    cells = after.summary_json["cells"]
    assert [cell["cell"] for cell in cells] == ["RB/EF", "A (RB/EF)", "A (CB/EF)", "B"]
    assert cells[0]["var"] == before.summary_json["cells"][0]["var"]
    assert (cells[-1]["var"], "scenario_beyond_level" in codes(after.summary_json["warnings"])) == (0, True)
    steps = explain_move(ComparedRun.of(before), ComparedRun.of(after)).steps
    assert [step.name for step in steps if step.change] == ["other_inputs"]


def test_a_separate_scenario_needs_a_name(workshop):
    assert "need their names" in workshop.write("s.csv", "return_period,loss\n5,1e6\n").refusal()
    assert "row 2, scenario" in workshop.write("s.csv", WORKSHOP.replace("Outage", "")).refusal()


def test_the_icaap_example_runs_to_a_report(bank):
    shutil.copytree(ROOT / "examples/icaap", bank.folder, dirs_exist_ok=True)
    run = bank.publish("dependence.years=100_000")
    assert sorted(cell.rank for cell in run.summary.cells) == list(range(1, 11))
    assert run.summary.capital.under("tsa") == pytest.approx(0.12 * (638e6 + 100e6) + 0.15 * 263e6)
    assert "16m once in 200 years" in page(run)
    assert [each.cell for each in run.summary.warnings if each.code == "capital_beyond_statements"] == [
        "Sanctions breach"
    ]


def test_noise_is_never_a_saving_and_never_a_reason_to_lower_a_total(workshop):
    totals = [
        workshop.summary(f"seed={seed}", "dependence={model='t_copula',correlation=0.99,years=20_000}")["dependence"]
        for seed in range(1, 7)
    ]
    assert max(each["diversification"] for each in totals) == 0 > min(each["diversification"] for each in totals)


@pytest.mark.parametrize("cells", [["RB/EF"], ["RB/EF", "CB/EF"]])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_cells_that_cannot_diversify_show_no_saving(bank, cells, seed):
    sections = [f"cells.{cell}={{reason='r',{STATED}}}" for cell in cells]
    summary = bank.summary(*sections, f"seed={seed}", "dependence={model='t_copula',correlation=1,years=50_000}")
    assert summary["capital"]["lda"] == sum(cell["var"] for cell in summary["cells"])
    assert summary["dependence"]["diversification"] == 0
    assert ("diversification_is_noise" in codes(summary["warnings"])) is (len(cells) > 1)
