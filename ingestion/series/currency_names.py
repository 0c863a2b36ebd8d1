"""What the name of a series of exchange rates says: "USD", "100 JPY", "EUR/USD", "USD per EUR" or "DEXUSEU"."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ingestion.reading.notation.units import CODES, currency_of


def _pairs(text: str) -> dict[str, str]:
    return {entry[:-4].strip(): entry[-3:] for entry in text.split(",")}


_FRED = _pairs(
    "US USD,EU EUR,UK GBP,JP JPY,CH CNY,SZ CHF,CA CAD,AL AUD,NZ NZD,SD SEK,NO NOK,DN DKK,MX MXN,BZ BRL,IN INR,KO KRW,"
    "HK HKD,SI SGD,SF ZAR,TA TWD,TH THB,MA MYR"
)
_BANK_OF_ENGLAND = _pairs(
    "US USD,ER EUR,GB GBP,JY JPY,SF CHF,CD CAD,AD AUD,ND NZD,DK DKK,NK NOK,SK SEK,HD HKD,SG SGD,ZR ZAR"
)
_IN_WORDS = _pairs(
    "us dollar USD,u.s. dollar USD,us $ USD,us$ USD,euro EUR,€ EUR,pound sterling GBP,british pound GBP,sterling GBP,"
    "£ GBP,yen JPY,swiss franc CHF,canadian dollar CAD,australian dollar AUD,new zealand dollar NZD,"
    "hong kong dollar HKD,singapore dollar SGD,swedish krona SEK,norwegian krone NOK,danish krone DKK,"
    "icelandic krona ISK,czech koruna CZK,forint HUF,zloty PLN,romanian leu RON,bulgarian lev BGN,turkish lira TRY,"
    "renminbi CNY,yuan CNY,indian rupee INR,korean won KRW,brazilian real BRL,mexican peso MXN,rand ZAR,rouble RUB"
)
_CODE = "|".join(sorted(CODES))
_WORD = "|".join(map(re.escape, _IN_WORDS))
_MENTION = re.compile(rf"(?<![A-Za-z])(?:({_CODE})|(?i:({_WORD})s?))(?![A-Za-z])")
_QUANTITY = re.compile(r"(?<![\d.,])1(?:0{0,2}(?:[, ]000)+|0*)(?![\d.,])")
_PER = re.compile(r"(?i)\b(?:per|pro|par|por|za|to one|to(?= 1))\b")


@dataclass(frozen=True)
class Quotation:
    """A figure is the price of `quantity` units of `priced`, in `paid`.

    `paid` is None where the name gives one currency. Unless it `is_certain`, the two may be the other way round.
    """

    priced: str
    paid: str | None = None
    quantity: float | None = None
    is_certain: bool = False

    def turned(self) -> "Quotation":
        return replace(self, priced=self.paid or self.priced, paid=self.priced)

    def __str__(self) -> str:
        """In the form that `quotation_of` reads as certain."""
        quantity = f"{self.quantity:.0f} " if self.quantity and self.quantity != 1 else ""
        return f"{self.paid} per {quantity}{self.priced}"


@lru_cache(maxsize=4096)
def quotation_of(name: str, reporting: str | None = None) -> Quotation | None:
    """None if the name gives no currency.

    >>> print(quotation_of("CZK per 100 JPY"), "and", quotation_of("DEXUSEU"))
    CZK per 100 JPY and USD per EUR
    """
    name = name[:300].strip()
    if published := _of_publishers_code(name):
        return published
    if found := re.fullmatch(rf"(?:FX)?({_CODE})({_CODE})(?:=X| CURNCY)?", name.upper()):
        return Quotation(found[1], found[2])
    sides = _PER.split(name, maxsplit=1)
    if len(sides) == 2 and (paid := _currencies(sides[0], reporting)) and (priced := _currencies(sides[1], reporting)):
        return Quotation(priced[0], paid[-1], _quantity(sides[1]), is_certain=True)
    codes = _currencies(name, reporting)
    if len(codes) not in (1, 2):
        return None
    return Quotation(codes[0], codes[1] if len(codes) == 2 else None, _quantity(name))


def unit_in_heading(heading: str) -> str | None:
    """The "per EUR" of a heading such as "Currency units per EUR", which holds for each currency under it."""
    sides = _PER.split(heading, maxsplit=1)
    if len(sides) == 2 and not _currencies(sides[0], None) and (priced := _currencies(sides[1], None)):
        return f"per {_quantity(sides[1]) or 1:.0f} {priced[0]}".replace("per 1 ", "per ")
    return None


def _of_publishers_code(name: str) -> Quotation | None:
    if found := re.search(r"\b[DMQHA]\.([A-Z]{3})\.([A-Z]{3})\.SP00\b", name):  # the ECB's
        return Quotation(found[2], found[1], is_certain=True)
    if found := re.search(r"\bSEK([A-Z]{3})PMI\b", name):  # the Riksbank's
        return Quotation(found[1], "SEK", is_certain=True)
    found = re.search(r"\b[DA]?EX([A-Z]{2})([A-Z]{2})\b", name)
    if found and found[1] in _FRED and found[2] in _FRED:
        return Quotation(_FRED[found[2]], _FRED[found[1]], is_certain=True)
    found = re.search(r"\bXU[DMQA][LA]([A-Z]{2})([SD])\b", name)
    if found and found[1] in _BANK_OF_ENGLAND:
        return Quotation("GBP" if found[2] == "S" else "USD", _BANK_OF_ENGLAND[found[1]], is_certain=True)
    return None


def _currencies(text: str, reporting: str | None) -> list[str]:
    """Those that a text mentions, in order. Any three capitals that stand alone are a code."""
    bare = _QUANTITY.sub("", text).strip()
    if code := currency_of(bare, reporting):
        return [code]
    if re.fullmatch("[A-Z]{3}", bare):
        return [bare]
    mentioned = (code or _IN_WORDS.get(word.lower()) for code, word in _MENTION.findall(text))
    return list(dict.fromkeys(filter(None, mentioned)))


def _quantity(text: str) -> float | None:
    found = _QUANTITY.search(text)
    return float(re.sub(r"\D", "", found[0])) if found else None
