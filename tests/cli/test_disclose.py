import io
import json
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from cli.stored import disclose as disclose_command
from pipeline.audit.disclosure import disclose
from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.audit.verification import Status, verify
from pipeline.compute import compute
from pipeline.publication import publish_results
from pipeline.request import Request
from pipeline.summary.content import summarise
from reports.page import page
from reports.terminal.analyses import print_disclosure
from reports.terminal.console import Terminal
from reports.workbook import disclosure_workbook
from schemas.faults import InputError
from tests.pipeline.approaches.filing_bank import by_row, disclosed, filing_bank
from tests.support import ROOT, codes
from warehouse.publishing import RunContent, publish
from warehouse.runs import run_folders


def test_the_tables_on_the_terminal_and_in_a_workbook(bank):
    filing_bank(bank).publish()
    shown = bank.command("disclose", "2025-Q1-v1", "--xlsx", "out/or.xlsx").stdout
    assert all(part in shown for part in ("OR1", "OR2", "OR3", "-1,500,000", "[basel3_below_peers]"))

    book = openpyxl.load_workbook(bank.folder / "out/or.xlsx")
    assert book.sheetnames == ["OR1", "OR2", "OR3", "Reconciliation", "Peers", "Warnings"]
    rows = {row[0]: row[2:] for row in book["OR1"].iter_rows(values_only=True)}
    assert rows["Row"][:2] == ("2024", "2023")
    assert list(rows["1"]) == [*disclosed(bank)["or1"][0]["values"], 1_545_000]
    assert book["OR1"]["A2"].value.startswith("=HYPERLINK(1)")
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    with pytest.raises(InputError, match=r"must end in \.xlsx"):
        disclose_command(xlsx=bank.folder / "opcap.toml", project=bank.folder)


def test_a_run_keeps_its_tables_and_shows_them_in_its_report(bank):
    unmarked = filing_bank(bank).publish('losses.columns={excluded=""}')
    run = bank.publish("basel3.multiplier=1.1")
    assert disclose(run).as_json() == disclosed(bank, "basel3.multiplier=1.1")
    assert verify(run, recompute=True).status is Status.REPRODUCED
    assert [
        step.change for step in explain_move(ComparedRun.of(unmarked), ComparedRun.of(run)).steps if step.change
    ] == []
    html = page(run)
    assert all(part in html for part in ("The multiplier is fixed at 1.1", "59 EU banks", "in the lowest tenth"))
    assert "<b>Bank</b>" not in html


def test_a_run_of_release_1_0(bank, capsys):
    with zipfile.ZipFile(ROOT / "tests/releases/project-1.0.zip") as archive:
        archive.extractall(bank.folder)
    disclose_command("2024-v1", project=bank.folder, json=True)
    tables = json.loads(capsys.readouterr().out)

    losses = pd.read_parquet(bank.folder / "runs/2024/v1/inputs/losses.parquet")
    large = losses[losses["gross_loss"] >= 20_000]
    by_year = large.groupby(large["date"].dt.year)["gross_loss"].sum().to_dict()
    assert tables["or1"][0]["values"] == pytest.approx([by_year.get(year) for year in range(2024, 2014, -1)])
    assert by_row(tables["or3"])["3"]["value"] is None
    assert any("without an accounting_date" in note for note in tables["or1_notes"])
    assert "basel3.file" in tables["or3_notes"][0]
    assert len(run_folders(bank.folder)) == 2


@pytest.mark.parametrize("correction", [1, 1.01])
def test_a_run_with_accounts_but_no_stored_tables_is_checked_against_its_figures(bank, correction):
    results = filing_bank(bank).compute()
    summary, tables = summarise(results)
    as_in_1_0 = {key: value for key, value in summary.details["basel3"].items() if key != "disclosure"}
    as_in_1_0["capital"] *= correction
    run = publish(bank.folder, RunContent(results.inputs, summary.replace(basel3=as_in_1_0), tables), (), page)
    disclosure = disclose(run)
    assert disclosure.as_json()["or2"] == disclosed(bank)["or2"]
    assert ("basel3_recomputed" in codes(disclosure.warnings)) is (correction != 1)
    assert "Basel III, OR1" in page(run)


def test_on_a_screen_the_years_go_on_below(bank, capsys, monkeypatch):
    run = filing_bank(bank).publish()
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    terminal = Terminal()
    terminal.console.size = (100, 40)
    print_disclosure(terminal, run.summary, disclose(run))
    shown = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out).partition("OR2")[0]
    headers = [line for line in shown.splitlines() if line.startswith("Row ")]
    assert max(map(len, headers)) <= 100
    assert re.findall(r"\d{4}", " ".join(headers)) == [str(year) for year in range(2024, 2014, -1)]


def test_a_what_if_says_so_on_every_sheet(bank):
    first = filing_bank(bank).publish()
    what_if = Request(bank.folder, settings=("basel3.preset=eu",), parent=first.run_id)
    run = publish_results(what_if, compute(what_if.read()))
    book = openpyxl.load_workbook(io.BytesIO(disclosure_workbook(run.summary, disclose(run))))
    assert all("WHAT-IF" in sheet["A2"].value for sheet in book)


def test_a_run_that_admits_no_table_says_why(bank):
    with pytest.raises(InputError, match=r"Set basel3\.rate"):
        disclose(filing_bank(bank).publish("currency=USD"))
    bank.write("opcap.toml", 'income.file = "income.csv"').write("income.csv", "year,gross_income\n2024,100\n")
    with pytest.raises(InputError, match="neither losses nor"):
        disclose(bank.publish())
