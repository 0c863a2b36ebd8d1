import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingestion.loss_summary import summarise_losses
from ingestion.validation import validate_inputs
from tests.support import Bank, codes, synthetic_losses
from warehouse.stored_inputs import stored_inputs

HEADER = "event_id,root_event_id,date,business_line,event_type,gross_loss,recovery,insurance_recovery,boundary\n"
THRESHOLD = "losses.threshold=10000"


def test_every_rule_on_one_small_file(bank):
    bank.losses(
        HEADER
        + "A,,2020-03-01,RB,EF,6000,,,\nA,,2021-01-10,RB,EF,4000,,,\n"  # instalments that just reach the threshold
        + "B,R,2020-05-01,RB,DPA,7000,,,\nC,R,2020-05-02,CB,DPA,9000,,,\n"  # one root over two lines
        + "D,,2021-02-01,RB,EF,50000,5000,20000,market\n"  # insurance is not netted
        + "E,,2021-03-01,RB,EF,12000,9000,,\n"  # gross is above the threshold, net below
        + "F,,2021-04-01,RB,EF,100000,,,\nF,,2021-06-01,RB,EF,-30000,,,\n"  # a reversal
        + "G,,2021-05-01,RB,EF,9999.99,,,\nH,,2021-05-01,CB,EF,80000,,,credit\nI,,2021-05-01,TS,EDPM,-40000,,,\n"
        + "J,,2019-12-31,RB,EF,20000,,,\nK,,2022-01-01,RB,EF,20000,,,\n"
        + "L,,2021-05-01,RB,EF,20000,25000,,\nM,,2021-05-01,RB,EF,0,,,\n"
    )
    inputs = bank.read(THRESHOLD, "losses.start=2020-01-01", "as_of=2021-12-31")
    events, account = inputs.losses.events.set_index("event_id"), summarise_losses(inputs).as_json()
    assert events["amount"].to_dict() == {"A": 10_000, "R": 16_000, "D": 45_000, "E": 3000, "F": 70_000}
    assert (events.loc["A", "date"].year, events.loc["R", "business_line"], events.loc["F", "source_row"]) == (
        2020,
        "CB",
        8,
    )
    reasons = [
        "below_threshold",
        "credit_boundary",
        "gain",
        "before_start",
        "after_as_of",
        "fully_recovered",
        "zero_amount",
    ]
    assert account["left_out"] == dict.fromkeys(reasons, 1)
    assert (account["rows"], account["rows_used"], account["events"], account["total"]) == (15, 8, 5, 144_000)
    assert {"event_spans_cells", "recovery_above_loss"} <= codes(account["warnings"])


@given(
    st.lists(
        st.tuples(st.integers(0, 8), st.integers(2018, 2022), st.integers(-50, 200), st.sampled_from(["", "credit"])),
        min_size=1,
        unique=True,
    )
)
def test_every_row_is_used_or_counted(tmp_path_factory, rows):
    text = "".join(
        f"E{event},,{year}-06-01,RB,EF,{gross},,,{boundary}\n"
        for event, year, gross, boundary in [(9, 2020, 500, ""), *rows]
    )
    account = (
        Bank(tmp_path_factory.mktemp("bank"))
        .losses(HEADER + text)
        .account("losses.threshold=50", "as_of=2021-12-31", "losses.sign=positive", "losses.amounts=postings")
    )
    assert account["rows"] == len(rows) + 1 == account["rows_used"] + sum(account["left_out"].values())
    sums = (
        pd.Series(
            [gross for _, year, gross, boundary in rows if year < 2022 and not boundary],
            [e for e, y, _, b in rows if y < 2022 and not b],
            float,
        )
        .groupby(level=0)
        .sum()
    )
    assert account["total"] == 500 + sums[sums >= 50].sum()


def test_decimal_postings_that_add_up_to_the_threshold_stay_in(bank):
    bank.losses("event_id,date,gross_loss\nA,2020-01-01,0.7\nA,2020-01-02,0.1\n")
    assert bank.account("losses.threshold=0.8")["events"] == 1


def test_the_defaults_of_threshold_start_and_as_of_date(bank):
    account = bank.losses("date,gross_loss\n2019-08-01,700\n2021-04-02,500\n").account()
    assert (account["threshold"], account["start"], account["as_of"]) == (500, "2019-01-01", "2021-06-30")
    assert "threshold_assumed" in codes(account["warnings"])


def test_years_is_a_rolling_window(bank):
    bank.losses("date,gross_loss\n2019-06-30,1\n2019-07-01,2\n2021-04-02,4\n")
    assert bank.account("losses.years=2")["total"] == 6


def test_what_was_not_yet_known_stays_out(bank):
    bank.losses(
        "occurrence_date,accounting_date,gross_loss,recovery,recovery_date\n2020-01-01,2020-02-01,100,40,2021-03-01\n2020-05-01,2021-02-01,70,,\n"
    )
    assert bank.account("as_of=2020-12-31")["total"] == 100
    assert bank.account("as_of=2021-12-31")["total"] == 130


