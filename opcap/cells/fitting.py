"""From a cell's losses to its capital. A run and the Python interface both come through `model_cell`."""

from collections.abc import Mapping
from dataclasses import replace

from opcap.annual.loss import AnnualLoss
from opcap.annual.monte_carlo import Simulation
from opcap.cells.checks import cell_warnings
from opcap.cells.data import CellData
from opcap.cells.evidence import gather_evidence, risk_measures
from opcap.cells.fitted import FittedCell
from opcap.cells.method import BankPrior, CellChoices
from opcap.cells.result import CellResult
from opcap.cells.severity import FamilySeverity, FittedSeverity
from opcap.cells.uncertainty import capital_draws
from opcap.fitting.result import Bootstrap, SeverityFitResult
from opcap.fitting.selection import SeverityRule


def model_cell(
    name: str,
    data: CellData,
    choices: CellChoices,
    bank: BankPrior = None,
    pooled: SeverityFitResult | None = None,
    *,
    evidence: bool = True,
) -> CellResult:
    """Fit the severity and the frequency, and read the capital off the annual loss.

    Args:
        name: Names the cell's stream of random numbers.
        data: The cell's losses and its years of observation.
        choices: How to model it.
        bank: What the method has learnt from the other cells, if it needs that.
        pooled: For a thin cell, the severity of its pool.
        evidence: False gives the figure alone, with no rivals, tests, interval or warnings.
    """
    cell = fit_cell_model(name, data, choices, bank, pooled, evidence=evidence)
    if evidence:
        return _with_evidence(cell)
    if choices.engine == "monte_carlo":
        return _figure(cell, cell.simulate())
    return _figure(cell, cell.loss)


def fit_cell_model(
    name: str,
    data: CellData,
    choices: CellChoices,
    bank: BankPrior = None,
    pooled: SeverityFitResult | None = None,
    *,
    evidence: bool = False,
) -> FittedCell:
    """The cell's severity and frequency, before any quantile is computed. The arguments are those of `model_cell`."""
    severity: FittedSeverity | None = None
    if pooled:
        severity = FamilySeverity(name, pooled)
    elif isinstance(choices.severity, SeverityRule):
        bootstrap = Bootstrap(choices.replicates, choices.seed) if evidence else None
        severity = choices.method.fit_severity(name, data, choices.severity, bank, bootstrap)
    return FittedCell.of(name, data, choices, severity, bank)


def model_cells(cells: Mapping[str, CellData], choices: CellChoices, *, evidence: bool = True) -> dict[str, CellResult]:
    """A bank's cells, all under the same choices. None of them takes its severity from a pool."""
    bank = choices.method.fit_bank(cells)
    return {
        name: model_cell(name, data, choices, bank.prior_for(name) if bank else None, evidence=evidence)
        for name, data in cells.items()
    }


def _with_evidence(cell: FittedCell) -> CellResult:
    simulation = cell.simulate()  # under either engine, since each checks the other
    engine = simulation if cell.choices.engine == "monte_carlo" else cell.loss
    measures = risk_measures(cell, engine)
    evidence = gather_evidence(cell, simulation)
    result = replace(_figure(cell, engine), measures=measures, evidence=evidence, draws=capital_draws(cell))
    return replace(result, warnings=tuple(cell_warnings(cell, result)))


def _figure(cell: FittedCell, engine: AnnualLoss | Simulation) -> CellResult:
    level = cell.choices.level
    source, reason = _source_and_reason(cell)
    return CellResult(
        cell.own.frequency, cell.own.severity, level, engine.quantile(level), reason, source, cell.loss, cell.paths
    )


def _source_and_reason(cell: FittedCell) -> tuple[str, str]:
    if cell.choices.scenarios_only:
        return "scenario", "It has no losses, and rests on the experts' statements alone."
    if cell.severity:
        return cell.severity.source, cell.severity.fit.selection.reason
    return "stated", "The severity is stated, not fitted."
