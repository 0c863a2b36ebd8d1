"""A steady bank whose losses are booked long after they occur."""

import re

import numpy as np
import pandas as pd
import pytest

from pipeline.audit.backtest import backtest_run
from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.compute import prepare
from tests.support import codes, synthetic_losses

RATE = 300
PERIOD = ("losses.threshold=10_000", "losses.start=2015-01-01", "as_of=2024-12-31")
BY_OCCURRENCE = "losses.date_basis=occurrence_date"


def export(first_year=2005, mean_lag=365, rate=RATE):
    """The losses that occurred from the first year on, and were booked by the end of 2024."""
    rows = synthetic_losses({"RB/EF": rate}, range(first_year, 2025)).rename(columns={"date": "occurrence_date"})
    lags = pd.to_timedelta(np.random.default_rng(1).exponential(mean_lag, len(rows)).astype(int), "D")
    rows["accounting_date"] = rows["occurrence_date"] + lags
    return rows[rows["accounting_date"].between("2015-01-01", "2024-12-31")]


def years_of(bank, *settings):
    plan, _ = prepare(bank.read(*PERIOD, *settings))
    return plan.cells[0].data.years


def test_each_method_has_its_order_of_dates(bank):
    bank.losses(
        "occurrence_date,discovery_date,accounting_date,gross_loss\n"
        "2020-01-01,2021-01-01,2022-01-01,10\n2020-02-01,2021-02-01,,20\n2020-03-01,,,30\n"
    )
    assert bank.events()["date"].dt.year.tolist() == [2022, 2021, 2020]
    assert bank.events("method=1.1")["date"].dt.year.tolist() == [2020, 2020, 2020]


def test_the_last_years_by_occurrence_count_for_the_share_that_an_exponential_lag_has_shown(bank):
    years = years_of(bank.losses(export()), BY_OCCURRENCE)
    shown = 1 - np.exp(-np.array([2, 1, 0])) * (1 - np.exp(-1))
    assert [year.exposure for year in years[-3:]] == pytest.approx(shown, abs=0.03)
    assert [year.exposure for year in years_of(bank, BY_OCCURRENCE, "method=1.1")] == [1] * 10


@pytest.mark.parametrize(("first_year", "basis"), [(2005, ()), (2015, ()), (2015, (BY_OCCURRENCE,))])
def test_a_lag_is_neither_a_trend_nor_dispersion(bank, first_year, basis):
    """An export that starts by occurrence also lacks the first years' bookings."""
    bank.losses(export(first_year))
    for year in years_of(bank, *basis):
        assert abs(year.count - RATE * year.exposure) < 3.5 * np.sqrt(RATE * year.exposure)
    summary = bank.summary(*PERIOD, *basis)
    assert summary["cells"][0]["frequency"]["mean"] == pytest.approx(RATE, rel=0.1)
    false_alarms = {"frequency_trend", "last_year_incomplete", "sparse_early_years", "reporting_lag"}
    assert not false_alarms & codes(summary["warnings"])
    assert ("reporting_lag_allowed_for" in codes(summary["warnings"])) == (first_year == 2015)


def test_first_months_that_the_lag_leaves_empty_are_no_late_start(bank):
    rows = export(2015)
    bank.losses(rows[rows["accounting_date"] > "2015-02-15"])
    assert "period_starts_late" not in codes(bank.read(*PERIOD).notices)
    assert "period_starts_late" in codes(bank.read(*PERIOD, "method=1.1", "losses.date_basis=accounting_date").notices)


def test_a_short_lag_changes_nothing(bank):
    assert [year.exposure for year in years_of(bank.losses(export(mean_lag=10)), BY_OCCURRENCE)] == [1] * 10


def advice_of(bank, *settings):
    (message,) = [each.message for each in bank.read(*PERIOD, *settings).notices if each.code == "reporting_lag"]
    key, value = re.search(r"set (\S+) = (.+)\.$", message).groups()
    return f"{key}={value}"


@pytest.mark.parametrize(
    ("mean_lag", "dropped", "settings"),
    [(365, [], ("method=1.1",)), (365, ["accounting_date"], ()), (120, ["accounting_date"], ())],
)
def test_where_the_lag_cannot_be_allowed_for_the_advice_restores_the_rate(bank, mean_lag, dropped, settings):
    bank.losses(export(mean_lag=mean_lag).drop(columns=dropped))
    summary = bank.summary(*PERIOD, *settings, advice_of(bank, *settings))
    assert summary["cells"][0]["frequency"]["mean"] == pytest.approx(RATE, rel=0.1)
    assert not {"reporting_lag", "last_year_incomplete", "frequency_trend"} & codes(summary["warnings"])


def test_the_advice_on_an_incomplete_last_year_restores_the_rate(bank):
    bank.losses(export(mean_lag=240).drop(columns="accounting_date").rename(columns={"occurrence_date": "date"}))
    (message,) = [each["message"] for each in bank.summary(*PERIOD)["warnings"] if "incomplete" in each["code"]]
    years = re.search(r"add (.+) to losses.gaps", message)[1]
    summary = bank.summary(*PERIOD, f"losses.gaps=[{years}]")
    assert summary["cells"][0]["frequency"]["mean"] == pytest.approx(RATE, rel=0.1)
    assert "last_year_incomplete" not in codes(summary["warnings"])


def test_occurrence_dates_that_reach_the_end_raise_no_alarm(bank):
    bank.losses(export(mean_lag=0).drop(columns="accounting_date"))
    assert "reporting_lag" not in codes(bank.read(*PERIOD).notices)


def test_the_backtest_expects_only_what_a_years_end_can_show(bank):
    run = bank.losses(export(rate=60)).publish(*PERIOD, BY_OCCURRENCE)
    found = backtest_run(run, 5, lambda done, total: None)
    assert found.events_test.verdict == "consistent"
    assert [year.observed for year in found.years] == pytest.approx([np.exp(-1)] * 5, abs=0.1)


def test_a_change_of_dates_with_the_method_is_the_methods_step_even_where_it_moves_the_start(bank):
    bank.losses(export(2013, rate=20))
    runs = [bank.publish("losses.threshold=10_000", f"method={name}") for name in ("1.1", "1.2")]
    steps = explain_move(*map(ComparedRun.of, runs)).as_json()["steps"]
    change = runs[1].summary.capital.required - runs[0].summary.capital.required
    assert {step["name"]: step["change"] for step in steps if step["change"]} == {"method": pytest.approx(change)}
