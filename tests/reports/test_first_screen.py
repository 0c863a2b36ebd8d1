import html
import io
import re
from dataclasses import replace

import openpyxl
import pytest

from opcap import Notice
from pipeline.approaches.result import ApproachResult
from pipeline.summary.warnings import warnings_of
from reports.key_warnings import key_warnings
from reports.page import page
from reports.terminal.console import Terminal
from reports.terminal.run import print_run
from reports.workbook import workbook
from schemas.warning_codes import WARNING_CODES
from tests.support import synthetic_losses

CONFIG = '[losses]\nthreshold = 10_000\n[severity]\nfamily = "lognormal"\nreplicates = 19\n'
THIN_CELLS = ["CF/EF", "TS/EF", "CB/EF", "PS/EF", "AM/EF"]


@pytest.fixture
def project(bank):
    return bank.losses(synthetic_losses({"RB/EF": 6})).write("opcap.toml", CONFIG)


def first_screen(run):
    return html.unescape(re.search(r'<section id="summary">.*?</section>', page(run), re.DOTALL).group())


def printed(run, capsys):
    print_run(Terminal(), run.summary)
    return capsys.readouterr().out


def test_every_warning_that_bears_is_listed_however_many_and_an_unknown_one_too(project, capsys):
    run = project.publish()
    raised = [*WARNING_CODES, "of_a_later_version"]
    run.summary_json["warnings"] = [{"code": code, "message": f"<i>{code}</i>.", "cell": None} for code in raised]
    listed = re.findall(r'<li data-code="(\w+)"', first_screen(run))
    assert listed[0] == "of_a_later_version"
    assert {"threshold_assumed", "short_income", "income_line_missing", "policy_running_out"} <= set(listed)
    assert {"evt_days_missing", "basel3_threshold", "rows_merged"}.isdisjoint(listed)
    assert "<i>short_income" not in page(run)
    key, _, _ = printed(run, capsys).partition("Other warnings")
    assert set(re.findall(r"\[(\w+)\]", key)) == set(listed)


def test_a_warning_bears_on_the_floor_if_its_file_is_the_income(project):
    project.write("income.csv", "year,business_line,gross_income,note\n2024,RB,5e6,é\n".encode("cp1252"))
    project.write("lines.csv", "year,business_line,exposure_indicator,beta,note\n2024,RB,5e6,0.1,é\n".encode("cp1252"))
    run = project.publish("income.file=income.csv", "proposal_2001.file=lines.csv")
    found = {(each["code"], each["message"].split()[0]): each["bears_on"] for each in run.summary_json["warnings"]}
    assert found["encoding_assumed", "income.csv"] == found["short_income", "income.file"] == "floor"
    assert found["encoding_assumed", "lines.csv"] == found["short_income", "proposal_2001.file"] == "other_approach"
    screen = first_screen(run)
    assert "<b>Floor:</b> income.csv is not UTF-8" in screen
    assert "<b>Floor:</b> income.file has 1 of the last three years" in screen
    assert "lines.csv" not in screen


def test_a_warning_of_an_approach_bears_on_what_the_approach_feeds_whatever_its_words(project):
    results = project.write("income.csv", "year,business_line,gross_income\n2024,RB,5e6\n").compute(
        "income.file=income.csv"
    )
    notice = Notice("stale_income", "Reworded.")
    for key, expected in (("tsa", "floor"), ("proposal_2001", "other_approach")):
        approaches = {key: ApproachResult(1.0, "", notices=[notice])}
        warnings = warnings_of(replace(results, approaches=approaches), [])
        assert [each.bears_on for each in warnings if each.message == "Reworded."] == [expected]


def test_a_warning_of_release_1_0_is_put_on_the_floor_only_where_that_is_sure(project):
    run = project.publish()
    raised = ["short_income", "income_line_missing", "stale_scorecard"]
    run.summary_json["warnings"] = [{"code": code, "message": "Look.", "cell": None} for code in raised]
    found = {line.code: line.is_of_floor for line in key_warnings(run.summary)}
    assert found == {"short_income": False, "income_line_missing": True}


def test_a_warning_of_many_cells_is_said_once_with_its_cells(project, capsys):
    run = project.publish()
    run.summary_json["warnings"] = [
        {"code": "few_losses", "message": f"Few in {cell}.", "cell": cell} for cell in THIN_CELLS
    ]
    sentence = "The model rests on very few losses, in CF/EF, TS/EF, CB/EF, PS/EF, AM/EF."
    assert [line.text for line in key_warnings(run.summary)] == [sentence]
    assert printed(run, capsys).count(sentence) == 1


@pytest.fixture
def with_scenario(project):
    project.write("s.csv", "business_line,event_type,return_period,loss\nRB,EF,20,5e7\n")
    return project.publish("scenarios.file=s.csv")


def test_the_reason_stands_in_the_place_of_a_missing_interval(with_scenario, capsys):
    summary, reason = with_scenario.summary_json, "Experts gave no range."
    summary["capital"] |= {"interval": None, "interval_note": reason}
    summary["cells"][0]["interval"] = None
    assert reason in first_screen(with_scenario)
    assert "Every parameter is stated" not in first_screen(with_scenario)
    assert f"<b>Interval.</b> {reason}" in page(with_scenario)
    assert reason in printed(with_scenario, capsys)
    assert reason in openpyxl.load_workbook(io.BytesIO(workbook(with_scenario)))["summary"]["A2"].value


def test_an_interval_of_release_1_0_says_that_it_ignores_the_scenarios(project, with_scenario, capsys):
    caveat = "ignores the scenarios' uncertainty"
    for run, expected in ((with_scenario, True), (project.publish(), False)):
        run.summary_json["capital"].pop("interval_note", None)
        run.summary_json["capital"]["interval"] = run.summary_json["cells"][0]["interval"] = [1e6, 2e6]
        assert (caveat in first_screen(run)) is expected
        assert ("90% confidence" in first_screen(run)) is not expected
        assert (caveat in printed(run, capsys)) is expected
