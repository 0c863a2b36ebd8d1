"""Each case against a real run on files or a config that are edited that way."""

import numpy as np
import pandas as pd
import pytest

from pipeline.audit.sensitivity import AddedLoss, analyse_sensitivity
from schemas.faults import InputError
from tests.support import Bank, synthetic_losses

CONFIG = """
dependence.years = 20_000
severity.replicates = 19
income.file = "income.csv"
losses.threshold = 10_000
"""
STATED = """
dependence.years = 100_000
[cells."RB/EF"]
reason = "stated"
frequency = { family = "poisson", mean = 20 }
severity = { family = "lognormal", mu = 10, sigma = 1.5 }
"""
SCENARIOS = "scenario,business_line,event_type,return_period,loss\na,RB,EF,{},4e6\na,RB,EF,{},9e6\n"
PLAIN = synthetic_losses({"RB/EF": 6, "CB/CPBP": 3})
# The largest event has two postings, neither of which is the largest row.
HALVES = PLAIN.head(2).assign(event_id="BIG", gross_loss=PLAIN["gross_loss"].max() * np.array([0.7, 0.8]))
LOSSES = pd.concat([PLAIN, HALVES], ignore_index=True)


def income(amount):
    return f"year,business_line,gross_income\n2024,RB,{amount}\n"


def project(folder, losses=LOSSES):
    return Bank(folder).losses(losses).write("opcap.toml", CONFIG).write("income.csv", income(1e9))


def studied(run, *added):
    found = analyse_sensitivity(run, [AddedLoss.parse(text) for text in added], lambda done, total: None)
    return found, {case.case: case for case in found.cases}


def new_loss(cell, amount):
    line, kind = cell.split("/")
    row = {"date": pd.Timestamp("2024-12-31"), "business_line": line, "event_type": kind, "gross_loss": amount}
    return pd.DataFrame([row | {"event_id": f"new in {cell}"}])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return studied(project(tmp_path_factory.mktemp("bank")).publish(), "RB/EF=50m", "TS/IF=2_000_000")


@pytest.mark.parametrize(
    ("case", "losses", "settings"),
    [
        ("largest_loss_removed", PLAIN, ()),
        ("largest_loss_repeated", pd.concat([LOSSES, HALVES.assign(event_id="TWIN")]), ()),
        ("oldest_year_dropped", LOSSES[LOSSES["date"] >= "2016"], ()),
        ("threshold_doubled", LOSSES, ("losses.threshold=20_000",)),
        ("added_loss", pd.concat([LOSSES, new_loss("RB/EF", 5e7), new_loss("TS/IF", 2e6)]), ()),
        ("severity_up_20", LOSSES.assign(gross_loss=1.2 * LOSSES["gross_loss"]), ("losses.threshold=12_000",)),
        ("long_run_mean", LOSSES, ("frequency.family=negative_binomial",)),
        ("family_gpd", LOSSES, ("severity.family=gpd",)),
        ("method_per_cell", LOSSES, ("severity.method=per_cell",)),
        ("dependence_t_copula", LOSSES, ("dependence.model=t_copula",)),
        ("level_99_5", LOSSES, ("level=0.995",)),
    ],
)
def test_a_case_is_a_real_run(study, tmp_path, case, losses, settings):
    found, cases = study
    real = project(tmp_path, losses).compute(*settings).floor
    assert (cases[case].ama, cases[case].required) == pytest.approx((real.ama, real.required), rel=1e-4)
    assert cases[case].change == pytest.approx(real.required - found.base.required, abs=1e-4 * real.required)


def test_the_cases_are_ranked_and_those_that_do_not_apply_are_left_out(study):
    found, cases = study
    effects = [abs(case.model_change) for case in found.cases]
    assert effects == sorted(effects, reverse=True)
    assert cases["severity_up_20"].ama == pytest.approx(1.2 * found.base.ama, rel=1e-4)
    assert {"no_insurance", "no_scenarios", "no_external_losses", "dependence_sum"}.isdisjoint(cases)
    assert "no fit in any cell" in next(each.reason for each in found.not_computed if each.case == "family_gumbel")


