"""The capital required, as a summary gives it: with its interval, its allocation and the other approaches."""

from collections.abc import Mapping

import pandas as pd

from opcap.approaches.basel3 import capital_ratio
from opcap.bank.allocation import allocate
from pipeline.approaches import APPROACHES
from pipeline.bridge.aggregate import AmaResult
from pipeline.results import Results
from pipeline.summary.plain import plain
from schemas.cell import Cell
from schemas.plurals import counted
from schemas.summary.requirement import Allocation, ApproachRow, Capital

_FLOOR_STATUS = {None: "not checked", True: "binds", False: "passed"}


def capital_of(results: Results) -> Capital:
    """Every approach has its key, with None if it is not configured or has no figure."""
    by_approach = dict.fromkeys(approach.key for approach in APPROACHES)
    by_approach |= {key: plain(result.capital) for key, result in results.approaches.items()}
    interval = interval_of(results)
    capital = Capital(
        lda=None,
        ama=None,
        floor=None,
        floor_share=results.inputs.config.floor.share,
        floor_binds=None,
        floor_status=_FLOOR_STATUS[None],
        required=None,
        interval=interval,
        interval_note=interval_note(results, interval),
        saving_against_bia=None,
        saving_against_tsa=None,
        **by_approach,
    )
    if results.ama_result is None or results.floor is None:
        return capital
    check = results.floor
    return capital.replace(
        lda=results.ama_result.lda,
        ama=results.ama_result.ama,
        floor=check.floor,
        floor_binds=check.binds,
        floor_status=_FLOOR_STATUS[check.binds],
        required=check.required,
        saving_against_bia=_saving(capital.under("bia"), check.required),
        saving_against_tsa=_saving(capital.under("tsa"), check.required),
    )


def _saving(other: float | None, required: float) -> float | None:
    if other is None:
        return None
    return other - required


def compare_approaches(results: Results) -> list[ApproachRow]:
    rows = []
    if results.ama_result:
        rows.append(_model_row(results.ama_result, results.inputs.config.level, len(results.models)))
    for approach in APPROACHES:
        if result := results.approaches.get(approach.key):
            rows.append(ApproachRow(key=approach.key, name=approach.title, capital=result.capital, note=result.note))
    return [_with_capital_ratio(row, results) for row in rows]


def _model_row(ama_result: AmaResult, level: float, cells: int) -> ApproachRow:
    note = f"The {level * 100:.6g}% quantile of the annual loss, over {counted(cells, 'cell')}"
    return ApproachRow(key="ama", name="Loss distribution (AMA)", capital=ama_result.ama, note=note)


def _with_capital_ratio(row: ApproachRow, results: Results) -> ApproachRow:
    bank = results.inputs.config.capital_ratio
    if not bank:
        return row
    charge = row.capital
    if row.key == "ama" and results.floor:
        charge = results.floor.required  # what the bank holds under the AMA includes the floor
    if charge is None:
        return row.replace(capital_ratio=None, meets_minimum=None)
    ratio = capital_ratio(bank.eligible_capital, bank.credit_rwa, bank.market_charge, charge)
    return row.replace(capital_ratio=ratio, meets_minimum=bool(ratio >= bank.minimum))


def allocation_table(allocated: Mapping[Cell, float], places: Mapping[Cell, Mapping[Cell, float]]) -> pd.DataFrame:
    """`places` share each cell's part out among lines and types."""
    parts = pd.DataFrame(
        {"cell": str(cell), "line": place.line, "type": place.type, "allocated": part}
        for cell, whole in allocated.items()
        for place, part in allocate(whole, places[cell]).items()
    )
    sums = {scope: parts.groupby(scope, sort=False)["allocated"].sum() for scope in ("cell", "line", "type")}
    return pd.concat(sums, names=["scope", "name"]).reset_index()


def allocation_of(method: str, table: pd.DataFrame) -> Allocation:
    sums = table.set_index("name").groupby("scope")["allocated"]
    return Allocation(method=method, by_line=sums.get_group("line").to_dict(), by_type=sums.get_group("type").to_dict())


SCENARIOS_AS_CERTAIN = (
    "The interval takes the scenarios as certain, so it is too narrow. Set scenarios.uncertainty to allow for them."
)


def takes_scenarios_as_certain(results: Results) -> bool:
    return _has_scenarios(results) and results.inputs.config.scenarios.uncertainty == 1


def _has_scenarios(results: Results) -> bool:
    return any(job.choices.scenarios for job in results.plan.cells)


def interval_of(results: Results) -> tuple[float, float] | None:
    """The 90% interval of `lda`; None where every parameter is stated."""
    models = results.models
    # Cells that take their severity from one pool err together, so they go under its name.
    drawn = [(job.pool or str(job.cell), draws) for job in results.plan.cells if (draws := models[job.cell].draws)]
    if results.ama_result is None or not drawn:
        return None
    low, high = results.inputs.config.method_in_force.sum_of_draws(drawn).interval(0.90)
    certain = sum(model.var.value for model in models.values() if not model.draws)
    summed = sum(model.var.value for model in models.values())
    diversified = results.ama_result.lda / summed if summed else 1.0
    return (certain + low) * diversified, (certain + high) * diversified


def interval_note(results: Results, interval: tuple[float, float] | None) -> str | None:
    """The judgements in the interval, and what it leaves out."""
    notes = []
    if takes_scenarios_as_certain(results):
        notes.append(SCENARIOS_AS_CERTAIN)
    elif _has_scenarios(results):
        notes.append(
            "The interval takes each scenario's amounts and frequency to be right within a factor of "
            f"{results.inputs.config.scenarios.uncertainty:g}, nine times in ten (scenarios.uncertainty)."
        )
    stated = [str(cell) for cell, model in results.models.items() if model.severity_source == "stated"]
    if stated and interval:
        notes.append(f"The interval takes the stated severity of {', '.join(stated)} as certain.")
    return " ".join(notes) or None
