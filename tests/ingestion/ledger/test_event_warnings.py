"""Each warning on the way from rows to events is raised by its cause, and not without it."""

import pytest

from tests.support import codes

HEADER = "event_id,date,gross_loss\n"
ROWS = HEADER + "A,2024-01-15,100\nB,2024-12-31,250\n"


def warnings(bank, *settings):
    return codes(bank.read("losses.threshold=10", *settings).notices)


def test_rows_that_share_an_id(bank):
    assert "rows_merged" in warnings(bank.losses(ROWS + "A,2024-03-15,40\n"))
    assert "rows_merged" not in warnings(bank.losses(ROWS + "C,2024-03-15,40\n"))


def test_a_row_that_repeats_another(bank):
    assert "identical_rows" in warnings(bank.losses(ROWS + "A,2024-01-15,100\n"), "losses.duplicates=keep")
    assert "identical_rows" not in warnings(bank.losses(ROWS), "losses.duplicates=keep")


def test_an_event_in_two_files(bank):
    files = 'losses.files=["a.csv", "b.csv"]'
    bank.write("a.csv", ROWS)
    assert "event_in_several_files" in warnings(bank.write("b.csv", HEADER + "A,2024-03-15,40\n"), files)
    assert "event_in_several_files" not in warnings(bank.write("b.csv", HEADER + "C,2024-03-15,40\n"), files)


def test_a_root_that_is_also_an_event(bank):
    rows = "event_id,root_event_id,date,gross_loss\nA,{},2024-01-15,100\nB,A,2024-12-31,250\n"
    assert "root_is_an_event" in warnings(bank.losses(rows.format("")))
    assert "root_is_an_event" not in warnings(bank.losses(rows.format("A")))


def test_a_row_after_the_as_of_date(bank):
    bank.losses(ROWS)
    assert "after_as_of" in warnings(bank, "as_of=2024-12-30")
    assert "after_as_of" not in warnings(bank, "as_of=2024-12-31")


def test_a_placeholder_in_the_place_of_an_id(bank):
    bank.losses(HEADER + "".join(f"TBD1,2024-12-{day:02},{100 + day**2}\n" for day in range(1, 32)))
    assert "many_rows_merged" in warnings(bank)
    assert len(bank.events("losses.threshold=10", 'losses.columns={ event_id = "" }')) == 31


@pytest.mark.parametrize(
    ("row", "setting", "one", "two"),
    [
        ("C{},2024-03-15,many\n", "losses.bad_rows=set_aside", "1 bad row is set aside", "2 bad rows are set aside"),
        ("C{},2025-03-15,40\n", "as_of=2024-12-31", "1 row is dated after", "2 rows are dated after"),
        ("A,2024-01-15,100\n", "losses.duplicates=keep", "1 row repeats an", "2 rows repeat an"),
    ],
)
def test_a_warning_agrees_with_its_count(bank, row, setting, one, two):
    def warning_text(rows):
        notices = bank.losses(ROWS + rows).read("losses.threshold=10", setting).notices
        return " ".join(notice.message for notice in notices)

    assert one in warning_text(row.format(1))
    assert two in warning_text(row.format(1) + row.format(2))
