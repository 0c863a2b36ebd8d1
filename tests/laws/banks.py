"""Random banks, each with its own combination of features. They are tiny, so that a search can try thousands.

A feature is a function that adds its keys and its table to a bank. A new one is a line in `FEATURES`.
"""

from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from opcap.approaches.basel3 import ITEMS
from opcap.methods import METHODS

LINES = ("RB", "CB", "TS")
TYPES = ("EF", "EDPM")
LINE_WITHOUT_LOSSES = "AM"
YEARS = range(2019, 2025)
THRESHOLD = 10_000.0
RATE = 0.8  # euros for a dollar


@dataclass
class RandomBank:
    """`config` is opcap.toml without the names of files, and `tables` are the files, by their sections."""

    config: dict
    tables: dict[str, pd.DataFrame]
    features: list[str] = field(default_factory=list)

    def copy(self):
        return deepcopy(self)

    def section(self, name):
        return self.config.setdefault(name, {})

    @property
    def losses(self):
        return self.tables["losses"]

    @property
    def places(self):
        return sorted(set(zip(self.losses["business_line"], self.losses["event_type"], strict=True)))

    @property
    def axes(self):
        return self.config.get("taxonomy", {}).get("by", ["business_line", "event_type"])

    def cell_of(self, line, event_type):
        return f"{line if 'business_line' in self.axes else 'ALL'}/{event_type if 'event_type' in self.axes else 'ALL'}"

    @property
    def cells(self):
        return sorted({self.cell_of(*place) for place in self.places})

    def add(self, feature, rng):
        """Unless the bank has it."""
        if feature.__name__ not in self.features:
            feature(self, rng)
            self.features.append(feature.__name__)

    def add_rows(self, table, rows):
        self.tables[table] = pd.concat([self.tables.get(table), rows], ignore_index=True)


def pick(rng, options):
    return options[rng.integers(len(options))]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_bank(rng):
    config = {"currency": "EUR", "as_of": date(YEARS[-1], 12, 31), "method": pick(rng, [*METHODS, METHODS[-1]]).name}
    config["losses"] = {"threshold": THRESHOLD, "start": date(YEARS[0], 1, 1)}
    bank = RandomBank(config, {"losses": _losses(rng)})
    for feature, chance in FEATURES.items():
        if rng.random() < chance:
            bank.add(feature, rng)
    return bank


def _losses(rng):
    """Two to four places, with generalised Pareto amounts. One may have very few."""
    matrix = [(line, event_type) for line in LINES for event_type in TYPES]
    days = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31")
    parts = []
    for number, index in enumerate(rng.permutation(len(matrix))[: pick(rng, [2, 2, 2, 3, 3, 4])]):
        count = round(log_uniform(rng, 3 if number else 40, 120))
        shape, scale = rng.uniform(0.2, 0.9), log_uniform(rng, 1e4, 8e4)
        amounts = THRESHOLD + scale * (rng.random(count) ** -shape - 1) / shape
        line, event_type = matrix[index]
        columns = {"date": rng.choice(days, count), "business_line": line, "event_type": event_type}
        parts.append(pd.DataFrame(columns).assign(gross_loss=amounts.round(2)))
    losses = pd.concat(parts, ignore_index=True)
    return losses.assign(event_id=[f"E{number}" for number in losses.index])


def own_lines(bank, rng):
    line, _ = pick(rng, bank.places)
    bank.section("taxonomy")["lines"] = {"Cards": line}
    bank.losses["business_line"] = bank.losses["business_line"].replace(line, "Cards")


def fewer_axes(bank, rng):
    bank.section("taxonomy")["by"] = pick(rng, [[], ["business_line"], ["event_type"]])


def scenario_rows(rng, name, place, weight=np.nan):
    """In either of the two forms, and from mild to a slope above 1."""
    row = {"scenario": name, "business_line": place[0], "event_type": place[1], "weight": weight}
    loss = round(log_uniform(rng, 1e5, 5e6))
    if rng.random() < 0.3:
        sizes = {"typical_loss": loss / 5, "severe_loss": round(loss * rng.uniform(0.5, 4))}
        return pd.DataFrame([row | sizes | {"frequency": round(log_uniform(rng, 0.05, 2), 2)}])
    years = pick(rng, [5, 10, 25])
    severe = round(loss * 10 ** rng.uniform(0.2, 1.1))
    return pd.DataFrame(
        [row | {"return_period": years, "loss": loss}, row | {"return_period": 10 * years, "loss": severe}]
    )


def any_place(bank, rng):
    return pick(rng, [*bank.places, (LINE_WITHOUT_LOSSES, "IF")])


def added_scenario(bank, rng):
    bank.add_rows("scenarios", scenario_rows(rng, "Outage", any_place(bank, rng)))


