"""On a steady bank, each step bears the name of its cause, and only a change of model is material."""

import math
from dataclasses import replace

import pandas as pd
import pytest

from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.audit.movement.state import RunState
from pipeline.audit.movement.steps import CapitalCache
from pipeline.cells.model_cache import CellModelCache
from schemas.summary.requirement import Capital
from tests.pipeline.audit.movement_inputs import LARGE, QUICK, income

# A bank whose every year has the same twelve losses, one a month.
AMOUNTS = [11e3, 12e3, 14e3, 17e3, 21e3, 26e3, 33e3, 45e3, 65e3, 1e5, 2e5, 6e5]
END_2023, END_2024 = "as_of=2023-12-31", "as_of=2024-12-31"
STATED = """
[cells."RB/EF"]
reason = "stated"
frequency = { family = "poisson", mean = 5 }
severity = { family = "lognormal", mu = 10, sigma = 2 }
[dependence]
years = 50_000
"""
SCENARIO = "business_line,event_type,return_period,loss,currency\nRB,EF,20,5e6,{}\n"


def steady(first=2019, last=2024, line="RB"):
    rows = [
        (f"{line}-{year}-{month}", pd.Timestamp(year, month, 15), line, "EF", AMOUNTS[month * 5 % 12])
        for year in range(first, last + 1)
        for month in range(1, 13)
    ]
    return pd.DataFrame(rows, columns=["event_id", "date", "business_line", "event_type", "gross_loss"])


def by_year(header, values):
    return "\n".join([header, *(f"{year},{value}" for year, value in values.items())]) + "\n"


def policy(expires):
    return f'[[insurance]]\nname = "Crime"\ncells = "RB/EF"\ndeductible = 1e5\nlimit = 2e6\nexpires = {expires}\n'


@pytest.fixture
def calm(bank):
    return bank.losses(steady()).write("opcap.toml", f'currency = "EUR"\n{QUICK}[losses]\nthreshold = 10_000\n')


def side(project, *settings):
    """A run that is not stored. Each also shows that a run's state gives the run's own figures."""
    inputs = project.read(*settings)
    found = ComparedRun("run", inputs, Capital.model_validate(project.summary(*settings)["capital"]))
    restated = CapitalCache(CellModelCache()).of(RunState.of(inputs))
    assert (restated.ama, restated.tsa) == (pytest.approx(found.stored.ama, rel=1e-9), found.stored.tsa)
    return found


def shares(before, after):
    """Each step that moves the requirement, as a share of the first run's."""
    movement = explain_move(before, after).as_json()
    assert [step["name"] for step in movement["steps"] if "note" in step] == []
    found = {step["name"]: step["change"] / movement["from"] for step in movement["steps"]}
    assert math.fsum(found.values()) == pytest.approx(movement["to"] / movement["from"] - 1, abs=1e-12)
    return {name: share for name, share in found.items() if abs(share) > 1e-9}


def causes(before, after):
    """The steps that move the requirement by over 2%. One more like year moves a fit by less."""
    return [name for name, share in shares(before, after).items() if abs(share) > 0.02]


def material_steps(before, after):
    movement = explain_move(before, after).as_json()
    marked = [step["name"] for step in movement["steps"] if step["material_fall"]]
    assert movement["model_changes"]["material_fall"] == bool(marked)
    return marked


@pytest.mark.parametrize(
    ("earlier", "later", "settings"),
    [
        pytest.param(steady(last=2023), steady(), [], id="the export grows"),
        pytest.param(steady(), steady(), [], id="one export for both dates"),
        pytest.param(steady(), steady(), ["losses.years=5"], id="the window rolls"),
        pytest.param(steady(last=2023), steady(first=2020), [], id="the export rolls, and with it the assumed start"),
        pytest.param(steady(2023, 2023), steady(2024, 2024), ["losses.years=1"], id="the windows do not overlap"),
    ],
)
def test_the_next_year_of_a_steady_bank_has_no_large_step(calm, earlier, later, settings):
    before = side(calm.losses(earlier), END_2023, *settings)
    after = side(calm.losses(later), END_2024, *settings)
    assert causes(before, after) == causes(after, before) == []


def test_years_that_neither_export_covers_are_not_counted_as_empty(calm):
    before = side(calm.losses(steady(2010, 2014)))
    assert causes(before, side(calm.losses(steady(2020, 2024)))) == []


