import io
import shutil
import zipfile

import openpyxl
import pytest

from reports.run_tables import MODEL_STEPS, OTHER_APPROACHES, WORKBOOK_ONLY, TableFormat
from reports.table import Table, TableColumn, TypedValue, ValueType, columns_of, shown
from reports.terminal.console import Terminal
from reports.workbook import workbook
from tests.support import ROOT
from warehouse.runs import find_run


def columns_without_a_type(run):
    """The numeric columns of the run's stored tables of which no `TableFormat` says what they hold."""
    formats = MODEL_STEPS | OTHER_APPROACHES | WORKBOOK_ONLY
    stored = {name: run.table(name).select_dtypes("number") for name in formats if run.has_table(name)}
    assert "cells" in stored
    return [(name, column) for name, frame in stored.items() for column in frame if not formats[name].type_of(column)]


@pytest.mark.parametrize(
    ("holds", "value", "expected"),
    [
        (ValueType.MONEY, 1_234_567.8, "1,234,568"),
        (ValueType.CHANGE, 25_000.0, "+25,000"),
        (ValueType.ESTIMATE, 1_234_567.8, "1.23m"),
        (ValueType.COUNT, 2024, "2,024"),
        (ValueType.YEAR, 2024, "2024"),
        (ValueType.SHARE, 0.125, "12.5%"),
        (ValueType.FACTOR, 1.1, "1.1000"),
        (ValueType.KEY, "fee_income", "fee income"),
        (ValueType.TEXT, "fee_income", "fee_income"),
        (ValueType.MONEY, "infinite", "infinite"),
    ],
)
def test_a_value_is_shown_as_what_it_is(holds, value, expected):
    assert shown(value, holds) == expected


def test_a_number_of_no_stated_type_is_not_taken_for_money():
    table = TableFormat("Trial", money="loss").table("trial", [{"cell": "RB/EF", "loss": 25_000.0, "slope": 0.4567}])
    assert [column.holds for column in table.columns] == [ValueType.TEXT, ValueType.MONEY, ValueType.NUMBER]
    assert table.texts == [["RB/EF", "25,000", "0.457"]]


def test_a_tables_amounts_are_rounded_alike_and_its_counts_have_no_part_in_that():
    columns = [TableColumn("Losses", ValueType.COUNT), *columns_of(ValueType.MONEY, "Expected", "Capital")]
    assert Table("", columns, [[5, 12.25, 50_000.0]]).texts == [["5", "12", "50,000"]]
    assert Table("", columns, [[50_000, 12.25, 500.0]]).texts == [["50,000", "12.25", "500.00"]]
    assert Table("", columns, [[1, None, TypedValue(1.1, ValueType.FACTOR)]]).texts == [["1", "n/a", "1.1000"]]


def test_a_table_that_is_wider_than_the_screen_goes_on_below_itself(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    years = [str(year) for year in range(2015, 2025)]
    columns = [TableColumn("Row"), *columns_of(ValueType.MONEY, *years)]
    terminal = Terminal()
    terminal.console.size = (50, 25)
    terminal.wide_table(Table("Title", columns, [["net", *[1e6] * 10]], notes=["Note"]))
    printed = capsys.readouterr().out
    assert [printed.count(text) for text in ("Title", "net", "1,000,000", "Note")] == [1, 3, 10, 1]


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_every_stored_number_of_a_release_has_its_type(bank, release):
    with zipfile.ZipFile(ROOT / f"tests/releases/project-{release}.zip") as archive:
        archive.extractall(bank.folder)
    assert columns_without_a_type(find_run(bank.folder, "latest")) == []


def test_every_stored_number_of_a_full_model_has_its_type(bank):
    shutil.copytree(ROOT / "examples/full-ama", bank.folder, dirs_exist_ok=True)
    run = bank.publish()
    assert columns_without_a_type(run) == []
    # The observed part of a year is no count: half a year must not be shown as a whole one.
    backtest = openpyxl.load_workbook(io.BytesIO(workbook(run)))["backtest"]
    assert (backtest["C4"].value, backtest["C5"].number_format) == ("Exposure", "General")