def blended_scenario(bank, rng):
    weight = pick(rng, [0.3, 0.7, 1.0])
    bank.add_rows("scenarios", scenario_rows(rng, "Fine", pick(rng, bank.places), weight))


def separate_scenarios(bank, rng):
    bank.add_rows("scenarios", scenario_rows(rng, "Cyber", any_place(bank, rng)))
    bank.tables["scenarios"] = bank.tables["scenarios"].drop(columns="weight")
    bank.section("scenarios")["separate"] = True


def external_losses(bank, rng):
    _, event_type = pick(rng, bank.places)
    amounts = 250_000 * rng.random(40) ** -rng.uniform(0.3, 0.9)
    bank.tables["external"] = pd.DataFrame({"event_type": event_type, "gross_loss": amounts.round(2)})
    bank.section("external")["threshold"] = 250_000.0


def _simulate_little(bank):
    """So few years say little of the 99.9% quantile."""
    bank.config["level"] = 0.99
    bank.section("dependence")["years"] = 20_000


def insurance(bank, rng):
    policy = {
        "cells": bank.cells[: rng.integers(1, 3)],
        "deductible": log_uniform(rng, 5e4, 1e6),
        "limit": log_uniform(rng, 2e5, 2e7),
        "annual_limit": log_uniform(rng, 5e5, 5e7),
        "payment_haircut": pick(rng, [0.0, 0.15]),
    }
    bank.config["insurance"] = [policy]
    bank.section("adjustments")["insurance_cap"] = pick(rng, [0.2, 0.2, 0.6])
    _simulate_little(bank)


def provisions(bank, rng):
    if rng.random() < 0.75:
        bank.section("expected_loss")["provisioned"] = True
    else:
        bank.section("cells").setdefault(pick(rng, bank.cells), {})["provisioned"] = log_uniform(rng, 1e5, 1e7)


def scorecard(bank, rng):
    lines = sorted({*bank.losses["business_line"], LINE_WITHOUT_LOSSES})
    rows = [
        {"year": year, "business_line": line, "indicator": "kri", "value": value, "best": 0, "worst": 10, "weight": 1}
        for line in lines
        for year, value in ((YEARS[-2], 5.0), (YEARS[-1], round(rng.uniform(2, 8), 2)))
    ]
    bank.tables["scorecard"] = pd.DataFrame(rows)
    bank.section("scorecard")["base"] = dict.fromkeys(lines, 1e7)
    bank.section("adjustments")["scorecard"] = True


def dependence(bank, rng):
    model = pick(rng, ["independent", "t_copula", "t_copula"])
    bank.section("dependence").update(model=model, correlation=round(rng.uniform(0, 0.6), 2))
    _simulate_little(bank)


def in_dollars(bank, rows):
    """Writes these rows of the losses in dollars, at the one rate."""
    losses = bank.losses
    if "currency" not in losses:
        losses["currency"] = "EUR"
    rows = rows & (losses["currency"] == "EUR")
    losses.loc[rows, "gross_loss"] /= RATE
    losses.loc[rows, "currency"] = "USD"
    bank.tables["rates"] = pd.DataFrame({"currency": ["USD"], "rate": [RATE]})
    bank.section("rates")["quote"] = "price"


def currencies(bank, rng):
    in_dollars(bank, rng.random(len(bank.losses)) < 0.3)


def prices(bank, rng):
    years = range(YEARS[0], YEARS[-1] + 2)
    index = 100 * np.cumprod(rng.uniform(1.0, 1.06, len(years)))
    bank.tables["price_index"] = pd.DataFrame({"year": years, "index": index.round(2)})


def own_threshold(bank, rng):
    bank.section("cells").setdefault(pick(rng, bank.cells), {})["threshold"] = pick(rng, [15_000.0, 25_000.0])


def year_end(bank, rng):
    month, day = pick(rng, [(3, 31), (9, 30)])
    bank.config["year_end"] = f"{month:02}-{day}"
    bank.config["as_of"] = date(YEARS[-1], month, day)


def basel3(bank, rng):
    sizes = [2e9, 9e8, 6e10, 1e7, 4e8, 8e7, 4e7, log_uniform(rng, 2e7, 9e7), 5e7, 2e7]
    bank.tables["basel3"] = pd.DataFrame(
        [{"year": year, **dict(zip(ITEMS, sizes, strict=True))} for year in YEARS[-3:]]
    )


# Each with the share of banks that have it. One may build on those before it.
FEATURES = {
    own_lines: 0.25,
    fewer_axes: 0.35,
    added_scenario: 0.3,
    blended_scenario: 0.3,
    separate_scenarios: 0.2,
    external_losses: 0.15,
    insurance: 0.25,
    provisions: 0.4,
    scorecard: 0.4,
    dependence: 0.25,
    currencies: 0.2,
    prices: 0.25,
    own_threshold: 0.2,
    year_end: 0.2,
}
