"""The check of a group's run: each entity's rows and capital, and the entities that come and go."""

import numpy as np
import pandas as pd
import pytest

from pipeline.checks import check_inputs, check_run
from pipeline.entities.compute import compute_group
from pipeline.publication import publish_results
from tests.support import Bank, codes, synthetic_losses

CONFIG = "losses.files = ['losses.csv']\nlosses.threshold = 10_000\nseverity.replicates = 19\n"
QUICK = "severity.family=lognormal"


def losses_of(entity, per_year, seed):
    losses = synthetic_losses({"RB/EF": per_year}, seed=seed)
    return losses.assign(entity=entity, event_id=entity + losses["event_id"])


LARGE, MEDIUM = losses_of("Large", 150, seed=1), losses_of("Medium", 50, seed=2)
SMALL = losses_of("Small", 0.8, seed=3).assign(gross_loss=np.linspace(11_000, 25_000, 8))
ALL_THREE = ("Large", "Medium", "Small")


def write(bank, entities, *losses):
    sections = "".join(f"[entities.{name}]\n" for name in entities)
    return bank.write("opcap.toml", CONFIG + sections).write("losses.csv", pd.concat(losses))


def reasons(bank, entities, *losses):
    write(bank, entities, *losses)
    return check_inputs(bank.request(), bank.read())


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    bank = write(Bank(tmp_path_factory.mktemp("group")), ALL_THREE, LARGE, MEDIUM, SMALL)
    bank.publish(QUICK)
    return bank


def test_a_small_entitys_rows_are_missed_where_the_groups_totals_hide_them(group):
    assert reasons(group, ALL_THREE, LARGE, MEDIUM, SMALL) == []
    assert reasons(group, (), LARGE, MEDIUM) == []  # as one bank, it would pass
    (gone,) = reasons(group, ALL_THREE, LARGE, MEDIUM)
    assert gone.code == "events_vanished"
    assert '8 of the 8 events of the entity "Small"' in gone.message
    assert "If it was sold" in gone.message
    (some,) = reasons(group, ALL_THREE, LARGE, MEDIUM, SMALL[:4])
    assert '4 of the 8 events of the entity "Small"' in some.message


def test_an_entity_whose_rows_all_name_another_is_missed(group):
    (gone,) = reasons(group, ALL_THREE, LARGE, MEDIUM, SMALL.assign(entity="Large"))
    assert '"Small"' in gone.message


def test_a_sale_passes_and_excuses_no_other_entitys_rows(group):
    assert codes(reasons(group, ALL_THREE, LARGE, SMALL)) >= {"events_vanished"}
    assert reasons(group, ("Large", "Small"), LARGE, SMALL) == []
    assert reasons(group, (), LARGE) == []
    assert "events_vanished" in codes(reasons(group, ("Large", "Small"), LARGE[100:], SMALL))
    assert "events_vanished" in codes(reasons(group, (), LARGE[:50]))


def test_a_purchase_passes_with_its_old_years(group):
    bought = losses_of("Bought", 80, seed=4)
    assert reasons(group, (*ALL_THREE, "Bought"), LARGE, MEDIUM, SMALL, bought) == []
    undeclared = bought.assign(entity="Large")
    assert codes(reasons(group, ALL_THREE, LARGE, MEDIUM, SMALL, undeclared)) == {"closed_years_changed"}


def test_a_renamed_entity_passes_and_is_still_held_to_its_rows(group):
    renamed = MEDIUM.assign(entity="Renamed")
    assert reasons(group, ("Large", "Renamed", "Small"), LARGE, renamed, SMALL) == []
    assert "events_vanished" in codes(reasons(group, ("Large", "Renamed", "Small"), LARGE, renamed[:250], SMALL))


def test_to_declare_entities_passes_and_excuses_nothing(bank):
    write(bank, (), *(each.drop(columns="entity") for each in (MEDIUM, SMALL))).publish(QUICK)
    assert reasons(bank, ("Medium", "Small"), MEDIUM, SMALL) == []
    in_cents = MEDIUM.assign(gross_loss=MEDIUM["gross_loss"] * 100)
    assert "closed_years_changed" in codes(reasons(bank, ("Medium", "Small"), in_cents, SMALL))


def test_an_entitys_implausible_capital_fails_until_a_person_accepts_it(bank, monkeypatch):
    monkeypatch.setattr("pipeline.checks.QUIET_SECONDS", 0)

    def checked(*settings, of_group=1e10):
        incomes = {"": of_group, "Medium": 1e10, "Small": 100}
        rows = [f"{year},{name},RB,{income}\n" for name, income in incomes.items() for year in (2022, 2023, 2024)]
        bank.write("income.csv", "year,entity,business_line,gross_income\n" + "".join(rows))
        request = bank.request("income.file=income.csv", *settings)
        results = compute_group(request.read())
        found = check_run(request, results, is_attended=False).reasons
        return [reason.message for reason in found if reason.code == "capital_implausible"], request, results

    write(bank, ("Medium", "Small"), MEDIUM, SMALL)
    (message,), request, results = checked()
    assert message.startswith('For the entity "Small"')
    publish_results(request, results)
    assert checked()[0] == []

    (of_group,), *_ = checked(of_group=1000)  # the entity's acceptance is not the group's
    assert "entity" not in of_group
    write(bank, ("Medium", "Small"), MEDIUM, SMALL.assign(gross_loss=SMALL["gross_loss"] * 30))
    (message,), *_ = checked()
    assert message.startswith('For the entity "Small"')
