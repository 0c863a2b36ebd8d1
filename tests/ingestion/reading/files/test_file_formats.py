"""What workbooks and Parquet files hold that a text file cannot."""

import io
import uuid
from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from tests.support import codes

HEADER = ["Date", "Loss", "Recovery"]


def by_openpyxl(rows):
    """It stores no value for a formula."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Read me"
    sheet = book.create_sheet("P&L")
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def by_xlsxwriter(rows, stored=0, **options):
    """It stores the value that it is given, and 0 by default."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd", **options}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            for position, cell in enumerate(row):
                if str(cell).startswith("="):
                    sheet.write_formula(number, position, cell, None, stored)
                else:
                    sheet.write(number, position, cell)
    return file.getvalue()


def by_xlwt(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = True
    sheet = book.add_sheet("a")
    for number, row in enumerate(rows):
        for position, cell in enumerate(row):
            sheet.write(number, position, cell)
    book.save(file)
    return file.getvalue()


def as_parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_a_formula_that_was_never_computed_is_not_an_empty_cell(bank, write):
    rows = [HEADER, [date(2020, 1, 13), 100, "=B2*0.3"], [date(2020, 2, 13), 100, "=B3*0.3"]]
    message = bank.losses(write(rows)).refusal()
    assert "row 2, Recovery: Its formula has no stored value. (2 rows)" in message
    assert "recalculate it and save it" in message
    assert bank.losses(by_xlsxwriter(rows, stored=30)).account()["total"] == 140


def test_such_a_formula_in_a_column_that_is_not_used_is_a_warning(bank):
    account = bank.losses(by_openpyxl([["Date", "Loss", "Share"], [date(2020, 1, 13), 100, "=B2/7"]])).account()
    assert account["total"] == 100
    assert "uncomputed_formulas" in codes(account["warnings"])


def test_a_line_of_such_formulas_does_not_vanish_from_income(bank):
    bank.write("i.xlsx", by_openpyxl([["Line", 2023, 2024], ["RB", 5, 6], ["CB", "=B2*2", "=C2*2"]]))
    assert "row 3, gross_income, 2023: Its formula has no stored value" in bank.refusal("income.file=i.xlsx")


def test_such_a_formula_in_an_ods_file(bank):
    book, sheet, file = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a"), io.BytesIO()
    for values in (HEADER, ["2020-01-13", "100"]):
        row = table.TableRow(parent=sheet)
        for value in values:
            table.TableCell(valuetype="string", parent=row).addElement(text.P(text=value))
    table.TableCell(formula="of:=[.B2]*0.3", parent=row)
    book.spreadsheet.addElement(sheet)
    book.write(file)
    assert "formulas with no stored value" in bank.losses(file.getvalue()).refusal()


def test_serial_dates_count_from_the_workbooks_own_first_day(bank):
    serial = (date(2020, 3, 15) - date(1904, 1, 1)).days
    rows = [HEADER[:2], [serial, 5]]
    for content in (by_xlsxwriter([*rows, [date(2020, 3, 15), 6]], date_1904=True), by_xlwt(rows)):
        account = bank.losses(content).account()
        assert account["first_date"] == account["last_date"] == "2020-03-15"
        assert "dates_from_1904" in codes(account["warnings"])
    assert bank.losses(by_xlsxwriter(rows)).account()["first_date"] == "2016-03-14"


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16), pa.binary()], ids=str)
def test_ids_that_are_uuids(bank, kind):
    first, second = (uuid.uuid5(uuid.NAMESPACE_OID, name).bytes for name in "ab")
    days = [datetime(2020, 1, 13, 23, 30, 5, 250), datetime(2020, 2, 13), datetime(2020, 3, 13), datetime(2020, 4, 13)]
    content = as_parquet(event_id=pa.array([first, second, first, None], kind), date=days, loss=[1.0, 2.0, 4.0, 9.0])
    events = bank.losses(content).events()
    assert events["gross_loss"].tolist() == [5, 2, 9]
    assert events["event_id"][0].replace("-", "") == first.hex()
    assert events["date"][0] == datetime(2020, 1, 13)
