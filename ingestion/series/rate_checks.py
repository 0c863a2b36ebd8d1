"""Whether the rates that convert some amount make sense. A rate the wrong way round multiplies a loss by its square."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ingestion.money import rate_positions
from ingestion.series.currency_names import Quotation, quotation_of
from ingestion.series.known_rates import known_range, possible_range
from ingestion.series.observations import faults_at
from ingestion.series.rates import ReadRates, label_of, labels_setting
from opcap.notices import Notice
from schemas.config import Config
from schemas.faults import Fault, InputError, quoted

# As factors: how far outside its known range a rate still fits, is doubted, and is a question.
_FITS = 1.02
_DOUBTFUL = 1.5
_IMPOSSIBLE = 3.0
_JUMP = 8.0
_YEARLY_SLIDE = 1.5  # how far a weak currency may move in each year for which the file has no rate
_NEARLY_ALL = 0.8
_QUANTITIES = (100, 1, 1000, 10, 10_000)
_STALE = pd.Timedelta(days=45)


def check_rates(rates: ReadRates, amounts: pd.DataFrame, config: Config) -> list[Notice]:
    """Raises InputError with a question about the rates of these `foreign_amounts`, unless the config has answered."""
    amounts = amounts[amounts["exchange_rate"].isna()]
    positions = rate_positions(amounts["currency"], amounts["day"], rates.table.frame, config.financial_year)
    found = ~np.isnan(positions)
    behind = rates.behind.iloc[positions[found].astype(int)]
    if behind.empty:
        return []
    quotes = _with_ranges(rates.quotes[rates.quotes["priced"] != rates.quotes["paid"]])
    used = quotes[quotes.index.isin(behind.to_numpy().ravel())]

    reversed_notices = _check_direction(rates, quotes, used, config)
    notices = []
    faults = []
    for series, own in used.groupby("series", sort=False):
        name = str(series)
        doubts = _beyond_range(own, rates.quotations[name], config) or _jump(
            quotes, own, rates.quotations[name], config
        )
        if doubts and not _is_confirmed(name, config):
            faults += doubts
        else:
            notices += [_notice(fault) for fault in doubts or _doubtful(own)]
    if faults:
        raise InputError(faults)
    return (reversed_notices or notices) + _stale(rates, amounts[found], positions[found])


def check_own_rates(amounts: pd.DataFrame, config: Config) -> list[Notice]:
    """The rates that losses carry in their rows are always taken, so an implausible one is a warning."""
    amounts = amounts.dropna(subset="exchange_rate")
    rates = amounts["exchange_rate"]
    quotes = _with_ranges(
        amounts.assign(priced=amounts["currency"], paid=config.currency, price=rates, start=amounts["day"])
    )
    notices: list[Notice] = []
    for _, own in quotes.groupby("priced"):
        first = _odd(own).head(1)
        notices += map(_notice, _doubtful(first.assign(header="exchange_rate", text=first["price"].map("{:g}".format))))
    return notices


def _with_ranges(quotes: pd.DataFrame) -> pd.DataFrame:
    """With the `low` and `high` of each price's possible range, which are NaN if it has none."""
    keys = quotes[["priced", "paid"]].assign(year=quotes["start"].dt.year.fillna(0).astype(int))
    ranges = keys.drop_duplicates()
    bounds = [
        possible_range(priced, paid, year or None) or (np.nan, np.nan) for priced, paid, year in ranges.to_numpy()
    ]
    ranges = ranges.assign(low=[low for low, _ in bounds], high=[high for _, high in bounds])
    found = keys.merge(ranges, how="left", on=list(keys))
    return quotes.assign(low=found["low"].to_numpy(float), high=found["high"].to_numpy(float))


def _outside(prices: pd.Series, quotes: pd.DataFrame) -> pd.Series:
    """The factor by which each price lies outside its range: 1 or less within it."""
    return pd.Series(np.maximum(quotes["low"] / prices, prices / quotes["high"]), quotes.index)


def _fits(quotes: pd.DataFrame, *, turned: bool = False, quantity: float = 1) -> pd.Series:
    prices = quotes["price"] / quantity
    return _outside(1 / prices if turned else prices, quotes) <= _FITS


def _is_reversed(quotes: pd.DataFrame) -> bool | None:
    """Whether a series runs the other way than it is read. None if its figures cannot tell."""
    as_read, turned = _fits(quotes), _fits(quotes, turned=True)
    telling = quotes["low"].notna() & ~(as_read & turned)
    if not telling.any():
        return None
    if as_read[telling].mean() >= _NEARLY_ALL:
        return False
    may_lack_quantity = _fits(quotes, quantity=100).mean() >= _NEARLY_ALL
    return True if turned[telling].mean() >= _NEARLY_ALL and not may_lack_quantity else None