def test_prices_move_each_loss_and_its_own_threshold(bank):
    bank.losses("date,gross_loss\n2020-06-01,10000\n2021-06-01,20000\n2020-07-01,9500\n").write(
        "cpi.csv", "year,index\n2020,100\n2021,110\n"
    )
    events = bank.events(THRESHOLD, "price_index.file=cpi.csv")
    assert events[["amount", "threshold"]].to_numpy().ravel() == pytest.approx([11_000, 11_000, 20_000, 10_000])
    assert "no value for 2022" in bank.refusal("price_index.file=cpi.csv", "price_index.base_year=2022")


def test_currencies_are_converted_at_the_rate_of_the_day_or_refused(bank):
    bank.losses("date,gross_loss,currency\n2020-06-01,100,USD\n2021-06-01,100,USD\n2021-06-01,100,EUR\n")
    assert "rates.file" in bank.refusal()
    assert 'row 2, currency: "USD" has no rate to EUR' in bank.refusal("currency=EUR")
    bank.write("rates.csv", "date,currency,rate\n2020-01-01,USD,0.9\n2021-05-01,USD,0.8\n2021-07-01,USD,0.1\n")
    assert bank.events("currency=EUR", "rates.file=rates.csv")["amount"].tolist() == pytest.approx([90, 80, 100])
    thresholds = bank.events(
        "currency=EUR", "rates.file=rates.csv", "losses.threshold=50", "losses.currency_thresholds.USD=100"
    )["threshold"]
    assert thresholds.tolist() == pytest.approx([90, 80, 50])


def test_identical_rows_with_an_id_are_a_question(bank):
    bank.losses("event_id,date,gross_loss\nA,2020-01-01,100\nB,2020-01-01,100\nA,2020-01-01,100\n")
    assert "row 4: It is a duplicate of row 2" in bank.refusal()
    assert bank.account("losses.duplicates=drop")["total"] == 200
    assert bank.account("losses.duplicates=keep")["total"] == 300


def test_the_same_file_twice_counts_once(bank):
    bank.losses("date,gross_loss\n2020-01-01,100\n").write("copy.csv", "date,gross_loss\n2020-01-01,100\n")
    bank.files = ("losses.csv", "copy.csv")
    assert (bank.account()["total"], bank.account()["left_out"]["repeated_file"]) == (100, 1)
    bank.write("copy.csv", "date,gross_loss\n2020-01-01,100\n2020-04-01,50\n")
    assert "duplicate of row 2 of losses.csv" in bank.refusal()


def test_a_file_with_no_dates_needs_its_years(bank):
    bank.losses("gross_loss\n10\n20\n40\n")
    assert "losses.years" in bank.refusal()
    assert bank.summary("losses.years=2")["cells"][0]["frequency"]["mean"] == 1.5


def test_rows_that_do_not_count_do_not_set_the_window(bank):
    bank.losses(
        "date,gross_loss,kind\n2005-01-01,50,\n2020-02-01,20000,\n2021-11-01,30000,loss\n2024-01-01,90000,near_miss\n"
    )
    account = bank.account(THRESHOLD)
    assert (account["start"], account["as_of"], account["left_out"]) == (
        "2020-01-01",
        "2021-12-31",
        {"below_threshold": 1, "after_as_of": 1},
    )


def test_a_cells_own_early_start_is_not_the_others(bank):
    bank.losses("date,event_type,gross_loss\n2005-01-01,BDSF,50\n2014-12-01,EF,20\n")
    assert bank.account("cells.ALL/BDSF.start=2005-01-01")["start"] == "2014-01-01"


def test_ids_that_restart_each_year_are_flagged_and_a_root_of_zero_is_none(bank):
    rows = [f"{number},0,{year}-03-01,RB,EF,{100 + number},,," for year in (2020, 2021) for number in range(1, 11)]
    assert "give each its own id" in bank.losses(HEADER + "\n".join(rows)).refusal()
    account = bank.account("losses.amounts=postings")
    assert (account["events"], "many_rows_merged" in codes(account["warnings"])) == (10, True)


def test_a_recovery_never_raises_a_loss(bank):
    assert (
        "row 3, recovery: -40 is negative"
        in bank.losses("date,gross_loss,recovery\n2020-01-01,100,10\n2020-01-02,100,-40\n").refusal()
    )


@pytest.mark.parametrize(("kind", "net"), [("Insurance (policy no. 4)", 100), ("non-insurance", 60), ("customer", 60)])
def test_the_type_of_a_recovery_decides_whether_it_is_netted(bank, kind, net):
    assert bank.losses(f"date,gross_loss,recovery,recovery_type\n2020-01-01,100,40,{kind}\n").account()["total"] == net


@pytest.mark.parametrize(
    ("setting", "reused"),
    [("severity.family=gpd", True), ("cells.RB/EF.threshold=5e4", False), ("losses.years=3", False)],
)
def test_a_what_if_shares_its_parents_events_only_if_no_rule_for_them_differs(bank, setting, reused):
    run = bank.losses(synthetic_losses({"RB/EF": 5})).publish("severity={family='lognormal',replicates=19}")
    what_if = validate_inputs(stored_inputs(run, [setting]))
    parent = validate_inputs(stored_inputs(run), previous=what_if)
    assert (parent.losses is what_if.losses, len(parent.losses.events)) == (reused, 50)
