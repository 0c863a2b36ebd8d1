"""The forecast against closed forms and a plain simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from opcap.annual.compound import Stress
from pipeline.audit.forecast import LEVELS, forecast
from tests.support import synthetic_losses

# Gamma severities of one scale: the total of n losses is a gamma too.
CELLS = {
    "RB/EF": ("family='poisson',mean=4", 2),
    "CB/EF": ("family='negative_binomial',mean=6,size=2", 1),
    "RB/DPA": ("family='binomial',trials=10,p=0.3", 3),
}
SETTINGS = [
    f"cells.{cell}={{reason='r',frequency={{{counts}}},severity={{family='gamma',shape={shape},scale=1000}}}}"
    for cell, (counts, shape) in CELLS.items()
]
SHAPES = np.arange(900)
WANDERING = (100, 130, 170, 140, 190, 260, 220, 280)  # losses a year


def shape_chances(cell, years):
    """The chance of each total shape over the years, by convolving single years."""
    counts = {"RB/EF": stats.poisson(4), "CB/EF": stats.nbinom(2, 0.25), "RB/DPA": stats.binom(10, 0.3)}[cell]
    return together([counts.pmf(SHAPES / CELLS[cell][1])] * years)


def together(chances):
    total = chances[0]
    for each in chances[1:]:
        total = np.convolve(total, each)[: SHAPES.size]
    return total


def quantile(chances, level):
    def shortfall(total):
        return chances[0] + chances[1:] @ stats.gamma.cdf(total, SHAPES[1:], scale=1000) - level

    return optimize.brentq(shortfall, 1e-6, 1e6)


def projected(bank, *settings, years=3, stress=(1, 1)):
    return forecast(bank.publish(*settings), years, Stress(*stress), lambda done, total: None)


@pytest.mark.parametrize("model", ["sum", "independent"])
def test_stated_cells_agree_with_the_closed_form_of_their_joint_total(bank, model):
    found = projected(bank, *SETTINGS, f"dependence={{model='{model}',years=20_000}}")
    by_type = {each.event_type: each for each in found.by_type}
    for projection, cells in ((found, list(CELLS)), (by_type["EF"], ["RB/EF", "CB/EF"])):
        for each in projection.totals:
            chances = [shape_chances(cell, each.years) for cell in cells]
            assert each.loss == pytest.approx(quantile(together(chances), each.level), rel=2e-4)
    assert [each.mean for each in found.means] == pytest.approx([23_000, 46_000, 69_000])
    assert found.loss(3, 0.99) < 0.8 * 3 * found.loss(1, 0.99)


def test_a_t_copula_agrees_with_a_plain_simulation(bank):
    found = projected(bank, *SETTINGS, "dependence={model='t_copula',correlation=0.5,years=200_000}", years=2)
    rng = np.random.default_rng(1)
    ranks = stats.t(4).cdf(stats.multivariate_t(shape=0.5 + 0.5 * np.eye(3), df=4).rvs(200_000, random_state=rng))
    total = 0
    for cell, own in zip(CELLS, ranks.T, strict=True):
        chances = shape_chances(cell, 2)
        total += np.sort(rng.gamma(rng.choice(SHAPES, 200_000, p=chances / chances.sum()), 1000))[
            (own * 2e5).astype(int)
        ]
    assert [found.loss(2, level) for level in LEVELS] == pytest.approx(np.quantile(total, LEVELS), rel=0.015)


def test_a_stress_scales_the_count_and_the_amounts(bank):
    found = projected(bank, SETTINGS[0], years=1, stress=(2, 1.5))
    twice = shape_chances("RB/EF", 2)
    assert [each.loss for each in found.totals] == pytest.approx([1.5 * quantile(twice, p) for p in LEVELS], rel=2e-4)


def test_an_infinite_mean_is_no_figure_and_the_past_years_are_the_banks(bank):
    losses = synthetic_losses({"RB/EF": 5})
    heavy = "cells.RB/EF={reason='r',severity={family='gpd',shape=1.1,scale=1e4}}"
    found = projected(bank.losses(losses), heavy, "losses.threshold=10_000", "losses.start=2015-07-02", years=1)
    assert found.means[0].mean is None
    kept = losses[losses["date"] >= "2015-07-02"]
    assert {each.year: each.loss for each in found.past} == pytest.approx(
        kept.groupby(kept["date"].dt.year)["gross_loss"].sum().to_dict()
    )
    assert [round(each.observed, 2) for each in found.past[:2]] == [0.5, 1]


def test_rare_scenarios_add_up_though_each_has_no_loss_at_the_level(bank):
    bank.write("s.csv", "scenario,return_period,loss\n" + "".join(f"S{i},{110 + i},1e7\n" for i in range(3)))
    found = projected(bank, "scenarios={file='s.csv',separate=true}", years=1)
    assert found.loss(1, 0.95) == 0
    assert found.loss(1, 0.99) > 1e7
    assert found.means[0].mean is None


@pytest.mark.parametrize(("hundred_year_loss", "has_mean"), [(15e6, True), (42e6, False), (49e6, False)])
def test_a_mean_that_rests_on_implausible_losses_is_no_budget(bank, hundred_year_loss, has_mean):
    bank.write("s.csv", f"scenario,return_period,loss\nCyber,10,5e6\nCyber,100,{hundred_year_loss}\n")
    found = projected(bank, SETTINGS[0], "scenarios={file='s.csv',separate=true}", years=1)
    pareto_mean = 5e6 / (1 - np.log10(hundred_year_loss / 5e6))
    assert found.means[0].mean == (pytest.approx(8000 + pareto_mean / 10) if has_mean else None)
    assert ("too rare to budget for" in found.notes[-1]) != has_mean


def test_drift_keeps_the_count_of_many_years_as_uncertain_as_that_of_one(bank):
    """Independent years would narrow its relative range by √5."""
    rows = [synthetic_losses({"RB/EF": count}, [2017 + i], seed=i) for i, count in enumerate(WANDERING)]
    found = projected(bank.losses(pd.concat(rows).drop(columns="event_id")), years=5)
    counts = {(each.years, each.level): each.events for each in found.counts}
    assert counts[5, 0.9] / counts[5, 0.5] > counts[1, 0.9] / counts[1, 0.5]
    assert counts[1, 0.5] == pytest.approx(WANDERING[-1], rel=0.15)


def test_the_total_of_many_losses_is_as_uncertain_as_their_fitted_mean(bank):
    """After 50 exponential losses, the mean loss is inverse gamma of shape 50. A fitted model alone would give 1.00."""
    bank.losses(pd.DataFrame({"gross_loss": np.random.default_rng(1).exponential(1e4, 50)}))
    model = "cells.ALL/ALL={reason='r',frequency={family='poisson',mean=1e5},severity={family='exponential'}}"
    found = projected(bank, "losses.years=5", model, years=1)
    low, median = stats.gamma(50).ppf([0.1, 0.5])
    assert found.loss(1, 0.9) / found.loss(1, 0.5) == pytest.approx(median / low, rel=0.03)
