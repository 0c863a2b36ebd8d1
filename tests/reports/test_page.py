import io
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import opcap
from reports import markdown
from reports.page import page
from reports.workbook import workbook
from tests.reports.browsing import opened
from tests.reports.test_table import columns_without_a_type
from tests.support import ROOT, Bank, synthetic_losses
from warehouse.integrity import damage
from warehouse.runs import find_run

HOSTILE = '=HYPERLINK("x")<img src=x onerror=alert(1)>[a](http://b)|\x1b[31m'


@pytest.fixture(scope="module")
def demo(tmp_path_factory, api_url):
    """What the command prints, and the run that it has published."""
    bank = Bank(tmp_path_factory.mktemp("demo"), api_url)
    return bank.command("demo", ".").stdout, find_run(bank.folder, "latest")


def test_the_demo_tells_a_story(demo):
    printed, run = demo
    summary = run.summary
    assert [each.key for each in summary.approaches if each.capital and each.capital_ratio] == [
        *("ama", "bia", "tsa", "tsa_no_offset", "asa", "proposal_2001", "basel3", "ima", "scorecard", "evt")
    ]
    (last_year,) = summary.history
    assert (last_year.required == last_year.floor, summary.capital.floor_binds) == (True, False)
    assert [step.name for step in summary.movement.steps if step.change] == ["new_losses"]
    assert len(summary.warnings) <= 8
    assert re.findall(r"opcap (\w+) .* --project", printed.partition("try these three")[2]) == [
        *("diff", "sensitivity", "disclose")
    ]


def test_every_stored_number_of_the_demo_has_its_type(demo):
    _, run = demo
    assert columns_without_a_type(run) == []


def test_the_demos_report_in_a_browser(demo, browser):
    _, run = demo
    summary, report = run.summary, run.path / "report.html"
    tab, noise = opened(browser, report)

    def figure(selector):
        return float(tab.get_attribute(selector, "title").removeprefix("EUR ").replace(",", ""))

    assert figure("[data-figure=required]") == pytest.approx(summary.capital.required, abs=0.5)
    assert tab.inner_text("[data-figure=required]") == f"EUR {summary.capital.required / 1e6:.3g}m"
    assert tab.locator("#approaches .bar .n").all_inner_texts() == [
        f"{each.capital / 1e6:.3g}m" for each in summary.approaches
    ]
    largest = run.table("events").nlargest(10, "amount")["event_id"].tolist()
    assert tab.locator("#largest tbody td:first-child").all_inner_texts() == largest
    assert tab.locator("#summary").bounding_box()["y"] + tab.locator("#summary").bounding_box()["height"] < 800
    assert tab.evaluate("document.documentElement.scrollHeight") < 8000
    for cell in summary.cells:
        tab.click(f".heat a[title^='{cell.cell}:']")
        assert tab.locator(":target svg").first.is_visible()
        assert tab.locator(":target svg").count() == tab.locator(":target figcaption").count() >= 6
        for key in ("var", "expected_loss", "allocated"):
            assert figure(f":target [data-figure={key}]") == pytest.approx(getattr(cell, key), abs=0.5)
    dead_links = "[...document.querySelectorAll('a')].filter(a => !document.getElementById(a.hash.slice(1))).length"
    assert (tab.evaluate(dead_links), noise) == (0, [])
    assert opened(browser, report, width=360)[0].evaluate("document.documentElement.scrollWidth") == 360


def test_in_print_the_committee_has_two_pages_and_the_evidence_is_whole(demo, browser):
    _, run = demo
    tab, _ = opened(browser, run.path / "report.html")
    assert pages_of(tab) > 2 + len(run.summary.cells)  # a cell has a page, if it is unfolded
    tab.evaluate("document.querySelectorAll('#evidence, #evidence ~ *').forEach(part => part.remove())")
    assert pages_of(tab) == 2


def pages_of(tab):
    return len(re.findall(rb"/Type\s*/Page\b", tab.pdf(prefer_css_page_size=True)))


def test_users_text_stays_text_everywhere(bank, browser):
    text = HOSTILE.replace('"', '\\"').replace("\x1b", "\\u001b")
    bank.losses(synthetic_losses({"RB/EF": 4, "TS/IF": 1}), "<b>&.csv")
    run = bank.write("opcap.toml", f'name = "{text}"\n[cells."TS/IF"]\nexclude = true\nreason = "{text}"\n').publish()

    tab, noise = opened(browser, run.path / "report.html")
    assert (tab.locator("img, script").count(), noise) == (0, [])
    assert HOSTILE[:-5] in tab.inner_text("#record")
    assert "<b>&.csv" in tab.inner_text("#reconciliation")

    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(workbook(run))) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=HYPERLINK")} == {"s"}
    artifact = markdown.artifacts(run.summary)["warnings"]
    assert "HYPERLINK" in artifact
    outside_code = re.sub(r"(`+).+?\1", "", artifact)
    assert ("<img" in outside_code, "[a]" in outside_code) == (False, False)
    shown = bank.command("show").stdout
    assert ("[a](http://b)" in shown, "\x1b" in shown) == (True, False)


def test_report_rebuilds_the_page_and_a_workbook_of_real_numbers_without_altering_the_run(bank):
    shutil.copytree(ROOT / "examples/spanish-bank", bank.folder, dirs_exist_ok=True)
    run = bank.publish()
    shutil.rmtree(bank.folder / "inputs")
    bank.command("report", "2006-v1", "--xlsx", "out.xlsx", "--html", "out.html")
    assert (bank.folder / "out.html").read_text("utf-8") == page(run) == (run.path / "report.html").read_text("utf-8")
    required = openpyxl.load_workbook(bank.folder / "out.xlsx")["summary"]["B5"]
    assert (required.value, required.number_format) == (pytest.approx(38_938_110), "#,##0")
    assert "outside runs" in bank.command("report", "--html", run.path / "report.html", status=2).stderr
    assert damage(run) == []


def test_results_show_and_plot_themselves_in_a_notebook():
    amounts = np.random.default_rng(1).lognormal(9, 2, 200)
    cell, fit = opcap.fit_cell(amounts, years=10), opcap.fit_severity(amounts, family="lognormal")
    loss = opcap.annual_loss(opcap.Poisson(100), opcap.Lognormal(0, 2))
    assert f"{cell.var.value:,.0f}" in cell._repr_html_()
    assert ("5,853" in loss._repr_html_(), "sigma" in fit._repr_html_()) == (True, True)
    assert "5,370,000,000" in opcap.basel3_capital(35e9)._repr_html_()
    for chart, label in ((cell.plot("qq"), "Observed loss"), (fit.plot(), "chosen"), (loss.plot(), "capital 5.85k")):
        assert label in ElementTree.fromstring(chart._repr_svg_()).itertext()
