"""Capital is continuous in the losses, and does not depend on how they are written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opcap import GPD, Lognormal, Weibull, annual_loss, fit_cells
from opcap.frequency.fitting import fit_frequency
from opcap.methods import v1_1
from tests.opcap.tail.banks import THRESHOLD, capitals, drawn_bank

TRUTHS = [
    Lognormal(9, 2).above(THRESHOLD),
    Lognormal(7, 2.8).above(THRESHOLD),
    GPD(0.6, 12_000, THRESHOLD),
    GPD(1.1, 15_000, THRESHOLD),
    Weibull(0.3, 3000).above(THRESHOLD),
]
FIRST = "cell 0"


def banks(fewest):
    sizes = st.lists(st.integers(fewest, 400), min_size=1, max_size=4)
    return st.builds(drawn_bank, st.sampled_from(TRUTHS), sizes, st.integers(0, 1000))


@given(banks(60), st.floats(0, 1))
def test_one_more_loss_below_the_median_moves_no_cell_by_a_tenth(bank, position):
    added = THRESHOLD * (np.median(bank[FIRST]) / THRESHOLD) ** position
    assert capitals(bank | {FIRST: np.append(bank[FIRST], added)}) == pytest.approx(capitals(bank), rel=0.1)


@settings(max_examples=20)
@given(banks(60))
def test_nor_does_it_where_every_amount_is_round(bank):
    bank = {name: np.round(amounts, -4) for name, amounts in bank.items()}
    assert capitals(bank | {FIRST: np.append(bank[FIRST], THRESHOLD)}) == pytest.approx(capitals(bank), rel=0.1)


@pytest.mark.parametrize("large", [[5e6, 2e7, 8e7], [*np.geomspace(1e4, 3e5, 60), 1e10]])
def test_small_losses_do_not_cut_a_cell_of_large_ones(large):
    others = drawn_bank(TRUTHS[0], (100, 300))
    path = [capitals(others | {"large": np.r_[large, [11_000] * added]})[-1] for added in range(15)]
    assert min(path) > max(large)
    assert np.diff(np.log(path)).min() > np.log(0.8)


@pytest.mark.parametrize("count", [1, 4, 10, 500])
def test_a_cell_of_fixed_fees_leaves_the_heavy_cells_alone(count):
    bank = drawn_bank(TRUTHS[3], (300, 500, 800, 1000))
    assert capitals(bank | {"fees": np.full(count, THRESHOLD)})[:-1] == pytest.approx(capitals(bank), rel=0.03)


@given(banks(1), st.integers(0, 400))
def test_a_thousandth_more_on_any_loss_moves_no_cell_by_a_hundredth(bank, number):
    changed = bank[FIRST].copy()
    changed[number % changed.size] *= 1.001
    assert capitals(bank | {FIRST: changed}) == pytest.approx(capitals(bank), rel=0.01)


@given(banks(1), st.sampled_from([1e-6, 1 / 7.44, 100, 16_000]))
def test_the_unit_of_money_drops_out(bank, unit):
    converted = {name: amounts * unit for name, amounts in bank.items()}
    assert capitals(converted, THRESHOLD * unit) == pytest.approx(capitals(bank) * unit, rel=2e-4)


@settings(max_examples=10)
@given(banks(1))
def test_the_order_of_cells_and_losses_drops_out(bank):
    backwards = {name: bank[name][::-1] for name in reversed(bank)}
    assert capitals(backwards)[::-1] == pytest.approx(capitals(bank), rel=1e-6)


def test_the_interval_too_is_the_same_in_cents():
    bank = drawn_bank(TRUTHS[0], (5, 120))
    euros = fit_cells(bank, years=10, threshold=THRESHOLD)
    cents = fit_cells({name: 100 * amounts for name, amounts in bank.items()}, years=10, threshold=100 * THRESHOLD)
    for name in bank:
        assert cents[name].interval() == pytest.approx(100 * np.array(euros[name].interval()), rel=1e-3)


def test_no_count_of_losses_is_a_cliff():
    bank = drawn_bank(TRUTHS[0], (110, 300))
    largest_first = np.r_[bank[FIRST][:20], np.sort(bank[FIRST][20:])[:45]]
    path = [capitals(bank | {FIRST: largest_first[:count]})[0] for count in range(20, 66)]
    assert np.abs(np.diff(np.log(path))).max() < np.log(1.1)


def test_capital_barely_notices_where_the_frequencys_family_switches():
    severity, last, switches = Lognormal(9, 0.5), None, 0  # a light tail, where the frequency matters most
    for shift in range(50):
        frequency = fit_frequency(
            [50 - shift, 50 + shift, *[50] * 8], None, "auto", v1_1.METHOD.dispersion_test
        ).distribution
        capital = annual_loss(frequency, severity).quantile(0.999).value
        if last and last[0] != frequency.family:
            switches += 1
            assert capital == pytest.approx(last[1], rel=0.03)
        last = frequency.family, capital
    assert switches == 2
