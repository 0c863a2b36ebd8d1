"""A bank's own lines and types, and what makes a cell."""

import io
import re
import tomllib

import duckdb
import openpyxl
import pandas as pd
import pytest

from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.audit.verification import verify
from pipeline.request import Request
from reports.page import page
from reports.workbook import workbook
from schemas.faults import InputError
from tests.support import codes, synthetic_losses
from warehouse.database import Warehouse

CONFIG = "losses.threshold = 10_000\nseverity.replicates = 19\n"
LINES = {"RB": "Total Cards (M)", "AM": "NA", "CB": '企業 "A/B"'}
TYPES = {"EF": "=Financial <b>Crime</b>", "CPBP": "Legal/Conduct"}
BASEL = synthetic_losses({"RB/EF": 6, "AM/EF": 2, "CB/CPBP": 3, "RB/CPBP": 1})
OWN = BASEL.replace({"business_line": LINES, "event_type": TYPES})
BY_TYPE = "taxonomy.by=event_type"


def declared(axis, names):
    return "".join(f"taxonomy.{axis}.'{name}' = '{code}'\n" for code, name in names.items())


@pytest.fixture
def own(bank):
    return bank.losses(OWN).write("opcap.toml", CONFIG + declared("lines", LINES) + declared("types", TYPES))


def income(lines):
    rows = [(year, line, amount) for year in (2022, 2023, 2024) for line, amount in lines.items()]
    return pd.DataFrame(rows, columns=["year", "business_line", "gross_income"])


def test_own_names_by_type_give_the_figure_of_basels_names_without_lines(own):
    found = own.summary(BY_TYPE, "dependence.model=t_copula", "dependence.years=50_000")
    own.losses(BASEL.drop(columns="business_line")).write("opcap.toml", CONFIG)
    plainly = own.summary("dependence.model=t_copula", "dependence.years=50_000")
    assert found["capital"]["required"] == pytest.approx(plainly["capital"]["required"], rel=1e-9)
    names = [[cell[key] for key in ("business_line", "event_type", "basel_type")] for cell in found["cells"]]
    assert names == [["ALL", TYPES["EF"], "EF"], ["ALL", TYPES["CPBP"], "CPBP"]]
    assert found["losses"]["events"] == len(BASEL)
    assert len(found["losses"]["cells"]) == 4


@pytest.mark.parametrize(("by", "cells"), [("[]", 1), ("business_line", 3), ("event_type", 2)])
def test_capital_is_allocated_to_lines_by_their_losses_in_each_cell(own, by, cells):
    summary = own.summary(f"taxonomy.by={by}")
    assert len(summary["cells"]) == cells
    expected = dict.fromkeys(LINES.values(), 0.0)
    for cell in summary["cells"]:
        rows = OWN
        for axis in ("business_line", "event_type"):
            rows = rows if cell[axis] == "ALL" else rows[rows[axis] == cell[axis]]
        for line, total in rows.groupby("business_line")["gross_loss"].sum().items():
            expected[line] += cell["allocated"] * total / rows["gross_loss"].sum()
    assert summary["allocation"]["by_line"] == pytest.approx(expected)
    assert sum(summary["allocation"]["by_type"].values()) == summary["capital"]["required"]


def test_a_scenario_takes_its_part_of_a_cell_to_its_own_line(own):
    own.write("s.csv", "business_line,event_type,scenario,return_period,loss\nNA,Legal/Conduct,a,20,1e9\n")
    summary = own.summary(BY_TYPE, "scenarios.file=s.csv")
    assert summary["allocation"]["by_line"]["NA"] > 0.99 * summary["capital"]["required"]


def test_tsa_adds_own_lines_up_under_basels(own):
    own.write("income.csv", income({"Total Cards (M)": 5e8, "Branches": -1e8, "NA": 2e8, "Trading & Sales": 1e8}))
    capital = own.summary("income.file=income.csv", "taxonomy.lines.Branches=RB")["capital"]
    assert capital["tsa"] == capital["tsa_no_offset"] == pytest.approx(0.12 * 4e8 + 0.12 * 2e8 + 0.18 * 1e8)


@pytest.mark.parametrize("name", ["SME under 5 million", "Markets (USD)", "CHF Mortgages"])
def test_an_own_name_is_no_unit_in_income_with_a_column_for_each_year(bank, name):
    bank.write("income.csv", f"Business line,2022,2023,2024\n{name},100000,100000,100000\n")
    summary = bank.summary("income.file=income.csv", f"taxonomy.lines.'{name}'=RB")
    assert (summary["capital"]["tsa"], summary["currency"]) == (pytest.approx(12_000), None)


def test_income_without_losses_or_a_scenario_is_said(own):
    own.write("income.csv", income({"Retail Banking": 5e8, "NA": 2e8, "Trading & Sales": 1e8}))

    def warning_text(*settings):
        warnings = own.summary("income.file=income.csv", *settings)["warnings"]
        return [each["message"].split(", but")[0] for each in warnings if each["code"] == "line_without_capital"]

    assert warning_text() == warning_text(BY_TYPE) == ["There is income in TS"]
    own.write("s.csv", "business_line,event_type,return_period,loss\nTS,IF,20,1e7\n")
    assert warning_text("scenarios.file=s.csv") == []


def test_basels_name_beside_own_ones_is_said(own):
    own.write("income.csv", income({"Retail Banking": 5e8, "Total Cards (M)": 2e8}))
    assert "basel_name_beside_own" in codes(own.read("income.file=income.csv").notices)
    assert "basel_name_beside_own" in own.command("validate", *own.files, "--income", "income.csv").stdout


