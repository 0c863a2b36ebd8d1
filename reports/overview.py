"""What the committee's part of the page shows, worked out from a run's summary."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from opcap.display.chart import BLUE, INK, ORANGE, Axis, Canvas
from reports.wording import MOVE_NAMES, STEP_NAMES, move_details
from schemas.cell import Cell
from schemas.summary.movement import Movement
from schemas.summary.requirement import ApproachRow
from schemas.summary.run import PublishedSummary, Summary

_SHADE_BOUNDS = (0.03, 0.1, 0.3, 0.6)  # shares of the largest cell's capital
_MOST_PLAIN_COLUMNS = 9


@dataclass(frozen=True)
class Bar:
    """One row of a bar chart; `left` and `width` are in per cent."""

    label: str
    value: float | None
    left: float
    width: float
    style: str
    note: str = ""


@dataclass(frozen=True)
class HeatMap:
    """Shades run from 1 to 5. The cells `elsewhere` have losses, but no model of their own."""

    lines: list[str]
    kinds: list[str]
    capital: dict[Cell, float]
    shades: dict[Cell, int]
    elsewhere: set[Cell]

    @property
    def is_dense(self) -> bool:
        return len(self.kinds) > _MOST_PLAIN_COLUMNS


def _waterfall(first: str, start: float, steps: Sequence[tuple[str, float, str]], last: str) -> list[Bar]:
    """Each step is its label, its change and a note."""
    levels = list(accumulate((change for _, change, _ in steps), initial=start))
    scale = 100 / (max(levels) or 1)
    bars = [Bar(first, start, 0, start * scale, "level")]
    for (label, change, note), before in zip(steps, levels, strict=False):
        lower_end = min(before, before + change)
        style = "up" if change >= 0 else "down"
        bars.append(Bar(label, change, lower_end * scale, abs(change) * scale, style, note))
    bars.append(Bar(last, levels[-1], 0, levels[-1] * scale, "level"))
    return bars


def bridge_bars(summary: Summary) -> list[Bar]:
    first, *rest = [step for step in summary.bridge if step.change] or summary.bridge[:1]
    steps = [(STEP_NAMES[step.name], step.change, "") for step in rest]
    return _waterfall(STEP_NAMES[first.name], first.change, steps, "Capital required")


def movement_bars(movement: Movement, run_id: str) -> list[Bar]:
    shown = [step for step in movement.steps if step.change or move_details(step)]
    steps = [(MOVE_NAMES[step.name], step.change, move_details(step)) for step in shown]
    return _waterfall(f"Run {movement.from_run}", movement.before, steps, f"Run {run_id}")


def approach_bars(summary: Summary) -> tuple[list[Bar], float | None]:
    """The bars, and where the floor's line stands."""
    floor = summary.capital.floor
    largest = max([floor or 0, *(approach.capital or 0 for approach in summary.approaches)])
    scale = 100 / (largest or 1)
    bars = [_approach_bar(approach, scale) for approach in summary.approaches]
    if floor is None:
        return bars, None
    return bars, floor * scale


def _approach_bar(approach: ApproachRow, scale: float) -> Bar:
    note = approach.note.removesuffix(".") + "."
    if approach.capital_ratio is not None:
        note += f" Capital ratio {approach.capital_ratio:.2%}."
    style = "level" if approach.key == "ama" else "other"
    return Bar(approach.name, approach.capital, 0, (approach.capital or 0) * scale, style, note)


def heat_map(summary: Summary) -> HeatMap:
    """Of the cells, without the separate scenarios."""
    capital = {cell.unit: cell.var for cell in summary.cells if not cell.scenario}
    with_losses = {summary.taxonomy.cell_of(each.cell) for each in summary.losses.cells}
    largest = max(capital.values()) or 1
    lines, kinds = summary.taxonomy.matrix_of({*capital, *with_losses})
    shades = {cell: 1 + bisect_left(_SHADE_BOUNDS, var / largest) for cell, var in capital.items()}
    return HeatMap(lines, kinds, capital, shades, with_losses - set(capital))


def history_chart(summary: PublishedSummary) -> Canvas:
    runs = [*summary.history, summary.capital]
    figures = {key: np.array([getattr(run, key) for run in runs], float) for key in ("required", "ama", "floor")}
    label = f"Capital ({summary.currency})" if summary.currency else "Capital"
    run_ids = [*(run.run_id for run in summary.history), summary.run_id]
    periods = [run_id.rpartition("-v")[0] for run_id in run_ids]
    places = np.arange(len(runs))
    chart = Canvas("Capital by period", Axis.of_names("Period", periods), Axis.over(label, 0, *figures.values()), 480)
    chart.stems(places, 0, figures["required"], "required", width=min(260 / len(runs), 44))
    chart.line(places, figures["ama"], "model (AMA)", INK)
    chart.dots(places, figures["ama"], "", BLUE, 6)
    if np.isfinite(figures["floor"]).any():
        chart.line(places, figures["floor"], "floor", ORANGE, "5 3")
    return chart
