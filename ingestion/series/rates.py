"""A file of exchange rates, as the price of one unit of each currency in the reporting currency."""

import re
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from ingestion.reading.grid import TextColumn
from ingestion.reading.structure.inference import holds
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import is_blank
from ingestion.series.currency_names import Quotation, quotation_of, unit_in_heading
from ingestion.series.known_rates import known_range
from ingestion.series.layout import SeriesColumns
from ingestion.series.observations import faults_at, read_observations, require_each_once
from ingestion.series.periods import YEAR
from ingestion.sources.source import Source
from ingestion.table import ReadTable
from opcap.notices import Notice
from schemas.config import Config, RatesConfig
from schemas.faults import InputError, quoted, refusal, toml_text
from schemas.tables import RATES, SOURCE, Column

_AS_PUBLISHED = replace(RATES, helpers=(Column("quantity", "number"),))
_USUAL_BASES = ("EUR", "USD", "GBP", "CHF", "CZK", "SEK", "NOK", "DKK", "PLN")
_MOST_NAMES = 8


@dataclass(frozen=True, eq=False)
class ReadRates:
    """`quotes` are the file's figures, each with the `price` of one unit of `priced` in `paid`. `behind` gives, for
    each row of the table, the position of its `quote`, and of the `link` to the reporting currency if it needs one.
    `quotations` says how each series is read."""

    table: ReadTable
    quotes: pd.DataFrame
    behind: pd.DataFrame
    quotations: dict[str, Quotation]
    is_wide: bool


def read_rates(config: Config, sources: list[Source]) -> ReadRates:
    """Raises InputError if the file cannot be read. Whether its rates make sense is for `rate_checks`."""
    vocabulary = Vocabulary(_AS_PUBLISHED, config.rates, config.financial_year)
    found = read_observations(vocabulary, sources, partial(_series_names, vocabulary, config.currency))
    quotes = found.frame
    is_wide = bool((quotes["series"] == quotes["header"]).all())
    named = _named_quotations(quotes, config, is_wide, found.notices)
    quotes = quotes[quotes["series"].isin(named)]
    if (unusable := quotes["figure"] <= 0).any():
        raise InputError(faults_at(quotes[unusable], "{} must be above zero. Correct it, or leave it empty."))
    quotes = quotes[quotes["months"] == quotes.groupby("series")["months"].transform("min")]

    quotations = _completed(named, quotes, config)
    quotes = _priced(quotes, quotations)
    require_each_once(
        quotes,
        ["priced", "paid", "start"],
        "It has the same currency and date or year as an earlier row. Give each once.",
    )
    rates = _in_reporting_currency(quotes, config.currency)
    frame = _as_table(rates, config)
    table = ReadTable(frame, found.files, dict(+found.left_out), found.notices)
    return ReadRates(table, quotes, rates[["quote", "link"]], quotations, is_wide)


def labels_setting(labels: dict[str, str], options: RatesConfig) -> str:
    """The line of config that adds these labels to those that it has."""
    given = {name: label for name, label in options.labels.items() if isinstance(label, str)}
    pairs = ", ".join(f"{toml_text(name)} = {toml_text(label)}" for name, label in (given | labels).items())
    return f"under [rates]: labels = {{ {pairs} }}"


def label_of(series: str, options: RatesConfig) -> str | None:
    labels = {name.casefold(): label for name, label in options.labels.items() if isinstance(label, str)}
    return labels.get(series.casefold())


def _series_names(
    vocabulary: Vocabulary, reporting: str | None, sheet: Sheet, columns: SeriesColumns, position: int
) -> tuple[list[str], list[int]]:
    """From the column of currencies, with any second one; or else from the header."""
    header = sheet.headers[position]
    naming = _currency_columns(sheet, columns, reporting)
    if not naming:
        return [header] * len(sheet.rows), []
    if len(columns.figures) > 1 and not columns.across:
        either = " or ".join(quoted(sheet.headers[i]) for i in columns.figures)
        setting = vocabulary.columns_setting(rate=header)
        raise refusal(sheet.source, f"{either} could each be rate. Say which, {setting}")
    texts = [[_as_code(cell or "") for cell in sheet.columns[i].text.to_pylist()] for i in naming]
    if len(naming) == 2:
        link = " per " if columns.meanings[naming[1]] == "denominator" else "/"
        return [link.join(filter(None, pair)) for pair in zip(*texts, strict=True)], naming
    unit = unit_in_heading(header)
    return [f"{text} {unit}" if unit and text else text for text in texts[0]], naming


def _as_code(cell: str) -> str:
    if is_blank(cell):
        return ""
    return cell.upper() if re.fullmatch("[A-Za-z]{3}", cell) else cell


