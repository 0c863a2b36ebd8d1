"""A run's frequency follows the bank's level: in its capital, its warnings, its page and its analyses."""

import numpy as np
import pandas as pd
import pytest

from opcap import fit_cells
from opcap.cells.checks import period_warnings
from opcap.cells.data import Year
from pipeline.audit.movement import ComparedRun, explain_move
from reports.page import page
from reports.wording import level_remark
from tests.support import codes, synthetic_losses

YEARS = range(2015, 2025)
CELLS = [f"{line}/{kind}" for line in ("RB", "CB") for kind in ("EF", "IF", "CPBP", "EDPM")]
LONG_RUN = "frequency.family=negative_binomial"


@pytest.fixture
def project(bank):
    return bank.write("opcap.toml", "as_of = 2024-12-31\nlosses.threshold = 10_000\nseverity.replicates = 19\n")


def losses_of(counts, cells=("RB/EF",), seed=0):
    """So many ordinary losses in each year from 2015, each in a cell that is drawn at random."""
    rng = np.random.default_rng(seed)
    years = [
        synthetic_losses({"RB/EF": count}, [year], seed=year + seed) for year, count in zip(YEARS, counts, strict=True)
    ]
    losses = pd.concat(years, ignore_index=True)
    lines, types = np.array([cell.split("/") for cell in rng.choice(cells, len(losses))]).T
    return losses.assign(business_line=lines, event_type=types, event_id=[f"E{seed}-{i}" for i in losses.index])


def payouts(counts):
    rng = np.random.default_rng(5)
    days = [
        pd.Timestamp(year, 1, 1) + pd.Timedelta(days=day)
        for year, count in zip(YEARS, counts, strict=True)
        for day in rng.integers(0, 365, count)
    ]
    amounts = rng.uniform(10_000, 15_000, len(days)).round(2)
    rows = pd.DataFrame({"date": days, "business_line": "RB", "event_type": "EF", "gross_loss": amounts})
    return rows.assign(event_id=[f"P{i}" for i in rows.index])


def of_bank(summary, code):
    return [each["message"] for each in summary["warnings"] if each["code"] == code and not each["cell"]]


def rate_of_large_losses(model):
    return model.frequency.mean * float(model.severity.survival(200_000))


def test_a_bank_that_grows_over_thin_cells_is_modelled_at_next_years_rate(project):
    project.losses(losses_of(np.linspace(45, 100, 10).round(), CELLS))
    summary = project.summary()
    assert sum(cell["frequency"]["mean"] for cell in summary["cells"]) == pytest.approx(100 + 55 / 9, rel=0.06)
    (message,) = of_bank(summary, "frequency_trend")
    assert "rise steadily, to about 100 a year" in message
    assert "The model follows them" in message

    pinned = project.summary(LONG_RUN)
    assert sum(cell["frequency"]["mean"] for cell in pinned["cells"]) == pytest.approx(72.5)
    assert "The model keeps the mean" in of_bank(pinned, "frequency_trend")[0]
    assert "The model keeps the mean" in of_bank(project.summary("method=1.1"), "frequency_trend")[0]


def test_a_bank_that_has_shrunk_is_set_against_each_years_own_level(project):
    summary, tables = project.losses(losses_of([400, 300, 220, 160, 120, 90, 70, 60, 55, 50])).content()
    assert tables["backtest"]["count_percentile"].between(0.05, 0.95).all()
    assert "backtest_exceeded" not in codes(summary["warnings"])


def test_inflation_over_a_fixed_threshold_is_no_growth(project):
    rng = np.random.default_rng(4)
    index = 1.1 ** (np.array(YEARS) - 2024)
    years = np.repeat(YEARS, 600)
    amounts = rng.lognormal(9.5, 1.6, years.size) * index[years - 2015]
    rows = pd.DataFrame({"date": [f"{year}-06-30" for year in years], "gross_loss": amounts.round(2)})
    rows = rows.assign(business_line=rng.choice(["RB", "CB"], years.size), event_type="EF")
    project.losses(rows[amounts >= 10_000]).write("index.csv", pd.DataFrame({"year": YEARS, "index": index}))
    summary = project.summary("price_index.file=index.csv", "losses.start=2015-01-01")
    true_rate = 600 * 0.5718  # the lognormal's chance of 10,000 or more
    assert sum(cell["frequency"]["mean"] for cell in summary["cells"]) == pytest.approx(true_rate, rel=0.05)
    assert "frequency_trend" not in codes(summary["warnings"])


