"""Two ways to write one bank give one figure."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingestion.ledger.netting import Netting
from tests.support import Bank, codes

HEADER = "event_id,date,gross_loss,recovery,currency\n"
DOLLAR = {2020: 0.8, 2021: 1.25, 2022: 0.5, 2023: 1.0}
PRICES = {2020: 100, 2021: 125, 2022: 160, 2023: 200}
CONFIG = """
currency = "EUR"
as_of = 2023-12-31
losses = { threshold = 1000, duplicates = "keep", sign = "positive", amounts = "postings" }
rates.file = "rates.csv"
price_index.file = "prices.csv"
"""


def ledger(bank, rows):
    bank.write("rates.csv", "currency,year,rate\n" + "".join(f"USD,{y},{rate}\n" for y, rate in DOLLAR.items()))
    bank.write("prices.csv", "year,index\n" + "".join(f"{y},{level}\n" for y, level in PRICES.items()))
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return bank.write("opcap.toml", CONFIG).losses(HEADER + text)


def modelled(bank):
    """All that the cell's model is given."""
    losses = bank.read().losses
    events = losses.events.sort_values("event_id")
    money = events[["amount", "threshold"]].to_numpy().ravel().tolist()
    return (
        losses.default_window,
        events["event_id"].tolist(),
        events["date"].tolist(),
        pytest.approx(money, rel=1e-9),
        money,
    )


def assert_same_bank(folders, one, other):
    first, second = (modelled(ledger(Bank(folders.mktemp("bank")), rows)) for rows in (one, other))
    assert first[:3] == second[:3]
    assert first[3] == second[4]


days = st.dates(date(2020, 1, 1), date(2023, 12, 31))
currencies = st.sampled_from(["EUR", "USD"])
posting = st.tuples(st.sampled_from("ABCD"), days, st.integers(4, 4000).map(lambda n: n * 500), st.just(0), currencies)
postings = st.lists(posting, min_size=1, max_size=8)


@settings(max_examples=20)
@given(postings, st.integers(1, 1999))
def test_splitting_a_posting_changes_nothing(tmp_path_factory, rows, part):
    (event, day, gross, _, currency), *rest = rows
    split = [(event, day, part, 0, currency), *rest, (event, day, gross - part, 0, currency)]
    assert_same_bank(tmp_path_factory, rows, split)


@settings(max_examples=20)
@given(postings, st.sampled_from("ABZ"), days, days, currencies)
def test_adding_and_reversing_a_posting_changes_nothing(tmp_path_factory, rows, event, one, other, currency):
    error = [(event, min(one, other), 50_000_001, 0, currency), (event, max(one, other), -50_000_001, 0, currency)]
    assert_same_bank(tmp_path_factory, rows, rows + error)


@settings(max_examples=20)
@given(postings)
def test_booking_in_another_currency_at_the_same_value_changes_nothing(tmp_path_factory, rows):
    in_euros = [
        (event, day, gross * (DOLLAR[day.year] if currency == "USD" else 1), 0, "EUR")
        for event, day, gross, _, currency in rows
    ]
    assert_same_bank(tmp_path_factory, rows, in_euros)


@settings(max_examples=20)
@given(postings, st.dates(date(2020, 1, 1), date(2021, 12, 31)), st.integers(0, 700), currencies)
def test_a_recovery_on_its_own_row_is_one_on_the_row_of_the_loss(tmp_path_factory, rows, day, wait, currency):
    together = [("Z", day, 9_000_000, 8_000_000, currency)]
    apart = [("Z", day, 9_000_000, 0, currency), ("Z", day + timedelta(wait), 0, 8_000_000, currency)]
    assert_same_bank(tmp_path_factory, rows + together, rows + apart)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-9, 9)), min_size=1, max_size=12))
def test_netting_keeps_each_events_sum_and_leaves_one_sign(rows):
    event, amounts = np.array([row[0] for row in rows]), np.array([row[1] for row in rows], float)
    dates = np.datetime64("2020-01-01") + np.arange(event.size)
    left = Netting(event, np.arange(event.size) % 2, dates, event * 0, np.ones(event.size)).remaining(amounts)
    assert np.bincount(event, left).tolist() == np.bincount(event, amounts).tolist()
    assert np.bincount(event, abs(left)).tolist() == abs(np.bincount(event, amounts)).tolist()
    assert np.all(abs(left) <= abs(amounts))


def test_what_is_left_keeps_the_rate_and_prices_of_its_own_day(bank):
    rows = [
        *[("A", "2020-12-30", 50_000_000, 0, "USD"), ("A", "2021-01-03", -49_975_000, 0, "USD")],
        *[("B", "2020-03-01", 10_000, 0, "USD"), ("B", "2022-03-01", 0, 3000, "EUR")],  # recovered in euros
        *[
            ("C", "2020-03-01", 5000, 0, "EUR"),
            ("C", "2021-03-01", 4000, 0, "EUR"),
            ("C", "2023-03-01", -4500, 0, "EUR"),
        ],
    ]
    assert ledger(bank, rows).events()["amount"].tolist() == pytest.approx([25_000 * 0.8 * 2, 5000 * 2, 4500 * 2])


