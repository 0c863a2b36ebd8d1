"""A group's figures and its entities', against the same ledger without entities and against plain arithmetic."""

import math

import numpy as np
import pandas as pd
import pytest

from opcap.bank.allocation import allocate_to_entities
from tests.groups import (
    BANK,
    ENTITIES,
    EUROS_PER_POUND,
    FUND,
    INCOME,
    LEASING,
    group_accounts,
    group_income,
    group_losses,
    write_group,
)
from tests.support import Bank, codes, synthetic_losses


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_group(Bank(tmp_path_factory.mktemp("group"))).publish()


def lines(run):
    return {line.entity: line for line in run.summary.entities}


def test_the_groups_figures_are_those_of_the_same_ledger_without_entities(run, bank):
    write_group(bank, entities="")
    for name, rows in (("income.csv", group_income()), ("accounts.csv", group_accounts())):
        bank.write(name, rows[rows["entity"].isna()].drop(columns="entity"))
    plain = bank.summary()
    for key in ("capital", "cells", "bridge", "allocation"):
        assert run.summary_json[key] == plain[key]
    assert "entities" not in plain


def test_each_floor_is_three_quarters_of_the_entitys_own_standardised_charge(run):
    for name, line in lines(run).items():
        income, currency = INCOME[name]
        assert line.currency == currency
        assert line.capital.floor == pytest.approx(0.75 * 0.12 * income)


def test_basel3_takes_each_entitys_own_bucket_and_only_its_own_losses(run):
    # Basel OPE25: 12% up to €1bn and 15% above.
    # ILM = ln(e − 1 + (15 × mean loss / BIC)^0.8), and 1 in the first bucket.
    losses = group_losses().query("gross_loss >= 20_000")
    loss_component = 15 * losses[losses["entity"].isin([BANK, FUND])]["gross_loss"].sum() / 10
    component = 0.12 * 1e9 + 0.15 * 0.8e9
    expected = {
        BANK: component * math.log(math.e - 1 + (loss_component / component) ** 0.8),
        LEASING: 0.12 * 3e8,
        FUND: 0.12 * 2e7,
    }
    assert {name: line.capital.basel3 for name, line in lines(run).items()} == pytest.approx(expected)


def test_an_entitys_own_rules_are_in_its_own_currency(bank):
    own = f'[entities."{LEASING}".basel3]\nmultiplier = "losses"\n[entities."{LEASING}".floor]\nshare = 0.5'
    write_group(bank, ENTITIES + own)
    bank.write("accounts.csv", group_accounts().replace(3e8, 9e8))
    line = lines(bank.publish())[LEASING]
    # At 1.2 euros a pound the first bucket ends at £833m, and losses count from £16,667.
    losses = group_losses().query("entity == @LEASING and gross_loss >= 20_000 / 1.2")
    component = 0.12 * 1e9 / 1.2 + 0.15 * (9e8 - 1e9 / 1.2)
    multiplier = math.log(math.e - 1 + (15 * losses["gross_loss"].sum() / 10 / component) ** 0.8)
    assert line.capital.basel3 == pytest.approx(component * multiplier)
    assert line.capital.floor == pytest.approx(0.5 * 0.12 * 3e8)


def test_a_loss_stays_as_booked_in_its_entitys_currency_and_any_other_takes_the_rate_of_its_year(bank):
    losses = group_losses()
    in_euros = pd.DataFrame(
        [{"date": pd.Timestamp("2015-06-01"), "gross_loss": 138_000, "entity": LEASING, "event_id": "X"}]
    ).assign(business_line="RB", event_type="EF", currency="EUR")
    leasing = write_group(bank, losses=pd.concat([losses, in_euros])).publish().entity(LEASING)
    booked = losses.query("entity == @LEASING").set_index("event_id")["gross_loss"].to_dict()
    assert leasing.table("events").set_index("event_id")["amount"].to_dict() == pytest.approx(booked | {"X": 100_000})
    # €10,000 was never more than this in pounds, so every year is complete above it.
    assert leasing.summary.losses.threshold == pytest.approx(10_000 / min(EUROS_PER_POUND.values()))


