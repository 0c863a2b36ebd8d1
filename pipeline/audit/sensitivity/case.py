"""One question to a run, and how its figures are found."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ingestion.inputs import Inputs
from opcap.annual.stress import NO_STRESS, Stress
from pipeline.audit.stored_model import with_keys
from pipeline.cells.model_cache import CellModelCache
from pipeline.compute import compute
from pipeline.results import Results
from schemas.summary.questions import CapitalFigures


@dataclass(frozen=True, eq=False)
class Case:
    """`inputs` makes the case's inputs when it is its turn, and may raise InputError."""

    key: str
    title: str
    group: str
    inputs: Callable[[], Inputs]
    stress: Stress = NO_STRESS
    note: str = ""


@dataclass(frozen=True, eq=False)
class Base:
    """The run as today's software computes it. `fitted` keeps every cell, so that none is fitted twice."""

    inputs: Inputs
    results: Results
    fitted: CellModelCache = field(repr=False)

    @classmethod
    def of(cls, inputs: Inputs) -> "Base":
        fitted = CellModelCache()
        return cls(inputs, compute(inputs, fitted), fitted)

    def with_keys(self, *settings: str, without: str = "") -> Inputs:
        """Its inputs under other settings, and `without` one of its tables."""
        tables = {name: table for name, table in self.inputs.tables.items() if name != without}
        return Inputs(with_keys(self.inputs.config, *settings), tables)

    def figures(self, inputs: Inputs, stress: Stress = NO_STRESS) -> CapitalFigures:
        return figures_of(compute(inputs, self.fitted, stress))


def figures_of(results: Results) -> CapitalFigures:
    assert results.floor is not None  # a case with no cell left is refused
    figures = CapitalFigures(ama=results.floor.ama, required=results.floor.required)
    if "basel3" in results.outcomes:
        return figures.replace(basel3=results.outcomes["basel3"].capital)
    return figures
