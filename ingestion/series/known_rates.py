"""Approximate ranges of exchange rates since 1999. They only raise questions and warnings, and convert nothing.

Those of the 33 currencies that the ECB quotes were compared with its daily reference rates up to 2025. The others are
rough, and have not been compared with a source.
"""

import math
from functools import lru_cache

_FIRST_YEAR = 1999
_LAST_YEAR = 2025
_RECENT = 2015  # a rate with no date is taken to be from this year or later
_YEARLY_DRIFT = 1.06  # how far a range widens for each year outside those
_MOST_PER_DOLLAR = 1e7
_NO_NATIONS = ("BTC", "ETH", "CLF")  # as are the codes in X, such as gold's

# The least and the most that a US dollar has cost.
_DOLLAR_IN = {
    "USD": (1, 1), "EUR": (0.62, 1.22), "GBP": (0.47, 0.97), "CHF": (0.72, 1.83), "JPY": (75, 165),
    "CAD": (0.9, 1.62), "AUD": (0.9, 2.1), "NZD": (1.13, 2.6), "SGD": (1.2, 1.86), "HKD": (7.6, 7.9),
    "SEK": (5.8, 11.6), "NOK": (4.9, 12), "DKK": (4.6, 9.1), "ISK": (58, 245), "CZK": (14, 43),
    "PLN": (2, 5.1), "HUF": (143, 450), "RON": (1.1, 5.2), "BGN": (1.2, 2.4), "HRK": (4.5, 9.2),
    "RSD": (48, 125), "TRY": (0.3, 45), "RUB": (20, 140), "UAH": (3.4, 43), "ILS": (3, 5),
    "CNY": (6, 8.3), "INR": (39, 92), "IDR": (6500, 17500), "KRW": (890, 1600), "TWD": (27, 36),
    "THB": (28, 46), "MYR": (2.9, 4.8), "PHP": (37, 60), "VND": (13800, 26500), "PKR": (46, 310),
    "MXN": (8.9, 26), "BRL": (1.2, 6.3), "CLP": (430, 1060), "COP": (1500, 5100), "PEN": (2.5, 4.2),
    "ZAR": (5.6, 20), "EGP": (3.4, 52), "NGN": (85, 1750), "KES": (60, 165), "MAD": (7.2, 12.1),
    "AED": (3.6, 3.7), "SAR": (3.7, 3.8), "QAR": (3.6, 3.7), "KWD": (0.26, 0.32), "BHD": (0.37, 0.38),
    "OMR": (0.38, 0.39), "JOD": (0.7, 0.72), "KZT": (83, 550),
}  # fmt: skip

# Closer ranges, where the dollar's cannot tell which of two currencies is the dearer: what the first has cost in the
# second, from each year on.
_CLOSER: dict[tuple[str, str], dict[int, tuple[float, float]]] = {
    ("EUR", "USD"): {1999: (0.82, 1.19), 2003: (1.03, 1.6), 2015: (1.03, 1.26), 2022: (0.95, 1.15), 2023: (1.01, 1.19)},
    ("GBP", "EUR"): {1999: (1.02, 1.76), 2016: (1.05, 1.37)},
    ("GBP", "CHF"): {1999: (1.03, 2.75)},
    ("EUR", "CHF"): {1999: (1.02, 1.69), 2015: (0.98, 1.21), 2022: (0.94, 1.07), 2023: (0.92, 1.01), 2024: (0.91, 1)},
    ("USD", "CHF"): {1999: (1.09, 1.83), 2008: (0.72, 1.23), 2012: (0.83, 1.04), 2023: (0.78, 0.95)},
    ("USD", "CAD"): {1999: (1.09, 1.62), 2007: (0.9, 1.31), 2014: (1.06, 1.48)},
    ("USD", "AUD"): {1999: (1.01, 2.1), 2010: (0.9, 1.24), 2014: (1.05, 1.82)},
    ("EUR", "CAD"): {1999: (1.21, 1.82)},
    ("EUR", "AUD"): {1999: (1.16, 2.1)},
    ("GBP", "CAD"): {1999: (1.4, 2.6)},
    ("GBP", "AUD"): {1999: (1.43, 3.05)},
    ("EUR", "SGD"): {1999: (1.37, 2.25)},
    ("EUR", "NZD"): {1999: (1.38, 2.6)},
    ("AUD", "NZD"): {1999: (1, 1.38)},
    ("DKK", "SEK"): {1999: (1.08, 1.62)},
    ("DKK", "NOK"): {1999: (0.96, 1.35), 2014: (1.08, 1.77)},
}


def possible_range(priced: str, paid: str, year: int | None) -> tuple[float, float] | None:
    """The known range. Of any other currency it is known only that it is no dearer than the dearest known one."""
    if known := known_range(priced, paid, year):
        return known
    if any(code.startswith("X") or code in _NO_NATIONS for code in (priced, paid)):
        return None
    any_currency = (min(low for low, _ in _DOLLAR_IN.values()), _MOST_PER_DOLLAR)
    least_priced, most_priced = _DOLLAR_IN.get(priced, any_currency)
    least_paid, most_paid = _DOLLAR_IN.get(paid, any_currency)
    return least_paid / most_priced, most_paid / least_priced


@lru_cache(maxsize=4096)
def known_range(priced: str, paid: str, year: int | None) -> tuple[float, float] | None:
    """The least and the most that one unit of `priced` can have cost in `paid`; None if either is unknown."""
    if priced not in _DOLLAR_IN or paid not in _DOLLAR_IN:
        return None
    if (paid, priced) in _CLOSER:
        low, high = _closer_range(_CLOSER[paid, priced], year)
        low, high = 1 / high, 1 / low
    elif (priced, paid) in _CLOSER:
        low, high = _closer_range(_CLOSER[priced, paid], year)
    else:
        low = _DOLLAR_IN[paid][0] / _DOLLAR_IN[priced][1]
        high = _DOLLAR_IN[paid][1] / _DOLLAR_IN[priced][0]
    years_outside = max(_FIRST_YEAR - year, year - _LAST_YEAR, 0) if year else 0
    widening = math.pow(_YEARLY_DRIFT, years_outside)
    return low / widening, high * widening


def _closer_range(from_year: dict[int, tuple[float, float]], year: int | None) -> tuple[float, float]:
    years = [year] if year else range(_RECENT, _LAST_YEAR + 1)
    ranges = [from_year[max(first for first in from_year if first <= max(each, _FIRST_YEAR))] for each in years]
    return min(low for low, _ in ranges), max(high for _, high in ranges)
