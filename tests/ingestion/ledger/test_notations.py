"""A ledger's notations: statuses, kinds of row, totals to date, net amounts and counts. Figures are worked by hand."""

import pytest

from schemas.faults import InputError
from tests.ingestion.advice import advised
from tests.support import codes

TOTALS = "losses.amounts=totals_to_date"
POSTINGS = "losses.amounts=postings"
KINDS = "event_id,date,gross_loss,kind\n"


def amounts(bank, *settings):
    return dict(bank.events(*settings)[["event_id", "amount"]].to_numpy())


def question(bank, *settings):
    with pytest.raises(InputError) as caught:
        bank.read(*settings)
    return str(caught.value)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Status", "Closed", "Closed - Rejected"),
        ("Bearbeitungsstatus", "Freigegeben", "Storniert"),
        ("Estado", "Cerrado", "Anulado"),
        ("Stav", "Uzavřeno", "Zamítnuto"),
    ],
)
def test_a_rejected_event_is_left_out_with_all_its_rows(bank, header, good, bad):
    rows = f"A,2023-01-05,100,{good}\nB,2023-02-05,9000,{bad}\nB,2023-03-05,500,\n"
    account = bank.losses(f"event_id,date,gross_loss,{header}\n{rows}").account()
    assert (account["total"], account["left_out"]["rejected"]) == (100, 2)
    assert account["left_out_amounts"]["rejected"] == 9500


def test_an_unknown_status_is_a_question_whose_answers_work(bank):
    bank.losses("event_id,date,gross_loss,status\nA,2023-01-05,100,Open\nB,2023-02-05,900,Draft\n")
    message = question(bank)
    assert amounts(bank, advised(message, "losses", "labels", "rejected")) == {"A": 100}
    assert amounts(bank, advised(message, "losses", "labels", "accepted")) == {"A": 100, "B": 900}
    assert amounts(bank, advised(message, "losses", "columns")) == {"A": 100, "B": 900}


def test_a_rejected_claim_is_no_rejected_loss(bank):
    bank.losses("event_id,date,gross_loss,Claim status\nA,2023-01-05,100,Approved\nB,2023-02-05,900,Rejected\n")
    assert amounts(bank) == {"A": 100, "B": 900}


def test_a_rejected_row_needs_no_rate_and_moves_no_date(bank):
    rows = "A,2023-01-05,100,EUR,Open\nB,2024-08-05,900,USD,Void\nC,2024-08-05,70,EUR,Void\n"
    account = bank.losses("event_id,date,gross_loss,currency,status\n" + rows).account("currency=EUR")
    assert (account["total"], account["as_of"]) == (100, "2023-03-31")


@pytest.mark.parametrize(
    "rows",
    [
        [(120, "Approved"), (100, "Cancelled")],
        [(120, "Approved"), (120, "Cancelled")],
        [(120, "Approved"), (100, "Cancelled"), (-100, "Approved")],
        [(120, "Approved"), (100, "Approved"), (-100, "Cancelled")],
        [(120, "Approved"), (120, "Cancelled"), (-120, "Cancelled")],
    ],
)
def test_a_cancelled_posting_goes_with_its_reversal(bank, rows):
    bank.losses("event_id,date,gross_loss,status\n" + "".join(f"A,2023-01-05,{n},{status}\n" for n, status in rows))
    account = bank.account()
    assert account["total"] == 120
    assert "event_partly_rejected" in codes(account["warnings"])


def test_another_export_rejects_the_event(bank):
    header = "event_id,date,gross_loss,status\n"
    bank.write("q1.csv", header + "A,2023-01-05,100,Open\nB,2023-02-05,900,Open\n")
    bank.write("q2.csv", header + "A,2023-01-05,100,Closed\nB,2023-02-05,900,Rejected\n")
    assert amounts(bank, "losses.files=['q1.csv','q2.csv']", "losses.duplicates=drop") == {"A": 100}


@pytest.mark.parametrize("loss_sign", [1, -1])
@pytest.mark.parametrize("recovery_sign", [1, -1])
def test_a_row_of_recovery_lowers_its_loss_whatever_the_signs(bank, loss_sign, recovery_sign):
    rows = [(1000 * loss_sign, "Verlust"), (300 * recovery_sign, "Rückfluss"), (200 * recovery_sign, "Versicherung")]
    bank.losses("event_id,date,gross_loss,Art\n" + "".join(f"A,2023-01-05,{n},{kind}\n" for n, kind in rows))
    assert bank.events()[["gross_loss", "amount", "insurance_recovery"]].to_numpy().tolist() == [[1000, 700, 200]]


