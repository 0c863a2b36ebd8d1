"""The bank's tail in a run: scenarios, the interval, and what `diff` says."""

import numpy as np
import pandas as pd
import pytest

from opcap import fit_cells
from pipeline.audit.movement import ComparedRun, explain_move
from reports.page import page
from reports.wording import shared_tail_remark
from schemas.cell import Cell
from tests.support import codes, synthetic_losses

CONFIG = "[losses]\nthreshold = 10_000\n[severity]\nreplicates = 19\n"
LOSSES = synthetic_losses({"RB/EF": 20, "CB/EF": 2.4})
LONG_RUN = "frequency.family=poisson"  # so that the level of the counts plays no part
SCENARIOS = "scenarios.file=s.csv"


@pytest.fixture
def project(bank):
    return bank.losses(LOSSES).write("opcap.toml", CONFIG)


def with_losses(cell, amounts):
    line, kind = cell.split("/")
    rows = [
        {"date": pd.Timestamp("2022-05-05"), "business_line": line, "event_type": kind, "gross_loss": amount}
        for amount in amounts
    ]
    return pd.concat([LOSSES, pd.DataFrame(rows).assign(event_id=[f"N{i}" for i in range(len(rows))])])


def cell_of(summary, name):
    return next(cell for cell in summary["cells"] if cell["cell"] == name)


def scenario(cell, weight=""):
    return f"business_line,event_type,scenario,return_period,loss,weight\n{cell.replace('/', ',')},a,25,3e7,{weight}\n"


def test_fit_cells_gives_the_figures_of_a_run(project):
    summary = project.summary()
    by_cell = LOSSES.groupby(LOSSES["business_line"] + "/" + LOSSES["event_type"])
    models = fit_cells(
        {name: rows["gross_loss"] for name, rows in by_cell},
        loss_years={name: rows["date"].dt.year for name, rows in by_cell},
        threshold=10_000,
    )
    for name, model in models.items():
        cell = cell_of(summary, name)
        assert (cell["var"], *cell["interval"]) == pytest.approx((model.var.value, *model.interval()))
        assert cell["severity_source"] == summary["severity_method"] == "bank_tail"


def test_a_cells_twenty_fifth_loss_is_like_any_other(project):
    before = cell_of(project.summary(LONG_RUN), "CB/EF")
    after = cell_of(project.losses(with_losses("CB/EF", [10_500])).summary(LONG_RUN), "CB/EF")
    assert (before["frequency"]["mean"], after["frequency"]["mean"]) == pytest.approx((2.4, 2.5))
    assert after["var"] == pytest.approx(before["var"], rel=0.1)


def test_a_first_small_loss_does_not_cut_a_blended_scenario(project):
    project.write("s.csv", scenario("TS/IF", 0.2))
    before = cell_of(project.summary(SCENARIOS), "TS/IF")["var"]
    assert before == pytest.approx(3e7 * (1000 / 25) ** 0.5, rel=0.05)  # the one loss in 1,000 years
    summary = project.losses(with_losses("TS/IF", [11_000])).summary(SCENARIOS)
    assert before <= cell_of(summary, "TS/IF")["var"] < 1.01 * before
    assert "scenario_not_blended" in codes(summary["warnings"])


def test_a_scenario_in_a_full_cell_counts_at_its_weight(project):
    summary = project.write("s.csv", scenario("RB/EF", 0.2)).summary(SCENARIOS)
    stated = 3e7 * (1000 / (25 / 0.2)) ** 0.5
    assert stated < cell_of(summary, "RB/EF")["var"] < 1.15 * stated
    assert "scenario_not_blended" not in codes(summary["warnings"])


def test_a_thin_cell_of_large_losses_has_capital_above_them(project):
    large = [0.8e6, 1.2e6, 1.6e6, 2e6, 3e6, 4e6]
    summary = project.losses(with_losses("TS/EF", large)).summary()
    assert cell_of(summary, "TS/EF")["var"] > sum(large)
    assert "few_losses" in codes(each for each in summary["warnings"] if each["cell"] == "TS/EF")


