"""Which cells a run models, from which losses, and under which choices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ingestion.loss_summary import left_out_counts
from ingestion.validation import ValidInputs
from opcap.annual.compound import Stress
from opcap.cells.data import CellData
from opcap.fitting.selection import SeverityRule
from opcap.frequency.distributions import Frequency
from opcap.notices import Notice, amount
from pipeline.cells.blending import CellScenario, blending_notices, with_losses_in_scope
from pipeline.cells.choices import (
    choices_for,
    extrapolation_notices,
    rare_scenario_notices,
    stated_threshold_notices,
)
from pipeline.cells.external import External, external_losses
from pipeline.cells.jobs import BankJob, CellJob, PoolJob
from pipeline.cells.pools import Pooling, pool_thin_cells
from pipeline.cells.recorded import no_losses, recorded_losses
from pipeline.cells.risk_sources import RiskSources, risk_sources
from pipeline.cells.scenarios import scenarios_by_cell
from schemas.cell import WHOLE_BANK, Cell
from schemas.config import Config
from schemas.faults import quoted, refusal
from schemas.model_config import CellConfig
from schemas.plurals import counted
from warehouse.snapshot import LossMatrix

_NO_FIGURE_ALONE = {"rates", "price_index", "external"}
_KEYS_OF_A_SCENARIO = {"reason", "exclude", "provisioned", "aggregation"}


@dataclass(frozen=True, eq=False)
class Plan:
    """The jobs of a run, with the cells in Basel's order and then the separate scenarios.

    `bank` is None where no cell learns from the others. `internal` is the same plan without the `external` losses, from
    which the bridge measures their effect. It is None where no cell uses any.
    """

    cells: list[CellJob]
    bank: BankJob | None
    pools: list[PoolJob]
    sources: dict[Cell, RiskSources]  # of each cell that has losses or scenarios
    notices: list[tuple[Cell, Notice]]
    external: External | None = None
    internal: Pooling | None = None

    def with_stress(self, stress: Stress) -> "Plan":
        return replace(self, cells=[replace(job, choices=replace(job.choices, stress=stress)) for job in self.cells])


def plan_cells(valid: ValidInputs, matrix: LossMatrix) -> Plan:
    """Raises InputError if a cell's choices cannot hold, or if there is nothing to compute."""
    config = valid.config
    recorded = recorded_losses(valid, matrix)
    scenarios = scenarios_by_cell(valid)
    separate = [cell for cell in scenarios if cell.scenario]
    if not valid.is_entity:  # whose config names the whole group's scenarios
        _require_known_names(config, separate)
    cells = _cells_to_consider(valid, {*recorded, *scenarios}) + separate

    jobs, notices = [], []
    for cell in cells:
        data = recorded.get(cell) or no_losses(valid, cell)
        cell_scenarios = with_losses_in_scope(scenarios.get(cell, ()), cell, matrix, config)
        job, cell_notices = _plan_cell(config, cell, data, cell_scenarios)
        notices += [(cell, notice) for notice in cell_notices]
        if job:
            jobs.append(job)
    if not jobs and not valid.is_entity:
        _require_other_figures(valid, expected_cells=bool(valid.losses or cells))

    external = external_losses(valid)
    informed = [_informed(job, external) for job in jobs]
    pooling = pool_thin_cells(informed, config)
    internal = pool_thin_cells(jobs, config) if any(job.data.external for job in informed) else None
    sources = risk_sources(valid, matrix, scenarios)
    bank = _bank_job(jobs, valid.rest_of_group.cells if valid.rest_of_group else {})
    return Plan(pooling.jobs, bank, pooling.pools, sources, notices + pooling.notices, external, internal)


def _require_known_names(config: Config, separate: list[Cell]) -> None:
    """A name in the config that is no cell's must be a separate scenario's."""
    names = [str(unit) for unit in separate]
    for key, name in config.names_beyond_cells():
        if name not in names:
            raise refusal("opcap.toml", f"In {key}, {config.taxonomy.not_a_cell(name, names)}")
    for unit in separate:
        if keys := sorted(config.cell(unit).model_dump(exclude_defaults=True).keys() - _KEYS_OF_A_SCENARIO):
            problem = f"{quoted(unit)} is a scenario, so its rows state its model. Remove its {', '.join(keys)}."
            raise refusal("opcap.toml", problem)


def _bank_job(jobs: list[CellJob], rest_of_group: Mapping[Cell, CellData]) -> BankJob | None:
    methods = [job.choices.method for job in jobs if job.needs_bank]
    if not methods:
        return None
    with_losses = {job.cell: job.data for job in jobs if job.data.amounts.size}
    return BankJob(methods[0], with_losses, rest_of_group=rest_of_group)


def _cells_to_consider(valid: ValidInputs, with_data: set[Cell]) -> list[Cell]:
    """Those with losses, scenarios or a section. With none, a stated general model is the whole bank's."""
    config = valid.config
    known = with_data if valid.is_entity else with_data | set(config.named_cells)
    if not known and isinstance(config.frequency.choice(), Frequency):
        return [WHOLE_BANK]
    return [cell for cell in config.taxonomy.every_cell if cell in known]


def _plan_cell(
    config: Config, cell: Cell, data: CellData, scenarios: list[CellScenario]
) -> tuple[CellJob | None, list[Notice]]:
    """The cell's job, unless it is to have no capital; and what the user must know of it."""
    own = config.cell(cell)
    job = CellJob(cell, data, choices_for(config, cell, data, scenarios))
    notices = blending_notices(job.choices, scenarios)
    if own.exclude:
        return None, [*notices, _exclusion_notice(job, own)]
    if not data.amounts.size and isinstance(job.choices.frequency, str):
        message = "The cell has a section in the config, but no loss and no stated frequency, so it has no capital."
        return None, [*notices, Notice("cell_without_losses", message)]
    notices += stated_threshold_notices(job.choices, data, own.threshold)
    notices += rare_scenario_notices(job.choices)
    notices += extrapolation_notices(cell, job.choices)
    notices += config.method_notices(cell)
    return job, notices


def _exclusion_notice(job: CellJob, own: CellConfig) -> Notice:
    amounts = job.data.amounts
    left_out = f"{counted(amounts.size, 'loss', 'losses')}, {amount(float(amounts.sum()))} in all"
    if job.choices.scenarios:
        left_out += ", or its scenarios"
    return Notice("cell_excluded", f"The cell is left out, so no capital is held for its {left_out}: {own.reason}")


def _informed(job: CellJob, external: External | None) -> CellJob:
    """External losses inform a fitted severity, and nothing else."""
    if external is None or not isinstance(job.choices.severity, SeverityRule):
        return job
    return replace(job, data=replace(job.data, external=external.sample(job.cell)))


def _require_other_figures(valid: ValidInputs, *, expected_cells: bool) -> None:
    """A run with no cell gives the other approaches alone, and only if no cell was meant."""
    if expected_cells:
        counts = left_out_counts(valid.losses, valid.as_read["losses"]) if valid.losses else {}
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
        raise refusal(
            valid.config.losses.source_names("losses") or "opcap.toml",
            f"No loss is left to model ({reasons or 'every cell is left out'}). Check the threshold, the start "
            "and the as-of date.",
        )
    if not set(valid.as_read) - _NO_FIGURE_ALONE:
        raise refusal(
            "opcap",
            "There is nothing to read or compute. Name a loss file (opcap run losses.csv), or start with `opcap init`.",
        )
