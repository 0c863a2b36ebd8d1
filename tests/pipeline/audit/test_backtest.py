"""A run's backtest is its forecast, made from nothing but the past."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from opcap.annual.compound import NO_STRESS
from pipeline.audit.backtest import backtest_run
from pipeline.audit.forecast import forecast
from schemas.faults import InputError
from tests.support import ROOT, synthetic_losses
from warehouse.runs import find_run

YEARS = range(2017, 2025)
THRESHOLD = "losses.threshold=10_000"


def quiet(done, total):
    pass


def backtest_of(bank, *settings, min_years=5):
    return backtest_run(bank.publish(*settings), min_years, quiet)


@pytest.fixture
def losses():
    return synthetic_losses({"RB/EF": 12, "CB/EDPM": 6}, YEARS)


@pytest.mark.parametrize("dependence", ["model='sum'", "model='t_copula',correlation=0.5,years=20_000"])
def test_a_years_prediction_is_the_forecast_of_the_run_before_it(bank, losses, dependence):
    settings = (THRESHOLD, f"dependence={{{dependence}}}")
    (year,) = backtest_of(bank.losses(losses), *settings, min_years=7).years
    then = forecast(bank.publish(*settings, "as_of=2023-12-31"), 1, NO_STRESS, quiet)
    for tested, projection in zip((year, *year.by_type), (then, *then.by_type), strict=True):
        for level in (0.5, 0.9, 0.99):
            assert tested.at(level).loss == pytest.approx(projection.loss(1, level), rel=1e-9)
    actual = losses[losses["date"].dt.year == 2024]["gross_loss"]
    assert (year.year, year.events, year.loss) == (2024, len(actual), pytest.approx(actual.sum()))


def write_ledger(bank, losses, future):
    """All that is dated after 2022 depends on `future`: losses, postings, recoveries, rates, prices and peers."""
    later = losses["date"].dt.year > 2022
    rows = losses.assign(
        gross_loss=losses["gross_loss"] * np.where(later, 1 / future, 1),
        currency=np.where(losses.index % 3, "EUR", "USD"),
        recovery=1000.0 * future,
        recovery_date="2023-06-01",
        root_event_id="",
    ).rename(columns={"date": "occurrence_date"})
    rows["accounting_date"] = rows["occurrence_date"]
    old = rows[~later].head(5 * future).assign(accounting_date=pd.Timestamp("2023-03-01"), recovery=0.0)
    top_ups = old.assign(gross_loss=1e6 * future, root_event_id=f"R{future}")  # the root joins the old events
    reversals = old.head(future).assign(gross_loss=-5000.0)
    late = old.assign(event_id="late " + old["event_id"], business_line="TS")
    bank.losses(pd.concat([rows, top_ups, reversals, late]))
    years = np.array(YEARS)
    moved = np.where(years > 2022, future, 1)
    bank.write("rates.csv", pd.DataFrame({"currency": "USD", "year": years, "rate": 1.1 * moved}))
    bank.write("index.csv", pd.DataFrame({"year": years, "index": 1.03 ** (years - 2017) * 100 * moved}))
    peers = synthetic_losses({"RB/EF": (5, 13, 1.5)}, YEARS, 1e6, seed=5).drop(columns="event_id")
    peers["gross_loss"] *= np.where(peers["date"].dt.year > 2022, future, 1)
    bank.write("peers.csv", peers)
    bank.write("scenarios.csv", f"business_line,event_type,return_period,loss\nRB,EF,5,{future}e6\n")


@pytest.mark.parametrize("rules", [("method=1.1",), ("price_index.base_year=2024", "losses.years=8")])
def test_nothing_after_a_year_changes_it_or_the_next_years_prediction(bank, losses, rules):
    files = ("rates.file=rates.csv", "price_index.file=index.csv", "scenarios.file=scenarios.csv")
    files += ("rates.labels.USD=EUR per USD", "price_index.kind=index")  # the altered future is implausible
    peers = "external={file='peers.csv',threshold=1e6}"
    found = []
    for future in (1, 3):
        write_ledger(bank, losses, future)
        found.append(backtest_of(bank, "currency=EUR", *files, peers, *rules).years)
    one, other = found
    assert one[0].year == 2022
    assert one[0] == other[0]
    assert one[1].predicted == other[1].predicted
    assert one[1].loss != other[1].loss
    assert one[2].predicted != other[2].predicted


def test_a_years_losses_are_in_the_prices_of_its_prediction(bank, losses):
    bank.losses(losses).write("index.csv", pd.DataFrame({"year": YEARS, "index": [100] * 7 + [125]}))
    (year,) = backtest_of(bank, THRESHOLD, "price_index.file=index.csv", min_years=7).years
    real = losses[losses["date"].dt.year == 2024]["gross_loss"] / 1.25
    assert year.loss == pytest.approx(real[real >= 10_000].sum())


def test_a_stated_model_is_tested_on_what_was_recorded(bank, losses):
    """Half of a year, from the threshold up; and a cell that starts later or is excluded is on neither side."""
    stated = "frequency={family='poisson',mean=30},severity={family='lognormal',mu=9,sigma=2}"
    cells = (f"cells.RB/EF={{reason='r',{stated}}}", "cells.CB/EDPM={reason='r',start=2024-01-01}")
    (year,) = backtest_of(bank.losses(losses), THRESHOLD, *cells, "as_of=2024-06-30", min_years=7).years
    count = len(losses.query("event_type == 'EF' and '2024-01-01' <= date <= '2024-06-30'"))
    truth = stats.poisson(30 * 182 / 366 * stats.lognorm(2, scale=np.exp(9)).sf(10_000))
    assert (year.events, year.events_rank) == (count, pytest.approx(truth.cdf(count) - truth.pmf(count) / 2))


def test_a_year_that_admits_no_model_is_listed_with_the_reason(bank, losses):
    few = pd.concat([losses[losses["date"].dt.year > 2022], losses[losses["date"].dt.year == 2022].head(1)])
    found = backtest_of(bank.losses(few), THRESHOLD, "severity.family=lognormal", min_years=1)
    assert [each.year for each in found.years] == [2024]
    assert [(each.year, "different amounts" in each.reason) for each in found.not_predicted] == [(2023, True)]


def test_too_short_or_undated_a_history_is_refused(bank, losses):
    with pytest.raises(InputError, match="Give --min-years 7"):
        backtest_of(bank.losses(losses), min_years=8)
    with pytest.raises(InputError, match="no dated losses"):
        backtest_of(bank.losses(losses.drop(columns="date")), "losses.years=8")


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_a_released_run_is_tested_by_its_own_method(bank, release):
    with zipfile.ZipFile(ROOT / "tests" / "releases" / f"project-{release}.zip") as archive:
        archive.extractall(bank.folder)
    found = bank.json("backtest")
    assert (found["method"], found["not_predicted"]) == (release, [])
    past = forecast(find_run(bank.folder, "latest"), 1, NO_STRESS, quiet).past
    assert [each["year"] for each in found["years"]] == [each.year for each in past[5:]]
    assert all(0 < each["events_rank"] < 1 for each in found["years"])
