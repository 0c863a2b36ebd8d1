"""One bank, one figure: each edit writes the same bank in another way."""

import numpy as np
import pandas as pd

from tests.laws.banks import in_dollars, pick
from tests.laws.trial import require

_MONEY_COLUMNS = ("gross_loss", "loss", "typical_loss", "severe_loss", "gross_income")
_MONEY_KEYS = ("threshold", "deductible", "limit", "annual_limit", "provisioned")


def _some_rows(bank, rng):
    """Among them the largest."""
    return (rng.random(len(bank.losses)) < 0.2) | (bank.losses["gross_loss"] == bank.losses["gross_loss"].max())


def split_rows(bank, rng):
    rows = _some_rows(bank, rng)
    parts = bank.losses[rows].assign(gross_loss=lambda frame: (0.3 * frame["gross_loss"]).round(2))
    bank.losses.loc[rows, "gross_loss"] -= parts["gross_loss"]
    bank.add_rows("losses", parts)


def reverse_and_rebook(bank, rng):
    """Each is first booked too high."""
    rows = bank.losses[_some_rows(bank, rng)]
    wrong = 3 * rows["gross_loss"]
    bank.add_rows("losses", pd.concat([rows.assign(gross_loss=wrong), rows.assign(gross_loss=-wrong)]))


def restate_totals(bank, rng):
    """Each has an earlier row with a smaller total to date."""
    rows = bank.losses[_some_rows(bank, rng) & (bank.losses["date"].dt.day > 1)]
    bank.add_rows("losses", rows.assign(gross_loss=rows["gross_loss"] / 2, date=rows["date"] - pd.Timedelta(days=1)))
    bank.section("losses")["amounts"] = "totals_to_date"


def reorder_rows(bank, rng):
    bank.tables = {name: frame.iloc[rng.permutation(len(frame))] for name, frame in bank.tables.items()}


def renumber(bank, rng):
    bank.losses["event_id"] = [f"E{number}" for number in rng.permutation(len(bank.losses))]


def rename(bank, rng):
    """The scenarios, and the bank's own line."""
    if "scenarios" in bank.tables:
        bank.tables["scenarios"]["scenario"] = bank.tables["scenarios"]["scenario"].str[::-1]
    bank.tables = {name: frame.replace("Cards", "Wallets") for name, frame in bank.tables.items()}
    bank.config = _renamed(bank.config)


def _renamed(value):
    if isinstance(value, dict):
        return {_renamed(key): _renamed(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_renamed(each) for each in value]
    return value.replace("Cards", "Wallets") if isinstance(value, str) else value


def in_thousands(bank, rng):
    bank.losses["gross_loss"] /= 1000
    bank.section("losses")["unit"] = 1000


def in_another_currency(bank, rng):
    in_dollars(bank, _some_rows(bank, rng))


EDITS = (
    split_rows,
    reverse_and_rebook,
    restate_totals,
    reorder_rows,
    renumber,
    rename,
    in_thousands,
    in_another_currency,
)


def the_same_bank_gives_the_same_figure(trial):
    other = trial.bank.copy()
    edit = pick(trial.rng, EDITS)
    edit(other, trial.rng)
    require_same(trial.base, trial.run(other), 1.0, edit.__name__)


def capital_follows_the_unit_of_money(trial):
    factor = pick(trial.rng, [0.01, 7.46, 160.0])
    require_same(trial.base, trial.run(with_money_times(trial.bank, factor)), factor, f"all money times {factor}")


def with_money_times(bank, factor):
    other = bank.copy()
    other.config = _scaled(other.config, factor)
    for frame in other.tables.values():
        for name in frame.columns.intersection(_MONEY_COLUMNS):
            frame[name] = frame[name] * factor
    return other


def _scaled(value, factor, key=""):
    if isinstance(value, dict):
        return {name: _scaled(each, factor, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_scaled(each, factor) for each in value]
    return value * factor if key in _MONEY_KEYS and isinstance(value, float) else value


def require_same(base, other, factor, edit):
    cells = [np.sort(list(run.cells.values())) for run in (base, other)]
    require(np.allclose(cells[0] * factor, cells[1], rtol=3e-4), f"{edit}: cells {base.cells} became {other.cells}")
    noise = base.noise_beside(other, factor)
    moved = abs(other.capital / factor - base.capital)
    require(moved <= noise, f"{edit}: {base.capital:,.0f} became {other.capital / factor:,.0f}")


CHECKS = {the_same_bank_gives_the_same_figure: 4, capital_follows_the_unit_of_money: 1}
