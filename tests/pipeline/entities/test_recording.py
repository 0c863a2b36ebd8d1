"""Entities whose ledgers differ: in their ids, their totals, their periods and their thresholds."""

import pandas as pd
import pytest

from pipeline.entities.compute import prepare_entities
from pipeline.entities.inputs import entity_notices
from schemas.faults import InputError
from tests.groups import BANK, ENTITIES, FUND, LEASING, group_losses, write_group
from tests.support import codes

QUICK = "severity.family=lognormal"


def messages(warnings, code):
    return [warning.message for warning in warnings if warning.code == code]


def shared_event(*rows):
    shared = pd.DataFrame(rows, columns=["entity", "date", "gross_loss", "status"])
    shared = shared.assign(date=pd.to_datetime(shared["date"]), event_id="S", currency="EUR")
    return pd.concat([group_losses(), shared.assign(business_line="RB", event_type="EF")])


@pytest.mark.parametrize(("last_status", "expected"), [("approved", 900_000 + 30_000), ("rejected", 900_000)])
def test_an_entitys_total_to_date_replaces_its_own_alone(bank, last_status, expected):
    losses = shared_event(
        (BANK, "2023-03-01", 500_000, "approved"),
        (LEASING, "2023-04-01", 20_000, "approved"),
        (BANK, "2024-03-01", 900_000, "approved"),
        (LEASING, "2024-04-01", 30_000, last_status),
    )
    events = write_group(bank, losses=losses).events("losses.amounts=totals_to_date")
    assert events.query("event_id == 'S'")["amount"].tolist() == [expected]


def test_ids_that_two_entities_share_are_named(bank):
    assert "event_spans_entities" not in codes(write_group(bank).read().notices)
    losses = group_losses()
    losses["event_id"] = losses.groupby("entity").cumcount().map("E{}".format)
    (message,) = messages(write_group(bank, losses=losses).read().notices, "event_spans_entities")
    assert message.startswith(f'40 events have rows of several entities, such as row 2 of losses.csv ("{BANK}") and')
    assert f'row 182 of losses.csv ("{LEASING}")' in message


def test_an_entity_whose_first_loss_is_late_is_told_which_start_to_set(bank):
    write_group(bank, losses=group_losses().query("entity != @LEASING or date >= '2022-01-01'"))
    assumed = bank.publish(QUICK).entity(LEASING).summary
    (message,) = messages(assumed.entity.warnings, "entity_start_assumed")
    assert "counted from 2022-01-01" in message
    assert "set losses.start = 2015-01-01" in message

    stated = bank.publish(QUICK, "losses.start=2015-01-01").entity(LEASING).summary
    assert "entity_start_assumed" not in codes(stated.warnings)
    (message,) = messages(stated.warnings, "period_starts_late")
    assert message.endswith(f'give the key under [entities."{LEASING}".losses].')


def test_the_group_is_told_of_an_entity_that_records_less(bank):
    later = f'[entities."{LEASING}".losses]\nstart = 2020-01-01\nthreshold = 50_000\n'
    the_same = f'[entities."{FUND}".losses]\nstart = 2015-01-01\nthreshold = 10_000\n'
    run = write_group(bank, ENTITIES + later + the_same).publish(QUICK)
    (message,) = messages(run.summary.warnings, "entity_records_less")
    assert f'"{LEASING}" has recorded its losses for 5.0 of the group\'s 10.0 years, and from 60,000' in message


def test_a_run_as_of_a_day_before_an_entitys_start_gives_it_its_floor(bank):
    entities = ENTITIES + f'[entities."{LEASING}".losses]\nstart = 2024-01-01\n'
    write_group(bank, entities, group_losses().query("entity != @LEASING or date >= '2024-01-01'"))
    line = bank.publish(QUICK, "as_of=2023-12-31").entity(LEASING).summary.entity
    assert line.capital.required == pytest.approx(0.75 * 0.12 * 3e8)
    assert "entity_without_losses" in codes(line.warnings)

    with pytest.raises(InputError, match="The start, 2024-01-01, is after the as-of date"):
        prepare_entities(write_group(bank, entities).read("as_of=2023-12-31"))


def test_a_foreign_entity_is_told_that_rows_with_no_currency_are_in_the_groups(bank):
    assert "entity_currency_assumed" not in codes(entity_notices(write_group(bank).read(), LEASING))
    group = write_group(bank, losses=group_losses().drop(columns="currency")).read()
    (message,) = messages(entity_notices(group, LEASING), "entity_currency_assumed")
    assert message.endswith("taken to be in EUR, and are converted to GBP.")
    assert "entity_currency_assumed" not in codes(entity_notices(group, BANK))


def test_a_subsidiarys_scenario_with_a_weight_is_a_warning_for_those_above_it(bank):
    scenario = {"entity": FUND, "business_line": "RB", "event_type": "EF", "return_period": 20, "loss": 9e6}
    write_group(bank).write("scenarios.csv", pd.DataFrame([scenario | {"weight": 0.5}]))
    group = bank.read("scenarios.file=scenarios.csv")
    assert "entity_scenario_blended" in codes(group.notices)
    warned = [name for name in (BANK, LEASING, FUND) if "entity_scenario_blended" in codes(entity_notices(group, name))]
    assert warned == [BANK]