def test_a_quarter_comes_with_its_losses(calm):
    before, after = (side(calm, f"as_of=2024-{end}") for end in ("03-31", "06-30"))
    assert list(shares(before, after)) == ["new_losses"]


def test_a_period_with_no_loss_is_the_windows_doing(calm):
    calm.losses(steady(last=2023))
    assert list(shares(side(calm, END_2023), side(calm, END_2024))) == ["window"]


def test_a_new_period_comes_with_its_gap(calm):
    before = side(calm.losses(steady(last=2022)))
    after = side(calm.losses(pd.concat([steady(last=2022), steady(first=2024)])), "losses.gaps=[2023]")
    assert causes(before, after) == []


def test_a_new_cell_comes_with_its_start(calm):
    before = side(calm, END_2023)
    after = side(calm.losses(pd.concat([steady(), steady(2022, 2024, "CB")])), "cells.CB/EF.start=2022-01-01")
    assert list(shares(before, after)) == ["new_losses"]


def test_undated_losses_come_with_their_years(calm):
    before = side(calm.losses(steady(last=2023).drop(columns="date").assign(event_id=range(60))), "losses.years=5")
    after = side(calm.losses(steady().drop(columns="date").assign(event_id=range(72))), "losses.years=6")
    assert causes(before, after) == []


def test_a_large_loss_that_leaves_the_window_is_the_windows_doing_and_no_change_of_model(calm):
    before = side(calm.losses(pd.concat([steady(), LARGE])), END_2023, "losses.years=4")
    after = side(calm.losses(steady(first=2021)), "losses.years=4")
    assert (shares(before, after)["window"] < -0.1, material_steps(before, after)) == (True, [])
    (removed,) = (step for step in explain_move(before, after).as_json()["steps"] if step["name"] == "removed_losses")
    assert (removed["change"], removed["largest"]) == (0, [])


def test_rows_under_a_threshold_come_and_go_in_the_thresholds_step(calm):
    low = side(calm)
    high = side(calm.losses(steady().query("gross_loss >= 20_000")), "losses.threshold=20_000")
    assert list(shares(low, high)) == list(shares(high, low)) == ["threshold"]


def test_an_assumed_threshold_that_moves_is_named_and_is_no_change_of_model(calm):
    before = side(calm.write("opcap.toml", QUICK))
    after = side(calm.losses(pd.concat([steady(), LARGE.assign(gross_loss=5000)])))
    assert (list(shares(before, after)), material_steps(before, after)) == (["threshold"], [])


def test_a_recovery_whose_day_has_come_is_a_changed_loss(calm):
    calm.losses(pd.concat([steady(), LARGE.assign(recovery=2.99e7, recovery_date="2024-01-05")]))
    found = shares(side(calm, END_2023), side(calm, "as_of=2024-01-10"))
    assert found["changed_losses"] < -0.5
    assert abs(found["window"]) < 0.02


def test_a_policy_that_runs_out_is_named_and_one_that_is_renewed_moves_nothing(bank):
    before = side(bank.write("opcap.toml", STATED + policy("2025-02-28")), END_2023)
    run_out = side(bank, END_2024)
    renewed = side(bank.write("opcap.toml", STATED + policy("2026-02-28")), END_2024)
    assert list(shares(before, run_out)) == list(shares(run_out, before)) == ["insurance_term"]
    assert shares(before, renewed) == {}
    assert material_steps(run_out, renewed) == []


@pytest.mark.parametrize("rebased", [False, True])
def test_the_base_years_prices_are_a_step_of_prices(calm, rebased):
    calm.write("index.csv", by_year("year,index", dict.fromkeys(range(2019, 2024), 100)))
    settings = ["price_index.file=index.csv", "losses.years=5"]
    before = side(calm.losses(steady(last=2023)), *settings)
    if rebased:
        calm.write("index.csv", by_year("year,index", dict.fromkeys(range(2020, 2024), 50) | {2024: 55}))
    else:
        calm.write("index.csv", by_year("year,index", dict.fromkeys(range(2019, 2024), 100) | {2024: 110}))
    after = side(calm.losses(steady(first=2020)), *settings)
    # Every loss is a tenth dearer, but the model still starts at 10,000, so the run itself gives the figure.
    calm.write("index.csv", by_year("year,index", dict.fromkeys(range(2019, 2024), 100) | {2024: 110}))
    repriced = side(calm.losses(steady(last=2023)), *settings, "price_index.base_year=2024")
    assert shares(before, after)["prices_and_rates"] == pytest.approx(repriced.stored.ama / before.stored.ama - 1)
    assert repriced.stored.ama > 1.05 * before.stored.ama


