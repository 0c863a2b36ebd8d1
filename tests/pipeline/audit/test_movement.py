"""The steps between two stored runs of a bank with random losses."""

import math

import pandas as pd
import pytest

from pipeline.audit.movement import ComparedRun, explain_move
from tests.pipeline.audit.movement_inputs import LARGE, QUICK, income
from tests.support import codes, synthetic_losses

CONFIG = f'{QUICK}[losses]\nthreshold = 10_000\n[income]\nfile = "income.csv"\n'
LOSSES = synthetic_losses({"RB/EF": 8, "RB/DPA": 4, "CB/EF": 0.4})


@pytest.fixture
def project(bank):
    return bank.losses(LOSSES).write("opcap.toml", CONFIG).write("income.csv", income(1e5))


def moves(before, after):
    movement = explain_move(ComparedRun.of(before), ComparedRun.of(after)).as_json()
    assert (movement["from"], movement["to"]) == (
        before.summary_json["capital"]["required"],
        after.summary_json["capital"]["required"],
    )
    assert math.fsum(step["change"] for step in movement["steps"]) == pytest.approx(
        movement["to"] - movement["from"], abs=1e-6
    )
    assert not any("note" in step for step in movement["steps"])
    return {step["name"]: step for step in movement["steps"] if step["change"]}


@pytest.mark.parametrize("columns", [list(LOSSES), list(LOSSES.drop(columns="event_id"))])
def test_one_large_loss_is_that_step_alone(project, columns):
    before = project.losses(LOSSES[columns]).publish()
    after = project.losses(pd.concat([LARGE, LOSSES])[columns]).publish()
    ((name, step),) = moves(before, after).items()
    assert (name, step["events"], step["largest"][0]["amount"], step["largest"][0]["date"]) == (
        "new_losses",
        1,
        3e7,
        "2020-05-05",
    )
    assert list(moves(after, before)) == ["removed_losses"]


def test_a_rejected_event_is_no_new_loss_and_a_new_one_has_the_date_that_places_it(project):
    ledger = LOSSES.assign(status="approved", accounting_date=LOSSES["date"])
    booked_later = LARGE.assign(status="approved", accounting_date=pd.Timestamp("2021-02-03"))
    rejected = booked_later.assign(event_id="NO LOSS", status="rejected")
    before = project.losses(ledger).publish()
    step = moves(before, project.losses(pd.concat([ledger, booked_later, rejected])).publish())["new_losses"]
    assert (step["events"], [loss["date"] for loss in step["largest"]]) == (1, ["2021-02-03"])


def test_a_rejection_is_a_changed_loss_and_a_stored_ledger_needs_no_file(project):
    many = LARGE.assign(event_id="MANY", gross_loss=60_000, count=3)
    provided = LARGE.assign(event_id="PAID", gross_loss=70_000, kind="Provision")
    ledger = pd.concat([LOSSES, many, provided, provided.assign(kind="Utilisation")])
    before = project.losses(pd.concat([LARGE, ledger])).publish()
    after = project.losses(pd.concat([LARGE.assign(status="Rejected"), ledger.assign(status="Closed")])).publish()
    (project.folder / "losses.csv").unlink()
    ((name, step),) = moves(before, after).items()
    assert (name, step["events"], step["largest"][0]["amount"]) == ("changed_losses", 1, -3e7)
    assert after.summary.losses.events == len(LOSSES) + 4
    assert after.table("inputs/losses")["status"].value_counts()["rejected"] == 1


def test_one_family_is_that_step_alone_and_a_large_fall_is_flagged(project):
    before, after = (
        project.publish(),
        project.publish("cells.RB/EF.severity.family=exponential", "cells.RB/EF.reason=simpler"),
    )
    found = moves(before, after)
    assert (list(found), found["model_choices"]["material_fall"]) == (["model_choices"], True)
    assert not moves(after, before)["model_choices"]["material_fall"]
    printed = project.json("diff", "2024-v1", "2024-v2")
    assert [step["name"] for step in printed["steps"] if step["change"]] == ["model_choices"]
    assert "MATERIAL" in project.command("diff", "2024-v1", "latest").stdout


