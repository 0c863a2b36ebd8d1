"""Every warning of a run: the whole bank's, each once, and then the cells'."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from opcap.notices import Notice
from pipeline.results import Results
from pipeline.summary.counts import count_warnings
from pipeline.summary.requirement import SCENARIOS_AS_CERTAIN, takes_scenarios_as_certain
from schemas.cell import Cell
from schemas.summary.requirement import ApproachRow
from schemas.summary.warnings import RunWarning
from schemas.warning_codes import WarningImpact, impact_of

# Any other approach reads the table that has its key.
_TABLE_OF_APPROACH = {"bia": "income", "tsa": "income", "tsa_no_offset": "income", "asa": "income"}


def warnings_of(results: Results, approaches: Sequence[ApproachRow]) -> list[RunWarning]:
    """Each says what it bears on. One that arose in several places bears on the gravest of them."""
    scores_adjust = results.inputs.config.adjustments.scorecard
    impacts = defaultdict(set)
    for notice, tables in _of_bank(results, approaches):
        impacts[notice].add(impact_of(notice.code, tables, scores_adjust=scores_adjust))
    warnings = [_warning(notice, WarningImpact.gravest(found)) for notice, found in impacts.items()]
    for cell, model in results.models.items():
        warnings += [warning_of(notice, cell) for notice in model.warnings]
    warnings += [warning_of(notice, cell) for cell, notice in results.plan.notices]
    return warnings


def warning_of(notice: Notice, cell: Cell | None = None) -> RunWarning:
    """For a notice that arose from no input table, so that its code alone says what it bears on."""
    return _warning(notice, impact_of(notice.code), cell)


def _warning(notice: Notice, impact: WarningImpact, cell: Cell | None = None) -> RunWarning:
    return RunWarning.of(notice, cell).replace(bears_on=impact.value)


def _of_bank(results: Results, approaches: Sequence[ApproachRow]) -> Iterator[tuple[Notice, list[str]]]:
    """Each notice, with the input tables from whose reading, or from whose approach, it arose."""
    for notice in [*results.notices, *results.inputs.config.method_notices()]:
        yield notice, []
    for notice in results.inputs.notices:
        yield notice, [name for name, table in results.inputs.as_read.items() if notice in table.notices]
    for notice in count_warnings(results):
        yield notice, []
    for key, result in results.approaches.items():
        for notice in result.notices:
            yield notice, [_TABLE_OF_APPROACH.get(key, key)]
    for notice in _of_requirement(results, approaches):
        yield notice, []


def _of_requirement(results: Results, approaches: Sequence[ApproachRow]) -> Iterator[Notice]:
    if results.ama_result:
        yield from results.ama_result.notices
    if results.floor and results.floor.binds is None:
        yield Notice(
            "floor_not_checked", "The floor is not checked: it needs gross income by business line (--income)."
        )
    if takes_scenarios_as_certain(results):
        yield Notice("interval_without_scenarios", SCENARIOS_AS_CERTAIN)
    if short := [row.name for row in approaches if row.meets_minimum is False]:
        yield Notice(
            "capital_ratio_below_minimum", f"The capital ratio is below its minimum under: {', '.join(short)}."
        )