def test_a_scenarios_exchange_rate_is_a_step_of_rates(bank):
    bank.write("opcap.toml", f'currency = "EUR"\n{STATED}').write("s.csv", SCENARIO.format("USD"))
    bank.write("rates.csv", "currency,year,rate\nUSD,2023,0.8\nUSD,2024,1.0\n")
    settings = ["scenarios.file=s.csv", "rates.file=rates.csv"]
    assert list(shares(side(bank, END_2023, *settings), side(bank, END_2024, *settings))) == ["prices_and_rates"]


def test_an_exchange_rate_that_moves_the_floor_is_a_step_of_rates(bank):
    bank.write("opcap.toml", f'currency = "EUR"\n{STATED}')
    bank.write("income.csv", by_year("year,business_line,gross_income,currency", {2024: "RB,1e9,USD"}))
    settings = ["income.file=income.csv", "rates.file=rates.csv"]
    before = side(bank.write("rates.csv", "currency,rate\nUSD,0.8\n"), *settings)
    after = side(bank.write("rates.csv", "currency,rate\nUSD,1.0\n"), *settings)
    assert shares(before, after) == pytest.approx({"prices_and_rates": 0.25})


def test_a_year_of_income_whose_time_has_come_is_a_step_of_income(bank):
    bank.write("opcap.toml", STATED).write("income.csv", income(1e8))
    before, after = (side(bank, day, "income.file=income.csv") for day in (END_2023, END_2024))
    assert shares(before, after) == pytest.approx({"income": 23 / 22 - 1})


def test_scores_whose_year_has_come_are_a_step_of_other_inputs(bank):
    header = "year,business_line,indicator,value,best,worst,weight"
    bank.write("scores.csv", by_year(header, {2023: "RB,staff,5,0,10,1", 2024: "RB,staff,6,0,10,1"}))
    bank.write("opcap.toml", f'{STATED}[scorecard]\nfile = "scores.csv"\n[adjustments]\nscorecard = true\n')
    after = side(bank, END_2024)
    for day in ("as_of=2022-12-31", END_2023):
        assert shares(side(bank, day), after) == pytest.approx({"other_inputs": 0.1})


def test_external_losses_whose_day_has_come_are_a_step_of_other_inputs(calm):
    calm.write("x.csv", "date,event_type,loss\n" + "".join(f"2024-03-0{day},EF,{day}e7\n" for day in range(1, 6)))
    settings = ["external.file=x.csv", "external.threshold=1e6"]
    assert causes(side(calm, END_2023, *settings), side(calm, END_2024, *settings)) == ["other_inputs"]


def test_backwards_in_time_the_steps_are_undone(calm):
    before = side(calm, END_2023, "losses.years=4")
    after = side(calm.losses(pd.concat([steady(), LARGE.assign(date=pd.Timestamp("2024-05-05"))])), "losses.years=4")
    forwards, backwards = (
        {step["name"]: step for step in explain_move(*ends).as_json()["steps"]}
        for ends in ((before, after), (after, before))
    )
    assert backwards["removed_losses"]["change"] == -forwards["new_losses"]["change"] < 0
    assert backwards["removed_losses"]["largest"][0]["amount"] == -3e7
    assert backwards["window"]["change"] == -forwards["window"]["change"]


def test_new_losses_wait_for_the_matrix_that_has_their_cell(calm):
    two, three = (pd.concat(steady(line=line) for line in lines) for lines in (["RB", "CB"], ["RB", "CB", "TS"]))
    copula = ["dependence.model=t_copula", "dependence.years=20_000"]
    before = side(calm.losses(two), *copula, "dependence.correlation=[[1,0.3],[0.3,1]]")
    matrix = "dependence.correlation=[[1,0.3,0.3],[0.3,1,0.3],[0.3,0.3,1]]"
    after = side(calm.losses(three), *copula, matrix, 'dependence.cells=["RB/EF","CB/EF","TS/EF"]')
    assert list(shares(before, after)) == ["new_losses"]


