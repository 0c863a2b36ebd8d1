import shutil

import numpy as np
import pandas as pd
import pytest

from opcap import Lognormal, Poisson, annual_loss
from tests.support import ROOT, codes, real_data, synthetic_losses

# Jiménez-Rodríguez et al. (2009): λ, μ and σ of each event type.
SPANISH = {
    "EF": (487.33, 4.426, 1.338),
    "EPWS": (12.33, 7.174, 1.908),
    "CPBP": (5.33, 6.952, 2.259),
    "DPA": (596.67, 5.077, 1.222),
    "BDSF": (242, 3.609, 1.158),
    "EDPM": (4634.67, 3.763, 1.396),
}
PINNED = ("severity.family=lognormal", "frequency.family=poisson")


@pytest.fixture
def spanish(bank):
    shutil.copytree(ROOT / "examples/spanish-bank", bank.folder, dirs_exist_ok=True)
    return bank


def test_the_spanish_bank(spanish):
    summary = spanish.summary()
    capital = summary["capital"]
    assert [each["var"] for each in summary["totals"] if each["scope"] == "total"] == pytest.approx(
        [1_253_111, 1_471_433, 2_403_487, 6_195_770], rel=1e-5
    )
    assert [cell["expected_loss"] for cell in summary["cells"]] == pytest.approx(
        [99_714, 99_336, 71_460, 201_795, 17_473, 528_992], abs=0.5
    )
    assert [capital[key] for key in ("bia", "tsa", "floor", "required")] == pytest.approx(
        [64_896_850, 51_917_480, 38_938_110, 38_938_110]
    )
    assert (capital["floor_binds"], capital["saving_against_tsa"], summary["as_of"]) == (
        True,
        pytest.approx(12_979_370),
        "2006-12-31",
    )
    assert summary["warnings"] == []


def test_events_drawn_from_the_spanish_parameters_give_them_back(bank):
    rng, days = np.random.default_rng(1), pd.date_range("1997-01-01", "2006-12-31")
    parts = [
        pd.DataFrame({"event_type": kind, "gross_loss": rng.lognormal(mu, sigma, rng.poisson(rate * 10))})
        for kind, (rate, mu, sigma) in SPANISH.items()
    ]
    losses = pd.concat(parts).assign(business_line="RB", date=lambda rows: rng.choice(days, len(rows)))
    for cell in bank.losses(losses).summary(*PINNED, "losses.threshold=0")["cells"]:
        rate, mu, sigma = SPANISH[cell["event_type"]]
        assert abs(cell["frequency"]["mean"] - rate) < 3 * (rate / 10) ** 0.5
        assert abs(cell["severity"]["mu"] - mu) < 3 * sigma / cell["events"] ** 0.5
        assert abs(cell["severity"]["sigma"] - sigma) < 3 * sigma / (2 * cell["events"]) ** 0.5


def test_the_danish_losses(bank):
    bank.files = (str(real_data("danish_fire.csv")),)
    summary = bank.summary(*PINNED)
    assert (summary["losses"]["events"], summary["losses"]["total"]) == (2167, pytest.approx(7335.486))
    assert summary["capital"]["required"] == pytest.approx(1559.96, abs=0.005)
    assert (summary["capital"]["floor"], summary["capital"]["floor_binds"], summary["capital"]["floor_status"]) == (
        None,
        None,
        "not checked",
    )


def test_monte_carlo_as_the_figure(spanish):
    cells = spanish.summary("aggregation.method=monte_carlo", "aggregation.years=200000")["cells"]
    for cell in cells:
        assert 0 < abs(cell["var"] - cell["cross_check"]["fft"]) < 4 * cell["var_error"]


def test_the_budget_of_draws_shortens_the_simulation_and_says_so(spanish):
    assert "monte_carlo_too_short" in codes(spanish.summary("aggregation.max_draws=10000")["warnings"])


def test_a_wrong_fft_is_caught_by_the_simulation(spanish, monkeypatch):
    from opcap.annual import fft

    right = fft._extrapolate
    monkeypatch.setattr(fft, "_extrapolate", lambda *given: (right(*given)[0] * 1.03, right(*given)[1]))
    assert "engines_disagree" in codes(spanish.summary()["warnings"])


def test_expected_loss_is_deducted_only_where_provisioned_and_never_beyond_the_cells_own(spanish):
    def deducted(*settings):
        capital = spanish.summary(*settings)["capital"]
        return capital["lda"] - capital["ama"]

    assert deducted() == 0
    assert deducted("expected_loss.provisioned=true") == pytest.approx(1_018_770, abs=1)
    assert deducted("cells.RB/EF.provisioned=1e9", "cells.RB/DPA.provisioned=1000") == pytest.approx(100_714, abs=1)


def test_an_infinite_mean_is_null_not_zero(spanish):
    summary = spanish.summary(
        'cells.RB/EF.severity={family="gpd",shape=1.1,scale=10}', "expected_loss.provisioned=true"
    )
    cell = summary["cells"][0]
    assert cell["expected_loss"] is cell["expected_shortfall"] is summary["totals"][-1]["expected_loss"] is None
    assert "infinite_mean" in codes(summary["warnings"])


