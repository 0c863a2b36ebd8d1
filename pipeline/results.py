"""Everything that a run has computed. `pipeline.summary` makes the summary and the tables from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ingestion.validation import ValidInputs
from opcap.approaches.standardised import FloorCheck
from opcap.cells.result import CellResult
from opcap.notices import Notice
from pipeline.approaches.result import ApproachResult
from pipeline.bridge.aggregate import AmaResult
from pipeline.cells.plan import Plan
from schemas.cell import Cell
from warehouse.publishing import BankContent


@dataclass(frozen=True, eq=False)
class Results:
    """`ama_result` and `floor` are None in a run with no cells, which gives the other approaches alone."""

    inputs: ValidInputs
    plan: Plan
    models: dict[Cell, CellResult]
    approaches: dict[str, ApproachResult]
    ama_result: AmaResult | None
    floor: FloorCheck | None
    notices: Sequence[Notice] = ()
    entities: Mapping[str, BankContent] = field(default_factory=dict)  # of a group, once they are computed too