def _currency_columns(sheet: Sheet, columns: SeriesColumns, reporting: str | None) -> list[int]:
    """The column that names most currencies; and the currency that they are quoted against, if a column has it."""
    by_meaning = {columns.meanings[i]: i for i in columns.labels}
    named = {i: _currencies_named(sheet, i, columns, reporting) for i in columns.labels}
    if named.get(by_meaning.get("from", -1)) and named.get(by_meaning.get("to", -1)):
        return [by_meaning["from"], by_meaning["to"]]

    def merit(i: int) -> tuple[int, bool, bool]:
        holds_codes = _holds_codes(sheet.columns[i])
        return len(named[i] - {reporting}), holds_codes, columns.meanings[i] == "currency"

    rivals = [i for i in named if named[i] and columns.meanings[i] != "denominator"]
    if not rivals:
        if "currency" in by_meaning:
            return [by_meaning["currency"]]
        is_long = columns.across or columns.meanings[columns.figures[0]] == "figure"
        return columns.labels[-1:] if is_long else []
    main = max(rivals, key=merit)
    codes = [i for i in named if i != main and named[i] and _holds_codes(sheet.columns[i])]
    against = [i for i in codes if len(named[i]) == 1 and named[i] != named[main]]
    return [main, *against[:1]]


def _holds_codes(column: TextColumn) -> bool:
    return holds(column, lambda cell: bool(re.fullmatch("[A-Z]{3}", cell)))


def _currencies_named(sheet: Sheet, position: int, columns: SeriesColumns, reporting: str | None) -> set[str]:
    """Three capitals may be anything, such as "AVG" or "ECB". They count under a header that speaks of currencies."""
    texts, _ = sheet.columns[position].distinct()
    quotations = filter(None, (quotation_of(_as_code(text), reporting) for text in texts[:500]))
    codes = {code for each in quotations for code in (each.priced, each.paid) if code}
    is_trusted = columns.meanings[position] in ("currency", "from", "to", "denominator")
    return {code for code in codes if is_trusted or code == reporting or known_range(code, "USD", None)}


def _named_quotations(
    quotes: pd.DataFrame, config: Config, is_wide: bool, notices: list[Notice]
) -> dict[str, Quotation]:
    """Of each series whose name or label gives a currency. Among codes, any other name is a fault."""
    names = quotes["series"].unique().tolist()
    parsed = {name: quotation_of(label_of(name, config.rates) or name, config.currency) for name in names}
    named = {name: quotation for name, quotation in parsed.items() if quotation}
    unknown = [name for name in names if name not in named]
    if not unknown:
        return named
    source = quotes["source_file"].iloc[0]
    setting = labels_setting(dict.fromkeys(unknown[:_MOST_NAMES], "…"), config.rates)
    remedy = f'Say what each is, such as "USD" or "USD per EUR", {setting}'
    if "" in unknown or (not is_wide and sum(len(name) == 3 for name in names) >= len(names) / 2):
        rows = quotes[quotes["series"].isin(unknown)]
        problem = "{} is not a currency. Give each currency by its code, such as EUR."
        raise InputError(faults_at(rows.assign(text=rows["series"], header="currency"), problem))
    finding = f"No currency is known for {', '.join(map(quoted, unknown[:_MOST_NAMES]))}"
    if not named:
        raise refusal(source, f"{finding}. {remedy}")
    notices.append(Notice("column_not_used", f"{source}: {finding}, so those rates are not used. {remedy}"))
    return named


def _completed(named: dict[str, Quotation], quotes: pd.DataFrame, config: Config) -> dict[str, Quotation]:
    """Each with both its currencies, in the order that its name states, or else that `rates.quote` does."""
    base, is_inverse = _base(named, quotes, config)
    completed = {}
    for name, quotation in named.items():
        own = replace(quotation, paid=quotation.paid or base or quotation.priced)
        has_order = quotation.is_certain or (quotation.paid and not config.rates.quote)
        if not has_order and base in (own.priced, own.paid):
            as_price = own.turned() if own.priced == base else own
            own = as_price.turned() if is_inverse else as_price
        completed[name] = own
    return completed