def test_a_row_of_recovery_that_is_exported_twice_is_a_duplicate(bank):
    bank.losses(KINDS + "A,2023-01-05,1000,loss\n" + "A,2023-02-05,300,recovery\n" * 2)
    assert "duplicate" in question(bank)
    assert amounts(bank, "losses.duplicates=drop") == {"A": 700}


@pytest.mark.parametrize(
    ("rows", "loss"),
    [
        ([(100, "Provision"), (100, "Payment from provision")], 100),
        ([(100, "Provision"), (-60, "Inanspruchnahme")], 100),
        ([(100, "Provision"), (70, "Utilisation"), (50, "Utilisation")], 120),
        ([(100, "Provision"), (80, "Utilisation"), (20, "Release")], 80),
        ([(100, "Provision"), (-100, "Release"), (130, "Payment")], 130),
        ([(100, "Provision"), (-100, "Provision"), (100, "Utilisation")], 100),
        ([(100, "Provision"), (7, "Legal fees"), (100, "Utilisation")], 107),
        ([(90, "Utilisation")], 90),
        ([(100, "Pending"), (30, "Timing"), (10, "Storno")], 120),
    ],
)
def test_a_provision_and_its_payment_are_one_loss(bank, rows, loss):
    bank.losses(KINDS + "".join(f"A,2023-0{month}-05,{n},{kind}\n" for month, (n, kind) in enumerate(rows, 1)))
    assert amounts(bank) == {"A": loss}


def test_events_may_differ_in_the_sign_of_their_releases(bank):
    rows = "A,2023-01-05,100,provision\nA,2023-08-05,20,release\nB,2023-01-05,90,provision\nB,2023-08-05,-30,release\n"
    assert amounts(bank.losses(KINDS + rows)) == {"A": 80, "B": 60}


def test_a_payment_finds_its_provision_under_the_root(bank):
    rows = "P,,2023-01-05,100,provision\nC1,P,2023-03-05,60,utilisation\nC2,P,2023-04-05,55,utilisation\n"
    account = bank.losses("event_id,root_event_id,date,gross_loss,kind\n" + rows).account()
    assert (account["total"], account["left_out"]["paid_from_provision"]) == (115, 1)


def test_a_payment_that_nothing_ties_to_its_provision_is_not_added_silently(bank):
    bank.losses("date,gross_loss,kind\n2023-01-05,100,provision\n2023-03-05,100,utilisation\n")
    assert "event_id" in question(bank)
    bank.losses(KINDS + "A,2023-01-05,100,provision\nB,2023-03-05,100,utilisation\n")
    assert "rows_may_count_twice" in codes(bank.account()["warnings"])


def test_a_plain_payment_after_a_provision_is_warned_of(bank):
    bank.losses(KINDS + "A,2023-01-05,100,Provision\nA,2023-06-05,95,Payment\nB,2023-06-05,40,Payment\n")
    assert any("a provision and its payment" in each["message"] for each in bank.account()["warnings"])
    assert amounts(bank, "losses.labels={Payment='payment_from_provision'}") == {"A": 100, "B": 40}
    assert amounts(bank, POSTINGS) == {"A": 195, "B": 40}


@pytest.mark.parametrize(
    "series",
    [[[55, 80, 93, 100]], [[100, 100]], [[100, 60, 40]], [[5, 7, 8]] * 3 + [[4, 9, 8]]],
    ids=["rising", "repeated", "paid in parts", "mostly rising"],
)
def test_rows_that_look_as_if_they_restate_are_a_question(bank, series):
    rows = [f"E{i},2023-0{month}-05,{n}\n" for i, totals in enumerate(series * 3) for month, n in enumerate(totals, 1)]
    bank.losses("event_id,date,gross_loss\n" + "".join(reversed(rows)))
    assert 'losses.amounts = "totals_to_date"' in question(bank)
    assert bank.account(TOTALS)["total"] == 3 * sum(totals[-1] for totals in series)
    assert bank.account(POSTINGS)["total"] == 3 * sum(map(sum, series))


def test_ordinary_postings_are_no_question(bank):
    rows = "A,2023-01-05,500\nA,2023-02-05,40\nA,2023-03-05,90\nB,2023-01-05,10\nB,2023-05-05,300\n"
    assert "rows_may_count_twice" not in codes(bank.losses("event_id,date,gross_loss\n" + rows).account()["warnings"])


