"""The pages of `sensitivity`, `forecast` and `backtest`, written by the command and read in a browser."""

import re

import pytest

from tests.reports.browsing import opened
from tests.support import Bank, synthetic_losses

UNITS = {"k": 1e3, "m": 1e6, "bn": 1e9}
ROUNDING = 5e-3  # of three digits


@pytest.fixture(scope="module")
def small_bank(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("analyses"))
    bank.losses(synthetic_losses({"RB/EF": 8})).publish()
    return bank


def shown_amounts(tab, selector):
    shown = [re.fullmatch(r"([\d.]+)(\w+)", text).groups() for text in tab.locator(selector).all_inner_texts()]
    return [float(number) * UNITS[unit] for number, unit in shown]


def width_on_a_phone(browser, path):
    tab, _ = opened(browser, path, width=360)
    return tab.evaluate("document.documentElement.scrollWidth")


def test_the_tornado_has_a_bar_for_each_case_on_the_side_of_its_change(small_bank, browser):
    cases = small_bank.json("sensitivity", "--html", "cases.html")["cases"]
    path = small_bank.folder / "cases.html"
    tab, noise = opened(browser, path)

    models = shown_amounts(tab, "[data-case] > :nth-child(3)")
    assert models == pytest.approx([case["ama"] for case in cases], rel=ROUNDING)
    centre = tab.locator("[data-case] u").first.bounding_box()["x"]
    bars = [bar.bounding_box() for bar in tab.locator("[data-case] i").all()]
    lies_right = [bar["x"] + bar["width"] / 2 > centre for bar in bars]
    assert lies_right[:5] == [case["model_change"] > 0 for case in cases[:5]]
    assert noise == []
    assert width_on_a_phone(browser, path) == 360


def test_the_forecasts_page_shows_its_totals_and_both_charts(small_bank, browser):
    totals = small_bank.json("forecast", "--years", "2", "--html", "years.html")["totals"]
    path = small_bank.folder / "years.html"
    tab, noise = opened(browser, path)

    shown = shown_amounts(tab, "h3 + .scroll td:nth-child(n+3)")
    assert shown == pytest.approx([total["loss"] for total in totals], rel=ROUNDING)
    assert tab.locator(".charts svg").count() == 2
    assert noise == []
    assert width_on_a_phone(browser, path) == 360


def test_the_backtests_page_shows_each_years_rank_and_both_charts(small_bank, browser):
    years = small_bank.json("backtest", "--html", "past.html")["years"]
    path = small_bank.folder / "past.html"
    tab, noise = opened(browser, path)

    shown = tab.locator("table").first.locator("td:last-child").all_inner_texts()
    assert shown == [f"{year['loss_rank']:.1%}" for year in years]
    assert tab.locator(".charts svg").count() == 2
    assert noise == []
    assert width_on_a_phone(browser, path) == 360


@pytest.mark.parametrize("command", ["sensitivity", "forecast", "backtest"])
def test_the_page_is_written_when_nobody_reads_the_table_to_its_end(small_bank, command):
    """As with `opcap forecast --html FILE | head`."""
    with small_bank.start(command, "--html", f"{command}.html") as process:
        process.stdout.close()
        errors = process.stderr.read()
    assert "Traceback" not in errors
    assert (small_bank.folder / f"{command}.html").read_text("utf-8").rstrip().endswith("</html>")
