"""A bank whose year ends in June, against its twin whose every date is six months later."""

import re
from dataclasses import replace
from datetime import date

import duckdb
import pandas as pd
import pytest

from cli.rerun import _years_to_backfill
from opcap.approaches.basel3 import ITEMS
from pipeline.audit.verification import Status, verify
from pipeline.compute import compute
from pipeline.publication import publish_results
from pipeline.request import Request
from schemas.faults import InputError
from tests.support import Bank, codes, synthetic_losses
from warehouse.database import Warehouse
from warehouse.snapshot import take_snapshot

YEARS = range(2015, 2025)
QUICK = ("severity={family='lognormal', mu=10, sigma=1}", "frequency.family=poisson", "basel3={}")
CONFIG = """
currency = "EUR"
year_end = "{year_end}"
losses = {{ files = ["losses.csv"], threshold = 10_000, gaps = [2018] }}
income.file = "income.csv"
basel3.file = "accounts.csv"
rates.file = "rates.csv"
price_index.file = "prices.csv"
"""


def twin(folder, year_end, months_earlier):
    losses = synthetic_losses({"RB/EF": 25, "CB/CPBP": (8, 11, 1.8)})
    losses["currency"] = ["USD" if row % 3 == 1 else "EUR" for row in losses.index]
    losses["date"] -= pd.DateOffset(months=months_earlier)
    bank = Bank(folder).write("opcap.toml", CONFIG.format(year_end=year_end)).write("losses.csv", losses)
    by_year = pd.DataFrame({"year": [*YEARS, 2025]})
    growth = 1.03**by_year.index
    bank.write("income.csv", by_year.assign(business_line="RB", gross_income=4e8 * growth, currency="USD"))
    bank.write("accounts.csv", by_year.assign(**dict.fromkeys(ITEMS, 0) | {"fee_income": 2e9 * growth}))
    bank.write("rates.csv", by_year.assign(currency="USD", rate=0.75 * growth))
    return bank.write("prices.csv", by_year.assign(index=100 * growth))


@pytest.fixture
def june(tmp_path):
    return twin(tmp_path / "june", "06-30", months_earlier=6)


def test_a_june_bank_has_the_figures_of_its_december_twin(june, tmp_path):
    ours, our_tables = june.content()
    theirs, their_tables = twin(tmp_path / "december", "12-31", months_earlier=0).content()
    assert (ours["as_of"], ours["losses"]["start"]) == ("2024-06-30", "2014-07-01")
    assert (theirs["as_of"], theirs["losses"]["start"]) == ("2024-12-31", "2015-01-01")
    assert ours["capital"] == theirs["capital"]
    assert ours["basel3"]["multiplier"] == theirs["basel3"]["multiplier"] != 1
    assert codes(ours["warnings"]) == codes(theirs["warnings"])
    for name in ("loss_matrix", "backtest", "tsa", "basel3_or1", "basel3_or2", "basel3_or3"):
        pd.testing.assert_frame_equal(our_tables[name], their_tables[name])


def test_stored_runs_of_a_june_bank_are_named_verified_and_compared_by_its_years(june):
    first = june.publish("as_of=2023-06-30", *QUICK)
    quarter = june.publish("as_of=2023-09-30", *QUICK)
    assert (first.run_id, quarter.run_id) == ("2023-v1", "2024-Q1-v1")
    assert "income_year_open" in codes(quarter.summary.warnings)
    assert quarter.table("tsa")["year"].tolist() == [2021, 2022, 2023]
    assert verify(quarter, recompute=True).status is Status.REPRODUCED

    again = Request(june.folder, parent=first.run_id)
    rerun = publish_results(again, compute(again.read()))
    assert (rerun.run_id, rerun.summary.capital) == ("2023-v2", first.summary.capital)

    # The floor binds, and no financial year has closed between the two runs.
    assert quarter.summary.capital.required == first.summary.capital.floor
    assert [step.name for step in quarter.summary.movement.steps if step.change] == []


def test_the_warehouse_counts_by_financial_year(bank):
    bank.losses("date,gross_loss\n2023-06-30,100\n2023-07-01,200\n2024-06-30,400\n")
    warehouse = Warehouse(bank.folder)
    for year_end, years in (("12-31", [2023, 2023, 2024]), ("06-30", [2023, 2024, 2024])):
        snapshot = take_snapshot(bank.read(f"year_end={year_end}", "as_of=2024-06-30"))
        warehouse.store(snapshot)
        (cell,) = warehouse.loss_matrix(snapshot).cells.values()
        assert sorted(cell.years) == years
    assert warehouse.notices == []

    bank.publish("year_end=06-30")
    warehouse.index_runs()
    with duckdb.connect(warehouse.path, read_only=True) as connection:
        assert connection.sql("SELECT year, total FROM losses_by_year ORDER BY 1").fetchall() == [
            (2023, 100),
            (2024, 600),
        ]


def test_a_backfill_ends_with_the_last_closed_financial_year(june):
    assert _years_to_backfill(june.request(), None, None) == range(2017, 2025)
    assert _years_to_backfill(replace(june.request(), as_of=date(2024, 3, 31)), None, None) == range(2017, 2024)


@pytest.mark.parametrize("header", ["year", "date"])
@pytest.mark.parametrize("years", [("2023", "2024"), ("FY2022/23", "FY2023/24")])
def test_a_year_alone_is_a_financial_year(bank, header, years):
    bank.losses(f"{header},gross_loss\n{years[0]},100\n{years[1]},200\n")
    assert bank.events("year_end=03-31")["date"].dt.date.tolist() == [date(2023, 3, 31), date(2024, 3, 31)]


def test_a_what_if_cannot_move_losses_that_have_only_a_year(bank):
    run = bank.losses("year,gross_loss\n2023,100\n2024,200\n").publish()
    with pytest.raises(InputError, match="needs a new run"):
        Request(bank.folder, settings=("year_end=06-30",), parent=run.run_id).read()


def test_a_month_beside_a_financial_year_is_a_question(bank):
    bank.losses("Fiscal year,month,gross_loss\n2024,9,100\n")
    assert "do not settle a date" in bank.refusal("year_end=06-30")
    assert bank.account("year_end=06-30", 'losses.columns={month="",day=""}')["last_date"] == "2024-06-30"


def test_accounts_that_end_in_another_month_are_doubted(bank):
    bank.write("income.csv", "line,31 Dec 2023,31 Dec 2024\nRB,100,110\n")
    assert "year_ends_differ" in codes(bank.read("income.file=income.csv", "year_end=06-30").notices)
    assert "year_ends_differ" not in codes(bank.read("income.file=income.csv").notices)


def test_advice_names_the_days_of_the_financial_year(bank):
    losses = synthetic_losses({"RB/EF": 100}, years=range(2018, 2025))
    year = losses["date"].dt.year
    losses = losses[(year != 2022) & ((year > 2018) | (losses.index % 25 == 0))]
    bank.losses(losses.assign(date=losses["date"] - pd.DateOffset(months=6)))
    messages = " ".join(each["message"] for each in bank.summary("year_end=06-30")["warnings"])
    assert re.search(r"losses.gaps = \[.*, 2022\]", messages)
    assert "set the start to 2018-07-01" in messages
