"""The laws for a group and its entities. Each check takes a `GroupTrial`."""

import math

import numpy as np

from opcap.approaches.basel3 import ITEMS
from pipeline.summary.content import summarise
from schemas.entity_config import members
from tests.laws import banks
from tests.laws.banks import RATE, any_place, pick, scenario_rows
from tests.laws.more_risk import require_no_fall, require_no_fall_from_a_loss
from tests.laws.one_figure import reorder_rows, require_same, with_money_times
from tests.laws.random_groups import keep_books_in_dollars
from tests.laws.trial import require


def check_entities_parts(run):
    """As `check_parts`: every run of a group is held to it."""
    required = run.summary.capital.required
    parts = {name: line.allocated for name, line in run.lines.items()}
    require(math.isclose(math.fsum(parts.values()), required, rel_tol=1e-12), f"{parts} are not {required:,.0f}")
    require(min(parts.values()) >= 0, f"A part is negative: {parts}")
    alone = {name: line.capital.required * line.rate for name, line in run.lines.items()}
    if required <= sum(alone[name] for name, line in run.lines.items() if line.parent is None):
        for name, line in run.lines.items():
            require(line.allocated_with_subsidiaries <= alone[name] * (1 + 1e-9), f"{parts} exceed {alone}")


def the_group_is_its_ledger_without_entities(trial):
    """With the consolidated accounts, and the policies that cover all."""
    plain = trial.bank.copy()
    del plain.config["entities"]
    plain.config["insurance"] = [policy for policy in plain.config.get("insurance", []) if "entity" not in policy]
    for name in ("income", "basel3"):
        plain.tables[name] = plain.tables[name][plain.tables[name]["entity"].isna()]
    plain.tables = {name: frame.drop(columns="entity", errors="ignore") for name, frame in plain.tables.items()}
    group = trial.base_group
    bank, _ = summarise(trial.run(plain).results)
    require(group.summary.capital == bank.capital, f"{bank.capital} became {group.summary.capital}")


def names_and_order_move_nothing(trial):
    """The entities get names that sort the other way, and are declared in reverse. Every table is shuffled."""
    other = trial.bank.copy()
    entities = other.config["entities"]
    names = {name: f"{9 - rank} & co." for rank, name in enumerate(sorted(entities))}
    other.config["entities"] = {names[name]: entities[name] for name in reversed(entities)}
    for section in [*entities.values(), *other.config.get("insurance", [])]:
        section.update({key: names[section[key]] for key in ("parent", "entity") if key in section})
    for frame in other.tables.values():
        if "entity" in frame:
            frame["entity"] = frame["entity"].map(names)
    reorder_rows(other, trial.rng)
    before, after = trial.base_group, trial.run_group(other)
    for name, renamed in names.items():
        _require_same_entity(before, after, name, renamed=renamed)
        _require_same_basel3(before.lines[name], after.lines[renamed])
    _require_same_parts(before, after, names)


def entities_follow_the_unit_of_money(trial):
    """But for Basel III, whose buckets are stated in euros."""
    factor = pick(trial.rng, [0.01, 7.46, 160.0])
    before, after = trial.base_group, trial.run_group(with_money_times(trial.bank, factor))
    for name in before.lines:
        _require_same_entity(before, after, name, factor)
    _require_same_parts(before, after, {name: name for name in before.lines}, factor)


def a_currency_at_one_rate_scales_its_entity_alone(trial):
    """Each entity states its currency here, or a subsidiary would follow its parent's."""
    name = trial.any_entity()
    for each, section in trial.bank.config["entities"].items():
        if each == name or "currency" not in section:
            section["currency"] = "EUR"
    other = trial.bank.copy()
    keep_books_in_dollars(other, name)
    before, after = trial.base_group, trial.run_group(other)
    require(before.summary.capital == after.summary.capital, f"The group's figures became {after.summary.capital}")
    for each in before.lines:
        factor = 1 / RATE if each == name else 1.0
        _require_same_entity(before, after, each, factor)
        _require_same_basel3(before.lines[each], after.lines[each], factor)
    _require_same_parts(before, after, {each: each for each in before.lines})