@pytest.mark.parametrize(
    ("small", "next_year"),
    [([0] * 6 + [500, 0, 0, 0], 50), ([0] * 9 + [500], 50), ([20, 30, 45, 70, 100, 150, 220, 330, 500, 750], 800)],
)
def test_small_clustered_losses_count_in_full_and_move_no_rate_of_large_ones(project, small, next_year):
    ordinary = losses_of([40] * 10, ["RB/EF", "CB/EF"])
    before = project.losses(ordinary).compute().models
    results = project.losses(pd.concat([ordinary, payouts(small)])).compute()
    for cell, model in results.models.items():
        added = model.frequency.mean - before[cell].frequency.mean
        assert added == pytest.approx(next_year * (cell.line == "RB"), rel=0.15, abs=0.5)
        assert rate_of_large_losses(model) == pytest.approx(rate_of_large_losses(before[cell]), rel=0.15)
        assert "last_year_incomplete" not in codes(model.warnings)


@pytest.mark.parametrize("small", [[500] + [0] * 9, [0] * 9 + [500]])
def test_a_burst_that_recoveries_took_below_the_threshold_moves_no_rate_of_large_losses(project, small):
    ordinary = losses_of([10] * 10)
    (before,) = project.losses(ordinary).compute().models.values()
    (after,) = project.losses(pd.concat([ordinary, payouts(small).assign(recovery=9000)])).compute().models.values()
    assert after.frequency.mean == pytest.approx(10 + 50, rel=0.05)
    assert rate_of_large_losses(after) == pytest.approx(rate_of_large_losses(before), rel=0.02)


@pytest.mark.parametrize(
    ("counts", "is_thin"),
    [
        ([10, 12, 9, 511, 10, 11], False),
        ([10, 12, 9, 11, 510, 11], False),
        ([100, 120, 90, 5110, 100, 30], True),
        ([20, 40, 80, 160, 200, 220, 90], True),
    ],
)
def test_the_last_year_is_set_against_the_usual_and_the_latest_years(counts, is_thin):
    years = tuple(Year(2000 + number, 1, count, 0) for number, count in enumerate(counts))
    assert ("last_year_incomplete" in codes(period_warnings(years))) == is_thin


@pytest.mark.parametrize("cells", [CELLS[:1], CELLS[:3]])
def test_a_last_year_that_is_two_thirds_reported_is_named_and_hardly_lowers_the_level(project, cells):
    summary = project.losses(losses_of([300] * 9 + [200], cells)).summary()
    assert of_bank(summary, "last_year_incomplete")
    assert sum(cell["frequency"]["mean"] for cell in summary["cells"]) > 280


def test_undated_losses_keep_their_poisson():
    (model,) = fit_cells({"a": losses_of([5] * 10)["gross_loss"]}, years=10, threshold=10_000).values()
    assert model.frequency.describe() == {"family": "poisson", "mean": 5.0}


def test_the_page_draws_the_level_for_the_bank_and_each_cell(project):
    run = project.losses(losses_of(np.linspace(20, 60, 10).round(), CELLS[:2])).publish()
    outlooks = run.table("next_year_counts").set_index("cell")
    assert outlooks["expected"]["total"] == pytest.approx(sum(cell.frequency["mean"] for cell in run.summary.cells))
    assert outlooks["low"]["total"] < 60 < outlooks["high"]["total"]
    assert page(run).count(">fitted level<") == page(run).count(">long-run mean<") == 3


def test_diff_says_how_much_came_from_the_level(project):
    """With a stated severity, nothing else can move capital."""
    stated = ("severity.family=lognormal", "severity.mu=9.5", "severity.sigma=1.6")
    project.losses(losses_of([30] * 9 + [60], CELLS[:2]))
    before = project.publish("as_of=2023-12-31", *stated)
    after = project.publish(*stated)
    level = explain_move(ComparedRun.of(before), ComparedRun.of(after)).moved_by_level
    assert level.before == pytest.approx(30, rel=0.02)
    assert level.change == pytest.approx(after.summary.capital.ama - before.summary.capital.ama, rel=0.01)
    backwards = explain_move(ComparedRun.of(after), ComparedRun.of(before))
    assert backwards.moved_by_level.change == -level.change
    assert f"from {level.after:.1f} to {level.before:.1f}" in level_remark(backwards)


def test_a_corrected_amount_is_not_put_down_to_the_level(project):
    losses = losses_of([10] * 10)
    before = project.losses(losses).publish()
    losses.loc[losses["gross_loss"].idxmax(), "gross_loss"] *= 5
    movement = explain_move(ComparedRun.of(before), ComparedRun.of(project.losses(losses).publish()))
    assert abs(movement.moved_by_level.change) < 0.01 * (movement.after - movement.before)