def test_losses_that_recoveries_take_below_the_threshold_count_as_they_were(project):
    recovered = LOSSES.assign(recovery=(0.9 * LOSSES["gross_loss"]).where(LOSSES.index % 3 == 0, 0))
    net = (recovered["gross_loss"] - recovered["recovery"])[recovered["business_line"] == "RB"]
    model = project.losses(recovered).compute(LONG_RUN).models[Cell("RB", "EF")]
    assert model.frequency.mean == pytest.approx(20)
    assert model.severity.cdf(9_999.99) == pytest.approx((net < 10_000).mean())
    assert model.severity.quantile(0.7) == pytest.approx(net.quantile(0.7), rel=0.1)


def test_the_interval_of_a_scenario_is_the_stated_judgement(bank):
    bank.write("s.csv", scenario("TS/IF"))
    capital = bank.summary(SCENARIOS, "scenarios.uncertainty=3")["capital"]
    # Capital goes with the amounts and with the root of the frequency, and the two errors are independent.
    factor = 3 ** (1 + 0.5**2) ** 0.5
    assert capital["interval"] == pytest.approx([capital["lda"] / factor, capital["lda"] * factor], rel=0.12)
    assert "factor of 3" in capital["interval_note"]


def test_an_interval_that_takes_the_scenarios_as_certain_says_so(project):
    summary = project.write("s.csv", scenario("RB/EF")).summary(SCENARIOS, "scenarios.uncertainty=1")
    assert "too narrow" in summary["capital"]["interval_note"]
    assert "interval_without_scenarios" in codes(summary["warnings"])


def test_diff_shows_that_one_cells_losses_moved_another(project):
    before = project.publish(LONG_RUN)
    after = project.losses(with_losses("RB/EF", [2e7, 9e7])).publish(LONG_RUN)
    movement = explain_move(ComparedRun.of(before), ComparedRun.of(after))
    (moved,) = movement.moved_by_other_cells
    change = cell_of(after.summary_json, "CB/EF")["var"] - cell_of(before.summary_json, "CB/EF")["var"]
    assert (str(moved.cell), moved.change) == ("CB/EF", pytest.approx(change))
    assert change > 0
    assert "CB/EF +" in shared_tail_remark(movement)


def test_other_cells_losses_are_not_blamed_for_a_change_of_prices(project):
    before = project.publish()
    project.write("index.csv", "year,index\n" + "".join(f"{y},{1.1 ** (y - 2015)}\n" for y in range(2015, 2025)))
    after = project.losses(with_losses("RB/EF", [10_500])).publish("price_index.file=index.csv")
    (moved,) = explain_move(ComparedRun.of(before), ComparedRun.of(after)).moved_by_other_cells
    assert str(moved.cell) == "CB/EF"
    assert abs(moved.change) < 0.02 * cell_of(after.summary_json, "CB/EF")["var"]


@pytest.mark.parametrize("threshold", [0, 1])
def test_a_cell_with_a_stated_frequency_and_no_loss_has_the_banks_sizes(project, threshold):
    stated = "cells.TS/EF={reason='r',frequency={family='poisson',mean=5}}"
    cell = cell_of(project.summary(stated, f"losses.threshold={threshold}"), "TS/EF")
    assert cell["expected_loss"] == pytest.approx(5 * LOSSES["gross_loss"].mean(), rel=0.5)


def test_a_mean_that_is_all_but_infinite_is_not_deducted_as_provisioned(bank):
    amounts = 10_000 * ((np.arange(3000) + 0.5) / 3000) ** -0.99
    bank.losses(pd.DataFrame({"gross_loss": amounts})).write("opcap.toml", CONFIG)
    summary = bank.summary("losses.years=10", "expected_loss.provisioned=true")
    deducted = summary["capital"]["lda"] - summary["capital"]["ama"]
    assert amounts.sum() / 10 < deducted < 3 * amounts.sum() / 10


def test_the_report_shows_the_slope_and_the_challengers(project):
    run = project.publish()
    slopes = run.table("plots").query("plot == 'slope' and cell == 'RB/EF'")
    assert set(slopes["series"]) == {"chosen", "bank", "observed"}
    html = page(run)
    assert html.count("The tail&#x27;s slope") >= 2
    assert "Challengers: each family" in html
