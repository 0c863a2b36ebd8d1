"""The analyses tell the truth: a case of `sensitivity` equals the real run, and `diff` names the cause."""

import math

import pandas as pd

from pipeline.audit.movement import ComparedRun, explain_move
from pipeline.audit.sensitivity.base_run import BaseRun
from pipeline.audit.sensitivity.cases import data_cases, judgement_cases
from pipeline.audit.sensitivity.new_loss import AddedLoss, added_loss_case
from pipeline.summary.requirement import capital_of
from tests.laws import banks
from tests.laws.banks import pick
from tests.laws.one_figure import renumber
from tests.laws.trial import require


def _base_run(trial):
    return BaseRun(trial.base.inputs, trial.base.results, trial.model_cache)


def _by_hand(key, bank, run):
    """The bank that a user would write for a standard case; None for a case that is not tried here."""
    events = run.results.inputs.losses.events
    is_largest = bank.losses["event_id"] == events.loc[events["amount"].idxmax(), "event_id"]
    if key == "largest_loss_removed":
        bank.tables["losses"] = bank.losses[~is_largest]
    elif key == "largest_loss_repeated":
        bank.add_rows("losses", bank.losses[is_largest].assign(event_id="Again"))
    elif key == "threshold_doubled":
        for section in [bank.config["losses"], *bank.config.get("cells", {}).values()]:
            if "threshold" in section:
                section["threshold"] *= 2
    elif key == "no_insurance":
        del bank.config["insurance"]
    elif key in ("no_scenarios", "no_external_losses"):
        table = key.split("_")[1]
        del bank.tables[table]
        bank.config.pop(table, None)
    elif key == "scenarios_twice_as_frequent":
        rows = bank.tables["scenarios"]
        for name in rows.columns.intersection(["return_period", "frequency"]):
            rows[name] = rows[name] * (2 if name == "frequency" else 0.5)
    else:
        return None
    return bank


def _require_equal(base, case, real):
    figures = base.figures(case.inputs(), case.stress)
    message = f"{case.key} gives {figures.ama:,.0f}, and the real run {real.capital:,.0f}"
    require(math.isclose(figures.ama, real.capital, rel_tol=1e-6), message)
    return figures


def a_standard_case_equals_the_real_run(trial):
    base = _base_run(trial)
    cases = [*data_cases(base), *judgement_cases(base, [])]
    for index in trial.rng.permutation(len(cases)):
        if bank := _by_hand(cases[index].key, trial.bank.copy(), trial.base):
            _require_equal(base, cases[index], trial.run(bank))
            return
    raise AssertionError("No case was tried.")


def _with_new_loss(bank, rng, amount):
    """On the as-of date. Returns its place."""
    line, event_type = pick(rng, bank.places)
    row = {"event_id": "New", "business_line": line, "event_type": event_type, "gross_loss": amount, "currency": "EUR"}
    row["date"] = pd.Timestamp(bank.config["as_of"])
    bank.add_rows("losses", pd.DataFrame([row])[bank.losses.columns])
    return f"{line}/{event_type}"


def an_added_loss_equals_the_real_run(trial):
    trial.bank.add(banks.basel3, trial.rng)
    bank = trial.bank.copy()
    amount = round(banks.log_uniform(trial.rng, 1e6, 2e8), 2)
    place = _with_new_loss(bank, trial.rng, amount)
    accounts = bank.tables["basel3"]
    accounts.loc[accounts.index[-1], "other_operating_expense"] += amount
    base, real = _base_run(trial), trial.run(bank)
    figures = _require_equal(base, added_loss_case(base, [AddedLoss(place, amount)]), real)
    basel3 = real.results.approaches["basel3"].capital
    require(math.isclose(figures.basel3, basel3, rel_tol=1e-9), f"Basel III is {figures.basel3}, not {basel3}")


def _require_cause(trial, bank, step, *, is_model_change):
    runs = trial.base, trial.run(bank)
    movement = explain_move(*(ComparedRun("run", run.results.inputs, capital_of(run.results)) for run in runs))
    change = runs[1].capital - runs[0].capital
    steps = {each.name: each.model_change for each in movement.steps if each.model_change}
    tolerance = 1e-6 * runs[0].capital
    require(abs(steps.get(step, 0.0) - change) < tolerance, f"{step} moved {change:,.0f}, but the steps are {steps}")
    expected = change / runs[0].capital if is_model_change else 0.0
    found = movement.model_changes.relative_change
    require(abs(found - expected) < 1e-6, f"{step}: changes of model are {found:.1%}, not {expected:.1%}")


def diff_names_new_data(trial):
    bank = trial.bank.copy()
    step = pick(trial.rng, ["new_losses", "removed_losses"])
    if step == "new_losses":
        _with_new_loss(bank, trial.rng, 2e6)
    else:
        bank.tables["losses"] = bank.losses.drop(index=bank.losses["gross_loss"].idxmax())
    renumber(bank, trial.rng)
    _require_cause(trial, bank, step, is_model_change=False)


def diff_names_a_change_of_model(trial):
    bank = trial.bank.copy()
    other_method = "1.1" if bank.config["method"] != "1.1" else "1.2"
    edits = [
        ("method", {"method": other_method}),
        ("config", {"level": 0.98}),
        ("threshold", {"losses": bank.config["losses"] | {"threshold": 14_000.0}}),
        ("changed_losses", {"losses": bank.config["losses"] | {"unit": 1.5}}),
    ]
    if "scenarios" in bank.tables:
        edits.append(("other_inputs", {"scenarios": bank.section("scenarios") | {"unit": 0.5}}))
    step, edit = pick(trial.rng, edits)
    bank.config |= edit
    _require_cause(trial, bank, step, is_model_change=True)


CHECKS = {
    a_standard_case_equals_the_real_run: 1,
    an_added_loss_equals_the_real_run: 0.5,
    diff_names_new_data: 0.5,
    diff_names_a_change_of_model: 0.5,
}
