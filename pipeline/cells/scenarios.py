"""The table of scenarios, calibrated; and each statement beside what the model makes of it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ingestion.validation import ValidInputs
from opcap.annual.compound import Compound
from opcap.cells.result import CellResult
from opcap.cells.scenario_ranges import from_range, from_three_points
from opcap.cells.scenarios import Scenario, from_return_periods, from_typical_and_severe, return_period
from opcap.notices import ModelError, require
from pipeline.cells.jobs import CellJob
from schemas.basel import ALL
from schemas.cell import Cell
from schemas.config import Config
from schemas.faults import Fault, InputError, quoted, refusal, row_faults
from schemas.sections import columns_setting
from schemas.taxonomy import AXES

_BY_PERIOD = ["return_period", "loss"]
_BY_SIZE = ["frequency", "typical_loss", "severe_loss"]
_BY_RANGE = ["low_loss", "likely_loss", "high_loss"]


@dataclass(frozen=True)
class PlacedScenario:
    """A scenario, and the place in the matrix that its rows name."""

    place: Cell
    scenario: Scenario


def scenarios_by_cell(valid: ValidInputs) -> dict[Cell, list[PlacedScenario]]:
    """Each scenario under the unit that models it. Raises InputError for those that contradict themselves."""
    if "scenarios" not in valid.tables:
        return {}
    config, rows = valid.config, valid.tables["scenarios"]
    if config.scenarios.separate:
        _require_names(rows, config)
    elif valid.losses:
        _require_axes(rows, valid.as_read["losses"].frame, config.taxonomy.by)

    groups = _completed(rows).groupby([*AXES, "scenario"])
    times_named = Counter(name for *_, name in groups.groups)
    found: dict[Cell, list[PlacedScenario]] = {}
    faults: list[Fault] = []
    for (line, event_type, name), own in groups:
        place = Cell(line, event_type)
        try:
            cell = _unit_of(place, name, config, is_unique=times_named[name] == 1)
            scenario = _calibrate(name, own, config.scenarios.tail_shape)
            found.setdefault(cell, []).append(PlacedScenario(place, scenario))
            require(
                sum(each.scenario.weight is not None for each in found[cell]) < 2,
                f"{cell} can be blended with one scenario only. Give their statements one name and one cell.",
            )
        except ModelError as error:
            faults += row_faults(own.tail(1), "", f"Scenario {quoted(name)}: {error}")
    if faults:
        raise InputError(faults)
    # In the order of what they state, so that no name or place in the file moves a simulated figure.
    ordered = {cell: sorted(own, key=_statements) for cell, own in found.items()}
    return dict(sorted(ordered.items(), key=lambda item: _statements(item[1][0])))


def _statements(placed: PlacedScenario) -> tuple[tuple[float, float], ...]:
    return placed.scenario.statements


def _unit_of(place: Cell, name: str, config: Config, *, is_unique: bool) -> Cell:
    """Scenarios of one name in several places are several units, each called after its place too."""
    if not config.scenarios.separate:
        return config.modelling_cell(place)
    require(name not in config.taxonomy.cells_by_name, "It has the name of a cell. Give it another.")
    return replace(config.taxonomy.cell_of(place), scenario=name if is_unique else f"{name} ({place})")


def _require_names(rows: pd.DataFrame, config: Config) -> None:
    if "scenario" not in rows:
        problem = (
            "Separate scenarios need their names. Add a column `scenario`, or name it "
            f"{columns_setting('scenarios', config.scenarios, scenario='…')}"
        )
        raise refusal(str(rows["source_file"].iloc[0]), problem)
    if rows["scenario"].isna().any():
        problem = "It is empty, and a separate scenario needs a name. Write it on every row."
        raise InputError(row_faults(rows[rows["scenario"].isna()], "scenario", problem))


def _require_axes(scenarios: pd.DataFrame, losses: pd.DataFrame, axes: Sequence[str]) -> None:
    for axis in axes:
        if axis in losses and axis not in scenarios:
            problem = (
                f"The losses have a {axis}, so each scenario needs one too. Add the column, or make each scenario a "
                "unit of its own with scenarios.separate = true."
            )
            raise refusal(str(scenarios["source_file"].iloc[0]), problem)


def _completed(rows: pd.DataFrame) -> pd.DataFrame:
    """With every column, and a name in every row: a cell's unnamed return periods are one scenario."""
    axes = {axis: rows[axis].astype(str) if axis in rows else ALL for axis in AXES}
    absent = [name for name in (*_BY_PERIOD, *_BY_SIZE, *_BY_RANGE, "weight", "scenario") if name not in rows]
    rows = rows.assign(**axes, **dict.fromkeys(absent, math.nan))
    stand_ins = ("row " + rows["source_row"].astype(str)).where(rows["loss"].isna(), "unnamed")
    return rows.assign(scenario=rows["scenario"].astype(object).fillna(stand_ins))