SNAPSHOTS = """event_id,date,business_line,gross_loss,recovery,status,{}
A,2022-11-05,CB,80,30,Closed,2023-06-30
A,2022-11-05,RB,100,,Open,2022-12-31
A,2022-11-05,RB,150,10,Open,2023-03-31
B,2022-11-05,RB,900,,Open,2022-12-31
B,2022-11-05,RB,900,,Rejected,2023-03-31
"""


@pytest.mark.parametrize("header", ["Stichtag", "Ke dni"])
def test_the_latest_snapshot_known_says_what_the_event_is(bank, header):
    events = bank.losses(SNAPSHOTS.format(header)).events(TOTALS)
    assert events[["event_id", "business_line", "gross_loss", "amount"]].to_numpy().tolist() == [["A", "CB", 80, 50]]
    assert amounts(bank, TOTALS, "as_of=2023-03-31") == {"A": 140}


def test_totals_of_two_lines_on_one_day_are_parts_of_the_event(bank):
    rows = "A,2023-03-31,RB,100\nA,2023-03-31,CB,50\nA,2023-06-30,RB,110\nA,2023-06-30,CB,70\n"
    assert amounts(bank.losses("event_id,date,business_line,gross_loss\n" + rows), TOTALS) == {"A": 180}


def test_equal_steps_on_one_day_are_no_duplicates(bank):
    bank.losses("event_id,date,gross_loss\nA,2023-01-05,100\nA,2023-01-05,200\n")
    assert amounts(bank, TOTALS, "losses.duplicates=drop") == {"A": 200}


def test_totals_that_only_their_order_tells_apart_are_warned_of(bank):
    account = bank.losses("event_id,date,gross_loss\nA,2023-01-05,100\nA,2023-01-05,70\n").account(TOTALS)
    assert account["total"] == 70
    assert "totals_in_file_order" in codes(account["warnings"])


@pytest.mark.parametrize(
    ("columns", "cells", "modelled", "warning"),
    [
        ("Gross loss net of direct recoveries", "900,400", 400, None),
        ("Nettoschaden", "-900,-400", 400, "recovery_type_missing"),
        ("net_loss,insurance_recovery", "900,400,200", 600, None),
        ("net_loss,insurance_recovery", "900,800,200", 800, None),
        ("net_loss,recovery,insurance_recovery", "900,400,300,200", 600, None),
        ("net_loss,recovery", "900,400,300", 600, "net_loss_disagrees"),
    ],
)
def test_a_net_amount_gives_the_recovery(bank, columns, cells, modelled, warning):
    account = bank.losses(f"event_id,date,gross_loss,{columns}\nA,2023-01-05,{cells}\n").account()
    assert (account["gross_total"], account["total"]) == (900, modelled)
    assert codes(account["warnings"]) & {"recovery_type_missing", "net_loss_disagrees"} == {warning} - {None}


@pytest.mark.parametrize("net", [0, 950])
def test_a_net_amount_that_cannot_be_right_is_a_question(bank, net):
    bank.losses(f"event_id,date,gross_loss,net_loss\nA,2023-01-05,900,{net}\n")
    assert amounts(bank, advised(question(bank), "losses", "columns")) == {"A": 900}


def test_a_row_of_many_events_is_that_many_losses_and_one_row(bank):
    rows = "A,2023-01-05,9000,,3\nA,2023-02-05,0,600,\nB,2023-02-05,60000,,1200\n,2023-03-05,4000,,2\n"
    account = bank.losses("event_id,date,gross_loss,recovery,Anzahl Fälle\n" + rows).account("losses.threshold=1000")
    assert bank.events("losses.threshold=1000")["amount"].tolist() == [2800] * 3 + [2000] * 2
    assert (account["rows"], account["rows_used"], account["left_out"]) == (4, 3, {"below_threshold": 1})
    assert account["left_out_amounts"]["below_threshold"] == 60_000
    assert "rows_of_many_events" in codes(account["warnings"])


@pytest.mark.parametrize("counts", [("2", "3"), ("1.5", ""), ("1e15", "")])
def test_a_count_that_cannot_be_right_is_a_question(bank, counts):
    bank.losses("event_id,date,gross_loss,count\nA,2023-01-05,900,{}\nA,2023-01-06,50,{}\n".format(*counts))
    assert amounts(bank, advised(question(bank), "losses", "columns")) == {"A": 950}


FOREIGN = ("currency=CZK", "rates.file=rates.csv", "losses.bad_rows=set_aside")


