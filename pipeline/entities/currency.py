"""From the group's currency into an entity's. The group's table of rates gives the price of each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingestion.entities import entities_of
from ingestion.ledger.postings import Postings, is_rejected
from ingestion.money import days_of, in_currency, look_up_rates, money_columns
from ingestion.validation import ValidInputs
from opcap.arrays import Floats
from schemas.entity_config import members
from schemas.faults import quoted, refusal
from schemas.tables import TableSpec


@dataclass(frozen=True, eq=False)
class Translation:
    """An amount that was booked in the entity's currency stays as it is. Any other takes the rate of its own day."""

    group: ValidInputs
    entity: str

    @property
    def currency(self) -> str | None:
        return self.group.config.currency_of(self.entity)

    @property
    def is_needed(self) -> bool:
        return self.currency != self.group.currency

    @property
    def closing_rate(self) -> float:
        """The price of the entity's currency in the group's, on the as-of date."""
        if not self.is_needed:
            return 1.0
        return float(self._required_prices(self._closing_day)[0])

    def closing_price_of(self, currency: str) -> float | None:
        """In the entity's currency. None if the rates lack it."""
        price = 1.0 if currency == self.group.currency else self._prices(currency, self._closing_day)[0]
        return None if np.isnan(price) else float(price / self.closing_rate)

    def of_threshold(self, threshold: float) -> float:
        """The highest that the group's threshold has been in the entity's currency: no year lacks a loss above that."""
        losses = self.group.losses
        if not self.is_needed or losses is None:
            return threshold / self.closing_rate
        modelled = self.is_own(losses.postings) & losses.rows["left_out"].isna().to_numpy()
        prices = self._prices_of_postings(losses.postings, modelled)
        return threshold / float(np.min(prices, initial=self.closing_rate))

    def of_losses(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The entity's rows of the ledger, each with its rate to the entity's currency."""
        if not self.is_needed or self.group.losses is None:
            return rows
        postings = self.group.losses.postings
        own = self.is_own(postings)
        # A row after the as-of date has no rate yet, and a rejected one needs none.
        valued = own & ~np.isnan(postings.rate) & ~is_rejected(postings.rows)
        rates = np.full(own.size, np.nan)
        rates[valued] = postings.rate[valued] / self._prices_of_postings(postings, valued)
        return rows.assign(currency=self._currencies(rows), exchange_rate=rates[own])

    def of_table(self, rows: pd.DataFrame, table: TableSpec) -> pd.DataFrame:
        """Rows of any table but the losses, with their money in the entity's currency."""
        if not self.is_needed:
            return rows
        group = self.group
        year = group.config.financial_year
        foreign = rows[self._currencies(rows) != self.currency]
        if foreign.empty:
            return rows
        in_group_currency = in_currency(foreign, table, group.as_of, group.currency, self._rates, year)
        prices = self._required_prices(days_of(foreign, group.as_of, year))
        money = money_columns(rows, table)
        translated = rows.assign(currency=self.currency)
        translated.loc[foreign.index, money] = in_group_currency[money].div(prices, axis=0)
        return translated

    @property
    def _rates(self) -> pd.DataFrame | None:
        table = self.group.as_read.get("rates")
        return table.frame if table else None

    @property
    def _closing_day(self) -> pd.Series:
        return pd.Series([pd.Timestamp(self.group.as_of)], dtype="datetime64[s]")

    def is_own(self, postings: Postings) -> NDArray[np.bool_]:
        return np.asarray(entities_of(postings.rows).isin(members(self.group.config.entities, self.entity)))

    def _currencies(self, rows: pd.DataFrame) -> pd.Series:
        """A row that names none is in the group's."""
        named = rows["currency"].astype("str") if "currency" in rows else pd.Series(None, rows.index, "str")
        return named.fillna(self.group.currency).astype("category")

    def _prices_of_postings(self, postings: Postings, which: NDArray[np.bool_]) -> Floats:
        """A row in the entity's currency has given the price itself, perhaps in a column of its own."""
        prices: Floats = postings.rate[which]
        in_entity_currency = postings.rows["currency"] == self.currency if "currency" in postings.rows else False
        foreign = ~np.broadcast_to(in_entity_currency, which.shape)[which]
        prices[foreign] = self._required_prices(postings.valued_on[which][foreign])
        return prices

    def _prices(self, currency: str | None, days: pd.Series) -> Floats:
        if self._rates is None or days.empty:
            return np.full(len(days), np.nan)
        return look_up_rates(pd.Series(currency, days.index), days, self._rates, self.group.config.financial_year)

    def _required_prices(self, days: pd.Series) -> Floats:
        prices = self._prices(self.currency, days)
        if (missing := np.isnan(prices)).any():
            first = days[missing].min()
            when = "" if pd.isna(first) else f" for {first:%Y-%m-%d}"
            raise refusal(
                "opcap.toml",
                f"The currency of {quoted(self.entity)}, {quoted(self.currency)}, has no rate to {self.group.currency}"
                f"{when}. Give one in rates.file.",
            )
        return prices