def a_further_scenario_of_an_entity(trial):
    """It lowers neither that entity nor those that hold it, and does not move the others."""
    name = trial.any_entity()
    riskier = trial.bank.copy()
    rows = scenario_rows(trial.rng, "Further", any_place(riskier, trial.rng))
    riskier.add_rows("scenarios", rows.drop(columns="weight").assign(entity=name))
    before, after = trial.base_group, trial.run_group(riskier)
    for each in before.lines:
        if name not in members(before.whole.inputs.config.entities, each):
            _require_unmoved(before, after, each, f"A scenario of {name}")
        elif before.entities[each].cells:
            require_no_fall(before.entities[each], after.entities[each])


def a_larger_large_loss_of_an_entity(trial):
    """The largest of one entity, line and type."""
    riskier = trial.bank.copy()
    largest = riskier.losses.groupby(["entity", "business_line", "event_type"])["gross_loss"].idxmax().tolist()
    row = pick(trial.rng, largest)
    riskier.losses.loc[row, "gross_loss"] *= trial.rng.uniform(1.1, 4)
    name, *place = riskier.losses.loc[row, ["entity", "business_line", "event_type"]]
    before, after = trial.base_group.entities[name], trial.run_group(riskier).entities[name]
    if before.cells:
        require_no_fall_from_a_loss(before, after, place)


def accounts_and_policies_stay_with_their_entity(trial):
    """They move no other's own figures, not even a parent's or a subsidiary's, and not the group's."""
    name = trial.any_entity()
    trial.bank.add(banks.insurance, trial.rng)
    other = trial.bank.copy()
    for table, columns in (("income", ["gross_income"]), ("basel3", list(ITEMS))):
        rows = other.tables[table]
        rows.loc[rows["entity"] == name, columns] *= 3
    of_others = [policy for policy in other.config["insurance"] if policy.get("entity") != name]
    other.config["insurance"] = [{"entity": name, "cells": other.cells[-1:], "limit": 5e6}, *of_others]
    before, after = trial.base_group, trial.run_group(other)
    floors = before.lines[name].capital.floor, after.lines[name].capital.floor
    require(math.isclose(3 * floors[0], floors[1]), f"Three times the income gives the floors {floors}")
    require(before.summary.capital == after.summary.capital, f"The group's figures became {after.summary.capital}")
    for each in before.lines.keys() - {name}:
        _require_unmoved(before, after, each, f"The accounts and the policy of {name}")


def _require_unmoved(before, after, name, cause):
    figures = before.lines[name].capital, after.lines[name].capital
    require(figures[0] == figures[1], f"{cause} moved {name} from {figures[0]} to {figures[1]}")


def _require_same_entity(before, after, name, factor=1.0, *, renamed=None):
    renamed = renamed or name
    lines = before.lines[name], after.lines[renamed]
    require(lines[0].events == lines[1].events, f"{name} had {lines[0].events} events, and has {lines[1].events}")
    floors = [line.capital.floor for line in lines]
    require(math.isclose(floors[0] * factor, floors[1]), f"The floors of {name} are {floors}")
    if before.entities[name].cells or after.entities[renamed].cells:
        require_same(before.entities[name], after.entities[renamed], factor, name)


def _require_same_basel3(before, after, factor=1.0):
    figures = before.capital.basel3, after.capital.basel3
    require(math.isclose(figures[0] * factor, figures[1]), f"Basel III of {before.entity} is {figures}")


def _require_same_parts(before, after, names, factor=1.0):
    """A part is a ratio of the requirements, so it may move by their numerical errors together."""
    runs = [(before.whole, after.whole, factor)]
    for name, renamed in names.items():
        unit = factor * before.lines[name].rate / after.lines[renamed].rate
        runs.append((before.entities[name], after.entities[renamed], unit))
    noise = sum(own.noise_beside(other, unit) / own.capital for own, other, unit in runs if own.cells and own.capital)
    parts = [[before.lines[name].allocated, after.lines[names[name]].allocated / factor] for name in names]
    require(np.ptp(parts, axis=1).max() <= noise * before.summary.capital.required, f"The parts moved: {parts}")


CHECKS = {
    the_group_is_its_ledger_without_entities: 1,
    names_and_order_move_nothing: 1,
    entities_follow_the_unit_of_money: 1,
    a_currency_at_one_rate_scales_its_entity_alone: 2,
    a_further_scenario_of_an_entity: 1,
    a_larger_large_loss_of_an_entity: 1,
    accounts_and_policies_stay_with_their_entity: 1,
}
