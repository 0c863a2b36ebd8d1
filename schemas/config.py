"""opcap.toml. Every key has a default; docs/config.md describes them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from opcap.cells.method import Method
from opcap.methods import method_named, v1_0, v1_1
from opcap.notices import Notice
from schemas.approach_config import (
    Basel3Config,
    CapitalRatioConfig,
    EvtConfig,
    ImaConfig,
    PoolingConfig,
    ScorecardConfig,
    StandardisedConfig,
)
from schemas.bank_config import (
    AdjustmentsConfig,
    DependenceConfig,
    ExternalConfig,
    FloorConfig,
    PolicyConfig,
    ScenariosConfig,
    require_separate_layers,
)
from schemas.calendar_config import Gaps, YearEnd, in_financial_years
from schemas.cell import Cell
from schemas.entity_config import EntityConfig, not_declared, require_tree
from schemas.faults import quoted
from schemas.financial_year import FinancialYear
from schemas.model_config import AggregationConfig, CellConfig, FrequencyConfig, SeverityConfig
from schemas.sections import (
    Currency,
    Day,
    Location,
    Locations,
    NonNegative,
    Number,
    ReadingConfig,
    Section,
    TableFile,
    Whole,
    Years,
    suggestion,
)
from schemas.taxonomy import Taxonomy

CONFIG_FORMAT = 1
_NO_SECTION = CellConfig()


class ControlTotals(Section):
    """What the exporting system says that it wrote."""

    rows: Annotated[Whole, Field(ge=0)] | None = None
    total: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rows is None and self.total is None:
            raise ValueError("Give rows, total or both: control = { rows = 18_204, total = 412_880_310.55 }.")
        return self


def _totals_or_file(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    """A table is held to its own keys, so that its fault is not reported as that of a file's name."""
    return ControlTotals.model_validate(value) if isinstance(value, dict) else validate(value)


class LossesConfig(ReadingConfig):
    files: Locations = []
    threshold: NonNegative | None = None
    currency_thresholds: dict[Currency, NonNegative] = {}
    start: Day | None = None
    years: Years | None = None
    gaps: Gaps = []
    date_basis: Literal["date", "occurrence_date", "discovery_date", "accounting_date"] | None = None
    sign: Literal["positive", "negative"] | None = None
    amounts: Literal["postings", "totals_to_date"] | None = None
    bad_rows: Literal["stop", "set_aside"] = "stop"
    duplicates: Literal["ask", "keep", "drop"] = "ask"
    control: Annotated[Location | ControlTotals | None, WrapValidator(_totals_or_file)] = None

    @property
    def paths(self) -> list[str]:
        return self.files


class RatesConfig(TableFile):
    quote: Literal["price", "inverse"] | None = None


class PriceIndexConfig(TableFile):
    kind: Literal["index", "percent"] | None = None
    base_year: Whole | None = None


class ExpectedLossConfig(Section):
    provisioned: StrictBool = False


class ExecutionConfig(Section):
    runner: Literal["processes", "threads", "dask"] = "processes"
    address: str | None = None
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    warehouse_wait: NonNegative = 30

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.address and self.runner != "dask":
            raise ValueError('address is that of a Dask scheduler. Set runner = "dask", or remove it.')
        return self


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{quoted(name)} is not a time zone, such as "Europe/Madrid".') from None
    return name


class ScheduleConfig(Section):
    name: Annotated[str, Field(pattern=r"^[\w -]+$")] | None = None
    annual: Literal[False] | str = "0 6 20 1 *"
    quarterly: Literal[False] | str = "0 6 20 4,7,10 *"
    timezone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    stale_losses: Literal["refuse", "flag"] = "refuse"
    doubtful_runs: Literal["refuse", "flag"] = "refuse"


def _webhook_variable(name: str) -> str:
    """The message does not quote the value, which may be the secret URL itself."""
    if not (name.isascii() and name.isidentifier()):
        raise ValueError('Give the name of an environment variable that holds the URL, such as "OPCAP_WEBHOOK".')
    return name


class AlertsConfig(Section):
    large_move: NonNegative = 0.1
    late_after: Annotated[Number, Field(ge=10, le=10_000_000)] = 900
    webhook_env: Annotated[str, AfterValidator(_webhook_variable)] | None = None


def _method_name(name: object) -> str:
    """`--set method=1.1` gives a number."""
    return method_named(str(name)).name