def test_an_event_that_spans_entities_is_one_event_of_the_group(bank):
    shared = pd.DataFrame({"entity": [BANK, LEASING, FUND], "gross_loss": [50_000, 30_000, 4_000]})
    shared = shared.assign(date=pd.Timestamp("2024-06-01"), event_id="S", currency="EUR")
    run = write_group(
        bank, losses=pd.concat([group_losses(), shared.assign(business_line="RB", event_type="EF")])
    ).publish()

    def amounts(run):
        return run.table("events").query("event_id == 'S'")["amount"].tolist()

    assert amounts(run) == [84_000]
    assert [amounts(run.entity(name)) for name in (BANK, LEASING, FUND)] == [[54_000], [25_000], []]


def test_the_parts_add_up_to_the_requirement(run):
    parts = lines(run)
    assert math.fsum(line.allocated for line in parts.values()) == run.summary.capital.required
    # Both floors bind: 162m, and £27m at 1.2.
    assert parts[LEASING].allocated == pytest.approx(run.summary.capital.required * 32.4 / (162 + 32.4))
    assert parts[BANK].allocated_with_subsidiaries == parts[BANK].allocated + parts[FUND].allocated


@pytest.mark.parametrize("seed", range(200))
def test_no_entity_is_allocated_more_than_it_needs_alone_if_the_group_needs_no_more_than_they(seed):
    rng = np.random.default_rng(seed)
    names = [str(number) for number in range(rng.integers(1, 9))]
    parents = {name: rng.choice([None, *names[:position]]) for position, name in enumerate(names)}
    alone = {name: float(rng.lognormal(15, 3) * (rng.random() > 0.2)) for name in names}
    total = rng.random() * sum(alone[name] for name in names if parents[name] is None)
    parts = allocate_to_entities(total, alone, parents)
    assert math.fsum(parts.values()) == total
    assert all(0 <= parts[name] <= alone[name] + 1e-9 * total for name in names)


def test_an_entity_that_is_the_whole_group_has_the_groups_figures(bank):
    bank.losses(synthetic_losses({"RB/EF": 6, "CB/EDPM": 2}).assign(entity="Only"))
    run = bank.write("opcap.toml", "severity.replicates = 19\n[entities.Only]").publish()
    assert run.entity("Only").summary_json["cells"] == run.summary_json["cells"]


def test_a_small_entity_takes_its_tail_from_the_group_and_keeps_its_frequency(bank):
    small = synthetic_losses({"RB/EF": 3}, seed=5).assign(entity="Small", event_id=None)
    bank.write("opcap.toml", "severity.replicates = 19\nlosses.threshold = 10_000\n[entities.Small]\n[entities.Large]")
    cells = {}
    for sigma in (1.0, 2.5):
        large = synthetic_losses(dict.fromkeys(["RB/EF", "CB/EF", "TS/EDPM"], (30, 9.5, sigma))).assign(entity="Large")
        (cells[sigma],) = bank.losses(pd.concat([small, large])).publish().entity("Small").summary.cells
    assert cells[2.5].var > 3 * cells[1.0].var
    assert cells[2.5].frequency == cells[1.0].frequency
    assert all(0.1 < cell.tail.own_share < 0.9 for cell in cells.values())


@pytest.mark.parametrize(("sigma", "is_warned"), [(0.5, True), (2.5, False)])
def test_an_entity_is_told_what_it_would_need_as_a_bank_of_its_own(bank, sigma, is_warned):
    small = synthetic_losses({"RB/EF": (3, 9.5, 2.5)}, seed=5).assign(entity="Small", event_id=None)
    large = synthetic_losses(dict.fromkeys(["RB/EF", "CB/EF", "TS/EDPM"], (40, 9.5, sigma))).assign(entity="Large")
    config = "severity.replicates = 19\nlosses.threshold = 10_000\n"
    alone = bank.write("opcap.toml", config).losses(small).summary()["capital"]["ama"]
    bank.write("opcap.toml", config + "[entities.Small]\n[entities.Large]").losses(pd.concat([small, large]))
    found = lines(bank.publish())
    assert found["Small"].factor_without_group == pytest.approx(alone / found["Small"].capital.ama, rel=0.01)
    assert ("entity_tail_from_group" in codes(found["Small"].warnings)) == is_warned
    assert found["Large"].factor_without_group is None


