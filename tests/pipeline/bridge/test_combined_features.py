"""Features of the bridge side by side, against closed forms and plain simulations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opcap.bank.allocation import fair_parts
from opcap.methods import METHODS
from tests.pipeline.bridge.test_ama import TWO_CELLS, plain_years, stated
from tests.support import codes

SEPARATE = ("scenarios.file=s.csv", "scenarios.separate=true")
SCORED = ("scorecard.file=k.csv", "adjustments.scorecard=true")
# The factors are 1.2 for RB, and 0.8 for CB and TS.
SCORES = "year,business_line,indicator,value,best,worst,weight\n" + "".join(
    f"2023,{line},a,5,0,10,1\n2024,{line},a,{value},0,10,1\n" for line, value in {"RB": 9, "CB": 1, "TS": 1}.items()
)
HEAVY = "scenario,business_line,event_type,return_period,loss\nRogue,TS,IF,25,50000\nRogue,TS,IF,200,395000\n"


def test_under_the_sum_a_heavy_scenario_adds_its_own_capital_times_its_own_factor(bank):
    bank.write("opcap.toml", stated(TWO_CELLS)).write("k.csv", SCORES).write("s.csv", HEAVY)
    before, after = bank.summary(*SCORED), bank.summary(*SCORED, *SEPARATE)
    scenario = after["cells"][-1]
    assert scenario["allocated"] == pytest.approx(0.8 * scenario["var"])
    assert after["capital"]["ama"] == pytest.approx(before["capital"]["ama"] + 0.8 * scenario["var"])


@pytest.mark.parametrize("insured", [False, True])
@pytest.mark.parametrize("model", ["independent", "t_copula"])
def test_joined_cells_have_the_quantile_of_their_scored_losses(bank, model, insured):
    rng, years = np.random.default_rng(3), 200_000
    first, _ = plain_years(rng, years, 30, 10, 1.5)
    second, claims = plain_years(rng, years, 4, 11, 1.6, 100_000, 1_500_000)
    plain = np.quantile(1.2 * first + 0.8 * (second - insured * claims), 0.99)
    settings = [f"dependence={{model='{model}',correlation=0,degrees_of_freedom=1e6,years=200_000}}", "level=0.99"]
    if insured:
        settings += ["insurance=[{cells=['CB/EF'],deductible=1e5,limit=1.5e6}]", "adjustments.insurance_cap=1"]
    bank.write("opcap.toml", stated(TWO_CELLS)).write("k.csv", SCORES)
    assert bank.compute(*SCORED, *settings).ama_result.ama == pytest.approx(plain, rel=0.025)


@pytest.mark.parametrize("model", ["independent", "t_copula"])
def test_a_joined_scenario_with_a_slope_near_one_is_allocated_what_it_needs_alone(bank, model):
    bank.write("opcap.toml", stated(TWO_CELLS)).write("s.csv", HEAVY.replace("395000", "399000"))
    cells = bank.summary(*SEPARATE, f"dependence={{model='{model}',years=100_000}}", "expected_loss.provisioned=true")[
        "cells"
    ]
    assert [0 < cell["allocated"] <= cell["var"] for cell in cells] == [True] * 3


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
@pytest.mark.parametrize("severe", [45e6, 49.8e6, 50.2e6])
def test_a_provision_stays_near_the_mean_of_the_losses_that_capital_covers(bank, method, severe):
    bank.write("s.csv", f"scenario,return_period,loss\nCyber,10,5e6\nCyber,100,{severe}\n")
    result = bank.compute(*SEPARATE, "expected_loss.provisioned=true", f"method={method.name}").ama_result
    # A Pareto's limited mean, for a loss once in ten years.
    index = math.log(10) / math.log(severe / 5e6)
    limited = 0.1 * 5e6 * (index - (5e6 / result.lda) ** (index - 1)) / (index - 1)
    assert result.lda - result.ama == pytest.approx(1.25 * limited, rel=1e-4)


def test_cells_that_need_more_together_than_apart_say_so(bank):
    heavy = dict.fromkeys(("RB/EF", "CB/EF"), (5, 'family = "gpd", shape = 1.5, scale = 1'))
    result = bank.write("opcap.toml", stated(heavy)).compute("dependence={model='independent',years=20_000}")
    assert "allocated_above_stand_alone" in codes(result.ama_result.notices)


@given(st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 1000)), min_size=1, max_size=8), st.floats(0, 1))
def test_fair_parts_add_up_and_none_is_above_its_need(units, share):
    contributions, alone = (dict(enumerate(map(float, column))) for column in zip(*units, strict=True))
    total = share * sum(alone.values())
    parts = fair_parts(total, contributions, alone)
    assert sum(parts.values()) == pytest.approx(total)
    assert all(0 <= parts[unit] <= alone[unit] for unit in alone)