def test_income_and_the_floor_are_each_that_step_alone(project):
    before, after = project.publish(), project.write("income.csv", income(1e8)).publish()
    assert list(moves(before, after)) == ["income"]
    assert list(moves(after, project.publish("floor.share=0.9", "standardised.betas.RB=0.2"))) == ["floor"]


def test_each_step_of_a_busy_year_equals_a_real_run_of_that_state(project):
    earlier = LOSSES[LOSSES["date"] < "2024-01-01"]
    before = project.losses(earlier).publish("losses.years=8")
    corrected = LOSSES.assign(gross_loss=LOSSES["gross_loss"].mask(LOSSES.index == earlier["date"].idxmax(), 9e5))
    final = corrected.drop(earlier["date"].nlargest(3).index[-1])
    settings = ["losses.years=8", "as_of=2024-12-31"]
    states = [
        (LOSSES, ["losses.years=9"]),
        *((losses, []) for losses in (LOSSES, corrected, final)),
        (final, ["severity.family=exponential"]),
    ]
    expected = [project.losses(losses).summary(*settings, *more)["capital"]["required"] for losses, more in states]

    after = project.publish(*settings, "severity.family=exponential", "level=0.9995")

    found = moves(before, after)
    assert list(found) == ["new_losses", "window", "changed_losses", "removed_losses", "model_choices", "config"]
    reached = (
        before.summary_json["capital"]["required"] + pd.Series([step["change"] for step in found.values()]).cumsum()
    )
    assert reached[:5].tolist() == pytest.approx(expected, rel=1e-9)
    assert [step["change"] for step in after.summary_json["movement"]["steps"] if step["change"]] == [
        step["change"] for step in found.values()
    ]
    assert "material_model_change" in codes(after.summary_json["warnings"])
    assert "Why capital moved" in (after.path / "report.html").read_text("utf-8")


def test_moving_the_start_past_a_large_loss_is_flagged(project):
    before = project.losses(pd.concat([LARGE, LOSSES])).publish()
    assert moves(before, project.publish("losses.start=2021-01-01"))["window"]["material_fall"]


def test_a_table_arrives_with_its_settings(project):
    project.write("s.csv", "business_line,event_type,return_period,loss\nRB,EF,20,5e6\n")
    found = moves(project.publish(), project.publish("scenarios.file=s.csv", "scenarios.tail_shape=0.2"))
    assert (list(found), found["other_inputs"]["material_fall"]) == (["other_inputs"], False)


def test_only_modelled_losses_are_named_in_the_reporting_currency_and_a_new_column_is_no_change(project):
    plain = LOSSES.drop(columns="event_id")
    before = project.losses(plain).publish("currency=EUR")
    extra = pd.concat([LARGE.assign(kind="near_miss"), LARGE.assign(currency="JPY", exchange_rate=0.01)]).drop(
        columns="event_id"
    )
    after = project.losses(pd.concat([plain, extra]).fillna({"currency": "EUR"})).publish("currency=EUR")
    ((name, step),) = moves(before, after).items()
    assert (name, step["events"], [each["amount"] for each in step["largest"]]) == ("new_losses", 1, [300_000])


def test_a_row_that_stops_being_a_repeat_is_a_change_of_the_losses(project):
    def export(second_ticket):
        twice = pd.concat([LARGE.assign(ticket="T1"), LARGE.assign(ticket=second_ticket)])
        return project.losses(pd.concat([twice, LOSSES.assign(ticket="T0")])).publish(
            "losses.duplicates=drop", "losses.ignore=ticket"
        )

    assert list(moves(export("T1"), export("T2"))) == ["changed_losses"]
