"""A change stays where it belongs."""

import math
from datetime import date

import numpy as np

from opcap.cells.scenarios import return_period
from tests.laws import banks
from tests.laws.banks import LINE_WITHOUT_LOSSES, TYPES, pick, scenario_rows
from tests.laws.more_risk import worsen_score
from tests.laws.trial import require


def a_scenario_leaves_other_lines_losses(trial):
    """A blended one, of a line with no losses: in every cell, the recorded losses stay as likely at each size."""
    trial.bank.tables.pop("scenarios", None)
    trial.bank.config.pop("scenarios", None)
    other = trial.bank.copy()
    other.add_rows("scenarios", scenario_rows(trial.rng, "Desk", (LINE_WITHOUT_LOSSES, pick(trial.rng, TYPES)), 0.7))
    after = trial.run(other)
    for cell, before in trial.base.results.models.items():
        own_losses = before.streams[:1], after.results.models[cell].streams[:1]
        periods = [[return_period(each, loss) for loss in (1e5, 1e6, 1e7)] for each in own_losses]
        message = f"The return periods of {cell} went from {periods[0]} to {periods[1]}"
        require(np.allclose(*periods), message, unless=["scenario_replaces_other_lines"], runs=[after])


def a_score_leaves_other_lines_capital(trial):
    """Under the sum and with no insurance, as joined cells and a policy's cap are the bank's."""
    trial.bank.add(banks.scorecard, trial.rng)
    other = trial.bank.copy()
    line = worsen_score(other, trial.rng, 1.3)
    before, after = trial.base, trial.run(other)
    require(before.cells == after.cells, f"{before.cells} became {after.cells}")
    config = before.inputs.config
    if config.dependence.model != "sum" or config.insurance:
        return
    for cell, places in before.results.ama_result.places.items():
        if line not in {place.line for place in places}:
            parts = before.allocated[cell], after.allocated[cell]
            require(math.isclose(*parts, rel_tol=1e-9), f"A score of {line} moved {cell}: {parts}")


def the_models_keys_leave_basel3(trial):
    trial.bank.add(banks.basel3, trial.rng)
    other = trial.bank.copy()
    cell = pick(trial.rng, other.cells)
    losses = other.config["losses"]
    edits = [
        {"method": "1.0" if other.config["method"] != "1.0" else "1.2"},
        {"level": 0.995},
        {"expected_loss": {"provisioned": True}},
        {"severity": {"family": "lognormal"}},
        {"losses": losses | {"start": date(2021, 1, 1)}, "basel3": {"start": losses["start"]}},
    ]
    if len(other.cells) > 1:
        edits.append({"cells": {cell: {"exclude": True, "reason": "sold"}}})
    edit = pick(trial.rng, edits)
    other.config |= edit
    figures = [trial.basel3(bank) for bank in (trial.bank, other)]
    require(figures[0] is not None and figures[0] == figures[1], f"{edit} moved Basel III: {figures}")


CHECKS = {
    a_scenario_leaves_other_lines_losses: 1,
    a_score_leaves_other_lines_capital: 1,
    the_models_keys_leave_basel3: 1,
}