def test_what_names_a_basel_category_holds_for_the_own_ones_under_it(own):
    own.write("x.csv", pd.DataFrame({"event_type": "External Fraud", "gross_loss": [1e6, 2e6, 5e6]}))
    own.write("k.csv", "year,business_line,indicator,value,best,worst,weight\n2023,AM,a,5,0,10,1\n2024,AM,a,6,0,10,1\n")
    results = own.compute(BY_TYPE, "external.file=x.csv")
    assert [job.data.external is not None for job in results.plan.cells] == [True, False]
    plain = own.summary(BY_TYPE)["allocation"]["by_line"]
    scored = own.summary(BY_TYPE, "scorecard.file=k.csv", "adjustments.scorecard=true")["allocation"]["by_line"]
    assert scored == pytest.approx(plain | {"NA": 1.1 * plain["NA"]})


def test_a_setting_may_name_a_cell_with_an_equals_sign(own):
    cell = f"NA/{TYPES['EF']}"
    assert own.request(f'cells."{cell}".reason=a=b').config().cells[cell].reason == "a=b"


def test_the_config_names_own_cells(own):
    cell, other = "NA/" + TYPES["EF"], LINES["RB"] + "/Legal/Conduct"
    summary = own.summary(
        f"cells.'{other}'={{reason='r',merge=['{LINES['CB']}/Legal/Conduct'],start=2020-01-01}}",
        f"insurance=[{{cells=['{cell}'],limit=1e6}}]",
        "dependence.years=50_000",
    )
    merged = next(each for each in summary["cells"] if each["cell"] == other)
    assert merged["events"] == len(BASEL.query("event_type == 'CPBP' and date >= '2020-01-01'"))
    assert summary["insurance"]["relief"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["cells.'NA/Legal/Condcut'.threshold=5"], 'Did you mean "NA/Legal/Conduct"'),
        (["insurance=[{cells=['NA/Legal/Conduct']}]", BY_TYPE], 'only a part of the cell "ALL/Legal/Conduct"'),
        (["scorecard.base.'Total Card (M)'=5"], 'Did you mean "Total Cards (M)"'),
        (["taxonomy.lines.Shops=Retail"], "not one of Basel's CF, TS"),
        (["taxonomy.lines.CB=RB"], "is the code of Commercial Banking"),
        (["taxonomy.lines.na=RB"], "declared twice"),
        (
            ["taxonomy.lines.'NA/Legal'=RB", "taxonomy.types.Conduct=CPBP"],
            'Two cells would be called "NA/Legal/Conduct"',
        ),
    ],
)
def test_a_name_that_cannot_be_is_refused(own, settings, message):
    assert message in own.refusal(*settings)


def test_a_misspelt_label_is_no_new_cell(own):
    refusal = own.losses(OWN.replace("Legal/Conduct", "Legal/Condcut")).refusal()
    assert 'Did you mean "Legal/Conduct"?' in refusal
    assert "\n[taxonomy]" not in refusal
    assert len(own.losses(OWN.replace("Legal/Conduct", "LEGAL / conduct")).read().losses.cells) == 4


def test_unknown_labels_give_a_block_that_works_once_it_is_completed(bank):
    bank.losses(BASEL.replace({"RB": "Cards", "AM": "Retial Banking", "CB": 'Zone "7"', "EF": "Financial Crime"}))
    block = re.search(r"^\[taxonomy\]\n(.+\n)+", bank.refusal(), re.MULTILINE).group()
    assert tomllib.loads(block)["taxonomy"] == {
        "lines": {"Cards": "RB", 'Zone "7"': ""},
        "types": {"Financial Crime": "EF"},
    }
    assert block.count("# a guess") == 2
    assert "is filed under" in bank.write("opcap.toml", block).refusal()
    bank.write("opcap.toml", block.replace('" = ""  # fill', '" = "CB"  # fill'))
    assert len(bank.read("losses.labels={'Retial Banking'='RB'}").losses.cells) == 4


def test_own_names_stay_text_wherever_a_run_is_shown(own):
    run = own.publish()
    html = page(run)
    assert "<b>Crime" not in html
    assert set(re.findall(r'href="#(cell-[^"]+)"', html)) == set(re.findall(r'id="(cell-[^"]+)"', html))
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(run)))["cells"]
    assert {cell.data_type for row in sheet for cell in row if cell.value == TYPES["EF"]} == {"s"}
    assert verify(run, recompute=True).status == "reproduced"

    Warehouse(own.folder).index_runs()
    with duckdb.connect(own.folder / "warehouse.duckdb", read_only=True) as connection:
        matrix = connection.execute("SELECT business_line, event_type, events FROM loss_matrix").fetchall()
        mapping = dict(connection.execute("SELECT basel, name FROM latest_categories").fetchall())
    assert (len(matrix), sum(row[2] for row in matrix), mapping) == (6, len(OWN), LINES | TYPES)


def test_diff_gives_a_new_line_to_the_losses_and_new_cells_to_the_model(own):
    before = own.publish()
    more = OWN.head(3).assign(business_line="Shops", event_id=list("abc"))
    after = own.losses(pd.concat([OWN, more])).publish("taxonomy.lines.Shops=RB", BY_TYPE)
    steps = explain_move(ComparedRun.of(before), ComparedRun.of(after)).steps
    assert [(step.name, step.note) for step in steps if step.change] == [("new_losses", ""), ("model_choices", "")]


def test_a_stored_run_is_not_rerun_without_its_names(own):
    run = own.publish()
    with pytest.raises(InputError, match="is not a Basel event type"):
        Request(own.folder, parent=run.run_id, settings=("taxonomy.types={}",)).read()