def test_a_stated_severity_counts_the_same_losses_as_a_fitted_frequency(bank):
    bank.losses(synthetic_losses({"RB/EF": 25}))
    stated = ["cells.RB/EF.reason=test", 'cells.RB/EF.severity={family="lognormal",mu=9,sigma=2}']
    assert bank.summary("losses.threshold=10000", "frequency.family=poisson", *stated)["capital"][
        "lda"
    ] == pytest.approx(34_598_000, rel=1e-4)


def test_inflation_is_undone_in_both_severity_and_frequency(bank):
    # The same real losses each year; a fixed nominal threshold hides more of them in the cheap years.
    each_year, prices = (
        Lognormal(9, 1.5).quantile((np.arange(3000) + 0.5) / 3000),
        {2015 + i: 1.1**i for i in range(10)},
    )
    real = pd.DataFrame({"year": np.repeat(list(prices), 3000), "real": np.tile(each_year, 10)})
    losses = pd.DataFrame(
        {
            "date": real["year"].astype(str) + "-12-01",
            "gross_loss": real["real"] * real["year"].map(prices) / prices[2024],
        }
    )
    bank.losses(losses).write("cpi.csv", pd.DataFrame({"year": prices.keys(), "index": prices.values()}))
    cell = bank.summary(*PINNED, "losses.threshold=10000", "price_index.file=cpi.csv")["cells"][0]
    assert cell["frequency"]["mean"] == pytest.approx(3000 * Lognormal(9, 1.5).survival(10_000), rel=0.002)
    assert cell["expected_loss"] == pytest.approx(real["real"][real["real"] >= 10_000].sum() / 10, rel=0.005)


def test_covering_all_losses_scales_the_frequency_to_match(bank):
    rng = np.random.default_rng(3)
    bank.losses(pd.DataFrame({"gross_loss": rng.lognormal(9, 1.2, 40_000)}))
    cell = bank.summary(*PINNED, "losses.years=10", "losses.threshold=5000", "severity.cover=all")["cells"][0]
    assert cell["frequency"]["mean"] == pytest.approx(4000, rel=0.03)
    assert cell["var"] == pytest.approx(annual_loss(Poisson(4000), Lognormal(9, 1.2)).quantile(0.999).value, rel=0.03)


def test_losses_that_recoveries_take_below_the_threshold_stay_in_the_model(bank):
    losses = synthetic_losses({"RB/EF": (300, 9.5, 0.8)})
    losses["recovery"] = (losses["gross_loss"] - 1000).where(losses.index % 4 == 0, 0)
    summary = bank.losses(losses).summary(*PINNED, "losses.threshold=10000")
    assert summary["cells"][0]["frequency"]["mean"] == pytest.approx(300)
    assert summary["cells"][0]["expected_loss"] == pytest.approx(summary["losses"]["total"] / 10, rel=0.01)


def test_the_order_of_the_rows_changes_nothing(bank):
    losses = synthetic_losses({"RB/EF": 8, "CB/EF": 1})
    first = bank.losses(losses).summary()
    assert bank.losses(losses.sample(frac=1, random_state=1)).summary()["cells"] == first["cells"]


def test_a_stated_cell_counts_from_its_own_threshold_and_warns_if_that_is_in_doubt(bank):
    stated = 'cells.RB/EF={reason="r",frequency={family="poisson",mean=25},severity={family="lognormal",mu=9,sigma=2}}'
    doubtful, settled = (
        bank.summary("losses.threshold=10000", stated, *more) for more in ((), ("cells.RB/EF.threshold=10000",))
    )
    assert doubtful["capital"]["lda"] == pytest.approx(annual_loss(Poisson(25), Lognormal(9, 2)).quantile(0.999).value)
    assert settled["capital"]["lda"] == pytest.approx(34_598_000, rel=1e-4)
    assert codes(doubtful["warnings"]) - codes(settled["warnings"]) == {"stated_threshold"}


@pytest.mark.parametrize("heap", ["round amounts", "at the threshold"])
def test_a_nearly_flat_index_changes_nearly_nothing_even_among_heaps(bank, heap):
    losses = synthetic_losses({"RB/EF": (25, 9, 2)})
    losses["gross_loss"] = (
        losses["gross_loss"].round(-4)
        if heap == "round amounts"
        else losses["gross_loss"].where(losses.index > 60, 10_000)
    )
    bank.losses(losses).write("cpi.csv", pd.DataFrame({"year": range(2015, 2025), "index": 1.00001 ** np.arange(10)}))
    plain, indexed = (
        bank.summary("losses.threshold=10000", *more)["cells"][0] for more in ((), ("price_index.file=cpi.csv",))
    )
    assert indexed["frequency"]["mean"] == pytest.approx(plain["frequency"]["mean"], rel=0.005)
    long_run = bank.summary("losses.threshold=10000", "price_index.file=cpi.csv", "frequency.family=poisson")
    assert long_run["cells"][0]["frequency"]["mean"] == pytest.approx(25, rel=0.005)
    assert indexed["var"] == pytest.approx(plain["var"], rel=0.02)
