"""What the rates and the price index do to the amounts, as examples that a reader can check by hand."""

from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingestion.money import foreign_amounts, rate_positions
from ingestion.validation import ValidInputs
from schemas.summary.record import JsonObject


@dataclass(frozen=True)
class Conversion:
    """The largest amount in a currency. `rate` is the price of one unit, and `source` its file and row."""

    currency: str
    day: date | None
    amount: float
    rate: float
    source: str


@dataclass(frozen=True)
class PriceFactor:
    """An amount of `year` is multiplied by `factor`, which is the base year's `level` over its own."""

    year: int
    level: float
    factor: float


def worked_conversions(valid: ValidInputs) -> list[Conversion]:
    """One for each foreign currency."""
    frames = {name: table.frame for name, table in valid.as_read.items()}
    amounts = foreign_amounts(frames, valid.config, valid.as_of)
    amounts = amounts[~(amounts["day"] > pd.Timestamp(valid.as_of))]
    amounts = amounts.assign(size=amounts["amount"].abs()).sort_values("size", ascending=False)
    examples = amounts.drop_duplicates("currency").sort_values("currency")
    positions = np.full(len(examples), np.nan)
    if "rates" in frames and len(examples):
        positions = rate_positions(examples["currency"], examples["day"], frames["rates"], valid.config.financial_year)

    conversions = []
    for (_, example), position in zip(examples.iterrows(), positions, strict=True):
        rate, origin = example["exchange_rate"], example
        if np.isnan(rate) and not np.isnan(position):
            origin = frames["rates"].iloc[int(position)]
            rate = origin["rate"]
        day = None if pd.isna(example["day"]) else example["day"].date()
        source = f"{origin['source_file']}, row {origin['source_row']}"
        if not np.isnan(rate):
            conversions.append(Conversion(example["currency"], day, float(example["amount"]), float(rate), source))
    return conversions


def price_factors(valid: ValidInputs) -> list[PriceFactor]:
    """From the year of the first event to that of the as-of date, or to the base year if it is later."""
    prices = valid.prices
    if prices.index is None or prices.base_year not in prices.index["year"].to_numpy():
        return []
    levels = prices.index.set_index("year")["index"].sort_index()
    first = levels.index[0]
    if valid.losses and pd.notna(first_day := valid.losses.events["date"].min()):
        first = min(prices.financial_year.of(first_day), prices.base_year)
    shown = levels.loc[first : max(valid.year, prices.base_year)]
    factors = prices.factors(shown.index.to_numpy(float))
    return [
        PriceFactor(int(year), float(level), float(factor))
        for year, level, factor in zip(shown.index, shown, factors, strict=True)
    ]


def conversions_as_json(valid: ValidInputs) -> JsonObject:
    """The examples, and how the rates and the index were read. What the bank does not use has no key."""
    fields: JsonObject = {}
    if conversions := worked_conversions(valid):
        fields["conversions"] = [asdict(each) | {"day": each.day and each.day.isoformat()} for each in conversions]
    if factors := price_factors(valid):
        fields["price_factors"] = [asdict(each) for each in factors]
    for name in ("rates", "price_index"):
        if table := valid.as_read.get(name):
            warnings = [asdict(notice) for notice in table.notices]
            fields[name] = {"files": table.files, "left_out": table.left_out, "warnings": warnings}
    return fields
