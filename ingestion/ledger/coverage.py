"""The period and the threshold, checked against the losses. Either one, if wrong, moves capital."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ingestion.ledger.events import Losses
from ingestion.ledger.lag import ReportingLag
from ingestion.ledger.windows import Window
from opcap.fitting.threshold import Edge, find_edge, round_down
from opcap.frequency.gaps import unlikely_gaps
from opcap.notices import Notice, amount
from schemas.cell import Cell
from schemas.config import Config
from schemas.faults import toml_text
from schemas.financial_year import FinancialYear
from schemas.periods import Period

DateRange = tuple[date, date]  # its first and its last day

_SAMPLE = 5000
_BANK_SIGNIFICANCE = 0.01
_CELL_SIGNIFICANCE = 2e-4  # as a bank has up to 56


def coverage_notices(losses: Losses, config: Config) -> list[Notice]:
    """The bank's losses are checked together. A cell is named only for what that does not show."""
    events = losses.events[["business_line", "event_type", "date", "gross_loss"]].assign(
        booked_threshold=losses.booked_thresholds
    )
    cells = _by_modelled_cell(events, config)
    lag = losses.default_window.lag if config.method_in_force.allows_for_lag else None
    return [*_period_notices(losses, cells, lag), *_threshold_notices(losses, cells)]


def _by_modelled_cell(events: pd.DataFrame, config: Config) -> dict[Cell, pd.DataFrame]:
    parts: dict[Cell, list[pd.DataFrame]] = {}
    for (line, kind), own in events.groupby(["business_line", "event_type"], observed=True):
        parts.setdefault(config.modelling_cell(Cell(line, kind)), []).append(own)
    return {cell: pd.concat(frames) if frames[1:] else frames[0] for cell, frames in parts.items()}


def _period_notices(losses: Losses, cells: dict[Cell, pd.DataFrame], lag: ReportingLag | None) -> Iterator[Notice]:
    general = losses.default_window.period
    if general is None:
        return
    alike = [own["date"] for cell, own in cells.items() if losses.window(cell).period == general]
    shared = loss_free_gaps(pd.concat(alike), general) if alike else []
    yield from _gap_notices("The losses have", "losses", _beyond_lag(shared, lag), general, general.gaps)
    for cell, own in cells.items():
        period = losses.window(cell).period
        assert period is not None
        unexplained = replace(period, gaps=(*period.gaps, *shared))
        loss_free = _beyond_lag(_unlikely_gaps(own["date"], unexplained, _CELL_SIGNIFICANCE), lag)
        own_gaps = period.gaps[len(general.gaps) :]
        yield from _gap_notices(f"{cell} has", f"cells.{toml_text(str(cell))}", loss_free, unexplained, own_gaps)


def _beyond_lag(stretches: list[DateRange], lag: ReportingLag | None) -> list[DateRange]:
    """Without the stretches in which the lag hides most losses, as the frequency allows for those."""
    if lag is None:
        return stretches
    unexplained = []
    for first, last in stretches:
        days = np.arange(np.datetime64(first), np.datetime64(last))
        if lag.completeness(days).mean() > 0.5:
            unexplained.append((first, last))
    return unexplained


def loss_free_gaps(dates: pd.Series, period: Period) -> list[DateRange]:
    """The first and last day of each stretch without a loss that is too long for chance."""
    return _unlikely_gaps(dates, period, _BANK_SIGNIFICANCE)


def _unlikely_gaps(dates: pd.Series, period: Period, significance: float) -> list[DateRange]:
    observed = period.days()
    days = np.searchsorted(observed, dates.unique().to_numpy().astype("datetime64[D]"))
    found = unlikely_gaps(days, observed.size, significance)
    return [(observed[stretch.first].item(), observed[stretch.last].item()) for stretch in found]


