"""Small losses add about their own sum to capital, however many there are and wherever the threshold is."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opcap import GPD, Lognormal, Weibull, fit_cells
from tests.opcap.tail.banks import THRESHOLD, capitals, drawn_bank, models_of, true_capital
from tests.support import codes

ORDINARY = Lognormal(9, 2).above(THRESHOLD)
TRUTHS = [
    ORDINARY,
    Lognormal(7, 2.8).above(THRESHOLD),
    GPD(0.9, 15_000, THRESHOLD),
    Weibull(0.3, 3000).above(THRESHOLD),
]
FIRST = "cell 0"
SMALL_LOSSES = {
    "payouts": lambda rng, count: rng.uniform(10_000, 15_000, count),
    "a cluster in the middle": lambda rng, count: rng.lognormal(np.log(60_000), 0.1, count),
    "fixed fees": lambda rng, count: rng.choice([12_000.0, 25_000.0, 50_000.0], count),
    "frauds": lambda rng, count: Lognormal(np.log(10_000), 0.6).above(THRESHOLD).sample(rng, count),
}


def far_quantile(model):
    """The loss that comes once in a thousand years."""
    return float(model.severity.inverse_survival(1e-3 / model.frequency.mean))


@given(
    st.sampled_from(TRUTHS),
    st.lists(st.integers(100, 400), min_size=1, max_size=4),
    st.sampled_from(list(SMALL_LOSSES)),
    st.integers(300, 10_000),
    st.integers(0, 1000),
)
def test_small_losses_barely_move_the_far_quantile(truth, sizes, kind, count, seed):
    bank = drawn_bank(truth, sizes, seed)
    added = SMALL_LOSSES[kind](np.random.default_rng(seed), count)
    before, after = models_of(bank), models_of(bank | {FIRST: np.r_[bank[FIRST], added]})
    moves = np.log([far_quantile(after[name]) / far_quantile(before[name]) for name in bank])
    assert np.abs(moves).max() < np.log(3)  # the estimate's own typical error is over 2


@pytest.mark.parametrize("kind", SMALL_LOSSES)
def test_ten_times_as_many_small_losses_change_the_tail_no_further(kind):
    moves = []
    for seed in range(8):
        bank = drawn_bank(ORDINARY, (150, 300), seed)
        added = SMALL_LOSSES[kind](np.random.default_rng(seed), 10_000)
        few, many = (models_of(bank | {FIRST: np.r_[bank[FIRST], added[:count]]})[FIRST] for count in (1000, 10_000))
        moves.append(np.log(far_quantile(many) / far_quantile(few)))
    assert np.sqrt(np.mean(np.square(moves))) < np.log(1.3)


@pytest.mark.parametrize("count", [0, 100, 1000, 10_000])
def test_payouts_add_about_their_own_sum(count):
    # Method 1.1 gives these hundred losses 76m, and with a thousand payouts 109bn.
    rng = np.random.default_rng(0)
    ordinary = ORDINARY.sample(rng, 100)
    payouts = rng.uniform(10_000, 15_000, count)
    expected = capitals({"cell": ordinary}, method="1.1")[0] + payouts.sum() / 10
    assert 1 / 1.5 < capitals({"cell": np.r_[ordinary, payouts]})[0] / expected < 1.5


@pytest.mark.parametrize("kind", SMALL_LOSSES)
def test_small_losses_count_in_full_in_the_frequency_and_the_mean(kind):
    rng = np.random.default_rng(1)
    amounts = np.r_[ORDINARY.sample(rng, 100), SMALL_LOSSES[kind](rng, 5000)]
    model = models_of({"cell": amounts})["cell"]
    assert model.frequency.mean == pytest.approx(510)
    assert model.severity.limited_mean(1e5) == pytest.approx(np.minimum(amounts, 1e5).mean(), rel=0.02)
    assert set(model.severity.describe()) == {"family", "threshold", "shape", "amounts", "chances"}


@settings(max_examples=20)
@given(
    st.sampled_from([Lognormal(9, 2), Lognormal(7, 2.5), GPD(0.8, 5000, 0), Weibull(0.3, 2000)]),
    st.lists(st.integers(150, 400), min_size=1, max_size=3),
    st.sampled_from([100, 2000]),
    st.integers(0, 1000),
)
def test_lowering_the_threshold_barely_moves_the_far_quantile(truth, sizes, lower, seed):
    every_loss = drawn_bank(truth, [round(size / float(truth.survival(20_000))) for size in sizes], seed)
    high, low = (
        models_of({name: amounts[amounts >= threshold] for name, amounts in every_loss.items()}, threshold)
        for threshold in (20_000, lower)
    )
    assert np.abs(np.log([far_quantile(low[name]) / far_quantile(high[name]) for name in high])).max() < np.log(2)


def test_a_cell_that_is_recorded_from_far_up_is_compared_at_like_amounts():
    ratios = []
    for seed in range(20):
        bank = drawn_bank(ORDINARY, (400, 300, 300, 200), seed)
        bank[FIRST] = bank[FIRST][bank[FIRST] >= 500_000]
        thresholds = dict.fromkeys(bank, THRESHOLD) | {FIRST: 500_000}
        truth = true_capital(400 * float(ORDINARY.survival(500_000)), ORDINARY.above(500_000))
        ratios.append([capitals(bank, thresholds, method)[0] / truth for method in ("1.2", "1.1")])
    aligned, as_if_young = np.median(ratios, axis=0)
    assert 0.6 < aligned < 1.6
    assert as_if_young > 1.5 * aligned


@pytest.mark.parametrize("unit", [1e-6, 100])
def test_the_unit_of_money_drops_out_of_a_mixture(unit):
    bank = drawn_bank(ORDINARY, (150, 600))
    bank[FIRST] = np.r_[bank[FIRST], SMALL_LOSSES["fixed fees"](np.random.default_rng(1), 500)]
    converted = {name: amounts * unit for name, amounts in bank.items()}
    assert capitals(converted, THRESHOLD * unit) == pytest.approx(capitals(bank) * unit, rel=2e-4)


@pytest.mark.parametrize("kind", ["payouts", "fixed fees"])
def test_no_number_of_small_losses_is_a_cliff(kind):
    bank = drawn_bank(ORDINARY, (100, 300))
    added = SMALL_LOSSES[kind](np.random.default_rng(1), 80)
    path = [capitals(bank | {FIRST: np.r_[bank[FIRST], added[:count]]})[0] for count in range(80)]
    assert np.abs(np.diff(np.log(path))).max() < np.log(1.1)


def test_a_cell_of_two_kinds_is_named_and_a_burst_is_told_from_a_steady_stream():
    rng = np.random.default_rng(1)
    cells = {name: ORDINARY.sample(rng, 150) for name in ("plain", "steady", "burst")}
    years = {name: rng.integers(2015, 2025, 150) for name in cells}
    for name, of_payouts in {"steady": rng.integers(2015, 2025, 500), "burst": np.full(500, 2021)}.items():
        cells[name] = np.r_[cells[name], rng.uniform(10_000, 15_000, 500)]
        years[name] = np.r_[years[name], of_payouts]
    models = fit_cells(cells, loss_years=years, threshold=THRESHOLD)
    found = {
        name: codes(model.warnings) & {"two_kinds_of_loss", "burst_of_like_losses"} for name, model in models.items()
    }
    assert found == {
        "plain": set(),
        "steady": {"two_kinds_of_loss"},
        "burst": {"two_kinds_of_loss", "burst_of_like_losses"},
    }
    assert "below_challengers" not in codes(models["steady"].warnings)  # its advice, to pin a family, would explode
    assert any("2021" in each.message and "root_event_id" in each.message for each in models["burst"].warnings)
    assert models["plain"]._evidence.tail.start < 15_000 < models["steady"]._evidence.tail.start


def test_a_cap_is_named_and_lightens_its_own_cell_alone():
    bank = drawn_bank(ORDINARY, (300, 300, 300))
    capped = bank | {FIRST: np.minimum(bank[FIRST], np.sort(bank[FIRST])[-15])}
    models = fit_cells(capped, years=10, threshold=THRESHOLD)
    assert [name for name, model in models.items() if "amounts_capped" in codes(model.warnings)] == [FIRST]
    own, *others = (model.var.value for model in models.values())
    assert own < 0.3 * capitals(bank)[0]
    without_it = capitals({name: amounts for name, amounts in bank.items() if name != FIRST})
    assert others == pytest.approx(without_it, rel=0.3)
