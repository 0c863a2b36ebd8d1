"""Ids that a spreadsheet has damaged, and cells that are merged."""

import io

import openpyxl
import pandas as pd
import pytest

from tests.ingestion.advice import advised
from tests.support import codes, synthetic_losses


def with_ids(*ids):
    return "\n".join(["Event ID,date,loss", *(f"{each},2023-0{i + 1}-15,{2**i}" for i, each in enumerate(ids))])


@pytest.mark.parametrize(
    ("ids", "finding"),
    [
        (["1.23E+15", "1.23E+15", "1.24E+15"], "exponent"),
        (['"1,23457E+11"', '"1,23457E+11"', "77"], "exponent"),
        (["2023000000000010", "2023000000000010", "2023000000000020"], "rounded"),
        (["123457000000", "123457000000", "123458000000"], "rounded"),
        (["03-Jan", "03-Jan", "14-77"], "date"),
        (["Mar-23", "Mar-23", "14-77"], "date"),
        (["2023-03-01", "2023-03-01", "14-77"], "date"),
        (["00123", "123", "00124"], "zeros"),
    ],
)
def test_damaged_ids_are_a_question(bank, ids, finding):
    message = bank.losses(with_ids(*ids)).refusal()
    assert finding in message
    assert "row 2, Event ID" in message
    assert bank.events(advised(message, "losses", "columns"))["gross_loss"].tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    "ids",
    [
        ["2023-01", "2023-01", "2023-02"],
        ["MAR-01", "MAR-01", "MAR-02"],
        ["001", "001", "100"],
        ["2023000000000010", "2023000000000010", "2023000000000011"],
        ["12E4", "12E4", "12F4"],
    ],
)
def test_sound_ids_are_silent(bank, ids):
    account = bank.losses(with_ids(*ids)).account()
    assert account["events"] == 2
    assert "ids_doubtful" not in codes(account["warnings"])


def test_confirmed_ids_and_damage_that_joins_nothing_are_warned_of(bank):
    confirmed = bank.losses(with_ids("00123", "123")).account('losses.columns.event_id="Event ID"')
    assert "ids_doubtful" in codes(confirmed["warnings"])
    assert "ids_doubtful" in codes(bank.losses(with_ids("1.23E+15", "1.24E+15")).account()["warnings"])


def workbook(rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in ranges:
        book.active.merge_cells(cells)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_merged_id_holds_for_each_row_and_a_merged_recovery_counts_once(bank):
    rows = [
        ["Losses"],
        ["Event ID", "date", "Business line", "loss", "recovery"],
        [7, "2023-01-15", "RB", 100, 30],
        [None, "2023-03-15", None, 250, None],
        [8, "2023-07-15", "CB", 40, None],
    ]
    events = bank.losses(workbook(rows, "A1:E1", "A3:A4", "C3:C4", "E3:E4"), "losses.xlsx").events()
    assert events[["business_line", "gross_loss", "recovery"]].to_numpy().tolist() == [["RB", 350, 30], ["CB", 40, 0]]


def test_merged_cells_that_were_saved_as_text_are_a_question(bank):
    losses = synthetic_losses({"RB/EF": 3, "CB/EDPM": 3, "TS/IF": 3}).sort_values("date", ignore_index=True)
    later = losses.head(40).assign(event_id=None, gross_loss=lambda rows: rows["gross_loss"] * 0.9)
    assert "merged cell" in bank.losses(pd.concat([losses, later]).sort_index(kind="stable")).refusal()
    scattered = losses.assign(event_id=losses["event_id"].where(losses.index % 3 < 2))
    assert "ids_doubtful" not in codes(bank.losses(scattered).account()["warnings"])
