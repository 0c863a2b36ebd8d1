"""Each cause is planted, the warning must name it, and its advice must clear it."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from opcap import Lognormal
from reports.page import page
from reports.terminal.console import Terminal
from reports.terminal.run import print_run
from schemas.faults import InputError
from tests.support import synthetic_losses

CONFIG = 'method = "1.1"\nas_of = 2024-12-31\n[losses]\nthreshold = 10_000\n[severity]\nreplicates = 19\n'
SCENARIOS = "business_line,event_type,return_period,loss\n"


def ledger(payouts=0):
    """100 ordinary losses in ten years, and payouts of 10,000 to 15,000 after them."""
    rng = np.random.default_rng(0)
    amounts = np.append(Lognormal(9, 2).above(10_000).sample(rng, 100), rng.uniform(10_000, 15_000, payouts))
    days = rng.choice(pd.date_range("2015-01-01", "2024-12-31"), amounts.size)
    losses = pd.DataFrame({"date": days, "business_line": "RB", "event_type": "EF", "gross_loss": amounts.round(2)})
    return losses.assign(event_id=[f"E{number}" for number in losses.index])


@pytest.fixture
def project(bank):
    return bank.losses(ledger()).write("opcap.toml", CONFIG)


def with_income(project, income):
    rows = "".join(f"{year},RB,{income}\n" for year in (2022, 2023, 2024))
    project.write("income.csv", f"year,business_line,gross_income\n{rows}")
    return project.summary("income.file=income.csv")


def alarms(summary):
    return {each["cell"]: each["message"] for each in summary["warnings"] if each["code"] == "capital_implausible"}


def test_the_yardsticks_are_the_ledgers_own_sums(project):
    losses = synthetic_losses({"RB/EF": 6, "CB/IF": 3})
    summary = with_income(project.losses(losses), 5e8)
    found = summary["plausibility"]
    assert (found["income"], found["bank"]["capital"], alarms(summary)) == (5e8, summary["capital"]["required"], {})
    by_cell = {each["cell"]: each for each in found["cells"]}
    for yardsticks, rows in ((found["bank"], losses), (by_cell["CB/IF"], losses[losses.business_line == "CB"])):
        yearly = rows.groupby(rows.date.dt.year).gross_loss.sum()
        expected = [rows.gross_loss.max(), yearly.max(), yearly.sum() / 10]
        assert [yardsticks[key] for key in ("largest_loss", "worst_year", "mean_year")] == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize("method", ["method=1.1", "method=1.0"])
def test_each_advice_on_many_like_amounts_works(project, method):
    losses = ledger(payouts=1000)
    message = alarms(project.losses(losses).summary(method))["RB/EF"]
    assert "many like amounts" in message
    threshold = re.search(r"threshold to ([\d,]+\d)", message)[1].replace(",", "")
    assert alarms(project.summary(method, f"cells.RB/EF.threshold={threshold}")) == {}
    is_payout = losses.index >= 100
    own_cell = losses.assign(event_type=np.where(is_payout, "CPBP", "EF"))
    assert alarms(project.losses(own_cell).summary(method)) == {}
    one_cause = losses.assign(root_event_id=np.where(is_payout, "redress", ""))
    assert alarms(project.losses(one_cause).summary(method)) == {}


def test_the_alarm_heads_the_terminal_and_the_page(project, capsys):
    run = project.losses(ledger(payouts=1000)).publish()
    line = f"RB/EF: {alarms(run.summary_json)['RB/EF']}"
    print_run(Terminal(), run.summary)
    _, title, first, *_ = capsys.readouterr().out.splitlines()
    assert title.startswith("Do not rely")
    assert first == f"- {line}"
    before_figure, _, _ = html.unescape(page(run)).partition('<div class="hero">')
    assert line in before_figure


@pytest.mark.parametrize(
    ("payouts", "settings"),
    [
        (3000, []),
        (10_000, []),
        (10_000, ["method=1.0"]),
        (0, ["severity.family=gpd", "severity.shape=8", "severity.scale=1e4"]),
        (0, ["severity.family=gpd", "severity.shape=200", "severity.scale=1e4", "aggregation.method=monte_carlo"]),
    ],
)
def test_an_overflow_is_refused_with_its_cell_and_nothing_is_published(project, payouts, settings):
    with pytest.raises(InputError, match=r"(?s)cell RB/EF:.*there is no figure.*(root_event_id|stated model)"):
        project.losses(ledger(payouts)).publish(*settings)
    assert not list(project.folder.rglob("summary.json"))


def test_an_outlier_is_named_and_a_scenario_can_vouch_for_it(project):
    losses = ledger()
    losses.loc[losses.gross_loss.idxmax(), "gross_loss"] *= 1000
    project.losses(losses)
    for method in ("method=1.0", "method=1.1"):
        assert "one outlier" in alarms(project.summary(method))["RB/EF"]
    project.write("s.csv", f"{SCENARIOS}RB,EF,100,{losses.gross_loss.max()}\n")
    assert alarms(project.summary("scenarios.file=s.csv")) == {}


def test_a_requirement_below_the_worst_year_names_the_cell_and_its_pinned_family(project):
    found = alarms(project.summary("severity.family=exponential"))
    assert re.search("less than .* RB/EF.* The pinned family", f"{found[None]} {found.get('RB/EF')}")


@pytest.mark.parametrize("income", [5e5, 5e11])
def test_an_income_in_another_unit_is_named_even_where_the_floor_binds(project, income):
    assert "wrong unit" in alarms(with_income(project, income))[None]


def test_a_scenario_is_judged_by_its_statements_and_the_income_not_by_the_losses(project):
    def summary(statements):
        return project.write("s.csv", SCENARIOS + statements).summary("scenarios.file=s.csv")

    assert alarms(summary("RB,EF,25,5e8\nRB,EF,200,2e9\nTS,IF,50,1e9\n")) == {}
    steep = "RB,EF,20,5e6\nRB,EF,40,5e7\n"
    assert "a scenario" in alarms(summary(steep))["RB/EF"]
    assert alarms(summary(f"{steep}RB,EF,1000,3e8\n")) == {}

    project.write("s.csv", f"{SCENARIOS}TS,IF,50,1e9\n").write("opcap.toml", f'{CONFIG}[scenarios]\nfile = "s.csv"\n')
    assert re.search("TS/IF.*a scenario", alarms(with_income(project, 5e8))[None])


@pytest.mark.parametrize(("shape", "scale", "is_raised"), [(0.5, 1e7, False), (3, 1e4, True), (0.1, 10, True)])
def test_a_stated_severity_may_lie_far_above_the_losses_but_not_anywhere(project, shape, scale, is_raised):
    summary = project.summary("severity.family=gpd", f"severity.shape={shape}", f"severity.scale={scale}")
    assert ("the stated model" in alarms(summary).get("RB/EF", "")) is is_raised