def test_another_softwares_figures_are_a_step_of_their_own(calm):
    before, after = side(calm, END_2023), side(calm, END_2024)
    doubled = {key: 2 * getattr(before.capital, key) for key in ("ama", "required")}
    older = replace(before, capital=before.capital.replace(**doubled), same_software=False)
    assert (shares(older, after)["software"], material_steps(older, after)) == (pytest.approx(-0.5), [])


def test_a_dropped_table_is_material_and_the_run_that_replaces_another_says_so(calm):
    before = calm.write("s.csv", SCENARIO.format("EUR")).publish("scenarios.file=s.csv")
    after = calm.publish()
    assert material_steps(ComparedRun.of(before), ComparedRun.of(after)) == ["other_inputs"]
    (warning,) = (each for each in after.summary_json["warnings"] if each["code"] == "material_model_change")
    assert "the scenarios table" in warning["message"]


def test_a_dropped_price_index_is_material(calm):
    calm.write("index.csv", by_year("year,index", {year: 1.1 ** (year - 2019) for year in range(2019, 2025)}))
    assert material_steps(side(calm, "price_index.file=index.csv"), side(calm)) == ["prices_and_rates"]


def test_changes_of_model_are_judged_together(bank):
    def run(*settings, mu=10):
        return side(bank.write("opcap.toml", STATED.replace("mu = 10", f"mu = {mu}")), *settings)

    before, lower_level = run(), "level=0.9989"
    assert material_steps(before, run(mu=9.93)) == material_steps(before, run(lower_level)) == []
    assert material_steps(before, run(lower_level, mu=9.93)) == ["model_choices", "config"]
    # Capital is proportional to exp(mu).
    assert explain_move(before, run(mu=9.93)).as_json()["model_changes"]["relative_change"] == pytest.approx(
        math.expm1(-0.07), abs=2e-4
    )


@pytest.mark.parametrize("shift", [1, 1000], ids=["ids are given to other events", "ids are new"])
def test_events_with_other_ids_are_the_same_events(calm, shift):
    def numbered(losses, first):
        return losses.assign(event_id=[f"E{first + number}" for number in range(len(losses))])

    before = side(calm.losses(numbered(steady(last=2023), 0)), END_2023)
    plain = shares(before, side(calm.losses(numbered(steady(), 0)), END_2024))
    after = side(calm.losses(numbered(steady(), shift)), END_2024)
    assert shares(before, after) == pytest.approx(plain)
    events = {step.name: step.events for step in explain_move(before, after).steps if step.name.endswith("_losses")}
    assert events == {"new_losses": 12, "changed_losses": 0, "removed_losses": 0}


@pytest.mark.parametrize("by_key", [True, False])
def test_losing_the_lines_is_a_change_of_model_however_it_is_done(calm, by_key):
    losses = pd.concat([steady(), steady(line="CB").assign(gross_loss=lambda rows: rows["gross_loss"] + 1)])
    before = side(calm.losses(losses))
    stated = explain_move(before, side(calm, "taxonomy.by=[]")).model_changes
    if by_key:
        after = side(calm, "losses.columns={business_line=''}")
    else:
        after = side(calm.losses(losses.drop(columns="business_line")))
    assert material_steps(before, after) == ["changed_losses"]
    assert explain_move(before, after).model_changes.relative_change == pytest.approx(stated.relative_change)


def test_a_scenario_read_in_another_unit_is_a_change_of_model(bank):
    bank.write("opcap.toml", STATED).write("s.csv", SCENARIO.format("EUR"))
    settings = ("currency=EUR", "scenarios.file=s.csv")
    assert material_steps(side(bank, *settings), side(bank, *settings, "scenarios.unit=0.1")) == ["other_inputs"]


def test_the_method_has_its_own_step_when_a_pinned_family_comes_with_it(calm):
    before = side(calm, "method=1.0", "severity.family=auto")
    method_alone = side(calm, "method=1.1", "severity.family=auto")
    found = shares(before, side(calm, "method=1.1", "severity.min_losses=24"))
    assert found["method"] == pytest.approx(method_alone.capital.required / before.capital.required - 1)


def test_a_corrected_net_amount_is_a_changed_loss(calm):
    losses = steady().assign(net_loss=lambda rows: rows["gross_loss"])
    before = side(calm.losses(losses))
    losses.loc[losses["gross_loss"].idxmax(), "net_loss"] = 2e4
    steps = explain_move(before, side(calm.losses(losses))).steps
    assert [(step.name, step.events) for step in steps if step.change] == [("changed_losses", 1)]
