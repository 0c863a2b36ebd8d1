"""More risk, no less capital: each edit adds risk. One that needs a feature gives it to the bank first."""

from schemas.cell import Cell
from tests.laws import banks
from tests.laws.banks import any_place, pick, scenario_rows
from tests.laws.trial import StatedExceptionError, require

_AMOUNTS = ["loss", "typical_loss", "severe_loss"]


def _require_no_less(trial, riskier, *unless):
    require_no_fall(trial.base, trial.run(riskier), *unless)


def require_no_fall(before, after, *unless):
    holds = after.capital >= before.capital - before.noise_beside(after)
    message = f"{before.capital:,.0f} fell to {after.capital:,.0f}; cells {before.cells} became {after.cells}"
    if "diversification_is_noise" not in after.warnings:
        unless = (*unless, "diversification_is_noise")
    require(holds, message, unless=unless, runs=[before, after])


def a_further_scenario(trial):
    riskier = trial.bank.copy()
    rows = scenario_rows(trial.rng, "Further", any_place(riskier, trial.rng))
    riskier.add_rows("scenarios", rows.drop(columns="weight"))
    _require_no_less(trial, riskier)


def a_first_blended_scenario(trial):
    trial.bank.tables.pop("scenarios", None)
    trial.bank.config.pop("scenarios", None)
    riskier = trial.bank.copy()
    banks.blended_scenario(riskier, trial.rng)
    _require_no_less(trial, riskier, "scenario_lowers_capital")


def a_worse_scenario(trial):
    """All its amounts are larger, or all come more often, or its most severe one is larger."""
    if "scenarios" not in trial.bank.tables:
        trial.bank.add(pick(trial.rng, [banks.added_scenario, banks.blended_scenario]), trial.rng)
    riskier = trial.bank.copy()
    rows = riskier.tables["scenarios"]
    own = rows.index[rows["scenario"] == pick(trial.rng, rows["scenario"].unique())]
    factor = trial.rng.uniform(1.02, 1.5)
    worsenings = [
        (own, dict.fromkeys(_AMOUNTS, factor)),
        (own, {"frequency": factor, "return_period": 1 / factor}),
        (own[-1:], {"loss": factor, "severe_loss": factor}),
    ]
    chosen, factors = pick(trial.rng, worsenings)
    for name in rows.columns.intersection(list(factors)):
        rows[name] = rows[name].mask(rows.index.isin(chosen), rows[name].astype(float) * factors[name])
    _require_no_less(trial, riskier)


def a_larger_large_loss(trial):
    """The largest of one line and type."""
    riskier = trial.bank.copy()
    largest = riskier.losses.groupby(["business_line", "event_type"])["gross_loss"].idxmax().tolist()
    row = pick(trial.rng, largest)
    riskier.losses.loc[row, "gross_loss"] *= trial.rng.uniform(1.1, 4)
    place = riskier.losses.loc[row, ["business_line", "event_type"]]
    require_no_fall_from_a_loss(trial.base, trial.run(riskier), place)


def require_no_fall_from_a_loss(before, after, place):
    try:
        require_no_fall(before, after)
    except AssertionError:
        if _fell_through_the_shared_tail(before, after, Cell(*place)):
            raise StatedExceptionError("moved_by_other_cells") from None
        raise


def _fell_through_the_shared_tail(before, after, place):
    """The loss's own cell rose. The others, which `diff` names, fell by more than the bank did, but by little."""
    own = str(before.inputs.config.modelling_cell(place))
    others_fall = sum(capital - after.cells[cell] for cell, capital in before.cells.items() if cell != own)
    is_small = others_fall < 0.1 * before.capital
    return after.cells[own] > before.cells[own] and before.capital - after.capital < others_fall and is_small


def less_insurance(trial):
    trial.bank.add(banks.insurance, trial.rng)
    riskier = trial.bank.copy()
    (policy,) = riskier.config["insurance"]
    cuts = [
        {"limit": policy["limit"] / 2},
        {"annual_limit": policy["annual_limit"] / 2},
        {"annual_deductible": policy["deductible"]},
        {"payment_haircut": 0.4},
        {"deductible": policy["deductible"] * 2},
    ]
    policy.update(pick(trial.rng, cuts))
    _require_no_less(trial, riskier)


def worsen_score(bank, rng, factor):
    """Returns the line."""
    scores = bank.tables["scorecard"]
    row = pick(rng, scores.index[scores["year"] == scores["year"].max()])
    scores.loc[row, "value"] = min(scores.loc[row, "value"] * factor, 10)
    return scores.loc[row, "business_line"]


def a_worse_score(trial):
    trial.bank.add(banks.scorecard, trial.rng)
    riskier = trial.bank.copy()
    worsen_score(riskier, trial.rng, 1.3)
    _require_no_less(trial, riskier)


CHECKS = {
    a_further_scenario: 2,
    a_first_blended_scenario: 1,
    a_worse_scenario: 2,
    a_larger_large_loss: 2,
    less_insurance: 1,
    a_worse_score: 1,
}