def test_rows_without_a_currency_or_a_date_are_set_aside_at_their_value(bank):
    rows = "A,2023-02-14,700,CZK\nB,2023-05-15,300,\nC,2023-11-20,20,EUR\nD,soon,1000,EUR\n"
    bank.losses("event_id,date,gross_loss,currency\n" + rows).write("rates.csv", "currency,year,rate\nEUR,2023,25\n")
    account = bank.account(*FOREIGN)
    assert (account["total"], account["left_out_amounts"]["set_aside"]) == (1200, 25_300)
    assert any("300 and EUR 1,000" in warning["message"] for warning in account["warnings"])


@pytest.mark.parametrize("method", ["1.0", "1.1", "1.2"])
def test_a_posting_is_converted_and_indexed_when_it_is_booked(bank, method):
    bank.losses("event_id,occurrence_date,accounting_date,gross_loss,currency\nA,2021-03-01,2022-06-30,1000,USD\n")
    bank.write("rates.csv", "currency,year,rate\nUSD,2021,0.8\nUSD,2022,0.9\nUSD,2023,0.95\n")
    bank.write("prices.csv", "year,index\n2021,100\n2022,104\n2023,110\n")
    settings = ("currency=EUR", "as_of=2023-12-31", "rates.file=rates.csv", "price_index.file=prices.csv")
    assert amounts(bank, *settings, f"method={method}") == {"A": pytest.approx(1000 * 0.9 * 110 / 104)}


@pytest.mark.parametrize("paid_on", ["2020-05-10", "2020-04-01", "2020-07-01"])
def test_an_old_provision_that_is_released_and_settled_is_a_top_up(bank, paid_on):
    bank.losses(f"event_id,date,gross_loss\nX,2012-06-30,600\nX,2020-05-10,-600\nX,{paid_on},620\n")
    assert amounts(bank, "losses.start=2015-01-01") == {"X": 20}


def test_a_settlement_long_after_the_release_is_warned_of(bank):
    bank.losses("event_id,date,gross_loss\nX,2012-06-30,600\nX,2018-05-10,-600\nX,2020-05-10,620\n")
    assert "early_postings" in codes(bank.account("losses.start=2015-01-01")["warnings"])


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ("B,2023-03-01,1000,loss\nB,2023-09-01,400,reversal\n", {"A": 700, "B": 600}),
        ("A,2023-09-01,300,reversal\n", {"A": 1000}),
    ],
)
def test_files_may_differ_in_the_sign_of_their_reversals(bank, later, expected):
    bank.losses(KINDS + "A,2022-03-01,1000,loss\nA,2022-09-01,-300,reversal\n").write("later.csv", KINDS + later)
    bank.files += ("later.csv",)
    assert amounts(bank) == expected


def test_an_event_that_is_its_own_root_keeps_its_count(bank):
    rows = "A,A,2022-03-01,600,3\nB,B,2022-04-01,50,5\nC,B,2022-04-02,70,1\n"
    bank.losses("event_id,root_event_id,date,gross_loss,count\n" + rows)
    assert amounts(bank) == {"A #1": 200, "A #2": 200, "A #3": 200, "B": 120}


@pytest.mark.parametrize(("ids", "counts", "events"), [("ABC", (1, 2, 3), 6), ("AAC", (2, 2, 1), 3)])
def test_a_count_of_rows_is_not_taken_for_one_of_events(bank, ids, counts, events):
    rows = zip(ids, counts, (900, 500, 200), strict=True)
    bank.losses("event_id,Count,gross_loss,date\n" + "".join(f"{i},{n},{loss},2022-03-01\n" for i, n, loss in rows))
    assert set(amounts(bank, advised(question(bank), "losses", "columns"))) == set(ids)
    assert len(amounts(bank, 'losses.columns={ count = "Count" }')) == events


def test_a_net_loss_that_is_already_converted_is_no_recovery(bank):
    rows = [f"E{n},2022-03-01,500,EUR,500,1" for n in range(10)]
    rows += [f"J{n},2022-04-01,1000000,JPY,7000,0.007" for n in range(2)]
    bank.losses("event_id,date,gross_loss,currency,Net loss,exchange_rate\n" + "\n".join(rows))
    answer = advised(question(bank, "currency=EUR"), "losses", "columns")
    assert amounts(bank, "currency=EUR", answer)["J0"] == pytest.approx(7000)
    assert amounts(bank, "currency=EUR", 'losses.columns={ net_loss = "Net loss" }')["J0"] == pytest.approx(49)


