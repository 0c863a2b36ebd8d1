import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ingestion.reading import grid
from ingestion.reading.files import text_files
from tests.ingestion.advice import advised
from tests.ingestion.dialects import as_workbook
from tests.support import codes, synthetic_losses


def amounts(bank, content, *settings):
    return bank.losses(content).events("losses.years=30", *settings)["gross_loss"].tolist()


def days(bank, content, *settings):
    return bank.losses(content).events(*settings)["date"].dt.strftime("%Y-%m-%d").tolist()


def column(header, *cells):
    return "\n".join([f"date;{header}", *(f"2020-01-{day:02};{cell}" for day, cell in enumerate(cells, 1))])


def test_two_columns_whose_roles_their_values_show(bank):
    account = bank.losses("%Y-%m-%d;DANISH\n1980-01-03;1.683748\n1980-01-04;2.5\n").account()
    assert (account["total"], account["first_date"]) == (pytest.approx(4.183748), "1980-01-03")
    assert "role_inferred" in codes(account["warnings"])


def test_one_column_with_unquoted_decimal_commas(bank):
    assert amounts(bank, "x\n30256,33\n812,5\n1500\n") == [30256.33, 812.5, 1500]


def test_day_first_times_zeros_and_a_nominal_column(bank):
    rows = [
        "Date;Nominal;Loss",
        "02/01/2013 08:55:21 AM;5000000;1250,75",
        *(f"{day}/01/2013 01:00:00 PM;70000,5;0" for day in range(13, 18)),
    ]
    account = bank.losses("\n".join(rows)).account()
    assert (account["total"], account["first_date"], account["left_out"]["zero_amount"]) == (1250.75, "2013-01-02", 5)
    assert [each["role"] for each in account["files"][0]["columns"]] == ["date", None, "gross_loss"]


def test_ids_numbered_alphabetically(bank):
    header = "Internal_BL_ID,First_Date_of_Event,Gross_Loss_Amount,Business_Line,Risk_Category\n"
    events = bank.losses(
        header
        + "3,2010-01-05,100,Commercial Banking,External Fraud\n3,2010-02-05,200,Commercial Banking,Internal Fraud\n"
    ).events()
    assert events[["business_line", "event_type"]].to_numpy().tolist() == [["CB", "EF"], ["CB", "IF"]]
    assert "losses.line_codes" in bank.losses(header + "17,2010-01-05,100,3,1\n").refusal()
    for scheme, line in {"basel": "RB", "corep": "RBr", "alphabetical": "CB"}.items():
        event = bank.events(f"losses.line_codes={scheme}", "losses.type_codes=alphabetical").iloc[0]
        assert (event["business_line"], event["event_type"]) == (line, "BDSF")


def test_polish_headers_need_their_columns_and_a_third_of_the_losses_equal_the_threshold(bank):
    losses = synthetic_losses({"RB/EF": 9})
    rows = [
        f'"{i + 1}",{each.date.year},{10_000 if i % 3 == 0 else each.gross_loss},"Ret_B"'
        for i, each in enumerate(losses.itertuples())
    ]
    assert "columns = { gross_loss" in bank.losses('"","rok","strata","linia"\n' + "\n".join(rows)).refusal()
    columns = 'losses.columns={date="rok",gross_loss="strata",business_line="linia"}'
    assert 'labels = { "Ret_B" = ' in bank.refusal(columns)
    summary = bank.summary(columns, "losses.labels.Ret_B=RB", "losses.threshold=10000", "frequency.family=poisson")
    assert (summary["as_of"], summary["cells"][0]["frequency"]["mean"]) == ("2024-12-31", 9)
    severity = summary["cells"][0]["severity"]
    assert np.interp(11_000, severity["amounts"], severity["chances"]) == pytest.approx(2 / 3, abs=0.12)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Loss (EUR '000)", ["1.5", "20"], [1500, 20_000]),
        ("valuemillions", ["1.5"], [1.5e6]),
        ("Importe (miles de euros)", ["1,5"], [1500]),
        ("Amount x 1.000", ["2"], [2000]),
        ("Gross loss kEUR", ["2"], [2000]),
        ("Loss ($m)", ["2"], [2e6]),
        ("Verlust in T€", ["2"], [2000]),
        ("loss", ["$ 5", "$ -"], [5]),
        ("loss;Month;Tag", ["5;2020-01;fraud"], [5]),
        ("loss;Loss/Gain", ["100;Loss", "30;Gain"], [100]),
        ("Valeur", ["2"], [2]),
        ("loss", ["1.234", "5.678,9"], [1234, 5678.9]),
        ("loss", ["1.234", "0.5"], [1.234, 0.5]),
        ("loss", ["1,234", "1,234,567"], [1234, 1_234_567]),
        ("loss", ["12,34,567.5", "1.5e3"], [1_234_567.5, 1500]),
        ("loss", ["CHF 1’234.50", "Fr. 20.-"], [1234.5, 20]),
        ("loss", ["1.5m", "20k"], [1.5e6, 20_000]),
        ("loss", ["(1,200.00)", "−30", "0"], [1200, 30]),
    ],
)
def test_amounts(bank, header, cells, expected):
    assert amounts(bank, column(header, *cells)) == expected