class Config(Section):
    format_version: Whole = CONFIG_FORMAT
    method: Annotated[str, BeforeValidator(_method_name)] | None = None
    name: str = ""
    currency: Currency | None = None
    level: Annotated[Number, Field(ge=0.5, le=0.99999)] = 0.999
    seed: Whole = 1
    as_of: Day | None = None
    year_end: YearEnd = "12-31"

    entities: dict[str, EntityConfig] = {}
    taxonomy: Taxonomy = Taxonomy()
    losses: LossesConfig = LossesConfig()
    rates: RatesConfig = RatesConfig()
    price_index: PriceIndexConfig = PriceIndexConfig()
    income: TableFile = TableFile()
    proposal_2001: TableFile = TableFile()
    basel3: Basel3Config = Basel3Config()
    ima: ImaConfig = ImaConfig()
    exposures: TableFile = TableFile()
    scorecard: ScorecardConfig = ScorecardConfig()
    evt: EvtConfig = EvtConfig()

    frequency: FrequencyConfig = FrequencyConfig()
    severity: SeverityConfig = SeverityConfig()
    aggregation: AggregationConfig = AggregationConfig()
    pooling: PoolingConfig = PoolingConfig()
    cells: dict[str, CellConfig] = {}

    scenarios: ScenariosConfig = ScenariosConfig()
    external: ExternalConfig = ExternalConfig()
    dependence: DependenceConfig = DependenceConfig()
    insurance: list[PolicyConfig] = []
    adjustments: AdjustmentsConfig = AdjustmentsConfig()
    expected_loss: ExpectedLossConfig = ExpectedLossConfig()
    standardised: StandardisedConfig = StandardisedConfig()
    floor: FloorConfig = FloorConfig()
    capital_ratio: CapitalRatioConfig | None = None
    execution: ExecutionConfig = ExecutionConfig()
    schedule: ScheduleConfig = ScheduleConfig()
    alerts: AlertsConfig = AlertsConfig()

    @model_validator(mode="before")
    @classmethod
    def _follow_year_end(cls, raw: object) -> object:
        return in_financial_years(raw)

    @property
    def financial_year(self) -> FinancialYear:
        return FinancialYear.ending(self.year_end)

    @property
    def own_policies(self) -> list[PolicyConfig]:
        """Without those of an entity, which cover only a part of a group's losses."""
        return [policy for policy in self.insurance if policy.entity is None]

    def currency_of(self, entity: str) -> str | None:
        """Its own, or else its parent's."""
        own = self.entities[entity]
        return own.currency or (self.currency if own.parent is None else self.currency_of(own.parent))

    @property
    def named_cells(self) -> list[Cell]:
        """The cells that have a section of their own."""
        known = self.taxonomy.cells_by_name
        return [known[name] for name in self.cells if name in known]

    def names_beyond_cells(self) -> Iterator[tuple[str, str]]:
        """Each key that names a unit of the model which is no cell, with that name."""
        named = {
            "cells": list(self.cells),
            "dependence.cells": self.dependence.cells,
            "insurance.cells": [name for policy in self.insurance for name in policy.cells],
        }
        for key, names in named.items():
            yield from ((key, name) for name in names if name not in self.taxonomy.cells_by_name)

    @property
    def merge_targets(self) -> dict[Cell, Cell]:
        """For each merged cell, the cell that models its losses."""
        known = self.taxonomy.cells_by_name
        return {known[merged]: target for target in self.named_cells for merged in self.cell(target).merge}

    def modelling_cell(self, place: Cell) -> Cell:
        """The cell that models the losses of a place in the matrix."""
        return self.modelling_cells([place])[0]

    def modelling_cells(self, places: Iterable[Cell]) -> list[Cell]:
        merge_targets = self.merge_targets
        return [merge_targets.get(cell, cell) for cell in map(self.taxonomy.cell_of, places)]

    def cell(self, cell: Cell) -> CellConfig:
        return self.cells.get(str(cell), _NO_SECTION)

    def severity_of(self, cell: Cell) -> SeverityConfig:
        return self.cell(cell).severity.with_defaults_from(self.severity)

    @property
    def method_in_force(self) -> Method:
        """The stated method; or else the one that the older keys of `[severity]` select; or else the newest."""
        if self.severity.keys_of_method_1_0:
            return v1_0.METHOD
        return method_named(self.method)

    def allows_method(self, name: str) -> bool:
        """Whether the older keys of `[severity]` leave room for this method."""
        if self.severity.keys_of_method_1_0:
            return name == v1_0.METHOD.name
        return name != v1_0.METHOD.name or not self.severity.states_bank_tail

    def method_of(self, cell: Cell) -> Method:
        """A cell's section may depart from the bank's method, by the older keys. It then does so in all respects."""
        severity = self.severity_of(cell)
        if severity.keys_of_method_1_0:
            return v1_0.METHOD
        undoes_keys = bool(self.severity.keys_of_method_1_0) and severity.family == "auto"
        if self.method_in_force == v1_0.METHOD and (undoes_keys or self.cell(cell).severity.states_bank_tail):
            return v1_1.METHOD
        return self.method_in_force

    def method_notices(self, cell: Cell | None = None) -> list[Notice]:
        """Says where the older keys, and not `method`, have selected a method: for the bank, or for one cell."""
        if cell is None:
            keys = [] if self.method else self.severity.keys_of_method_1_0
        elif self.method_of(cell) == self.method_in_force:
            keys = []
        elif not (keys := self.severity_of(cell).keys_of_method_1_0):
            message = "The cell's section undoes method 1.0, so this cell alone is modelled by method 1.1."
            return [Notice("per_cell_method", message)]
        if not keys:
            return []
        message = (
            f"The config has {' and '.join(keys)}, so {'this cell' if cell else 'the bank'} is modelled by method "
            '1.0 ("per_cell"): its severity, frequency, scenarios and interval. That understates heavy tails, and '
            "can jump when a loss is added. Without it, the tail is learnt across the bank."
        )
        return [Notice("per_cell_method", message)]

    def resolved(self) -> dict[str, Any]:
        """With every default as it now stands, and with the method in force under both of its names."""
        keys = self.model_dump(mode="json")
        keys["method"] = self.method_in_force.name
        keys["severity"]["method"] = self.method_in_force.severity_method
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_separate_layers(self.insurance)
        self._check_method()
        self._check_names()
        self._check_merges()
        self._check_entities()
        if self.adjustments.scorecard and not self.scorecard.has_source:
            raise ValueError("adjustments.scorecard needs the indicators in scorecard.file.")
        return self

    def _check_entities(self) -> None:
        require_tree(self.entities)
        for policy in self.insurance:
            if policy.entity is not None and policy.entity not in self.entities:
                raise ValueError(f"In insurance.entity, {not_declared(policy.entity, self.entities)}")
        if self.currency is None and any(entity.currency for entity in self.entities.values()):
            raise ValueError("An entity has a currency, so the group needs one too. Set currency at the top.")

    def _check_method(self) -> None:
        if self.method is None or self.allows_method(self.method):
            return
        if keys := self.severity.keys_of_method_1_0:
            raise ValueError(
                f'method is "{self.method}", but only method 1.0 can honour {" and ".join(keys)} as set here. '
                'Remove that, or set method = "1.0".'
            )
        raise ValueError('method is "1.0", which has no severity.method = "bank_tail". Remove one of the two.')

    def _check_names(self) -> None:
        """With separate scenarios a name may be one of theirs, which only the scenario table can tell."""
        unknown = [("merge", name) for own in self.cells.values() for name in own.merge]
        if not self.scenarios.separate:
            unknown += self.names_beyond_cells()
        for key, name in unknown:
            if name not in self.taxonomy.cells_by_name:
                raise ValueError(f"In {key}, {self.taxonomy.not_a_cell(name)}")
        lines = self.taxonomy.line_axis.names
        for line in self.scorecard.base:
            if line not in lines:
                raise ValueError(f"In scorecard.base, {quoted(line)} is not a business line.{suggestion(line, lines)}")

    def _check_merges(self) -> None:
        times_merged = Counter(merged for own in self.cells.values() for merged in own.merge)
        for merged, target in self.merge_targets.items():
            if any((str(merged) in policy.cells) != (str(target) in policy.cells) for policy in self.insurance):
                raise ValueError(f"{merged} is merged into {target}, so a policy must cover both or neither.")
            if times_merged[str(merged)] > 1 or str(merged) in self.cells:
                raise ValueError(f"{merged} is merged into {target}, so it can have no other merge or section.")