def test_the_reverse_loss_does_what_it_says(study, tmp_path):
    found, _ = study
    assert [each.question for each in found.reverse] == ["above_floor", "requirement_up_10"]
    for answer, factor in zip(found.reverse, (1, 1.1), strict=True):
        real = project(tmp_path, pd.concat([LOSSES, new_loss(answer.cell, answer.loss)])).compute().floor
        assert real.ama == pytest.approx(factor * found.base.required, rel=0.005)


def test_a_stated_bank_with_scenarios_and_insurance(bank):
    policy = "insurance=[{cells=['RB/EF','a'],limit=2e6}]"
    settings = ("scenarios={file='s.csv',separate=true}", policy)
    bank.write("opcap.toml", STATED).write("s.csv", SCENARIOS.format(10, 50))
    found, cases = studied(bank.publish(*settings))
    assert (found.reverse, found.not_computed) == ((), ())
    assert {case.group for case in found.cases} == {"size", "judgement"}

    def ama(*changed):
        return pytest.approx(bank.compute(*changed).floor.ama, rel=1e-4)

    assert cases["no_insurance"].ama == ama(settings[0])
    assert cases["no_scenarios"].ama == ama(policy.replace(",'a'", ""))
    bank.write("s.csv", SCENARIOS.format(5, 25))
    assert cases["scenarios_twice_as_frequent"].ama == ama(*settings)
    bank.write("s.csv", SCENARIOS.format(10 / 1.2, 50 / 1.2))
    assert cases["frequency_up_20"].ama == ama(*settings, "cells.RB/EF.frequency.mean=24")


def test_a_loss_under_basels_name_is_refused_where_the_bank_has_its_own(bank):
    run = project(bank.folder, LOSSES.replace("RB", "Cards")).publish("taxonomy.lines.Cards=RB")
    with pytest.raises(InputError, match='Name one: "Cards"'):
        studied(run, "RB/EF=50m")


def test_a_repeated_loss_without_an_id_is_not_dropped_as_a_repeat(bank):
    losses = PLAIN.drop(columns=["event_id", "business_line", "event_type"])
    bank.write("opcap.toml", "losses.threshold = 10_000\nseverity = {family = 'lognormal', replicates = 19}")
    _, cases = studied(bank.losses(losses).publish("losses.duplicates=drop"), "RB/EF=5k")
    twice = pd.concat([losses, losses.nlargest(1, "gross_loss")])
    assert cases["largest_loss_repeated"].ama == pytest.approx(bank.losses(twice).compute().floor.ama, rel=1e-4)
    assert (cases["added_loss"].change, "below the threshold" in cases["added_loss"].note) == (0, True)


@pytest.mark.parametrize(
    ("text", "amount"), [("A=B/C=1.5bn", 1.5e9), ("X=50 M", 5e7), ("X=5e7", 5e7), ("X=50,000,000", 5e7)]
)
def test_amounts_as_people_type_them(text, amount):
    assert AddedLoss.parse(text) == AddedLoss(text.rpartition("=")[0], amount)


@pytest.mark.parametrize("text", ["RB/EF", "RB/EF=", "RB/EF=-5", "RB/EF=0", "RB/EF=1,500", "RB/EF=nan", "RB/EF=1e999"])
def test_an_amount_that_is_none_or_is_ambiguous_is_refused(text):
    with pytest.raises(InputError, match="is not CELL=AMOUNT"):
        AddedLoss.parse(text)


def test_a_case_that_overflows_has_a_reason_and_no_figure(bank):
    heavy = STATED.replace('family = "lognormal", mu = 10, sigma = 1.5', 'family = "gpd", shape = 3.7, scale = 1e4')
    found, cases = studied(bank.write("opcap.toml", heavy).publish())
    (missing,) = (case for case in found.not_computed if case.case == "level_99_97")
    assert "overflowed" in missing.reason
    assert "level_99_5" in cases