def _is_confirmed(series: str, config: Config) -> bool:
    label = quotation_of(label_of(series, config.rates) or "", config.currency)
    return bool(label and label.is_certain)


def _check_direction(rates: ReadRates, quotes: pd.DataFrame, used: pd.DataFrame, config: Config) -> list[Notice]:
    """All the file's series bear witness, so a yen tells which way a franc near parity runs."""
    quotations = rates.quotations
    in_use = [name for name in used["series"].unique() if not _is_confirmed(name, config)]
    verdicts = {str(name): _is_reversed(own) for name, own in quotes.groupby("series")}
    open_verdicts = {name: verdict for name, verdict in verdicts.items() if not quotations[name].is_certain}
    witnesses = [verdict for verdict in open_verdicts.values() if verdict is not None]
    all_reversed = bool(witnesses) and np.mean(witnesses) >= _NEARLY_ALL
    doubted = [name for name in in_use if verdicts[name] or (all_reversed and open_verdicts.get(name, False) is None)]
    if not doubted:
        unsettled = [name for name in in_use if name in open_verdicts and not quotations[name].quantity]
        if rates.is_wide and unsettled and not witnesses and not config.rates.quote and _are_possible(used):
            raise InputError([_which_way(used[used["series"] == unsettled[0]].head(1), config)])
        return []

    doubted.sort(key=lambda name: not verdicts[name])
    kept = [name for name in in_use if name in open_verdicts and name not in doubted]
    first = used[used["series"] == doubted[0]]
    row = first.iloc[[int(np.argmin(_fits(first)))]]
    faults = faults_at(row, f"{_finding(row)} {_how_to_turn(doubted, kept, quotations, config)}")
    if not _are_possible(used[used["series"].isin(doubted)]):
        raise InputError(faults)
    if config.rates.quote:
        return [_notice(fault) for fault in faults]
    as_read = _quote_after_turning(quotations[doubted[0]].turned(), config) or "price"
    confirmation = Fault(faults[0].source, f'If they are right as they are read, set rates.quote = "{as_read}".')
    raise InputError([*faults, confirmation])


def _how_to_turn(doubted: list[str], kept: list[str], quotations: Mapping[str, Quotation], config: Config) -> str:
    """The setting that reads the `doubted` series the other way round, and the `kept` ones as they are."""
    needed = {_quote_after_turning(quotations[name], config) for name in doubted}
    needed |= {_quote_after_turning(quotations[name].turned(), config) for name in kept}
    if len(needed) == 1 and (quote := needed.pop()):
        return f'If the rates run the other way, write under [rates]: quote = "{quote}"'
    labels = {name: str(quotations[name].turned()) for name in doubted}
    return f"If these rates run the other way, write {labels_setting(labels, config.rates)}"


def _are_possible(quotes: pd.DataFrame) -> bool:
    return not (_outside(quotes["price"], quotes) > _IMPOSSIBLE).any()


def _quote_after_turning(quotation: Quotation, config: Config) -> str | None:
    """The value of `rates.quote` that reads a series the other way round; None if no value does."""
    if quotation.is_certain or config.currency not in (quotation.priced, quotation.paid):
        return None
    return "inverse" if quotation.paid == config.currency else "price"


def _which_way(row: pd.DataFrame, config: Config) -> Fault:
    foreign = row["priced"].iloc[0] if row["paid"].iloc[0] == config.currency else row["paid"].iloc[0]
    problem = (
        f"{{}} may run either way. If it is what 1 {config.currency} buys in {foreign}, write under [rates]: "
        f'quote = "inverse". If it is what 1 {foreign} costs in {config.currency}, write quote = "price".'
    )
    return faults_at(row, problem)[0]


def _finding(row: pd.DataFrame) -> str:
    """Of one quote; "{}" stands for its text."""
    priced, paid, price, low, high = row[["priced", "paid", "price", "low", "high"]].iloc[0]
    reading = f"{{}} is read as 1 {priced} = {_plain(price, 6)} {paid}"
    if not (price < low or price > high):
        return f"{reading}, but the file's other rates run the other way."
    return f"{reading}, but it is known to cost from {_plain(low, 3)} to {_plain(high, 3)}."


def _plain(number: float, digits: int) -> str:
    return np.format_float_positional(number, digits, fractional=False, trim="-")