def test_an_entity_with_no_losses_gets_its_floor_and_a_warning(bank):
    losses = group_losses().query("entity != @FUND")
    run = write_group(bank, ENTITIES + "[entities.Dormant]", losses).publish()
    fund, dormant = lines(run)[FUND], lines(run)["Dormant"]
    assert (fund.events, fund.capital.ama, fund.capital.required) == (0, None, pytest.approx(0.75 * 0.12 * 2e7))
    assert fund.allocated > 0
    assert (dormant.capital.required, dormant.allocated) == (None, 0)
    assert "no_entity_accounts" in codes(dormant.warnings)
    assert [warning.code for warning in run.summary.warnings].count("entity_without_losses") == 2


def test_the_entities_accounts_are_never_added_up(bank):
    write_group(bank)
    for name, rows in (("income.csv", group_income()), ("accounts.csv", group_accounts())):
        bank.write(name, rows.dropna(subset="entity"))
    summary = bank.summary()
    assert [summary["capital"][key] for key in ("tsa", "floor", "basel3")] == [None] * 3
    not_added_up = {each["code"]: each["bears_on"] for each in summary["warnings"] if "not added up" in each["message"]}
    assert not_added_up == {"no_consolidated_accounts": "floor", "basel3_not_computed": "other_approach"}


def test_a_policy_counts_only_where_it_covers_all_the_losses(run, bank):
    policy = f'[[insurance]]\nentity = "{FUND}"\ncells = "CB/EDPM"\nlimit = 5e6\n'
    insured = write_group(bank, ENTITIES + policy).publish()
    assert lines(insured)[FUND].capital.ama < 0.9 * lines(run)[FUND].capital.ama
    assert lines(insured)[BANK].capital.ama == lines(run)[BANK].capital.ama
    assert insured.summary.capital.ama == run.summary.capital.ama
    assert "entity_policy_not_counted" in codes(insured.summary.warnings)


def test_two_entities_scenarios_of_one_name_stay_two(run, bank):
    scenarios = pd.DataFrame(
        {"entity": [BANK, BANK, LEASING, LEASING], "return_period": [10, 100] * 2, "loss": [2e6, 3e7, 1e6, 9e6]}
    ).assign(scenario="Cyber", business_line="RB", event_type="EF", currency="EUR")
    with_scenarios = write_group(bank).write("scenarios.csv", scenarios).publish("scenarios.file=scenarios.csv")
    assert set(with_scenarios.table("scenarios")["scenario"]) == {f"Cyber ({BANK})", f"Cyber ({LEASING})"}
    assert with_scenarios.entity(LEASING).table("scenarios")["loss"].tolist() == pytest.approx([1e6 / 1.2, 9e6 / 1.2])
    assert lines(with_scenarios)[FUND].capital == lines(run)[FUND].capital


def test_no_entity_takes_a_frequency_that_is_stated_for_the_group(run, bank):
    stated = '[cells."RB/EF"]\nreason = "Expert view"\nfrequency = { family = "poisson", mean = 500 }\n'
    line = lines(write_group(bank, ENTITIES + stated).publish())[LEASING]
    assert line.capital.ama == pytest.approx(lines(run)[LEASING].capital.ama)
    assert "group_inputs_not_used" in codes(line.warnings)


def test_an_entity_that_joined_later_is_counted_from_its_own_start(bank):
    losses = group_losses().query("entity != @LEASING or date >= '2020-01-01'")
    sections = f'[entities."{LEASING}".losses]\nstart = 2020-01-01\n[cells."RB/EF"]\nstart = 2015-01-01\n'
    (cell,) = write_group(bank, ENTITIES + sections, losses).publish().entity(LEASING).summary.cells
    assert cell.years == pytest.approx(5, abs=0.01)
