import pandas as pd
import pytest
from scipy import stats

from opcap import fit_cell
from reports.terminal.console import Terminal
from reports.terminal.run import print_run
from schemas.summary.run import PublishedSummary
from tests.support import codes, real_data, synthetic_losses

THRESHOLD = "losses.threshold=10000"
PER_CELL = "severity.method=per_cell"


def by_name(summary):
    return {cell["cell"]: cell for cell in summary["cells"]}


def test_fit_cell_makes_the_choices_of_a_run_per_cell(bank):
    losses = synthetic_losses({"RB/EF": 25})
    losses = losses[(losses["date"].dt.year % 2 == 0) | (losses.index % 4 == 0)]  # over-dispersed
    (cell,) = bank.losses(losses).summary(THRESHOLD, PER_CELL)["cells"]
    notebook = fit_cell(losses["gross_loss"], loss_years=losses["date"].dt.year, threshold=10_000)
    assert cell["frequency"]["family"] == notebook.frequency.family == "negative_binomial"
    assert (cell["var"], tuple(cell["interval"]), cell["reason"]) == (
        notebook.var.value,
        notebook.interval(0.90),
        notebook.reason,
    )


def test_thin_cells_borrow_from_their_type_then_from_the_bank(bank):
    losses = synthetic_losses({"RB/EF": 20, "CB/EF": 0.3, "TS/IF": 0.1, "RB/DPA": (5, 10, 0.5)})
    summary = bank.losses(losses).summary(THRESHOLD, PER_CELL)
    cells = by_name(summary)
    assert {name: cell["severity_source"] for name, cell in cells.items()} == {
        "TS/IF": "bank",
        "RB/EF": "own",
        "RB/DPA": "own",
        "CB/EF": "ALL/EF",
    }
    assert (cells["CB/EF"]["frequency"]["mean"], cells["TS/IF"]["frequency"]["mean"]) == pytest.approx((0.3, 0.1))
    assert all(0 < cell["interval"][0] < cell["var"] < cell["interval"][1] for cell in cells.values())
    assert summary["capital"]["interval"][0] < summary["capital"]["lda"] < summary["capital"]["interval"][1]
    assert {each["cell"] for each in summary["warnings"] if each["code"] == "severity_borrowed"} == {"CB/EF", "TS/IF"}


def test_cells_can_be_merged_left_out_and_given_their_own_rules(bank):
    losses = synthetic_losses({"RB/EF": 10, "CB/EF": 2, "TS/IF": 1, "RB/DPA": 30})
    config = """
        [cells."RB/EF"]
        reason = "one fraud desk"
        merge = ["CB/EF"]
        [cells."TS/IF"]
        reason = "desk closed"
        exclude = true
        [cells."RB/DPA"]
        threshold = 20_000
        start = 2020-01-01
    """
    summary = bank.losses(losses).write("opcap.toml", config).summary(THRESHOLD, "frequency.family=poisson")
    cells, damage = (
        by_name(summary),
        losses.query("event_type == 'DPA' and gross_loss >= 20_000 and date >= '2020-01-01'"),
    )
    assert {name: cell["frequency"]["mean"] for name, cell in cells.items()} == pytest.approx(
        {"RB/EF": 12, "RB/DPA": len(damage) / 5}
    )
    assert cells["RB/EF"]["override_reason"] == "one fraud desk"
    assert any(each["code"] == "cell_excluded" and "desk closed" in each["message"] for each in summary["warnings"])


def test_a_pinned_family_gives_the_capital_shown_for_that_candidate(bank):
    bank.losses(synthetic_losses({"RB/EF": 20}))
    shown = {each["family"]: each["var"] for each in bank.summary(THRESHOLD)["cells"][0]["candidates"]}
    for family in ("gpd", "spliced"):
        assert (
            bank.summary(THRESHOLD, "cells.RB/EF.reason=validation", f"cells.RB/EF.severity.family={family}")[
                "capital"
            ]["lda"]
            == shown[family]
        )


def test_the_evidence_is_stored(bank):
    losses = synthetic_losses({"RB/EF": 20})
    run = bank.losses(losses).publish(THRESHOLD, "frequency.family=poisson")
    assert run.table("statistics")["percentile_95"][0] == pytest.approx(losses["gross_loss"].quantile(0.95))
    assert set(run.table("plots")["plot"]) == {"slope", "tail", "pp", "qq", "mean_excess", "stability", "annual"}
    excess = run.table("plots").query("plot == 'mean_excess'").iloc[10]
    assert excess["y"] == pytest.approx(losses["gross_loss"][losses["gross_loss"] > excess["x"]].mean() - excess["x"])
    first = run.table("backtest").iloc[0]
    assert first["count"] == (losses["date"].dt.year == 2015).sum()
    assert first["count_percentile"] == pytest.approx(
        stats.poisson.cdf([first["count"] - 1, first["count"]], 20).mean()
    )


def test_two_losses_give_a_figure_with_a_warning_and_per_cell_none(bank):
    bank.losses("date,gross_loss\n2020-01-01,5\n2020-02-01,7\n")
    assert "few_losses" in codes(bank.summary()["warnings"])
    assert "State the cell's severity" in bank.refusal(PER_CELL)


# Maximum-likelihood fits and FFT quantiles made with NumPy and SciPy alone.
UNICREDIT = {
    "ALL/BDSF": {"lognormal": (1.1050, 3.0621, -1309.48, 2.985e6), "gpd": (1.0818, 688.8, -1309.75, 21.42e6)},
    "ALL/CPBP": {"lognormal": (6.1613, 2.0230, -5346.92, 11.71e6), "gpd": (0.9929, 1323.5, -5352.48, 716.6e6)},
    "ALL/EDPM": {"lognormal": (-4.0614, 3.8386, -3522.20, 41.83e6), "gpd": (1.1742, 531.3, -3523.43, 1807e6)},
    "ALL/EPWS": {"lognormal": (2.7173, 2.5582, -819.40, 3.317e6), "gpd": (0.9095, 689.1, -819.15, 26.49e6)},
}


def test_the_unicredit_losses_show_their_rivals_and_warn_of_the_spread(bank, capsys):
    config = """
        [losses]
        threshold = 438
        years = 1
        columns = { event_type = "dataset" }
        labels = { CPBP2014 = "CPBP", EDPM2014 = "EDPM", EPWS2014 = "EPWS" }
        [cells."ALL/BDSF"]
        years = 10
    """
    summary = (
        bank.losses(pd.read_csv(real_data("unicredit_losses.csv"))).write("opcap.toml", config).publish().summary_json
    )
    for name, cell in by_name(summary).items():
        for each in cell["candidates"]:
            if expected := UNICREDIT[name].get(each["family"]):
                assert (*each["params"].values(), each["log_likelihood"]) == pytest.approx(expected[:3], rel=1e-4)
                assert each["var"] == pytest.approx(expected[3], rel=3e-4)
        assert "families_far_apart" in codes(each for each in summary["warnings"] if each["cell"] == name)
    print_run(Terminal(), PublishedSummary.model_validate(summary))
    assert "rival families" in capsys.readouterr().out
