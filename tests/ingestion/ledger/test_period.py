"""The period observed and the threshold are facts to establish."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ingestion.loss_summary import summarise_losses
from opcap.approaches.basel3 import ITEMS
from opcap.fitting.threshold import find_edge
from opcap.frequency.gaps import unlikely_gaps
from tests.support import codes, synthetic_losses

PLAIN = ("losses.threshold=10000", "as_of=2024-12-31", "severity.family=lognormal")


def message(warnings, code):
    (found,) = [warning["message"] for warning in warnings if warning["code"] == code]
    return found


def advice(warnings, code):
    return re.search(r"\S+ = .*(?=\.$)", message(warnings, code))[0]


def test_a_settlement_inside_the_window_counts_though_its_event_began_before(bank):
    bank.losses(
        "event_id,date,gross_loss\nA,2021-05-01,20000\nX1,2018-06-01,4000\nX1,2023-03-01,40000000\n"
        "OLD,2018-06-01,9000000\nOLD,2022-03-01,-2000000\n"
    )
    inputs = bank.read(*PLAIN, "losses.years=5")
    events, account = inputs.losses.events.set_index("event_id"), summarise_losses(inputs).as_json()
    assert events["amount"].to_dict() == {"A": 20_000, "X1": 40_000_000}
    assert events.loc["X1", "date"] == pd.Timestamp("2023-03-01")
    assert '1 event ("X1": 40,000,000) began before' in message(account["warnings"], "early_postings")
    assert (account["rows_used"], account["left_out"]) == (2, {"below_threshold": 0, "before_start": 3})


def test_a_loss_that_occurred_before_the_window_and_was_booked_in_it(bank):
    bank.losses("occurrence_date,accounting_date,gross_loss\n2018-06-01,2023-03-01,4e7\n2021-05-01,2021-06-01,2e4\n")
    assert bank.account(*PLAIN, "losses.years=5")["total"] == 40_020_000
    chosen = bank.account(*PLAIN, "losses.years=5", "losses.date_basis=occurrence_date")
    assert chosen["total"] == 20_000
    assert "row 2: 40,000,000" in message(chosen["warnings"], "early_postings")


@pytest.mark.parametrize("window", [(), ("losses.years=10",)])
def test_an_export_that_starts_in_october_is_noticed(bank, window):
    losses = synthetic_losses({"RB/EF": 60}, range(2021, 2025)).query("date >= '2021-10-01'")
    setting = advice(bank.losses(losses).account(*PLAIN, *window)["warnings"], "period_starts_late")
    assert setting == "losses.start = 2021-10-01"
    summary = bank.summary(*PLAIN, *window, setting, "method=1.1")
    assert summary["cells"][0]["frequency"] == {
        "family": "poisson",
        "mean": pytest.approx(len(losses) / (3 + 92 / 365)),
    }
    assert "period_starts_late" not in codes(summary["warnings"])


@pytest.mark.parametrize(
    ("first", "last", "years"), [("2022-01-01", "2022-12-31", 4), ("2022-03-01", "2022-08-31", 5 - 184 / 365)]
)
def test_time_without_rows_is_named_and_can_be_left_out(bank, first, last, years):
    losses = synthetic_losses({"RB/EF": 200}, range(2020, 2025))
    losses = losses[~losses["date"].between(first, last)]
    setting = advice(bank.losses(losses).account(*PLAIN)["warnings"], "period_without_losses")
    summary = bank.publish(*PLAIN, setting, "method=1.1").summary_json
    assert summary["cells"][0]["frequency"]["mean"] == pytest.approx(len(losses) / years)
    assert codes(summary["warnings"]) & {"period_left_out", "period_without_losses"} == {"period_left_out"}
    assert bank.json("verify", "--recompute")["ok"]


def test_one_cells_missing_year_is_its_own_and_rows_in_a_gap_are_counted(bank):
    losses = synthetic_losses({"RB/EF": 80, "CB/EF": 80}, range(2020, 2025))
    losses = losses[(losses["business_line"] == "RB") | (losses["date"].dt.year != 2022)]
    setting = advice(bank.losses(losses).account(*PLAIN)["warnings"], "period_without_losses")
    assert setting == 'cells."CB/EF".gaps = [2022]'
    assert [cell["years"] for cell in bank.summary(*PLAIN, setting)["cells"]] == [5, 4]
    in_2021 = int((losses["date"].dt.year == 2021).sum())
    assert bank.account(*PLAIN, "losses.gaps=[2021]")["left_out"]["period_left_out"] == in_2021


@pytest.mark.parametrize(
    ("gaps", "problem"),
    [("[[2022-05-01,2022-01-01]]", "Swap"), ("[2022-05-01,2022-06-01]", "a year or a pair"), ("[2024]", "no day")],
)
def test_a_gap_that_cannot_be_is_refused(bank, gaps, problem):
    assert problem in bank.losses("date,gross_loss\n2024-03-01,20000\n").refusal(*PLAIN, f"losses.gaps={gaps}")


def test_even_losses_and_batches_seldom_look_silent():
    rng = np.random.default_rng(1)
    alarms = [bool(unlikely_gaps(rng.integers(0, 1826, size), 1826, 0.01)) for size in [5, 30, 200] * 400]
    assert np.mean(alarms) < 0.03
    assert unlikely_gaps(np.repeat(np.arange(90, 1826, 91), 500), 1826, 0.01) == []


def test_inflation_over_a_fixed_threshold_is_no_overdispersion(bank):
    rng, prices = np.random.default_rng(3), {year: 1.09 ** (year - 2024) for year in range(2015, 2025)}
    years = np.repeat(list(prices), rng.poisson(600, 10))
    nominal = rng.lognormal(9, 1.5, years.size) * [prices[year] for year in years]
    days = pd.to_datetime(years.astype(str)) + pd.to_timedelta(rng.integers(0, 365, years.size), "D")
    bank.losses(pd.DataFrame({"date": days, "gross_loss": nominal.round(2)}).query("gross_loss >= 1e4"))
    bank.write("p.csv", pd.DataFrame({"year": list(prices), "index": list(prices.values())}))
    # 44.4% of a lognormal(9, 1.5) lies above 10,000.
    frequency = bank.summary(*PLAIN, "price_index.file=p.csv", "method=1.1")["cells"][0]["frequency"]
    assert frequency == {"family": "poisson", "mean": pytest.approx(600 * 0.444, rel=0.05)}
    assert "price_index.file" in message(bank.summary(*PLAIN)["warnings"], "frequency_trend")


def test_an_income_year_counts_only_once_it_has_closed(bank):
    bank.write("i.csv", "year,business_line,gross_income\n2021,RB,400\n2022,RB,400\n2023,RB,400\n2024,RB,100\n")
    in_march, in_december = (bank.summary("income.file=i.csv", f"as_of={day}") for day in ("2024-03-31", "2024-12-31"))
    assert (in_march["capital"]["bia"], in_march["capital"]["tsa"]) == pytest.approx((60, 48))
    assert codes(in_march["warnings"]) == {"income_year_open"}
    assert codes(in_december["warnings"]) == {"income_year_partial"}


def test_a_year_that_is_still_open_today_does_not_set_the_as_of_date(bank):
    year = date.today().year
    bank.write("i.csv", f"year,gross_income\n{year - 1},400\n{year},100\n")
    assert bank.summary("income.file=i.csv")["capital"]["bia"] == pytest.approx(60)
    assert "as_of_in_future" in codes(bank.summary("income.file=i.csv", f"as_of={year + 1}-12-31")["warnings"])


@pytest.mark.parametrize("stated", [(), ("losses.threshold=1000",)])
def test_a_threshold_is_checked_against_the_amounts(bank, stated):
    losses = synthetic_losses({"RB/EF": 30})
    losses.loc[5, "gross_loss"] = 1200
    assert advice(bank.losses(losses).account(*stated)["warnings"], "threshold_doubtful") == "losses.threshold = 10_000"
    assert "threshold_doubtful" not in codes(bank.account("losses.threshold=10000")["warnings"])


def test_a_cell_with_a_higher_threshold_than_the_others_is_named(bank):
    parts = [synthetic_losses({"RB/EF": 50}), synthetic_losses({"CB/EF": 10}, threshold=50_000)]
    warnings = bank.losses(pd.concat(parts).drop(columns="event_id")).account(*PLAIN)["warnings"]
    assert advice(warnings, "threshold_doubtful") == 'cells."CB/EF".threshold = 50_000'


def test_smooth_amounts_seldom_show_an_edge():
    rng = np.random.default_rng(2)
    assert np.mean([find_edge(rng.lognormal(9, 2, size), 0) is not None for size in [20, 60, 300, 5000] * 100]) < 0.02


def test_a_threshold_that_was_raised_on_the_way_is_noticed(bank):
    losses = synthetic_losses({"RB/EF": 150}, range(2019, 2025))
    losses = losses[(losses["date"] < "2022") | (losses["gross_loss"] >= 20_000)]
    assert "of 2022, 2023, 2024" in message(bank.losses(losses).account(*PLAIN)["warnings"], "threshold_doubtful")


def test_advice_on_a_gap_keeps_those_already_stated(bank):
    losses = synthetic_losses({"RB/EF": 100}, range(2019, 2025))
    bank.losses(losses[~losses["date"].dt.year.isin([2020, 2022])])
    warnings = bank.account(*PLAIN, "losses.gaps=[2022]")["warnings"]
    assert advice(warnings, "period_without_losses") == "losses.gaps = [2020, 2022]"


def test_a_late_reversal_does_not_hide_a_stale_export(bank):
    losses = synthetic_losses({"RB/EF": 100}, range(2020, 2025)).query("date < '2024-09'")
    late = losses.head(1).assign(date=pd.Timestamp("2024-12-20"), gross_loss=-100)
    assert "losses_stop_early" in codes(bank.losses(pd.concat([losses, late])).account(*PLAIN)["warnings"])


def test_basel_iii_under_gaps(bank):
    losses = synthetic_losses({"RB/EF": 40, "CB/EF": 40}, range(2017, 2025))
    bank.write("b.csv", pd.DataFrame([{"year": 2024} | dict.fromkeys(ITEMS, 2e9)]))
    settings = (*PLAIN, "basel3.file=b.csv", "frequency.family=poisson")
    kept = losses[(losses["date"].dt.year != 2022) & (losses["gross_loss"] >= 20_000)]
    days = pd.to_datetime(["2021-12-30", "2022-01-03"])
    error = losses.head(2).assign(event_id="X", date=days, gross_loss=[5e7, -5e7])
    summary = bank.losses(pd.concat([losses, error])).summary(*settings, "losses.gaps=[2022]")
    assert summary["basel3"]["mean_annual_loss"] == pytest.approx(kept["gross_loss"].sum() / 7)

    warnings = bank.losses(kept).summary(*settings, "losses.years=2", "cells.CB/EF.gaps=[2019]")["warnings"]
    assert re.search("CB/EF has a start or a gap.*from 2021-12", message(warnings, "basel3_sparse_years"))