def _base(named: dict[str, Quotation], quotes: pd.DataFrame, config: Config) -> tuple[str | None, bool]:
    """The currency against which a lone code is quoted, and whether the figures are what one unit of it buys.

    It is the reporting currency, unless that has a rate of its own.
    """
    reporting, is_inverse = config.currency, config.rates.quote == "inverse"
    lone = {name: each for name, each in named.items() if each.paid is None}
    for name, each in named.items():
        as_written = quotation_of(name, reporting)
        is_relabelled = as_written and as_written.paid is None and as_written.priced == reporting
        if is_relabelled and each.is_certain:
            return (each.priced, True) if each.paid == reporting else (each.paid, False)
    for name in (name for name, each in lone.items() if each.priced == reporting):
        rows = quotes[quotes["series"] == name]
        if ((rows["figure"] != 1) & (rows["figure"] != rows["quantity"])).any():
            guess = _likely_quotation(lone, name, quotes)
            raise refusal(
                rows["source_file"].iloc[0],
                f"{reporting} has a rate of its own, {rows['text'].iloc[0]} in row {rows['source_row'].iloc[0]}, so "
                "the rates are against a third currency. Say which, and opcap crosses them. If that figure is "
                f"{guess}, write {labels_setting({name: str(guess)}, config.rates)}",
            )
    return reporting, is_inverse


def _likely_quotation(lone: dict[str, Quotation], name: str, quotes: pd.DataFrame) -> Quotation:
    """How one series is quoted, if the base and the direction are those under which most of them are in range."""
    middles = quotes.assign(figure=quotes["figure"] / quotes["quantity"].fillna(1)).groupby("series")["figure"].median()
    listed = {each.priced for series, each in lone.items() if middles[series] != 1}

    def quoted_as(series: str, base: str, is_inverse: bool) -> Quotation:
        as_price = replace(lone[series], paid=base)
        return as_price.turned() if is_inverse else as_price

    def in_range(choice: tuple[str, bool]) -> int:
        count = 0
        for series in lone:
            each = quoted_as(series, *choice)
            low, high = known_range(each.priced, each.paid or "", None) or (0, 0)
            count += low <= middles[series] / (each.quantity or 1) <= high
        return count

    bases = [base for base in _USUAL_BASES if base not in listed] or ["XXX"]
    return quoted_as(name, *max(((base, way) for base in bases for way in (True, False)), key=in_range))


def _priced(quotes: pd.DataFrame, quotations: dict[str, Quotation]) -> pd.DataFrame:
    series = quotes["series"]
    in_name = series.map({name: each.quantity for name, each in quotations.items()}).astype(float)
    quantity = in_name.fillna(quotes["quantity"]).fillna(1)
    return quotes.assign(
        priced=series.map({name: each.priced for name, each in quotations.items()}),
        paid=series.map({name: each.paid for name, each in quotations.items()}),
        quantity=quantity,
        price=quotes["figure"] / quantity,
    ).reset_index(drop=True)


def _in_reporting_currency(quotes: pd.DataFrame, reporting: str | None) -> pd.DataFrame:
    """A rate against a third currency is crossed with that currency's own of the same period."""
    quotes = quotes.assign(quote=quotes.index)
    forwards = quotes.assign(currency=quotes["priced"], against=quotes["paid"], rate=quotes["price"])
    if reporting is None:  # nothing can be converted
        return forwards.assign(link=forwards["quote"])
    backwards = quotes.assign(currency=quotes["paid"], against=quotes["priced"], rate=1 / quotes["price"])
    both = pd.concat([forwards, backwards], ignore_index=True)
    direct = both[both["against"] == reporting].drop_duplicates(["currency", "start"])
    links = direct[["currency", "start", "rate", "quote"]].set_axis(["against", "start", "via", "link"], axis=1)
    crossed = both[(both["against"] != reporting) & (both["currency"] != reporting)].merge(
        links, on=["against", "start"]
    )
    crossed["rate"] *= crossed["via"]
    rates = pd.concat([direct.assign(link=direct["quote"]), crossed], ignore_index=True)
    if rates.empty:
        against = quotes["paid"].iloc[0] if quotes["paid"].nunique() == 1 else quotes["priced"].iloc[0]
        problem = f"None of its rates is against {reporting}. Add the rates between {reporting} and {against}."
        raise refusal(quotes["source_file"].iloc[0], problem)
    return rates.drop_duplicates(["currency", "start"]).sort_values("quote", kind="stable").reset_index(drop=True)


def _as_table(rates: pd.DataFrame, config: Config) -> pd.DataFrame:
    """By year if all its periods are years; else each rate holds from the first day of its period."""
    table = rates[[*SOURCE, "currency", "rate"]].astype({"source_file": "category", "currency": "category"})
    if rates["start"].isna().all():
        return table
    if (rates["months"] == YEAR).all():
        return table.assign(year=rates["start"].dt.year.astype(float))
    year_starts = rates["start"] - pd.DateOffset(months=config.financial_year.months_ahead)
    return table.assign(date=rates["start"].mask(rates["months"] == YEAR, year_starts).astype("datetime64[s]"))