def _gap_notices(
    subject: str, section: str, loss_free: list[DateRange], period: Period, stated_gaps: tuple[DateRange, ...]
) -> Iterator[Notice]:
    within = [stretch for stretch in loss_free if stretch[0] != period.days()[0]]
    if len(within) < len(loss_free):
        first, last = loss_free[0]
        message = (
            f"{subject} no event from the start of the period, {first}, to {last}: too long for chance. If recording "
            f"began later, the frequency is understated: set {section}.start = {_resumed(last)}."
        )
        yield Notice("period_starts_late", message)
    if within:
        year = period.financial_year
        gaps = sorted([*stated_gaps, *(_likely_gap(stretch, year) for stretch in within)])
        message = (
            f"{subject} no event {', nor '.join(f'from {first} to {last}' for first, last in within)}: too long for "
            "chance. If the export lacks that time, the frequency is wrong: export it, or leave it out with "
            f"{section}.gaps = [{', '.join(_as_toml(gap, year) for gap in gaps)}]."
        )
        yield Notice("period_without_losses", message)


def _resumed(last_day_without_loss: date) -> date:
    return (last_day_without_loss + timedelta(days=1)).replace(day=1)


def _likely_gap(stretch: DateRange, year: FinancialYear) -> DateRange:
    """Recording stops and resumes with a month, and more often with a year."""
    first, last = stretch
    years = range(year.of(first - timedelta(days=1)) + 1, year.of(last + timedelta(days=1)))
    if years and (last - first).days < 365 * len(years) + 120:
        return year.first_day(years[0]), year.last_day(years[-1])
    stopped = ((first - timedelta(days=1)).replace(day=1) + timedelta(days=31)).replace(day=1)
    return (stopped, _resumed(last) - timedelta(days=1)) if stopped < _resumed(last) else stretch


def _as_toml(gap: DateRange, year: FinancialYear) -> str:
    first, last = gap
    name = year.of(first)
    whole_year = gap == (year.first_day(name), year.last_day(name))
    return str(name) if whole_year else f"[{first}, {last}]"


def _threshold_notices(losses: Losses, cells: dict[Cell, pd.DataFrame]) -> Iterator[Notice]:
    general = losses.default_window
    alike = {cell: own for cell, own in cells.items() if losses.window(cell).threshold == general.threshold}
    shared = _edge(pd.concat(alike.values()), general) if alike else None
    if shared:
        yield edge_notice("The losses", "losses.threshold", general.threshold, shared)
    elif alike:
        yield from _changed_threshold(pd.concat(alike.values()), general, losses.financial_year)
    for cell, own in cells.items():
        window = losses.window(cell)
        if not (cell in alike and (shared or len(alike) == 1)) and (edge := _edge(own, window)):
            yield edge_notice(
                f"The losses of {cell}", f"cells.{toml_text(str(cell))}.threshold", window.threshold, edge
            )


def _edge(events: pd.DataFrame, window: Window) -> Edge | None:
    """An event with a higher threshold of its own, for its currency, says nothing of the window's."""
    amounts = events["gross_loss"].to_numpy()[events["booked_threshold"].to_numpy() <= window.threshold]
    # An edge holds a good share of the losses, so a sample of a large ledger shows whether there is one.
    if amounts.size > 2 * _SAMPLE and not find_edge(amounts[:: amounts.size // _SAMPLE], window.threshold):
        return None
    return find_edge(amounts, window.threshold)


def _changed_threshold(events: pd.DataFrame, window: Window, financial_year: FinancialYear) -> Iterator[Notice]:
    """A threshold that was higher in some years shows in those years alone."""
    by_year = events.groupby(financial_year.of_each(events["date"]))
    edges = {int(year): edge for year, own in by_year if (edge := _edge(own, window))}
    if edges:
        lowest = min(edges.values(), key=lambda edge: edge.amount)
        years = ", ".join(map(str, edges))
        yield edge_notice(f"The losses of {years}", "losses.threshold", window.threshold, lowest)


def edge_notice(subject: str, key: str, threshold: float, edge: Edge) -> Notice:
    """Says that losses seem to be recorded from a higher amount than the threshold, and which key to set."""
    likely = round_down(edge.amount)
    below = {0: "none lies", 1: "only one lies"}.get(edge.strays, f"only {edge.strays:,} lie")
    message = (
        f"{subject} are taken to be recorded from {amount(threshold)}, but they start abruptly at "
        f"{amount(edge.amount)}: {below} below that. A threshold that is too low bends the fitted tail. If "
        f"recording starts there, set {key} = {likely:_.10g}."
    )
    return Notice("threshold_doubtful", message)
