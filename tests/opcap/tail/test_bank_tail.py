"""The tail that is learnt across a bank: against known truths, and against an independent calculation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from opcap import GPD, Gamma, Lognormal, ModelError, Poisson, annual_loss, fit_cells
from opcap.cells.data import CellData, Year
from opcap.fitting.sample import Sample
from opcap.methods import METHODS, method_named
from opcap.methods.v1_1 import PRIOR
from opcap.tail.bank import learn_tail
from opcap.tail.cell import cell_tail
from opcap.tail.posterior import StepStatistics, find_posterior
from opcap.tail.severity import SlopedSeverity
from opcap.tail.spacings import TailLosses, spacings_of
from opcap.tail.steps import FINE_MIDDLES, MIDDLES
from tests.opcap.tail.banks import THRESHOLD, capitals, drawn_bank, severity_of, true_capital
from tests.support import codes

HEAVY = GPD(1.05, 15_000, THRESHOLD)
UNDATED = (Year(None, 10.0, 0, 0.0),)


def all_of(amounts):
    return TailLosses.whole(Sample.of(amounts, THRESHOLD))


def severity_alone(method, data):
    bank = method.fit_bank({"cell": replace(data, external=None)})
    return method.tail_of("cell", data.sample, bank.prior_for("cell")).severity


def test_a_flat_slope_is_a_pareto():
    severity = SlopedSeverity(100.0, np.full(FINE_MIDDLES.size, 0.4))
    truth, amounts = stats.pareto(2.5, scale=100), np.geomspace(100, 1e8, 30)
    assert severity.survival(amounts) == pytest.approx(truth.sf(amounts))
    assert severity.inverse_survival(truth.sf(amounts)) == pytest.approx(amounts)
    assert severity.mean == pytest.approx(truth.mean(), rel=1e-6)


def test_the_spacings_add_up_to_hills_estimate():
    amounts = HEAVY.quantile((np.arange(300) + 0.5) / 300)
    spacings = spacings_of(all_of(amounts), PRIOR.safeguards)
    assert spacings.counts.sum() == pytest.approx(300)
    assert spacings.sums.sum() / 300 == pytest.approx(np.log(amounts / THRESHOLD).mean())


@pytest.mark.parametrize("component", PRIOR.components, ids=lambda component: component.name)
def test_the_posterior_is_that_of_one_dense_optimisation(component):
    spacings = [spacings_of(all_of(amounts), PRIOR.safeguards) for amounts in drawn_bank(HEAVY, (30, 200)).values()]
    evidence = StepStatistics.of(np.array([s.counts for s in spacings]), np.array([s.sums for s in spacings]), PRIOR)
    belief = PRIOR.gaussian(component)
    counts, sums = evidence.counts.ravel(), evidence.sums.ravel()
    mean = np.tile(belief.mean, 2)
    covariance = np.kron(np.ones((2, 2)), belief.shared)
    covariance += np.kron(np.eye(2), belief.own)
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0))

    def cost(white):
        logs = mean + root @ white
        gradient = root.T @ (counts - sums * np.exp(-logs)) + white
        return counts @ logs + sums @ np.exp(-logs) + white @ white / 2, gradient

    best = optimize.minimize(cost, np.zeros(mean.size), jac=True, method="BFGS", tol=1e-9)
    logs = mean + root @ best.x
    curvature = np.eye(mean.size) + root.T * (sums * np.exp(-logs)) @ root
    first = slice(MIDDLES.size)

    found = find_posterior(evidence, belief)
    assert found.cells.ravel() == pytest.approx(logs, abs=1e-5)
    assert found.covariance[0] == pytest.approx((root @ np.linalg.solve(curvature, root.T))[first, first], abs=1e-5)
    assert found.log_evidence == pytest.approx(component.log_odds - best.fun - np.linalg.slogdet(curvature)[1] / 2)


def test_a_cell_solved_alone_has_the_posterior_of_the_whole_bank():
    samples = {name: all_of(amounts) for name, amounts in drawn_bank(HEAVY, (5, 80, 400)).items()}
    whole = learn_tail(samples, PRIOR)
    alone = cell_tail("cell 1", samples["cell 1"], None, whole.prior_for("cell 1"))
    without = learn_tail({name: samples[name] for name in ("cell 0", "cell 2")}, PRIOR)
    as_a_newcomer = cell_tail("cell 1", samples["cell 1"], None, without.prior_for("cell 1"))
    assert as_a_newcomer.slopes == pytest.approx(alone.slopes, rel=0.02)
    for own, joint in zip(alone.posteriors, whole.posteriors, strict=True):
        assert own.cells[0] == pytest.approx(joint.cells[1], abs=1e-6)
        assert own.covariance[0] == pytest.approx(joint.covariance[1], abs=1e-6)
        assert own.log_evidence == pytest.approx(joint.log_evidence, abs=1e-5)


@pytest.mark.parametrize("truth", [HEAVY, Lognormal(9, 2).above(THRESHOLD)], ids=["gpd 1.05", "lognormal"])
def test_capital_is_near_the_truth_in_the_median(truth):
    sizes = (60, 100, 200, 300, 500, 800)
    truths = np.array([true_capital(size, truth) for size in sizes])
    ratios = [capitals(drawn_bank(truth, sizes, seed)) / truths for seed in range(20)]
    assert 0.4 < np.median(ratios) < 2


def test_a_light_tail_with_much_data_stays_light_beside_heavy_ones():
    light = Gamma(2, 10_000).above(THRESHOLD)
    bank = drawn_bank(HEAVY, (300, 300, 300)) | {"light": light.sample(np.random.default_rng(1), 20_000)}
    assert capitals(bank)[-1] == pytest.approx(true_capital(20_000, light), rel=0.05)
    assert severity_of(bank, "light").inverse_survival(1e-5) < 2 * light.inverse_survival(1e-5)


def test_a_thin_cell_of_large_losses_keeps_its_own_sizes():
    large = np.array([0.8e6, 1.1e6, 1.5e6, 2e6, 3e6, 4e6])
    bank = drawn_bank(Lognormal(9, 1.5).above(THRESHOLD), (400, 200)) | {"thin": large}
    assert large.mean() / 2 < severity_of(bank, "thin").mean < 2 * large.mean()
    assert capitals(bank)[-1] > large.sum()


@pytest.mark.parametrize("threshold", [0, 1, THRESHOLD])
@pytest.mark.parametrize("losses", [[5e6], [5e6, 11_000]])
def test_capital_is_above_a_loss_of_the_last_ten_years(losses, threshold):
    bank = drawn_bank(Lognormal(9, 1.5).above(THRESHOLD), (400, 200)) | {"thin": np.array(losses)}
    assert capitals(bank, threshold)[-1] > 5e6


@pytest.mark.parametrize("method", METHODS[1:], ids=lambda method: method.name)
def test_losses_with_higher_thresholds_of_their_own_do_not_bias_the_severity(method):
    rng, truth = np.random.default_rng(1), Lognormal(9, 2).above(THRESHOLD)
    amounts, thresholds = truth.sample(rng, 40_000), rng.choice([THRESHOLD, 10 * THRESHOLD], 40_000)
    recorded = amounts >= thresholds
    severity = severity_alone(method, CellData(amounts[recorded], thresholds[recorded], THRESHOLD, UNDATED))
    chances = np.array([0.5, 0.1, 0.01])
    assert severity.inverse_survival(chances) == pytest.approx(truth.inverse_survival(chances), rel=0.06)


def test_heaps_of_round_amounts_and_ties_hardly_move_capital():
    bank = drawn_bank(Lognormal(9, 2).above(THRESHOLD), (150, 600))
    rounded = {name: np.array([float(f"{each:.2g}") for each in amounts]) for name, amounts in bank.items()}
    assert capitals(rounded) == pytest.approx(capitals(bank), rel=0.05)


def test_a_cell_of_one_repeated_amount_has_at_least_that_capital():
    fees = {"fees": np.full(500, 25_000.0)}
    plainly = 25_000 * stats.poisson.ppf(0.999, 50)
    assert plainly * 0.95 < capitals(fees)[0] < plainly * 2


@pytest.mark.parametrize("method", METHODS[1:], ids=lambda method: method.name)
def test_external_losses_pull_a_thin_cell_towards_their_tail(method):
    errors = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        own = CellData(HEAVY.sample(rng, 30), np.full(30, THRESHOLD), THRESHOLD, UNDATED)
        external = Sample.of(HEAVY.above(1e5).sample(rng, 1000), 1e5, 0.5)
        severities = [severity_alone(method, data) for data in (own, replace(own, external=external))]
        errors.append([np.log(each.inverse_survival(3e-4) / HEAVY.inverse_survival(3e-4)) for each in severities])
    alone, informed = np.sqrt(np.mean(np.square(errors), axis=0))
    assert informed < alone / 1.5


def test_a_heavy_cell_that_light_ones_pull_down_is_said_aloud():
    quantiles = (np.arange(400) + 0.5) / 400
    light = {name: Lognormal(9, 1.3).above(THRESHOLD).quantile(quantiles) for name in "ABC"}
    models = fit_cells(light | {"heavy": HEAVY.quantile(quantiles[5::10])}, years=10, threshold=THRESHOLD)
    assert [name for name, model in models.items() if "below_challengers" in codes(model.warnings)] == ["heavy"]


def test_a_cell_follows_its_own_losses_the_more_it_has():
    models = fit_cells(drawn_bank(HEAVY, (2, 100, 5000)), years=10, threshold=THRESHOLD)
    few, some, many = (model._evidence.tail.own_share for model in models.values())
    assert 0 < few < 0.2 < some < 0.7 < many <= 1


def test_the_cells_err_together_as_they_share_the_tail():
    models = fit_cells(drawn_bank(HEAVY, (60, 60, 60, 60)), years=10, threshold=THRESHOLD)
    spreads = [model._result.draws for model in models.values()]
    assert stats.spearmanr([spread.draws for spread in spreads], axis=1).statistic.min() > 0.2
    low, high = method_named(None).sum_of_draws(list(zip(models, spreads, strict=True))).interval(0.9)
    assert low < sum(model.var.value for model in models.values()) < high


@pytest.mark.parametrize("losses", [100, 1000])
def test_the_stored_points_rebuild_the_capital(losses):
    (model,) = fit_cells(drawn_bank(HEAVY, (losses,)), years=10, threshold=THRESHOLD).values()
    stored = model.severity.describe()
    slopes = -np.diff(np.log(stored["amounts"])) / np.diff(np.log(stored["chances"]))
    rebuilt = annual_loss(Poisson(losses / 10), SlopedSeverity(stored["threshold"], slopes, -np.log(stored["chances"])))
    assert rebuilt.quantile(0.999).value == pytest.approx(model.var.value, rel=1e-6)


@pytest.mark.parametrize(
    ("cells", "arguments", "message"),
    [
        ({}, {"years": 5}, "Give the losses by cell"),
        ({"A": []}, {"years": 5}, "A has no losses"),
        ({"A": [20, 30]}, {}, "observation period"),
        ({"A": [20], "B": [5]}, {"years": 5, "threshold": 10}, "^B: "),
        ({"A": [20], "B": [float("nan")]}, {"years": 5, "threshold": 10}, "^B: "),
        ({"A": [20], "B": [30]}, {"years": 5, "threshold": {"A": 10}}, "Give B a threshold"),
        ({"A": [20], "B": [30]}, {"loss_years": {"A": [2020]}}, "Give B its loss_years"),
    ],
)
def test_bad_arguments_name_their_cell(cells, arguments, message):
    with pytest.raises(ModelError, match=message):
        fit_cells(cells, **arguments)
