"""Random groups: a random bank whose losses, scenarios, policies and accounts are dealt out to entities."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from pipeline.compute import compute
from pipeline.entities.inputs import entity_inputs
from pipeline.entities.summary import summarise_entity, summarise_group
from schemas.summary.run import Summary
from tests.laws import banks
from tests.laws.banks import RATE, YEARS, log_uniform, pick
from tests.laws.trial import Run, Trial

NAMES = ("Bank", "Lessor", "Fund")


def random_group(rng):
    """Two or three entities of unequal size. One may hold another, keep its books in dollars, or have no loss."""
    group = banks.random_bank(rng)
    group.section("severity")["replicates"] = 19
    names = NAMES[: pick(rng, [2, 2, 3])]
    group.config["entities"] = {name: {} for name in names}
    for position, name in enumerate(names[1:], 1):
        if rng.random() < 0.4:
            group.config["entities"][name]["parent"] = pick(rng, names[:position])
    _deal_losses(group, names, rng)
    if "scenarios" in group.tables:
        scenarios = group.tables["scenarios"]
        owners = {name: pick(rng, [None, *names]) for name in scenarios["scenario"].unique()}
        scenarios["entity"] = scenarios["scenario"].map(owners)
    for policy in group.config.get("insurance", []):
        if rng.random() < 0.7:
            policy["entity"] = pick(rng, names)
    _add_accounts(group, names, rng)
    if rng.random() < 0.3:
        keep_books_in_dollars(group, pick(rng, names))
    return group


def _deal_losses(group, names, rng):
    """A tenth of the events have a second posting, which may be another entity's."""
    losses = group.losses
    shares = rng.dirichlet([0.7] * len(names))
    losses["entity"] = rng.choice(names, len(losses), p=shares)
    shared = losses[rng.random(len(losses)) < 0.1]
    entities = rng.choice(names, len(shared), p=shares)
    group.add_rows("losses", shared.assign(entity=entities, gross_loss=(0.6 * shared["gross_loss"]).round(2)))


def _add_accounts(group, names, rng):
    """Some floors bind, and some do not."""
    owners = [None, *names]
    incomes = {owner: round(log_uniform(rng, 1e7, 1e9)) for owner in owners}
    group.tables["income"] = pd.DataFrame(
        {"year": year, "entity": owner, "business_line": "RB", "gross_income": float(incomes[owner])}
        for owner in owners
        for year in YEARS[-3:]
    )
    accounts = []
    for owner in owners:
        banks.basel3(group, rng)
        accounts.append(group.tables["basel3"].assign(entity=owner))
    group.tables["basel3"] = pd.concat(accounts, ignore_index=True)


def keep_books_in_dollars(group, name):
    """The entity's figures are then in dollars, at the one rate. Its rows stay as they are written."""
    group.config["entities"][name]["currency"] = "USD"
    group.tables["rates"] = pd.DataFrame({"currency": ["USD"], "rate": [RATE]})
    group.section("rates")["quote"] = "price"


@dataclass(frozen=True)
class GroupRun:
    whole: Run
    entities: dict[str, Run]
    summary: Summary

    @property
    def lines(self):
        return {line.entity: line for line in self.summary.entities}


class GroupTrial(Trial):
    """`runs` holds those of the entities too. No cell is cached, as a summary needs the cells' evidence."""

    def __init__(self, bank, rng, folder):
        super().__init__(bank, rng, folder)
        self.model_cache = None
        self.group_runs = []

    @cached_property
    def base_group(self):
        return self.run_group(self.bank)

    def any_entity(self):
        return pick(self.rng, list(self.bank.config["entities"]))

    def run_group(self, group):
        whole = self.run(group)
        valid = whole.results.inputs
        entities, contents = {}, {}
        for name in valid.config.entities:
            inputs = entity_inputs(valid, name)
            entities[name] = Run(inputs, compute(inputs))
            contents[name] = summarise_entity(valid, name, entities[name].results)
        self.runs += [run for run in entities.values() if run.cells]
        content, _ = summarise_group(replace(whole.results, entities=contents))
        self.group_runs.append(GroupRun(whole, entities, content.summary))
        return self.group_runs[-1]