def _calibrate(name: str, rows: pd.DataFrame, tail_shape: float) -> Scenario:
    weights = rows["weight"].dropna().unique()
    require(len(weights) < 2, "Its rows give different weights.")
    weight = float(weights[0]) if len(weights) else None

    given = rows.notna()
    if given[_BY_RANGE].any(axis=None):
        return _calibrate_range(name, rows, weight)
    if given[_BY_PERIOD].all(axis=None) and not given[_BY_SIZE].any(axis=None):
        statements = list(zip(rows["return_period"].tolist(), rows["loss"].tolist(), strict=True))
        return from_return_periods(name, statements, tail_shape, weight)
    require(
        len(rows) == 1 and given[_BY_SIZE].all(axis=None) and not given["loss"].any(),
        "Give return_period and loss in each of its rows; or, in one row, frequency with typical_loss and severe_loss, "
        "or with low_loss and high_loss.",
    )
    frequency, typical, severe = rows[_BY_SIZE].iloc[0].tolist()
    period = float(rows["return_period"].iloc[0]) if given["return_period"].all() else None
    return from_typical_and_severe(name, frequency, typical, severe, period, weight)


def _calibrate_range(name: str, rows: pd.DataFrame, weight: float | None) -> Scenario:
    require(len(rows) == 1, "A range takes one row. Give each of these rows a name of its own.")
    row = rows.iloc[0]
    given = row.notna()
    require(given["low_loss"] and given["high_loss"], "A range needs both low_loss and high_loss. Fill them in.")
    others = [column for column in ("loss", "typical_loss", "severe_loss") if given[column]]
    require(not others, f"It has a range, and {' and '.join(others)} too. Empty the one or the other.")
    require(given["frequency"] != given["return_period"], "Give a range either a frequency or a return_period.")
    frequency = float(row["frequency"] if given["frequency"] else 1 / row["return_period"])
    low, likely, high = map(float, row[_BY_RANGE])
    if given["likely_loss"]:
        return from_three_points(name, frequency, low, likely, high, weight)
    return from_range(name, frequency, low, high, weight)


def scenario_table(jobs: Sequence[CellJob], models: Mapping[Cell, CellResult]) -> pd.DataFrame:
    """Return periods in years: as stated, as calibrated, from the cell's own model alone, and with the scenarios."""
    rows = []
    for job in jobs:
        model = models[job.cell]
        own = [] if job.choices.scenarios_only else [Compound(model.frequency, model.severity)]
        rows += [
            {
                "cell": str(job.cell),
                "scenario": scenario.name,
                "weight": scenario.weight,
                "share": scenario.share,
                "loss": loss,
                "stated_period": years,
                "calibrated_period": return_period([scenario.losses], loss),
                "fitted_period": return_period(own, loss),
                "final_period": return_period(model.streams, loss),
            }
            for scenario in job.choices.scenarios
            for years, loss in scenario.statements
        ]
    return pd.DataFrame(rows).replace(math.inf, math.nan)
