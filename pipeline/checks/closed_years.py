"""Years that the earlier run reported, and whose gross losses the later export gives otherwise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from opcap.arrays import Floats
from opcap.notices import Notice, amount
from pipeline.audit.movement.matching import Numbers
from pipeline.checks.comparison import FEW, ExportComparison, event_in_words, have_same_currency
from pipeline.checks.pairing import NONE, cents
from schemas.periods import years_before
from schemas.plurals import counted

_MOST_CHANGE_OF_A_YEAR = 0.1
_MOST_CHANGE_OF_ALL_YEARS = 0.5  # for a ledger in which no single year has more than a few events
_MOST_REVISION = 5  # times, up or down, of a large event
_LATE_WITHIN = 1  # years before the earlier as-of date, of which losses are still being reported
_MOST_YEARS_NAMED = 3
_UNDATED = 0


@dataclass(frozen=True, eq=False)
class _Pairs:
    """The reported events that both exports hold: their positions in each, and their amounts."""

    earlier: Numbers
    later: Numbers
    before: Floats
    after: Floats


def changed_closed_years(exports: ExportComparison) -> list[Notice]:
    """Recoveries, postings after the earlier as-of date, late reports and a few corrections a year are no change."""
    if not have_same_currency(exports.earlier, exports.later):
        return []
    pairs = _pairs(exports)
    added = _added(exports)
    findings = [*_changed_totals(exports, pairs, added), *_large_revision(exports, pairs), *_new_record(exports, added)]
    if not findings:
        return []
    opening = f"Losses that {exports.name} reported have changed."
    return [Notice("closed_years_changed", " ".join([opening, *findings, *_likely_causes(exports, pairs, added)]))]


def _pairs(exports: ExportComparison) -> _Pairs:
    """An event that is booked as before keeps its earlier amount, so that new exchange rates change nothing."""
    earlier = np.flatnonzero((exports.partners != NONE) & exports.was_reported)
    later = exports.partners[earlier]
    columns = ["booked", "currency", "amount"]
    then = exports.earlier.events[columns].take(earlier)
    now = exports.later.events[columns].take(later)
    before, after = then["amount"].to_numpy(), now["amount"].to_numpy()
    currency_now = now["currency"].cat.set_categories(then["currency"].cat.categories)
    is_as_booked = cents(then["booked"].to_numpy()) == cents(now["booked"].to_numpy())
    is_as_booked &= then["currency"].cat.codes.to_numpy() == currency_now.cat.codes.to_numpy()
    is_explained = exports.is_news[later] | exports.has_absorbed[later]
    return _Pairs(earlier, later, before, np.where((is_as_booked & (after > 0)) | is_explained, before, after))


def _added(exports: ExportComparison) -> Numbers:
    """The new events that the earlier run should have known. A loss with no date may be of any time."""
    still_open = pd.Timestamp(years_before(exports.earlier.as_of, _LATE_WITHIN))
    is_old = np.asarray(exports.later.events["known"] < still_open)
    return np.flatnonzero(exports.is_new & exports.is_in_both_runs & (is_old | exports.is_copy))


def _entries(exports: ExportComparison, pairs: _Pairs, added: Numbers) -> pd.DataFrame:
    """Each event's part in its year's total, `before` and `after`. One that has changed its year has two entries."""
    earlier, later = exports.earlier.events, exports.later.events
    financial_year = exports.later.config.financial_year

    def years_of(events: pd.DataFrame) -> NDArray[np.int64]:
        return np.asarray(financial_year.of_each(events["date"]).fillna(_UNDATED), np.int64)

    earlier_years, later_years = years_of(earlier), years_of(later)
    year_then, year_now = earlier_years[pairs.earlier], later_years[pairs.later]
    has_moved = (year_then != year_now) & (year_then != _UNDATED) & (year_now != _UNDATED)
    has_moved &= ~exports.is_news[pairs.later]
    gone = exports.has_vanished & exports.was_reported
    parts = [
        {"year": year_then, "before": pairs.before, "after": np.where(has_moved, 0.0, pairs.after)},
        {"year": year_now[has_moved], "before": 0.0, "after": pairs.after[has_moved]},
        {"year": earlier_years[gone], "before": earlier["amount"].to_numpy()[gone], "after": 0.0},
        {"year": later_years[added], "before": 0.0, "after": later["amount"].to_numpy()[added]},
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def _changed_totals(exports: ExportComparison, pairs: _Pairs, added: Numbers) -> list[str]:
    entries = _entries(exports, pairs, added)
    totals = entries.groupby("year").sum()
    changes = entries[entries["before"] != entries["after"]]
    years = [
        year
        for year, of_year in changes.groupby("year")
        if _exceeds(of_year, totals.loc[year, "before"], _MOST_CHANGE_OF_A_YEAR)
    ]
    if years:
        named = [_total_in_words(year, totals.loc[year]) for year in years[:_MOST_YEARS_NAMED]]
        if others := len(years) - len(named):
            named.append(f"{counted(others, 'other year has', 'other years have')} changed too.")
        return named
    if _exceeds(changes, totals["before"].sum(), _MOST_CHANGE_OF_ALL_YEARS):
        return [_total_in_words(_UNDATED, totals.sum())]
    return []


def _exceeds(changes: pd.DataFrame, total: float, share: float) -> bool:
    """Whether the total has moved by more than this share, apart from the few events that have changed most."""
    if len(changes) <= FEW:
        return False
    moves = changes["after"] - changes["before"]
    few = moves.abs().nlargest(FEW).index
    return bool(abs(moves.drop(few).sum()) > share * (total - changes["before"][few].sum()))


def _total_in_words(year: int, totals: pd.Series) -> str:
    subject = "Their gross total" if year == _UNDATED else f"The gross total of {year}"
    return f"{subject} was {amount(totals['before'])}, and is now {amount(totals['after'])}."


def _large_revision(exports: ExportComparison, pairs: _Pairs) -> list[str]:
    """A digit that is lost or gained. An event that is rejected or reversed says so, and is an ordinary correction."""
    higher, lower = np.maximum(pairs.before, pairs.after), np.minimum(pairs.before, pairs.after)
    is_extreme = (lower > 0) & (higher > _MOST_REVISION * lower)
    if not is_extreme.any() or higher[is_extreme].max() < exports.large_amount:
        return []
    largest = np.argmax(higher * is_extreme)
    event = exports.later.events.iloc[pairs.later[largest]]
    return [f"One event was {amount(pairs.before[largest])}, and is now {event_in_words(event)}."]


def _new_record(exports: ExportComparison, added: Numbers) -> list[str]:
    amounts = exports.later.events["amount"].take(added)
    if amounts.empty or amounts.max() <= exports.earlier.events["amount"].max():
        return []
    event = exports.later.events.loc[amounts.idxmax()]
    return [f"An old loss has appeared that is larger than any known then: {event_in_words(event)}."]


def _likely_causes(exports: ExportComparison, pairs: _Pairs, added: Numbers) -> list[str]:
    causes = []
    if (copies := int(exports.is_copy[added].sum())) > FEW:
        causes.append(f"{copies:,} new events repeat the date, the amount and the cell of an earlier one.")
    is_revised = pairs.before != pairs.after
    if is_revised.sum() > FEW:
        factor = np.median(pairs.after[is_revised] / pairs.before[is_revised])
        causes.append(f"{is_revised.sum():,} events have another amount, typically {amount(factor)} times the earlier.")
    return causes
