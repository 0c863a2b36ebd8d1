"""Why a group's capital moved. The same ledgers, run without entities, give each step's true size."""

import math

import pandas as pd
import pytest

from pipeline.audit.movement import ComparedRun, explain_move
from reports.wording import MOVE_NAMES, move_details
from schemas.summary.requirement import Capital
from tests.groups import BANK, CONFIG, ENTITIES, FUND, LEASING, group_income, group_losses, write_group

QUICK = "severity.family=lognormal"
LOSSES = group_losses()
SCENARIOS = pd.DataFrame(
    {"business_line": "RB", "event_type": "EF", "return_period": 20, "loss": [9e6, 4e6], "entity": [LEASING, BANK]}
)
SCENARIOS["scenario"] = ["Forged leases", "Card fraud"]
ALL_THREE = (BANK, LEASING, FUND)


def side(bank, entities, *settings, losses=LOSSES, scenarios=SCENARIOS, declared=True):
    """A run that is not stored, of the rows of these entities. Without `declared`, it is that of one bank."""
    sections = "".join(f'[entities."{name}"]\n' for name in entities) if declared else ""
    write_group(bank, sections, losses[losses["entity"].isin(entities)])
    income = group_income()
    income = income[income["entity"].isna() | (income["entity"].isin(entities) & declared)]
    bank.write("income.csv", income if declared else income.drop(columns="entity"))
    bank.write("opcap.toml", CONFIG.replace('basel3.file = "accounts.csv"', "") + sections)
    scenarios = scenarios[scenarios["entity"].isin(entities)]
    if len(scenarios):
        bank.write("scenarios.csv", scenarios if declared else scenarios.drop(columns="entity"))
        settings = (*settings, "scenarios.file=scenarios.csv")
    return compared(bank, *settings)


def compared(bank, *settings):
    capital = Capital.model_validate(bank.summary(QUICK, *settings)["capital"])
    return ComparedRun("run", bank.read(QUICK, *settings), capital)


def steps(before, after):
    """Those that move the model's capital, or name an entity."""
    movement = explain_move(before, after)
    assert [step.name for step in movement.steps if step.note or step.name == "software"] == []
    assert math.fsum(step.change for step in movement.steps) == pytest.approx(
        movement.after - movement.before, abs=1e-3
    )
    assert movement.model_changes.relative_change == pytest.approx(0, abs=1e-9)
    return {(step.name, step.entity): step for step in movement.steps if abs(step.model_change) > 1e-3 or step.entity}


def test_to_declare_entities_moves_nothing_and_buys_none(bank):
    one_bank = side(bank, ALL_THREE, declared=False, losses=LOSSES)
    group = side(bank, ALL_THREE)
    assert steps(one_bank, group) == steps(group, one_bank) == {}
    year_before = side(bank, ALL_THREE, "as_of=2023-12-31", declared=False)
    assert list(steps(year_before, group)) == [("new_losses", None)]


def test_an_entitys_own_keys_policy_and_accounts_move_nothing(bank):
    before = compared(write_group(bank))
    keys = "floor.share = 0.9\nlosses.threshold = 50_000\n"
    policy = f'[[insurance]]\nentity = "{FUND}"\ncells = "CB/EDPM"\nlimit = 1e6\n'
    write_group(bank, ENTITIES + keys + policy)
    income = group_income()
    bank.write("income.csv", income.assign(gross_income=income["gross_income"].where(income["entity"].isna(), 7e9)))
    movement = explain_move(before, compared(bank))
    assert [step.name for step in movement.steps if step.change or move_details(step)] == []


def test_a_sale_is_one_step_with_the_entitys_losses_and_scenarios(bank):
    before = side(bank, ALL_THREE, "as_of=2023-12-31")
    after = side(bank, (BANK, FUND))
    between = side(bank, (BANK, FUND), "as_of=2023-12-31", declared=False)

    found = steps(before, after)
    assert list(found) == [("entity_sold", LEASING), ("new_losses", None)]
    sale = found["entity_sold", LEASING]
    assert sale.model_change == pytest.approx(between.capital.ama - before.capital.ama, rel=1e-9)
    assert sale.events == ((LOSSES["entity"] == LEASING) & (LOSSES["date"] < "2024")).sum()
    assert sale.largest[0].amount < 0
    assert LEASING in move_details(sale)
    assert MOVE_NAMES[sale.name] == "An entity is sold"
    assert steps(after, before)["entity_bought", LEASING].model_change == -sale.model_change


def test_each_purchase_is_a_step_and_may_bring_the_first_scenarios(bank):
    rows = {"scenarios": SCENARIOS[:1]}
    before = side(bank, (BANK,), "as_of=2023-12-31", declared=False, **rows)
    after = side(bank, ALL_THREE, **rows)
    alone = side(bank, (BANK,), declared=False, **rows).capital.ama
    with_leasing = side(bank, (BANK, LEASING), declared=False, **rows).capital.ama

    found = {key: step.model_change for key, step in steps(before, after).items()}
    assert found == {
        ("new_losses", None): pytest.approx(alone - before.capital.ama, rel=1e-9),
        ("entity_bought", LEASING): pytest.approx(with_leasing - alone, rel=1e-9),
        ("entity_bought", FUND): pytest.approx(after.capital.ama - with_leasing, rel=1e-9),
    }


def test_a_renamed_entity_is_neither_sold_nor_bought(bank):
    before = side(bank, ALL_THREE, "as_of=2023-12-31")
    renamed = {"losses": LOSSES.replace(LEASING, "Lease"), "scenarios": SCENARIOS.replace(LEASING, "Lease")}
    assert list(steps(before, side(bank, (BANK, "Lease", FUND), **renamed))) == [("new_losses", None)]


def test_a_sale_takes_the_entitys_part_of_a_shared_event(bank):
    shared = LOSSES.assign(event_id=LOSSES["event_id"].mask(LOSSES.index == 185, "E3"))
    assert list(shared.loc[[3, 185], "entity"]) == [BANK, LEASING]
    found = steps(side(bank, ALL_THREE, losses=shared), side(bank, (BANK, FUND), losses=shared))
    assert list(found) == [("entity_sold", LEASING)]


def test_a_groups_run_stores_its_movement(bank):
    write_group(bank)
    before = bank.publish(QUICK, "as_of=2023-12-31")
    after = bank.publish(QUICK)
    stored = after.summary.movement
    assert (stored.before, stored.after) == (before.summary.capital.required, after.summary.capital.required)
    assert math.fsum(step.change for step in stored.steps) == pytest.approx(stored.after - stored.before)
    assert stored.steps == explain_move(ComparedRun.of(before), ComparedRun.of(after)).steps
