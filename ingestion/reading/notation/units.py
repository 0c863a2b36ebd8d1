"""Units and currencies, as headers, titles, amounts and columns of units name them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ingestion.reading.grid import TextColumn
from ingestion.reading.words import is_blank, words

_UNIT_WORDS = {
    0.01: "cents cent centimes centimos centavos pence paise",
    1e2: "hundreds",
    1e3: "k 000 000s thousand thousands thsd ths thou tsd tausend miles millier milliers migliaia milhares tys tis "
    "duizend duizenden tusen tusental tusinde тыс",
    1e5: "lakh lakhs lac lacs",
    1e6: "m mm mn mns mln mil mill mio million millions millionen millones milioni milhoes miljoen miljoner млн",
    1e7: "crore crores cr crs",
    1e9: "b bn bln bil billion billions mrd mld mds milliard milliards milliarden miliardi bilhoes млрд",
    1e12: "tn trn trillion trillions",
}
UNITS = {word: unit for unit, names in _UNIT_WORDS.items() for word in names.split()}
# "mil" is a thousand in Spanish and a million in English; "billion" too depends on the language; "Cr" may be a credit.
UNCLEAR_UNITS = {"mil", "billones", "billionen", "cr", "crs"}
# These are initials and names as often as units, so what stands around them decides.
_SHORT_UNITS = {"k", "m", "b", "cr", "crs", "tn", "lac", "bil", "tis"}
_RUPEES = r"(?i)\b(?:inr|rs|rupees?|npr|pkr|bdt|tk)(?![a-z])"
_EAST_ASIAN_UNITS = {
    **dict.fromkeys(["百万", "百萬", "백만"], 1e6),
    **dict.fromkeys(["千万", "千萬"], 1e7),
    **dict.fromkeys(["十億", "十亿", "십억"], 1e9),
    **dict.fromkeys(["千", "천"], 1e3),
    **dict.fromkeys(["万", "萬", "만"], 1e4),
    **dict.fromkeys(["億", "亿", "억"], 1e8),
}
_EAST_ASIAN_UNIT = re.compile(rf"({'|'.join(_EAST_ASIAN_UNITS)}) ?(?:[美港欧日]?元|円|원|(?=\W*$))")
_POWER_OF_TEN = r"(?<![\d,.'])1(?:0{0,2}(?:[,.' ]000)+|0?(?:,00)+,000|0+)s?\b(?![,.' ]?\d)"
SPEAKS_OF_AN_AMOUNT = r"(?i)\b(?:above|over|from|ab|über|desde|partir)\b|threshold|>|≥|\bsup[eé]ri"

CODES = frozenset(
    re.findall(
        "...",
        "AEDARSAUDBGNBHDBRLCADCHFCLPCNYCOPCZKDEMDKKEGPESPEURFRFGBPHKDHRKHUFIDRILSINRISKJPYKESKRWKWDMADMXNMYRNGNNOKNZD"
        "OMRPENPHPPKRPLNQARRONRSDRUBSARSEKSGDTHBTRYTWDUAHUSDVNDZAR"
        "BDTDZDGHSJODKZTLKRNPRTNDTZSUGXXAFXOF",
    )
)
# A sign that several currencies share is the bank's own, if that is among them; else the first, if it has a default.
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "ARS", "CLP", "COP", "TWD")
_SHARED = {
    "$": _DOLLARS,
    "dollar": _DOLLARS,
    "dollars": _DOLLARS,
    "¥": ("JPY", "CNY"),
    "kr": ("", "DKK", "NOK", "SEK", "ISK"),
}
_SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP",
    "us$": "USD",
    "c$": "CAD",
    "ca$": "CAD",
    "a$": "AUD",
    "au$": "AUD",
    "r$": "BRL",
}
_SIGNS |= {
    "hk$": "HKD",
    "s$": "SGD",
    "fr": "CHF",
    "sfr": "CHF",
    "zł": "PLN",
    "zl": "PLN",
    "₹": "INR",
    "₩": "KRW",
    "kč": "CZK",
}

_CURRENCY = f"(?:{'|'.join(sorted(CODES))}|euros?|(?<![a-z])rs(?![a-z])|rupees?)"
DATE_FORMAT = re.compile(r"(?i)\(?\b(?:[dmyjta]{2,4}[-/.]){2}[dmyjta]{2,4}\b\)?")

_MOST_UNITS = 20
_WHOLE_UNITS = r"(?i)units?|ones?|actuals?|absolute?|full|whole|number|count|ftes?|%|1"
_SPELT_OUT = r"(?i)thousand|illion|illiard|tausend|millier|millones|lakh|crore|000"

_BRACKETED = r"[(\[（]([^)\]）]*)"
_INTRODUCED = r"(?i)(?:\b(?:in|en|em)\b|[,/]| - )(.*)$"
_MULTIPLE = r"\d+0[skm]?|\d+[km]|tens?|hundred|zehn\w*|hundert\w*|dizaines?|centaines?|decenas?|cientos"
_HARMLESS = re.compile(
    r"gross|net|brutto|netto|brute?|brut[ao]|total|amounts?|values?|loss(?:es)?|income|equiv(?:alent)?|eq|eqv|"
    r"orig(?:inal)?|local|reporting|base|booked|nominal|converted|currency|ccy|lcy|units?|whole|actuals?|"
    r"(?:un)?audited|restated|ifrs|gaap|before|after|of|recover(?:y|ies)|insurance|incl|excl|vat|tax|"
    r"us|rs|kr|zl|fr|in|en|[a-jln-z]|[1-9]|(?:19|20)\d\d"
)


def currency_of(token: str, reporting: str | None) -> str | None:
    token = token.casefold().rstrip(".")
    if token in _SHARED:
        return (reporting if reporting in _SHARED[token] else _SHARED[token][0]) or None
    return token.upper() if token.upper() in CODES or token.upper() == reporting else _SIGNS.get(token)


@dataclass(frozen=True)
class UnitLabel:
    """A text, less the unit and currency that it names. `unclear` is a unit that cannot be taken on trust."""

    name: str
    unit: float | None = None
    currency: str | None = None
    unclear: bool = False

    def over(self, general: "UnitLabel") -> "UnitLabel":
        """This unit and currency, with the `general` ones where they name none."""
        scale = self if self.unit or self.unclear else general
        return UnitLabel(self.name, scale.unit, self.currency or general.currency, scale.unclear)


@lru_cache(maxsize=4096)
def split_unit(text: str, reporting: str | None = None) -> UnitLabel:
    """Take a header, title or note apart.

    >>> split_unit("Gross loss (EUR '000)")
    UnitLabel(name='gross loss', unit=1000.0, currency='EUR', unclear=False)
    """
    text, units = _without_figures(_spaced(text, reporting))
    rest = []
    currency = None
    unclear = False
    for word in (part for whole in words(text) for part in _split(whole)):
        if _is_unit(word, text):
            units += [UNITS[word]] if word in UNITS else []
            unclear |= word in UNCLEAR_UNITS and not _is_crore(word, text)
        elif code := _currency_named(word, text, reporting):
            currency = code
        else:
            rest.append(word)
    if units or currency:
        rest = [word for word in rest if word not in ("in", "en", "x", "of", "de", "di", "rs", "kr")]
    return UnitLabel(" ".join(rest), units[0] if units else None, currency, unclear or len(units) > 1)


def _spaced(text: str, reporting: str | None) -> str:
    """The text with each unit and each currency as a word of its own."""
    text = DATE_FORMAT.sub(" ", text[:300])
    text = re.sub("[\xa0\u202f\u2009]", " ", text).replace("’", "'")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub(r"\bT ?(?=[€$£])", "k ", text)
    text = re.sub(r"(?i)\b([tm])kr\b", lambda found: "(k) kr" if found[1] in "tT" else "(m) kr", text)
    for sign in re.findall(r"(?i)\b(?:us|ca?|au?|r|hk)\$|[€£$¥₹]", text):
        text = text.replace(sign, f" {currency_of(sign, reporting)} ", 1)
    return re.sub(r"(?i)\b(?:miles|mil) (?:de )?millones", "mrd", text)


def _without_figures(text: str) -> tuple[str, list[float]]:
    """The text less the units that it gives as figures or as East Asian characters, and those units."""
    units = []

    def take(unit: float) -> str:
        units.append(unit)
        return " "

    def power_of_ten(found: re.Match[str]) -> str:
        value = float(re.sub(r"\D", "", found[0]))
        return take(value) if value in (1e3, 1e6) or _is_introduced(found) else found[0]

    text = _EAST_ASIAN_UNIT.sub(lambda found: take(_EAST_ASIAN_UNITS[found[1]]), text)
    text = re.sub(r"(?i)(?<!\d)(?:10 ?(?:\^|\*\*) ?|1e\+?0?)(\d)\b", lambda found: take(10.0 ** int(found[1])), text)
    text = re.sub(r"(?<!\d)10([²³⁴⁵⁶⁷⁸⁹])", lambda found: take(10.0 ** unicodedata.digit(found[1])), text)
    # A lone "EUR 1,000" or "in 1000s" is a unit; "losses above EUR 1,000" is an amount.
    if not re.search(SPEAKS_OF_AN_AMOUNT, text):
        text = re.sub(_POWER_OF_TEN, power_of_ten, text)
    zeros = r"(?<!\d)(?<!\d[,.' ])(?:000(?:[,.' ]?000)+|0{4,5}|00,000)s?\b"
    text = re.sub(zeros, lambda found: take(10.0 ** found[0].count("0")), text)
    text = re.sub(r"\d+(?:[,.' ]000)+", lambda found: re.sub(r"\D", "", found[0]), text)  # an amount is no unit
    return text, units


def _is_introduced(figure: re.Match[str]) -> bool:
    """The figure of "in 10,000 EUR" and "× 100" is a unit; that of "top 100" and "in 10 branches" is not."""
    before = figure.string[: figure.start()]
    after = figure.string[figure.end() :]
    opens = re.search(rf"(?i)(?:\b(?:in|en|x|units?(?: of)?)|[×*])[ :]*(?:{_CURRENCY} *)?$", before)
    closes = re.match(rf"(?i) *(?:$|[)\]]|(?:of |de )?{_CURRENCY})", after)
    return bool(opens and closes)


def _is_unit(word: str, text: str) -> bool:
    if word in _SHORT_UNITS:
        return _short_word_is_unit(word, text)
    if word == "mm":  # also the money market
        return _short_word_is_unit(word, text) or not re.search(r"(?i)\b(?:desk|book|fund)s?\b|^mm\b", text)
    return word in UNITS or word in UNCLEAR_UNITS


def _short_word_is_unit(word: str, text: str) -> bool:
    """The m of "(m)", "in m" and "EUR m" is a unit; that of "M&A", "M. Smith" and "a.m." is not."""
    places = (
        rf"\b(?:in|en) {word}\b",
        rf"{_CURRENCY}[\W_]*{word}(?![a-z])",
        rf"(?<![a-z]){word}[\W_]*{_CURRENCY}",
    )
    # "Annex (b)" and "Sheet B" are far more common than billions so written.
    alone = (rf"[(\[] ?{word}\.? ?[)\]]", rf"^{word}$", rf"(?:loss|amount|value|income)[ _]{word}$")
    thousands = (rf"t{_CURRENCY}",) if word == "k" else ()
    return bool(re.search("|".join(places + thousands + (() if word == "b" else alone)), text, re.IGNORECASE))


def _is_crore(word: str, text: str) -> bool:
    return word in ("cr", "crs") and bool(re.search(_RUPEES, text) or re.search(r"(?i)\bin crs?\b", text))


def _currency_named(word: str, text: str, reporting: str | None) -> str | None:
    is_a_first_name = re.search(rf"\b{word.title()} [A-Z]", text)
    return None if len(word) < 3 or is_a_first_name else currency_of(word, reporting)


def _split(word: str) -> list[str]:
    """Run-together words such as "keur", "eurm" and "valuemillions", taken apart."""
    found = re.fullmatch(r"(k|t|m|mm|mio|mn|bn)?([a-z]{3})(k|m|mm|mio|mn|bn|cr|000|000s)?", word)
    if found and found[2].upper() in CODES and word not in UNITS:
        return [part for part in ("k" if found[1] == "t" else found[1], found[2], found[3]) if part]
    found = re.fullmatch(r"(\D{3,}?)(?:in)?(thousands?|millions?|billions?|mio|mln|000s?)", word)
    found = found or re.fullmatch(r"(\D*(?:loss|amount|value|betrag|verlust))(?:in)?([ktm]?(?:eur|usd|gbp|chf))", word)
    return [found[1], *_split(found[2])] if found else [word]


def units_named(column: TextColumn) -> dict[str, UnitLabel]:
    """What each of the column's values says of the unit; nothing, if it is no column of units.

    It is one if all its values are units or currencies, or if one of them can be nothing else.
    """
    values = set(column.sample())
    if len(values) <= _MOST_UNITS:
        values = set(column.distinct()[0][:1000])
    texts = sorted(value for value in values if not is_blank(value))
    named = {text: split_unit(text) for text in texts if _is_unit_or_currency(text)}
    scaled = [text for text, marked in named.items() if marked.unit or marked.unclear]
    sample = column.sample()
    are_usual = 2 * len(named) >= len(texts) or 2 * sum(value in named for value in sample) >= len(sample)
    # Among other names, one word such as "KUSD" is a name too.
    with_currency = [text for text in scaled if named[text].currency and (are_usual or not text.isalpha())]
    is_unmistakable = bool(with_currency) or any(re.search(_SPELT_OUT, text) for text in scaled)
    if scaled and (len(named) == len(texts) or is_unmistakable):
        return named
    return {}


def _is_unit_or_currency(text: str) -> bool:
    if re.fullmatch(_WHOLE_UNITS, text):
        return True
    is_an_amount = re.fullmatch(r"\d[\d.,' ]*", text)
    return len(text) < 20 and not is_an_amount and not split_unit(text).name


def hides_a_scale(header: str) -> bool:
    """Whether the header has a figure or a unit's letter left over, or an unknown word beside its currency."""
    left = words(split_unit(header).name)
    if any(re.fullmatch(_MULTIPLE, word) and not _HARMLESS.fullmatch(word) for word in left):
        return not re.search(SPEAKS_OF_AN_AMOUNT, header)
    if split_unit(header).unit:
        return False
    if len(left) > 1 and left[-1] in UNITS and left[-1] != "b":
        return True
    return any(split_unit(part).currency and _unknown_words(part) for part in re.findall(_BRACKETED, header))


def unexplained(header: str) -> list[str]:
    """The unknown words in the places where headers give a scale: in brackets, after "in", beside a currency."""
    if split_unit(header).unit:
        return []
    parts = re.findall(_BRACKETED, header) or re.findall(_INTRODUCED, header)
    if not parts and split_unit(header).currency:
        parts = [" ".join(words(split_unit(header).name)[1:])]
    return [word for part in parts for word in _unknown_words(part)]


def _unknown_words(text: str) -> list[str]:
    return [word for word in words(split_unit(text).name) if not _HARMLESS.fullmatch(word)]
