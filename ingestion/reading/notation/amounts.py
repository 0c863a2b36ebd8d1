"""Numbers as people write them. The decimal mark is decided from the whole column."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.notation.units import UNCLEAR_UNITS, UNITS, currency_of
from opcap.arrays import Floats

_PLAIN = r"^-?\d+(?:\.\d+)?$"
_PARTS = r"^(?P<before>[^\d.,]*?(?:\pL\. ?)?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d{1,3})?)(?P<after>\D*)$"
_LARGEST = 1e30
NUMBER_LIKE = (
    r"^[-−+( €£$]*(?:[A-Z]{3} ?)?[-(]?[.,]?\d[\d.,'’ \xa0\u202f]*(?:[eE][-+]?\d+)?[-) €£$\xa0]*(?:[A-Z]{3})?\)?$"
)


def _valid(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (group, "'", " "))
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""
    return rf"^(?:\d*|{grouped}{indian})(?:[{decimal}]\d+)?(?:e[-+]?\d+)?$"


@dataclass(frozen=True, eq=False)
class Amounts:
    """NaN where a cell is empty or is no number. `scaled` marks the cells that name a unit of their own."""

    values: Floats
    currencies: NDArray[np.object_] | None
    scaled: Mask


class NumberColumn:
    """A column split into signs, digits and marks, before its decimal mark is known."""

    def __init__(self, cells: TextColumn) -> None:
        self.affixes: TextColumn | None = None
        if (cells.matching(_PLAIN) | ~cells.filled).all():
            self.digits = cells
            self.valid = {".": cells.filled, ",": cells.matching(r"^-?(?:\d+|[1-9]\d{0,2}\.\d{3})$")}
        else:
            text = cells.text
            for pattern, plain in (
                (r"[\x{a0}\x{202f}\x{2009}]", " "),
                ("[’`´]", "'"),
                ("[−–—]", "-"),
                ("^[€£$ ]*-[€£$ ]*$", "0"),
                (r"^(?:" "'" r'|="?)|"$', ""),
            ):
                text = pc.replace_substring_regex(text, pattern, plain)
            before, digits, after = pc.extract_regex(text, _PARTS).flatten()
            self.digits = TextColumn.of(digits, cells.typed)
            self.affixes = TextColumn.of(pc.binary_join_element_wise(before, after, pa.scalar("0", before.type)))
            self.valid = {decimal: self.digits.matching(_valid(decimal)) for decimal in ".,"}
        written = ~cells.typed
        # Only under one mark is each of these a number; the doubtful are two different numbers.
        self.evidence = {mark: written & self.valid[mark] & ~self.valid[other] for mark, other in (".,", ",.")}
        self.doubtful = written & self.valid["."] & self.valid[","] & self.digits.matching("[.,]")

    def read(self, decimal: str, reporting: str | None, *, money: bool) -> Amounts:
        typed = self.digits.typed
        text = self.digits.text
        if decimal == "," or self.affixes is not None:
            plain = pc.replace_substring(
                pc.replace_substring_regex(text, "[.' ]" if decimal == "," else "[,' ]", ""), ",", "."
            )
            text = pc.if_else(typed, text, plain)
        usable = np.where(typed, self.valid["."], self.valid[decimal])
        if not usable.all():
            text = pc.if_else(usable, text, None)
        values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        currencies = None
        scaled = np.zeros(len(values), bool)
        if self.affixes is not None:
            names, index = self.affixes.distinct()
            signs, units, codes = zip(
                *(_affix(name, reporting, money) for name in names), (np.nan, 1.0, None), strict=True
            )
            with np.errstate(over="ignore"):
                values = values * (np.array(signs) * units)[index]
            scaled = (np.array(units) != 1)[index]
            if any(codes):
                currencies = np.array(codes, object)[index]
        return Amounts(np.where(np.abs(values) < _LARGEST, values, np.nan), currencies, scaled)


def _affix(text: str, reporting: str | None, money: bool) -> tuple[float, float, str | None]:
    """The sign, unit and currency around the digits, which stand as "0". The sign is NaN if they make no sense."""
    text = re.sub(r"0[.,](?:-+|(?=\s|$))", "0", text)  # "1.234,-"
    sign = _sign(text)
    unit = 1.0
    currency = None
    for side, part in enumerate(text.casefold().split("0", 1)):
        for token in re.findall(r"[^\s()+\-€£$]*\$|[€£]|[^\s()+\-€£$]+", part):
            word = token.rstrip(".")
            if not money:
                if token == "%" and side and unit == 1:
                    unit = 0.01
                else:
                    sign = np.nan
            elif side and unit == 1 and word in UNITS and word not in UNCLEAR_UNITS:
                unit = UNITS[word]
            elif (code := currency_of(token, reporting)) and currency in (None, code):
                currency = code
            else:
                sign = np.nan
    return sign, unit, currency


def _sign(text: str) -> float:
    """One minus, or one pair of brackets, makes an amount negative. More than that makes it NaN."""
    brackets = text.count("(")
    negations = brackets + text.count("-")
    if brackets != text.count(")") or negations > 1:
        return np.nan
    return -1.0 if negations else 1.0
