"""Small cause, small effect: an input that moves by 1% moves capital by under 10%."""

from tests.laws.banks import pick
from tests.laws.trial import require

_INPUT_COLUMNS = (
    *("gross_loss", "loss", "return_period", "typical_loss", "severe_loss", "frequency"),
    *("value", "rate", "index"),
)
_INPUT_KEYS = ("deductible", "limit", "annual_limit", "payment_haircut", "correlation", "provisioned", "insurance_cap")


def _require_small(trial, moved, cause):
    before, after = trial.base, trial.run(moved)
    holds = abs(after.capital - before.capital) < 0.1 * before.capital + before.noise_beside(after)
    crosses_limit = "diversification_is_noise" in before.warnings ^ after.warnings
    message = f"{cause}: {before.capital:,.0f} became {after.capital:,.0f}; cells {before.cells} became {after.cells}"
    require(holds, message, unless=["diversification_is_noise"] if crosses_limit else [], runs=[before, after])


def a_number_in_a_table(trial):
    """The column's largest, or any."""
    moved = trial.bank.copy()
    columns = [(table, name) for table, frame in moved.tables.items() for name in frame if name in _INPUT_COLUMNS]
    table, name = pick(trial.rng, columns)
    values = moved.tables[table][name].astype(float)
    row = pick(trial.rng, [values.idxmax(), pick(trial.rng, values.dropna().index)])
    values[row] *= 1.01
    moved.tables[table][name] = values
    _require_small(trial, moved, f"{table}.{name}, row {row}")


def a_number_in_the_config(trial):
    moved = trial.bank.copy()
    sections = [each for each in moved.config.values() if isinstance(each, dict)]
    sections += [*moved.config.get("insurance", []), *moved.config.get("cells", {}).values()]
    numbers = [
        (section, key)
        for section in sections
        for key, value in section.items()
        if key in (*_INPUT_KEYS, "threshold") and isinstance(value, float)
    ]
    section, key = pick(trial.rng, numbers)
    section[key] *= 1.01
    _require_small(trial, moved, f"{key} in {section}")


CHECKS = {a_number_in_a_table: 2, a_number_in_the_config: 2}