def test_basel_iii_sees_no_loss_in_a_reversal_at_another_rate(bank):
    rows = [
        ("A", "2021-11-15", 30e6, 0, "USD"),
        ("A", "2022-02-01", -30e6, 0, "USD"),
        ("B", "2020-02-01", 3e4, 0, "EUR"),
    ]
    rows += [("C", "2021-11-15", 1e6, 0, "USD"), ("C", "2022-02-01", 0, 6e5, "USD")]
    items = "interest_income,interest_expense,interest_earning_assets,dividend_income,fee_income,fee_expense,"
    items += "other_operating_income,other_operating_expense,trading_book_pnl,banking_book_pnl"
    ledger(bank, rows).write("b.csv", f"year,{items}\n2023" + ",1000000" * 10 + "\n")
    stated = "cells.ALL/ALL={reason='r',severity={family='lognormal',mu=9,sigma=1}}"
    history = bank.content("basel3.file=b.csv", stated)[1]["basel3_or1"].query("threshold == 20_000")
    assert history["net_loss"].tolist() == pytest.approx([30_000, 1_250_000, -750_000, 0])


@pytest.mark.parametrize(
    "word", ["INS", "indirect", "third party", "self-insured", "Insurance deductible", "not covered by insurance"]
)
def test_an_unknown_recovery_type_is_a_question_whose_advice_works(bank, word):
    bank.losses(f"date,gross_loss,recovery,recovery_type\n2020-01-01,100,40,{word}\n2020-01-02,50,,unused\n")
    question = bank.refusal()
    assert f'row 2, recovery_type: "{word}"' in question
    advice = "losses.labels." + question.partition("if it is not: ")[2].splitlines()[0]
    assert bank.account(advice)["total"] == 150
    assert bank.account(advice.replace('"insurance"', '"other"'))["total"] == 110
    assert 'Write "insurance" or "other"' in bank.refusal(advice.replace('"insurance"', '"yes"'))


def test_a_recovery_without_a_type_among_typed_ones_is_said(bank):
    bank.losses("date,gross_loss,recovery,recovery_type\n2020-01-01,100,40,insurer\n2020-01-02,50,10,\n")
    assert "recovery_type_missing" in codes(bank.account()["warnings"])


WINDOW = ("losses.start=2018-01-01", "losses.threshold=10", "as_of=2024-12-31", "losses.sign=positive")


@pytest.mark.parametrize("order", [1, -1])
def test_a_reversal_follows_the_order_of_booking(bank, order):
    rows = ["X,2015-03-01,2015-04-01,50", "X,2015-03-01,2016-04-01,-45", "X,2015-03-01,2021-04-01,40"][::order]
    bank.losses("event_id,occurrence_date,accounting_date,gross_loss\n" + "\n".join(rows))
    assert bank.account(*WINDOW)["total"] == 40


def test_a_loss_that_is_moved_to_another_cell_keeps_its_date(bank):
    rows = "X,2021-03-01,RB,40\nX,2023-06-30,RB,-40\nX,2023-06-30,CB,40\n"
    (event,) = bank.losses("event_id,date,business_line,gross_loss\n" + rows).events(*WINDOW).itertuples()
    assert (event.business_line, event.date.year, event.amount) == ("CB", 2021, 40)


def test_under_a_root_a_reversal_cancels_its_own_id_first(bank):
    rows = "A,R,2016-03-01,50\nB,R,2020-03-01,20\nA,R,2021-03-01,-30\n"
    assert bank.losses("event_id,root_event_id,date,gross_loss\n" + rows).account(*WINDOW)["total"] == 20


def test_an_insurers_payment_written_as_a_negative_loss_is_a_question(bank):
    bank.losses("event_id,date,gross_loss,recovery_type\nX,2020-03-01,50,\nX,2020-09-01,-45,Insurance\n")
    assert 'row 3, gross_loss: -45 has the recovery type "Insurance"' in bank.refusal(*WINDOW)
    bank.losses("event_id,date,gross_loss,recovery_type,recovery\nX,2020-03-01,50,,\nX,2020-09-01,0,Insurance,45\n")
    assert bank.account(*WINDOW)["total"] == 50


@pytest.mark.parametrize("column", ["recovery", "insurance_recovery"])
@pytest.mark.parametrize("gross", ["", "0"])
def test_a_recovery_that_finds_no_loss_is_named(bank, column, gross):
    rows = [
        "X,2020-03-01,5000,",
        f"X,2020-04-01,{gross},1000",
        "Y,2020-03-02,9000,",
        f"Y-R,2020-04-02,{gross},4000",
    ]
    bank.losses("\n".join([f"event_id,date,gross_loss,{column}", *rows]))
    (found,) = [each for each in bank.account(*WINDOW)["warnings"] if each["code"] == "recovery_without_loss"]
    assert found["message"].startswith('1 event ("Y-R": 4,000)')


def test_a_gain_with_the_very_amount_of_a_loss_is_said(bank):
    bank.losses("event_id,date,gross_loss\nX,2020-03-01,5000\nX-R,2020-03-04,-5000\nG,2020-05-01,-70\n")
    (found,) = [each for each in bank.account(*WINDOW)["warnings"] if each["code"] == "gain_may_be_reversal"]
    assert found["message"].startswith('1 event ("X-R": 5,000)')
