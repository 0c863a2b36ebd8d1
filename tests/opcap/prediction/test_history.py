"""`opcap.backtest`, on banks whose truth is known."""

import numpy as np
import pytest
from scipy import stats

import opcap


def history(counts, seed=0):
    """One cell's amounts, and their years from 2001 on."""
    years = np.repeat(2001 + np.arange(len(counts)), counts)
    return opcap.Lognormal(0, 1.5).above(1).sample(np.random.default_rng(seed), years.size), years


def backtest_of(amounts, years, **options):
    return opcap.backtest({"RB/EF": amounts}, loss_years={"RB/EF": years}, **options)


def test_each_year_is_predicted_from_its_window_and_an_empty_year_is_a_zero():
    found = backtest_of(*history([100, 20, 22, 18, 0, 30]), threshold=1, window=3, min_years=4, method="1.1")
    assert [(each.year, each.events) for each in found.years] == [(2005, 0), (2006, 30)]
    assert found.years[0].events_rank == pytest.approx(stats.poisson(20).pmf(0) / 2)
    assert found.years[0].predicted_events[0.5] == stats.poisson(20).median()


def test_later_years_change_no_earlier_one():
    amounts, years = history([20, 25, 18, 22, 30, 24, 28])
    before = backtest_of(amounts, years)
    changed = {"RB/EF": np.where(years == 2007, amounts / 10, amounts), "CB/IF": [1e6]}
    after = opcap.backtest(changed, loss_years={"RB/EF": years, "CB/IF": [2007]})
    assert after.years[0] == before.years[0]
    assert after.years[1].predicted_loss == before.years[1].predicted_loss
    assert (after.years[1].by_type["IF"].events, after.years[1].by_type["IF"].loss_rank) == (1, 1)


def test_the_predictions_of_a_steady_bank_hold_and_those_of_a_mean_fail_a_growing_one():
    steady = backtest_of(*history(np.random.default_rng(1).poisson(40, 20)), threshold=1)
    assert (steady.events_test.verdict, steady.loss_test.verdict) == ("consistent", "consistent")
    growing = backtest_of(*history((40 * 1.15 ** np.arange(12)).astype(int)), threshold=1, method="1.1")
    assert growing.events_test.verdict == "too_low"


def test_the_number_of_losses_ranges_as_a_cluster_does_that_is_little_of_their_cost():
    large, large_years = history([20] * 9)
    small_years = np.repeat(2001 + np.arange(9), [3000] * 9)
    small = np.random.default_rng(1).uniform(1, 1.5, small_years.size)
    found = backtest_of(np.r_[10_000 * large, small], np.r_[large_years, small_years], threshold=1, min_years=8)
    for level in (0.05, 0.5, 0.95):
        assert found.years[0].predicted_events[level] == pytest.approx(stats.poisson(3020).ppf(level), rel=0.02)


def test_a_window_without_a_loss_predicts_none():
    found = backtest_of([2.0, 3.0], [2001, 2004], threshold=1, window=2, min_years=3)
    assert (found.years[0].events_rank, found.years[0].loss_rank) == (1, 1)


@pytest.mark.parametrize(("options", "advice"), [({}, "Lower min_years"), ({"window": 0}, "window must be")])
def test_what_cannot_be_tested_is_refused(options, advice):
    with pytest.raises(opcap.ModelError, match=advice):
        backtest_of(*history([5] * 5), **options)
