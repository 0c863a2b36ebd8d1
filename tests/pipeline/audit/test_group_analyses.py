"""`sensitivity`, `forecast` and `backtest` on a group's run, and on one of its entities."""

import pandas as pd
import pytest

from opcap.annual.compound import NO_STRESS
from pipeline.audit import forecast as forecasting
from pipeline.audit.backtest import backtest_run
from pipeline.audit.sensitivity import AddedLoss, analyse_sensitivity
from pipeline.audit.sensitivity.base_run import BaseRun
from pipeline.audit.sensitivity.cases import data_cases, judgement_cases
from pipeline.audit.sensitivity.new_loss import added_loss_case
from pipeline.audit.stored_model import model_inputs
from pipeline.compute import compute
from pipeline.entities.inputs import entity_inputs
from tests.groups import BANK, ENTITIES, FUND, LEASING, group_losses, write_group
from tests.support import Bank

LOSSES = group_losses()
ADDED = [AddedLoss("RB/EF", 5e7)]


def quietly(done, total):
    pass


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    bank = write_group(Bank(tmp_path_factory.mktemp("group")))
    scenario = f"business_line,event_type,return_period,loss,currency,entity\nRB,EF,30,2e6,GBP,{LEASING}\n"
    return bank.write("scenarios.csv", scenario).publish("scenarios.file=scenarios.csv")


def with_loss(entity, currency):
    row = LOSSES[:1].assign(event_id="NEW", gross_loss=5e7, entity=entity, currency=currency)
    assert (row["date"] == "2024-12-31").all()
    return pd.concat([LOSSES, row])


def inputs_with(bank, group, losses):
    write_group(bank, losses=losses).write("scenarios.csv", (group.path.parents[2] / "scenarios.csv").read_text())
    return bank.read("scenarios.file=scenarios.csv")


def test_a_loss_is_added_to_a_group_without_naming_an_entity(group, bank):
    base = BaseRun.of(model_inputs(group, also=["basel3"]))
    assert base.results.floor.required == pytest.approx(group.summary.capital.required, rel=1e-9)
    assert base.results.approaches["basel3"].capital == group.summary.capital.under("basel3")
    inputs_with(bank, group, with_loss(BANK, "EUR"))
    booked = bank.compute("scenarios.file=scenarios.csv")
    assert base.figures(added_loss_case(base, ADDED).inputs()).ama == pytest.approx(booked.floor.ama, rel=1e-9)


def test_the_sensitivity_of_the_entity_in_pounds(group, bank):
    entity = group.entity(LEASING)
    found = analyse_sensitivity(entity, ADDED, quietly)
    stored = entity.summary.capital
    (note,) = found.notes
    assert (found.currency, LEASING in note) == ("GBP", True)
    assert (found.base.ama, found.base.required) == pytest.approx((stored.ama, stored.required), rel=1e-9)
    booked = compute(entity_inputs(inputs_with(bank, group, with_loss(LEASING, "GBP")), LEASING))
    (added,) = (case for case in found.cases if case.case == "added_loss")
    assert added.ama == pytest.approx(booked.floor.ama, rel=1e-9)


@pytest.mark.parametrize("name", [BANK, LEASING, FUND])
def test_every_case_of_an_entity_starts_from_its_figure_and_keeps_the_groups_tail(group, name):
    entity = group.entity(name)
    base = BaseRun.of(model_inputs(entity))
    assert base.results.floor.ama == pytest.approx(entity.summary.capital.ama, rel=1e-9)
    cases = [case for case in (*data_cases(base), *judgement_cases(base, [])) if not case.key.startswith("family")]
    assert len(cases) > 5
    assert {case.inputs().rest_of_group for case in cases} == {base.inputs.rest_of_group} != {None}


def test_a_case_that_leaves_an_entity_no_loss_is_not_computed(bank):
    one_loss = LOSSES[LOSSES["entity"] == FUND][:1].assign(gross_loss=15_000)
    run = write_group(bank, losses=pd.concat([LOSSES[LOSSES["entity"] != FUND], one_loss])).publish()
    found = analyse_sensitivity(run.entity(FUND), [], quietly)
    assert {"largest_loss_removed", "threshold_doubled"} <= {case.case for case in found.not_computed}


@pytest.mark.parametrize("name", [None, LEASING, FUND])
def test_a_forecast_starts_from_the_stored_cells(group, name, monkeypatch):
    run = group.entity(name) if name else group
    compared = []
    monkeypatch.setattr(forecasting, "software_notes", lambda _, *figures: compared.extend(figures) or [])
    found = forecasting.forecast(run, 1, NO_STRESS, quietly)
    recomputed, stored = compared
    assert recomputed == pytest.approx(stored, rel=1e-9)
    assert found.currency == run.summary.currency
    assert sum(year.events for year in found.past) == run.summary.losses.events


def test_an_entitys_backtest_sees_the_rest_of_the_group_as_it_was_known(bank):
    def last_year(losses):
        run = write_group(bank, ENTITIES + "losses.years = 9\n", losses).publish("losses.years=10")
        (year,) = backtest_run(run.entity(LEASING), 9, quietly).years
        return year

    def with_huge_losses(year):
        is_raised = (LOSSES["entity"] == BANK) & (LOSSES["date"].dt.year == year)
        return LOSSES.assign(gross_loss=LOSSES["gross_loss"].mask(is_raised, LOSSES["gross_loss"] * 300))

    plain = last_year(LOSSES)
    own = LOSSES[(LOSSES["entity"] == LEASING) & (LOSSES["date"].dt.year == 2024)]
    assert (plain.year, plain.events, plain.loss) == (2024, len(own), pytest.approx(own["gross_loss"].sum()))
    assert last_year(with_huge_losses(2024)) == plain
    assert last_year(with_huge_losses(2023)).predicted[-1].loss > plain.predicted[-1].loss


def test_the_commands_take_a_group_or_an_entity(group):
    bank = Bank(group.path.parents[2])
    (year,) = bank.json("backtest", "--min-years", 9)["years"]
    assert year["events"] == (LOSSES["date"].dt.year == 2024).sum()
    assert bank.json("backtest", "--min-years", 9, "--entity", LEASING)["currency"] == "GBP"
    assert LEASING in bank.command("forecast", "--years", 1, "--entity", LEASING).stdout
    assert "has no entity" in bank.command("sensitivity", "--entity", "Leasing", status=2).stderr
