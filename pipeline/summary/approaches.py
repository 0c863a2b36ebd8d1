"""The approaches side by side, with the capital ratio under each."""

from opcap.approaches.basel3 import capital_ratio
from pipeline.approaches import APPROACHES
from pipeline.bridge.aggregate import AmaResult
from pipeline.results import Results
from schemas.plurals import counted
from schemas.summary.requirement import ApproachRow


def compare_approaches(results: Results) -> list[ApproachRow]:
    rows = []
    if results.ama_result:
        rows.append(_model_row(results.ama_result, results.inputs.config.level, len(results.models)))
    for approach in APPROACHES:
        if outcome := results.outcomes.get(approach.key):
            rows.append(ApproachRow(key=approach.key, name=approach.title, capital=outcome.capital, note=outcome.note))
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
