"""The drifting level, against closed forms, a particle filter and simulated counts of known rates."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.frequency import drifting_level, score, simulated_trials
from opcap.frequency.bank import learn_level, predict_cell
from opcap.frequency.clustered import join_paths, predict_cluster
from opcap.frequency.level import YearlyCounts, fit_level
from opcap.frequency.outlook import count_outlook
from opcap.frequency.prior import LEVEL_PRIOR, Drift


def yearly(counts, *, years=None, last=1.0, exposures=None):
    """The years end with 2024, of which the part `last` was observed."""
    spans = np.r_[np.ones(len(counts) - 1), last]
    years = np.arange(2025 - len(counts), 2025) if years is None else years
    exposures = spans if exposures is None else exposures
    return YearlyCounts(np.array(years, float), spans, np.array(exposures, float), np.array(counts, float))


def predicted(*cells):
    cells = [cell if isinstance(cell, YearlyCounts) else yearly(cell) for cell in cells]
    bank = learn_level(cells, LEVEL_PRIOR)
    return [predict_cell(str(number), cell, bank) for number, cell in enumerate(cells)]


def test_without_drift_the_rate_has_the_gamma_posterior():
    level = fit_level(yearly([4, 0, 3, 2], last=0.25), replace(LEVEL_PRIOR, bank=(Drift(1, 0, 0),), incomplete=0))
    assert level.mean == pytest.approx(9 / 3.25, rel=1e-3)
    assert level.mean_square / level.mean**2 - 1 == pytest.approx(1 / 9, rel=3e-3)


def test_the_grid_agrees_with_a_particle_filter():
    counts = [20, 31, 26, 45, 52]
    rng = np.random.default_rng(1)
    logs = rng.uniform(1, 6, 400_000)
    for count in counts:
        logs += 0.15 * rng.standard_t(4, logs.size)
        weights = stats.poisson.pmf(count, np.exp(logs + 0.08 * rng.standard_t(4, logs.size)))
        logs = rng.choice(logs, logs.size, p=weights / weights.sum())
    moves = [[0.15], [0.08]] * rng.standard_t(4, (2, logs.size))
    rates = np.exp(logs + moves.sum(axis=0))[np.abs(moves).max(axis=0) <= 2]

    level = fit_level(yearly(counts), replace(LEVEL_PRIOR, bank=(Drift(1, 0.15, 0.08),), incomplete=0))
    assert level.mean == pytest.approx(rates.mean(), rel=0.005)
    assert level.mean_square == pytest.approx(np.mean(rates**2), rel=0.015)


def test_the_range_holds_drifting_counts_nine_times_in_ten():
    found = score(drifting_level, simulated_trials("Counts that drift", 1000))
    assert 0.87 <= found.inside_90 <= 0.94
    assert np.mean(found.ranks > 0.99) <= 0.02


def test_a_steady_rate_is_found_and_a_growing_one_is_followed():
    assert score(drifting_level, simulated_trials("Steady, 30 a year", 150)).error <= 0.11
    assert np.median(score(drifting_level, simulated_trials("Growing by 11% a year, 30 a year", 50)).ratios) >= 0.8


def test_thin_cells_take_their_growth_from_the_bank():
    rates = np.linspace(45, 100, 10)
    cells = predicted(*np.random.default_rng(2).poisson(rates / 20, (20, 10)))
    assert sum(cell.mean for cell in cells) == pytest.approx(106, rel=0.15)


def test_a_steady_cell_does_not_follow_another_that_takes_off():
    growing, steady = predicted([100, 200, 400, 800, 1600, 3200], [3] * 6)
    assert steady.mean == pytest.approx(3, rel=0.05)
    assert growing.mean > 2800


def test_a_cell_whose_records_begin_later_is_no_rise_in_the_level():
    old, new = predicted([20] * 10, [200] * 3)
    assert (old.mean, new.mean) == pytest.approx((20, 200), rel=0.01)


def test_counts_that_rise_with_the_reach_of_the_threshold_are_steady():
    reach = np.linspace(0.6, 1.4, 9)
    (cell,) = predicted(yearly(100 * reach, exposures=reach))
    assert cell.mean == pytest.approx(100, rel=0.005)


def test_old_years_count_for_less_after_a_gap():
    counts = [50, 55, 45, 80]
    (after_gap,) = predicted(yearly(counts, years=[2012, 2013, 2014, 2024]))
    (without_gap,) = predicted(counts)
    assert without_gap.mean < after_gap.mean < 85


def test_the_first_day_of_a_new_year_changes_next_to_nothing():
    counts = [45, 60, 52, 75, 90]
    (before,) = predicted(counts)
    (after,) = predicted(yearly([*counts, 0], last=1 / 365))
    assert after.mean == pytest.approx(before.mean, rel=0.01)
    assert after.variance == pytest.approx(before.variance, rel=0.05)


@pytest.mark.parametrize("size", [1, 30, 3000])
def test_the_rate_moves_smoothly_with_the_last_count(size):
    lasts = size * np.geomspace(0.7, 3, 120)
    means = [predicted([size] * 6 + [last], [2] * 7)[0].mean for last in lasts]
    assert np.abs(np.diff(np.log(means))).max() < 0.06  # five times the count's own step


def test_a_half_reported_last_year_is_seen_and_hardly_lowers_the_level():
    (cell,) = predicted([100] * 9 + [50])
    assert cell.incomplete > 0.5
    assert cell.mean > 90


def test_a_fall_that_lasts_is_believed():
    (cell,) = predicted([100] * 7 + [50] * 3)
    assert cell.mean == pytest.approx(50, rel=0.1)


@pytest.mark.parametrize("counts", [[1], [0, 0, 0, 1], [1, 0, 0, 0], [200_000, 1, 100_000, 5], [1e-6, 0], [0, 0, 9000]])
def test_any_counts_give_a_finite_prediction(counts):
    for paths in [*predicted(counts), *predicted(counts, [5] * 4), predict_cluster("", yearly(counts), LEVEL_PRIOR)]:
        assert 0 < paths.next_year.mean < 2 * max(*counts, 5)
        assert 0 <= paths.level_variance <= paths.variance < np.inf
        assert np.isfinite(paths.rates(3, 100, 1)).all()


def test_the_paths_have_the_predicted_moments_widen_and_move_together():
    one, other = predicted([40, 55, 50, 80, 70, 100], [20, 25, 30, 35, 40, 45])
    rates = pickle.loads(pickle.dumps(one)).rates(5, 100_000, 1)
    assert rates[:, 0].mean() == pytest.approx(one.mean, rel=0.005)
    assert one.rates(1, 2_000_000, 1).var() / one.mean**2 == pytest.approx(one.variance, rel=0.05)
    assert np.all(np.diff(np.log(rates).std(axis=0)) > 0)
    assert np.corrcoef(rates[:, 0], other.rates(5, 100_000, 1)[:, 0])[0, 1] > 0.6


def test_the_level_and_the_year_share_the_variance_between_them():
    (cell,) = predicted([40, 55, 50, 80, 70, 100])
    rng = np.random.default_rng(3)
    levels = rng.gamma(1 / cell.level_variance, cell.level_variance, 400_000)
    years = rng.gamma(cell.given_level.size, cell.mean / cell.given_level.size, levels.size)
    assert rng.poisson(levels * years).var() == pytest.approx(cell.next_year.variance, rel=0.01)


def test_the_outlook_of_a_long_steady_history_is_nearly_poissons():
    (cell,) = predicted([400] * 30)
    outlook = count_outlook([(cell, 0.5)], seed=1)
    assert (outlook.low, outlook.high) == pytest.approx(stats.poisson.ppf([0.05, 0.95], 200), abs=2)


@pytest.mark.parametrize("year", [0, 4, 9])
@pytest.mark.parametrize("usual", [0, 5])
def test_a_burst_counts_in_full_in_whichever_year_it_fell(year, usual):
    burst = usual + 500 * (np.arange(10) == year)
    assert predict_cluster("", yearly(burst), LEVEL_PRIOR).mean == pytest.approx(usual + 50, rel=0.1)


def test_a_growing_stream_of_like_amounts_is_followed():
    assert predict_cluster("", yearly([100, 150, 220, 300, 420, 600]), LEVEL_PRIOR).mean == pytest.approx(600, rel=0.15)


def test_joined_paths_give_the_cost_the_variance_of_its_parts():
    (ordinary,) = predicted([10] * 10)
    burst = predict_cluster("", yearly([0, 0, 500, 0, 0, 0, 0, 0, 0, 0]), LEVEL_PRIOR)
    joined = join_paths([ordinary, burst], [500.0, 12.0])
    cost = 500 * ordinary.rates(1, 200_000, 1) + 12 * burst.rates(1, 200_000, 1)
    assert joined.mean == pytest.approx(ordinary.mean + burst.mean)
    assert joined.variance == pytest.approx(cost.var() / cost.mean() ** 2, rel=0.05)
    assert joined.rates(1, 200_000, 1).var() == pytest.approx(burst.variance * burst.mean**2, rel=0.1)
    assert joined.cost_rates(1, 200_000, 1) / joined.mean == pytest.approx(cost / cost.mean(), rel=0.01)