@pytest.mark.parametrize(
    ("content", "question"),
    [
        (column("loss", "1.234", "500"), "losses.decimal"),
        (column("loss", "1.234", "1,5", "2.5"), "losses.decimal"),
        (column("loss", "10.5", "1,5", "2.5"), 'row 3, loss: "1,5" is not an amount'),
        (column("loss", "10", ""), "row 3, loss: It is empty"),
        (column("loss", "10", "inf", "1e999"), "2 rows cannot be used"),
        (column("loss", "-10", "-20", "5"), "losses.sign"),
        (column("loss", "€10", "$20"), "rates.file"),
        (column("Pérdida (mil €)", "10"), "losses.unit"),
        (column("Loss (k);Recovery", "10;500"), "losses.unit"),
        (column("Loss;Amount", "10;20"), "could each be gross_loss"),
        (column("Net loss", "10"), "No column is known as gross_loss"),
        (column("Loss (EUR);Currency", "10;USD"), 'currency = ""'),
        ("All amounts in EUR thousands\n" + column("loss", "10", "20"), "losses.unit"),
        (column("loss", "10", "20") + "\n\nBeträge in Mio. Euro", "losses.unit"),
        ("date,loss,description\n2020-01-01,5,a\n2020-01-02,1,234.5,\n2020-01-03,7,b\n", "row 3: It has more fields"),
        ('date,loss,description\n2020-01-01,5,"a\n2020-01-02,6,b\n2020-01-03,7,"c"\n', "row 2: A quote is opened"),
        ("date,loss\n01/02/2020,5\n03/04/2020,6\n", "losses.date_order"),
        ("date,loss\n13/02/2020,5\n03/24/2020,6\n", "different orders"),
        ("date,loss\n1970-01-01,5\n9999-12-31,6\n2020-02-30,7\n", "3 rows cannot be used"),
        ("date,loss\n2020-01-01,5\n2080-01-01,6\n", "row 3: Its date lies in the future"),
        ("date,event_type,loss\n2020-01-01,Theft and Fraud,5\n", "both internal and external"),
        ("Amounts in 1000s\n" + column("loss", "10", "20"), "losses.unit"),
        ("Unit: EUR 1,000\n" + column("loss", "10", "20"), "losses.unit"),
        (column("loss;Einheit", "10;TEUR"), "losses.unit"),
        (column("loss;Whg", "10;€", "20;$"), "rates.file"),
        (column("loss;Orig Ccy;Reporting Ccy", "10;USD;EUR"), "columns.currency"),
        (column("loss;fx rate", "12.500;1.0"), "losses.decimal"),
        ("date,loss,\n2020-01-01,500,\n2020-01-02,12,500\n", "no header"),
        ("description,loss\nATM theft,100\nWire fraud,TBC\n", '"TBC" is not an amount'),
        ("description,loss\nATM theft,100\nFraud,50\nAverage,75\n", "an average or a count"),
        ("Year;Month;loss\n2020;01/07/2020;200\n", "not a month"),
        ("date,loss\n", "no rows"),
        ("<html><table>", "Save it as CSV"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_said(bank, content, question):
    assert question in bank.losses(content).refusal()


def test_each_question_is_settled_by_its_key(bank):
    assert amounts(bank, column("loss", "1.234"), "losses.decimal=,") == [1234]
    assert amounts(bank, column("Loss (EUR);Currency", "10;USD"), 'losses.columns.currency=""') == [10]
    assert amounts(bank, column("Loss (k)", "10"), "losses.unit=1000") == [10_000]
    assert amounts(bank, column("loss", "-10", "-20", "5"), "losses.sign=negative") == [10, 20]
    assert days(bank, "date,loss\n01/02/2020,5\n", "losses.date_order=month_first") == ["2020-01-02"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("date;loss\n15/03/2020 10:15:00 a. m.;5\n16-MAR-20 10.15.00.000000 AM;6\n", ["2020-03-15", "2020-03-16"]),
        (
            "Prepared by M. Smith\ndate,loss\n-----,----\n2020-01-01,5\nPage 1 of 2\n2020-01-02,6\n",
            ["2020-01-01", "2020-01-02"],
        ),
        ("description,date,loss\nATM,2020-01-01,5\nCard fraud:,2020-01-02,6\n", ["2020-01-01", "2020-01-02"]),
        ("year,loss\n2019,5\n2020,6\n", ["2019-12-31", "2020-12-31"]),
        ("Jahr,Monat,Verlust\n2019,März,5\n2020,11,6\n", ["2019-03-01", "2020-11-01"]),
        ("date,loss\n1er août 2019,5\n43831.75,6\n", ["2019-08-01", "2020-01-01"]),
        ("date,loss\n31/12/99,5\n1/2/01,6\n", ["1999-12-31", "2001-02-01"]),
        ("2019-08-01,5\n2019-08-02,6\n", ["2019-08-01", "2019-08-02"]),
    ],
)
def test_dates(bank, content, expected):
    assert days(bank, content) == expected


def test_totals_and_notes_are_counted_and_checked(bank):
    body = "id,date,description,loss\n1,2020-01-01,Total outage,10\n2,2020-03-30,x,20\n"
    for ending in (
        "Total,,,30\nSource: ledger\n",
        "Total,2020-03-31,,30\n",
        "3,2020-03-31,Total losses,30\n",
    ):
        account = bank.losses(body + ending).account("losses.threshold=0")
        assert (account["total"], account["left_out"]["total_row"]) == (30, 1)
        assert not codes(account["warnings"]) & {"total_mismatch", "totals_assumed", "possible_totals"}
    assert "total_mismatch" in codes(bank.losses(body + "Total,,,45\n").account()["warnings"])


def test_bad_rows_can_be_set_aside_with_their_count_and_amount(bank):
    account = bank.losses("date,loss\n2020-01-01,5\nsoon,70\n2020-01-02,n/a\n2020-01-03,6\n").account(
        "losses.bad_rows=set_aside"
    )
    assert (account["total"], account["left_out"]["set_aside"], account["left_out_amounts"]["set_aside"]) == (11, 2, 70)
    assert "rows_set_aside" in codes(account["warnings"])


def test_sheets(bank):
    header = ["Date", "Loss"]
    sheets = {
        "Read me": [["Prepared for the risk committee"]],
        "2019": [header, [date(2019, 1, 1), 1.234]],
        "2020": [[], header, [date(2020, 1, 1), 5]],
    }
    inputs = bank.losses(as_workbook(sheets), "losses.xlsx").read()
    sources = [[1.234, 'losses.xlsx, sheet "2019"', 2], [5, 'losses.xlsx, sheet "2020"', 3]]
    assert inputs.losses.events[["gross_loss", "source_file", "source_row"]].to_numpy().tolist() == sources
    assert "sheet_not_read" in codes(inputs.notices)
    assert (
        "losses.sheets"
        in bank.losses(as_workbook(sheets | {"Summary": [["Year", "Loss"], [2019, 1]]}), "losses.xlsx").refusal()
    )
    assert bank.account('losses.sheets="2020"')["total"] == 5
    assert "duplicate" in bank.losses(as_workbook(sheets | {"Copy": sheets["2020"]}), "losses.xlsx").refusal()


def test_dates_that_a_spreadsheet_has_half_converted(bank):
    rows = [["Date", "Loss"], ["25/03/2020", 1], *([date(2020, month, 3), 2] for month in (4, 5, 6))]
    assert "swapped day and month" in bank.losses(as_workbook({"a": rows})).refusal()


@pytest.mark.parametrize(
    "content",
    [
        "Gross income\nEUR '000;2022;2023;2024\nRetail Banking;1.000,0;2.000,0;3.000,0\nTotal;1.000;2.000;3.000\n",
        "Item (thousands),FY2022,FY2023,FY2024\nInterest income,1500,2500,3500\nInterest "
        "expense,-600,-600,-600\nFee income,150,150,150\nFee expense,-50,-50,-50\n",
        "in T€;31.12.2021;31.12.2022;2023 (restated);2024A\nBruttoertrag;9;1000;2000;3000\n",
        "Item;Unit;2022;2023;2024\nGross income;EUR m;1;2;3\n",
        "Año;Ingresos brutos (millones)\n2022;1\n2023;2\n2024;3\n",
    ],
)
def test_income_with_its_years_across_or_down(bank, content):
    assert bank.write("income.csv", content).summary("income.file=income.csv")["capital"]["bia"] == pytest.approx(
        300_000
    )


def test_what_is_not_gross_income_or_a_desk_is_not_taken_for_one(bank):
    assert "not known" in bank.write("i.csv", "Item;2022;2023\nNet profit;100;200\n").refusal("income.file=i.csv")
    desks = (
        bank.write("p.csv", "Date,Year,M&A,Desk K,Total PnL,Note\n,,-,-,-,\n2020-01-01,2020,5,6,11,x\n")
        .read("evt.file=p.csv")
        .as_read["evt"]
        .frame
    )
    assert desks.iloc[0, 3:].to_dict() == {"M&A": 5, "Desk K": 6}
    bank.write(
        "m.csv", "Business line;Event type;Exposure (N);Probability in %;Mean loss\nRB;EF;10;0,5;1\nRB;IF;10;0,2%;1\n"
    )
    assert bank.read("ima.file=m.csv").as_read["ima"].frame["probability"].tolist() == pytest.approx([0.005, 0.002])


def test_error_cells_and_summary_sheets_are_not_passed_over(bank):
    assert "error_cells" in codes(
        bank.losses(as_workbook({"a": [["Year", "Loss", "Recovery"], [2020, 5, "#REF!"]]})).account()["warnings"]
    )
    sheets = {"Data": [["Year", "Loss"], [2020, 10], [2020, 20]], "Summary": [["Year", "Total loss"], [2020, 30]]}
    assert "losses.sheets" in bank.losses(as_workbook(sheets)).refusal()


def test_the_fast_path_reads_what_the_careful_one_does(bank, monkeypatch):
    bank.losses(synthetic_losses({"RB/EF": 20}).assign(description='a "quoted", text'))
    careful = bank.events()
    monkeypatch.setattr(text_files, "_LARGE", 0)
    monkeypatch.setattr(text_files, "_rows", None)
    pd.testing.assert_frame_equal(bank.events(), careful)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_config_as_notepad_saves_it(bank, encoding):
    text = '[losses]\r\nfiles = ["inputs\\new.csv"]\r\nlabels = { "Filialgeschäft" = "RB" }\r\n'
    bank.write("opcap.toml", text.encode(encoding)).write(
        "inputs/new.csv", "date,business_line,loss\n2020-01-01,Filialgeschäft,5\n"
    )
    assert bank.account()["cells"][0]["business_line"] == "RB"


def test_limits(bank, monkeypatch):
    assert "past the limit" in bank.losses(column("loss;description", "5;" + "x" * 200_000)).refusal()
    assert "columns" in bank.losses("loss" + ",a" * 2000 + "\n5" + ",1" * 2000).refusal()
    far_off = io.BytesIO()
    with zipfile.ZipFile(far_off, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", '<c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c>')
    assert "stray cells" in bank.losses(far_off.getvalue()).refusal()
    monkeypatch.setattr(grid, "MOST_UNPACKED_BYTES", 100)
    assert "when unpacked" in bank.losses(as_workbook({"a": [["loss"], [1]]})).refusal()


def test_a_converted_net_loss_beside_a_foreign_gross_loss_is_left_out_and_no_yen_become_euros(bank):
    rows = "2023-03-01,1600000,JPY,10000\n2024-03-01,20000,EUR,20000\n"
    bank.losses(f"Date,Gross loss,Currency,Net loss (EUR)\n{rows}")
    bank.write("rates.csv", "currency,year,rate\nJPY,2023,0.00625\n")
    settings = ("currency=EUR", "rates.file=rates.csv", "losses.threshold=0")
    advice = advised(bank.refusal(*settings), "losses", "columns")
    assert "net_loss" in advice
    events = bank.events(*settings, advice, "losses.ignore=['Net loss (EUR)']")
    assert sorted(events["amount"]) == [10_000, 20_000]
