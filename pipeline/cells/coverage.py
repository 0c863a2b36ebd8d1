"""Lines that earn income, and for which nothing is modelled."""

from collections.abc import Mapping, Sequence

from ingestion.validation import ValidInputs
from opcap.notices import Notice
from pipeline.cells.jobs import CellJob
from pipeline.cells.risk_sources import RiskSources
from schemas.basel import ALL
from schemas.cell import Cell


def uncovered_line_notices(
    valid: ValidInputs, jobs: Sequence[CellJob], sources: Mapping[Cell, RiskSources]
) -> list[Notice]:
    """Losses or a stated model without a line may speak for any line, so then nothing is said."""
    of_losses = {place.line for own in sources.values() for place in own.losses}
    of_scenarios = {place.line for own in sources.values() for place in own.scenarios}
    stated = {job.cell.line for job in jobs if not job.data.amounts.size and not job.choices.scenarios_only}
    modelled = of_losses | stated | (of_scenarios - {ALL})
    if not modelled or ALL in modelled:
        return []
    under = valid.config.taxonomy.line_axis.under
    covered = {name for line in modelled for name in under(line)}
    uncovered = [line for line in _lines_with_income(valid) if covered.isdisjoint(under(line))]
    if not uncovered:
        return []
    message = (
        f"There is income in {', '.join(uncovered)}, but no loss and no scenario, so the model gives that no capital. "
        "Check that its losses are collected, or give it a scenario."
    )
    return [Notice("line_without_capital", message)]


def _lines_with_income(valid: ValidInputs) -> list[str]:
    """In the last year of the income up to the as-of date. A line that made a loss is in business too."""
    income = valid.tables.get("income")
    if income is None or "business_line" not in income:
        return []
    known = income[income["year"] <= valid.year]
    latest = known[(known["year"] == known["year"].max()) & (known["gross_income"] != 0)]
    return [line for line in latest["business_line"] if line != ALL]
