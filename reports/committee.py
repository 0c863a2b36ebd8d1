"""The committee's pages: where the risk sits, and what the losses were. Each picture comes with its sentence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from opcap.display.chart import Axis, Canvas
from reports.cell_views import by_capital
from reports.overview import Bar
from reports.wording import anchor, cell_title, rough, units
from schemas.basel import ALL
from schemas.summary.run import Summary
from warehouse.runs import StoredRun

_MOST_BARS = 6
_MOST_LOSSES = 10
# Okabe and Ito's, as everywhere.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c98a4")


@dataclass(frozen=True)
class Shares:
    """The largest parts of the requirement. `links` lead from a bar's label to its evidence."""

    sentence: str
    bars: list[Bar]
    links: dict[str, str]


@dataclass(frozen=True)
class Picture:
    """One chart, drawn for a desk and for a phone."""

    sentence: str
    wide: Canvas
    narrow: Canvas


@dataclass(frozen=True)
class LargeLoss:
    """`name` is the event's id, or its file and row."""

    name: str
    day: str
    place: str
    description: str
    amount: float


def shares_by_cell(summary: Summary) -> Shares:
    cells = by_capital(summary)
    parts = [(cell_title(cell, summary.taxonomy), cell.allocated) for cell in cells]
    links = {cell_title(cell, summary.taxonomy): anchor(cell.cell) for cell in reversed(cells[:_MOST_BARS])}
    return Shares(_share_sentence(parts, units(summary)), _bars(parts), links)


def shares_by_line(summary: Summary) -> Shares | None:
    """None with a single line."""
    if summary.allocation is None or len(summary.allocation.by_line) < 2:
        return None
    title = summary.taxonomy.line_axis.title
    largest_first = sorted(summary.allocation.by_line.items(), key=lambda item: -item[1])
    parts = [("No one line" if line == ALL else title(line), part) for line, part in largest_first]
    return Shares(_share_sentence(parts, "lines"), _bars(parts), {})


def _share_sentence(parts: list[tuple[str, float]], noun: str) -> str:
    whole = sum(part for _, part in parts) or 1
    if len(parts) == 1:
        return "The model has one cell, so it carries all the capital."
    if len(parts) <= 3 or parts[0][1] > whole / 2:
        return f"The largest of {len(parts)} {noun} carries {parts[0][1] / whole:.0%} of the capital."
    return f"Three of {len(parts):,} {noun} carry {sum(part for _, part in parts[:3]) / whole:.0%} of the capital."


def _bars(parts: list[tuple[str, float]]) -> list[Bar]:
    rows = [(label, part, "level") for label, part in parts[:_MOST_BARS]]
    if rest := parts[_MOST_BARS:]:
        rows.append(
            (f"The other {len(rest):,}" if len(rest) > 1 else rest[0][0], sum(part for _, part in rest), "other")
        )
    scale = 100 / (max(part for _, part, _ in rows) or 1)
    return [Bar(label, part, 0, part * scale, style) for label, part, style in rows]


def largest_losses(run: StoredRun) -> list[LargeLoss]:
    """A run of release 1.0 has no table of them, but has all its events."""
    source = next((name for name in ("largest_losses", "events") if run.has_table(name)), None)
    if source is None:
        return []
    events = run.table(source).nlargest(_MOST_LOSSES, "amount")
    return [
        LargeLoss(
            name=event.event_id if pd.notna(event.event_id) else f"{event.source_file}, row {event.source_row}",
            day=f"{event.date:%Y-%m-%d}" if pd.notna(event.date) else "",
            place=" / ".join(name for name in (event.business_line, event.event_type) if name != ALL),
            description=event.description if pd.notna(event.description) else "",
            amount=event.amount,
        )
        for event in events.itertuples()
    ]


def losses_by_year(run: StoredRun) -> Picture | None:
    """Stacked by type. None where the losses have no dates."""
    if not run.has_table("loss_matrix"):
        return None
    matrix = run.table("loss_matrix").dropna(subset="year")
    if matrix.empty:
        return None
    totals = matrix.pivot_table("total", index="year", columns="event_type", aggfunc="sum", fill_value=0.0)
    totals = totals.reindex(range(totals.index.min(), totals.index.max() + 1), fill_value=0.0)
    totals = totals[totals.sum().sort_values(ascending=False).index]
    wide, narrow = (_years_chart(totals, run.summary, width) for width in (780, 340))
    return Picture(_years_sentence(totals, run.summary), wide, narrow)


def _years_sentence(totals: pd.DataFrame, summary: Summary) -> str:
    yearly = totals.sum(axis=1)
    worst = yearly.idxmax()
    if len(yearly) == 1:
        return f"The losses of {worst} came to {rough(yearly[worst], summary.currency)}."
    sentence = (
        f"A typical year cost {rough(yearly[yearly > 0].median(), summary.currency)}. The worst was {worst}, at "
        f"{rough(yearly[worst], summary.currency)}"
    )
    if totals.shape[1] == 1:
        return f"{sentence}."
    main = totals.loc[worst].idxmax()
    share = totals.loc[worst, main] / yearly[worst]
    return f"{sentence}, of which {share:.0%} was {summary.taxonomy.type_axis.title(main)}."


def _years_chart(totals: pd.DataFrame, summary: Summary, width: int) -> Canvas:
    title = summary.taxonomy.type_axis.title
    named = len(_COLOURS) if totals.shape[1] == len(_COLOURS) else len(_COLOURS) - 1
    layers = [(title(name)[:46], totals[name].to_numpy()) for name in totals.columns[:named]]
    if totals.shape[1] > named:
        layers.append(("The other types", totals.iloc[:, named:].sum(axis=1).to_numpy()))
    label = f"Net loss ({summary.currency})" if summary.currency else "Net loss"
    years = Axis.of_names("Year", [str(year) for year in totals.index])
    chart = Canvas("Net losses by year and type", years, Axis.over(label, 0, totals.sum(axis=1)), width)
    below = np.zeros(len(totals))
    for (name, amounts), colour in zip(layers, _COLOURS, strict=False):
        chart.stems(np.arange(len(totals)), below, below + amounts, name, colour, min(0.6 * width / len(totals), 48))
        below = below + amounts
    return chart