@pytest.mark.parametrize(("column", "word"), [("status", "Rejected"), ("kind", "near miss")])
def test_a_row_that_is_no_loss_has_no_recovery_to_warn_of(bank, column, word):
    bank.losses(f"event_id,date,gross_loss,net_loss,{column}\nA,2022-03-01,900,0,{word}\nB,2022-04-01,50,50,\n")
    assert "recovery_type_missing" not in codes(bank.read().notices)


def test_a_part_that_the_last_totals_lack_is_warned_of(bank):
    text = "event_id,date,business_line,gross_loss\nA,2021-12-31,RB,600\nA,2021-12-31,CB,400\nA,2022-12-31,CB,1000\n"
    assert "rows_may_count_twice" in codes(bank.losses(text).read(TOTALS).notices)
    mended = bank.losses(text + "A,2022-12-31,RB,0\n").read(TOTALS)
    assert mended.losses.events["amount"].tolist() == [1000]
    assert "rows_may_count_twice" not in codes(mended.notices)


def test_overlapping_exports_whose_copies_are_dropped_are_no_totals(bank):
    def export(day, postings):
        rows = "".join(f"{name},{booked},{loss},{day}\n" for name in "ABC" for booked, loss in postings)
        return "event_id,date,gross_loss,As of date\n" + rows

    bank.losses(export("2022-12-31", [("2022-03-01", 500)]))
    bank.write("later.csv", export("2023-03-31", [("2022-03-01", 500), ("2023-02-01", 70)]))
    bank.files += ("later.csv",)
    assert amounts(bank, "losses.duplicates=drop") == dict.fromkeys("ABC", 570)


def test_losses_that_lines_share_are_no_totals_in_any_order(bank):
    rows = "".join(f"E{n},2022-03-0{n},{part}\n" for part in ("RB,1000", "CB,1500") for n in range(1, 7))
    assert set(amounts(bank.losses("event_id,date,business_line,gross_loss\n" + rows)).values()) == {2500}


def test_fees_before_settlements_are_no_question_in_a_ledger_that_reverses(bank):
    rows = "".join(f"E{n},2022-03-01,200\nE{n},2022-09-01,{900 + n}\n" for n in range(6))
    assert "totals to date" in question(bank.losses("event_id,date,gross_loss\n" + rows))
    read = bank.losses(f"event_id,date,gross_loss\n{rows}R,2022-01-05,80\nR,2022-02-05,-80\n").read()
    assert read.losses.events["amount"].sum() == 6 * 1100 + 15
    assert "rows_may_count_twice" in codes(read.notices)


@pytest.mark.parametrize(
    ("headers", "rows", "settings", "role"),
    [
        ("event_id,count", ["900,A,2", "50,A,3"], [], "count"),
        ("event_id,count", ["900,A,30"], [], "count"),
        ("event_id,excluded", ["900,A,yes"], [], "excluded"),
        ("event_id,net_loss", ["900,A,0"], [], "net_loss"),
        ("event_id,net_loss,recovery", ["900,A,500,100"], [], "net_loss"),
        ("kind", ["900,provision", "300,release"], [], "event_id"),
        ("recovery", ["900,0"], [TOTALS], "event_id"),
        ("event_id", ["900,A", "950,A"], [TOTALS], "snapshot_date"),
    ],
)
def test_an_advised_line_of_columns_keeps_the_roles_that_the_config_gives(bank, headers, rows, settings, role):
    bank.losses(f"date,Hit,{headers}\n" + "".join(f"2023-01-05,{row}\n" for row in rows))
    try:
        account = bank.account('losses.columns={ gross_loss = "Hit" }', *settings)
        message = " ".join(warning["message"] for warning in account["warnings"])
    except InputError as error:
        message = str(error)
    assert f'under [losses]: columns = {{ gross_loss = "Hit", {role} = ' in message


def test_a_role_found_by_its_values_is_confirmed_by_the_advised_line(bank):
    bank.losses("Ref,Zeitpunkt X,gross_loss\nA,2023-01-05,900\nA,2023-02-05,50\nB,2023-03-05,70\n")
    warnings = bank.account('losses.columns={ event_id = "Ref" }')["warnings"]
    (message,) = (warning["message"] for warning in warnings if warning["code"] == "role_inferred")
    answer = advised(message, "losses", "columns")
    assert "role_inferred" not in codes(bank.account(answer)["warnings"])
    assert amounts(bank, answer) == {"A": 950, "B": 70}