def _beyond_range(used: pd.DataFrame, quotation: Quotation, config: Config) -> list[Fault]:
    beyond = used[_outside(used["price"], used) > _IMPOSSIBLE]
    if beyond.empty:
        return []
    series = used["series"].iloc[0]
    as_read = replace(quotation, quantity=beyond["quantity"].iloc[0])
    guesses = [
        replace(as_read.turned() if turned else as_read, quantity=(as_read.quantity or 1) * quantity)
        for quantity in _QUANTITIES
        for turned in (False, True)
        if _fits(used, turned=turned, quantity=quantity).all()
    ]
    remedies = [
        f"If it is {guess}, write {labels_setting({series: str(guess)}, config.rates)}" for guess in guesses[:2]
    ]
    grouped = re.fullmatch(r"\d{1,3}([.,])\d{3}", beyond["text"].iloc[0])
    if grouped and not config.rates.decimal and _fits(beyond, quantity=0.001).all():
        decimal = "." if grouped[1] == "," else ","
        remedies.insert(0, f'If its mark groups thousands, write under [rates]: decimal = "{decimal}"')
    if not remedies:
        remedies = ["Check its decimal mark and its quantity, and whether the currency was redenominated."]
    source = beyond["source_file"].iloc[0]
    faults = faults_at(beyond.head(1), f"{_finding(beyond)} {remedies[0]}")
    return faults + [Fault(source, remedy) for remedy in (*remedies[1:], *_confirmation(series, as_read, config))]


def _confirmation(series: str, quotation: Quotation, config: Config) -> list[str]:
    if _is_confirmed(series, config):
        return []
    return [f"If it is right as it is read, write {labels_setting({series: str(quotation)}, config.rates)}"]


def _jump(quotes: pd.DataFrame, used: pd.DataFrame, quotation: Quotation, config: Config) -> list[Fault]:
    """A leap among the rates in use. For an unknown currency, any leap leaves it open which unit the amounts are in."""
    series = used["series"].iloc[0]
    own = quotes[quotes["series"] == series].sort_values("start")
    if known_range(quotation.priced, quotation.paid or "", None):
        own = own[own["start"].between(used["start"].min(), used["start"].max())]
    steps = own["price"] / own["price"].shift()
    years_missing = (own["start"].dt.year.diff() - 1).clip(lower=0).fillna(0)
    jump = _JUMP * _YEARLY_SLIDE**years_missing
    leaps = np.flatnonzero((steps >= jump) | (steps <= 1 / jump))
    if not leaps.size:
        return []
    before = own.iloc[leaps[0] - 1]
    problem = (
        f"{{}} follows {quoted(before['text'])} in row {before['source_row']}. If the currency was redenominated, give "
        "the old unit a code of its own, here and beside the amounts. If the quoted quantity changed, add a column "
        "`quantity`."
    )
    as_read = replace(quotation, quantity=before["quantity"])
    confirmation = [Fault(before["source_file"], each) for each in _confirmation(series, as_read, config)]
    return faults_at(own.iloc[leaps[:1]], problem) + confirmation


def _odd(quotes: pd.DataFrame) -> pd.DataFrame:
    """Those well outside their range, or outside it and within it if turned."""
    outside = _outside(quotes["price"], quotes)
    return quotes[(outside > _DOUBTFUL) | ((outside > _FITS**2) & _fits(quotes, turned=True))]


def _doubtful(quotes: pd.DataFrame) -> list[Fault]:
    first = _odd(quotes).head(1)
    if first.empty:
        return []
    return faults_at(first, f"{_finding(first)} Check that it is not the wrong way round, or for another quantity.")


def _notice(fault: Fault) -> Notice:
    return Notice("rate_implausible", f"{fault.source}, {fault}")


def _stale(rates: ReadRates, amounts: pd.DataFrame, positions: np.ndarray) -> list[Notice]:
    """A rate is stale if it is much older than the file's rates are apart."""
    table = rates.table.frame
    if "date" not in table or table["date"].nunique() < 3:
        return []
    spacing = table["date"].drop_duplicates().sort_values().diff().median()
    rated = amounts.assign(rated=table["date"].to_numpy()[positions.astype(int)])
    stale = rated[rated["day"] - rated["rated"] > _STALE + 2 * spacing].sort_values("day")
    return [
        Notice(
            "rate_stale",
            f"{table['source_file'].iloc[0]}: an amount in {row['currency']} of {row['day']:%Y-%m-%d} takes the rate "
            f"of {row['rated']:%Y-%m-%d}, as there is no later one. Add the missing rates.",
        )
        for _, row in stale.drop_duplicates("currency", keep="last").iterrows()
    ]
