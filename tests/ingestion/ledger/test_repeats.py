"""Rows are repeats only if the file gives no way to tell them apart."""

from datetime import datetime

import pytest

from ingestion.loss_summary import summarise_losses
from ingestion.validation import validate_inputs
from tests.ingestion.dialects import as_workbook
from tests.support import codes
from warehouse.stored_inputs import stored_inputs

DROP = "losses.duplicates=drop"
VOUCHERS = (
    "date,Voucher,loss\n2020-01-13,V1,500\n2020-01-13,V2,500\n2020-01-13,V2,500\n2020-02-13,V3,30\n2020-03-13,V4,40\n"
)


@pytest.mark.parametrize(
    "content",
    [
        "date,Voucher,loss\n2020-01-13,V1,500\n2020-01-13,V2,500\n",
        "date,No,loss\n2020-01-13,4711,500\n2020-01-13,4790,500\n",
        "date,loss\n2020-01-13 09:15,500\n2020-01-13 16:40,500\n",
        "date,business_line,loss\n2020-01-13,Private banking,500\n2020-01-13,Card services,500\n",
        as_workbook({"a": [["date", "loss"], [datetime(2020, 1, 13, 9), 500], [datetime(2020, 1, 13, 16), 500]]}),
    ],
    ids=["unused column", "number", "time", "label", "time in a workbook"],
)
def test_rows_that_differ_anywhere_are_not_dropped(bank, content):
    account = bank.losses(content).account(DROP)
    assert account["total"] == 1000
    assert not codes(account["warnings"]) & {"identical_rows", "similar_rows"}


def test_a_count_of_the_rows_does_not_tell_them_apart(bank):
    assert bank.losses(",date,loss\n1,2020-01-13,500\n2,2020-01-13,500\n").account(DROP)["total"] == 500


def test_a_stored_run_tells_them_apart_without_its_file(bank):
    run = bank.losses(VOUCHERS).publish()
    (bank.folder / "losses.csv").unlink()
    assert summarise_losses(validate_inputs(stored_inputs(run))).as_json()["total"] == 1570
    assert summarise_losses(validate_inputs(stored_inputs(run, [DROP]))).as_json()["total"] == 1070


def test_rows_with_one_id_that_differ_are_a_question_and_never_dropped(bank):
    bank.losses("event_id,date,Voucher,loss\nA,2020-01-13,V1,500\nA,2020-01-13,V2,500\n")
    assert "differs only in what opcap does not use" in bank.refusal()
    for policy in ("keep", "drop"):
        account = bank.account(f"losses.duplicates={policy}")
        assert account["total"] == 1000
        assert "similar_rows" in codes(account["warnings"])


@pytest.mark.parametrize(
    ("header", "first", "second", "total"),
    [
        ("Extracted,Voucher", "2020-03-31,V1", "2020-06-30,V1", 500),
        ("event_id,Status", "A,open", "A,closed", 500),
        ("Branch,Voucher", "North,V1", "South,V1", 1000),
    ],
)
def test_two_exports(bank, header, first, second, total):
    bank.write("a.csv", f"{header},date,loss\n{first},2020-01-13,500\n")
    bank.write("b.csv", f"{header},date,loss\n{second},2020-01-13,500\n")
    bank.files = ("a.csv", "b.csv")
    account = bank.account(DROP)
    assert account["total"] == total
    assert codes(account["warnings"]) & {"identical_rows", "similar_rows"}
