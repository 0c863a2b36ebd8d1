"""The bank's categories: Basel's, and its own, each filed under one of Basel's. And what makes a cell."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from schemas.basel import ALL, LINES, TYPES
from schemas.cell import Cell
from schemas.faults import printable, quoted
from schemas.sections import Section, listed, suggestion

AxisName = Literal["business_line", "event_type"]
AXES: tuple[AxisName, ...] = ("business_line", "event_type")
MOST_CHARACTERS = 100
_MOST_NAMES = 200


@dataclass(frozen=True, eq=False)
class CategoryAxis:
    """The lines, or the types. `own` gives each of the bank's names its Basel code, and `basel` each code its title."""

    own: Mapping[str, str]
    basel: Mapping[str, str]

    @cached_property
    def names(self) -> list[str]:
        """In Basel's order, own names before their code. The order of declaring them moves no simulated figure."""
        codes = list(self.basel)
        return sorted({*self.own, *codes}, key=lambda name: (codes.index(self.basel_of(name)), name in codes, name))

    def basel_of(self, name: str) -> str:
        return self.own.get(name, name)

    def title(self, name: str) -> str:
        return self.basel.get(name, name)

    def under(self, label: str) -> list[str]:
        """The names that a table's label speaks for: itself, and for a Basel category the bank's own under it."""
        return [name for name in self.names if label in (name, self.basel_of(name))]

    def shown(self, used: Collection[str]) -> list[str]:
        """The rows or columns of a matrix: those in use, and the empty ones that a reader expects."""
        expected = self.own or [code for code in self.basel if code not in ("CI", ALL)]
        if set(used) == {ALL}:
            return [ALL]
        return [name for name in self.names if name in used or name in expected]


def _declared(basel: Mapping[str, str], own: dict[str, str]) -> dict[str, str]:
    if len(own) > _MOST_NAMES:
        raise ValueError(f"These are {len(own):,} names, and the most is {_MOST_NAMES}. Join some with `labels`.")
    spellings = Counter(name.casefold() for name in own)
    for name in own:
        if not name or name != name.strip() or printable(name) != name or "\n" in name or len(name) > MOST_CHARACTERS:
            raise ValueError(
                f"{quoted(name)} cannot be a name. Write up to {MOST_CHARACTERS} characters on one line, with no "
                "space at either end."
            )
        if spellings[name.casefold()] > 1:
            raise ValueError(f"{quoted(name)} is declared twice, in upper and lower case. Keep one.")
    return {name: _basel_code(name, target, basel) for name, target in own.items()}


def _basel_code(name: str, target: str, basel: Mapping[str, str]) -> str:
    codes = {text.casefold(): code for code, title in basel.items() if code != ALL for text in (code, title)}
    code = codes.get(target.strip().casefold())
    if code is None:
        known = list(dict.fromkeys(codes.values()))
        raise ValueError(
            f"{quoted(name)} is filed under {quoted(target)}, which is not one of Basel's {', '.join(known)}."
            f"{suggestion(target, known) or ' Give it one of those.'}"
        )
    if name in basel and name != code:
        raise ValueError(
            f"{quoted(name)} is the code of {basel[name]}, so it cannot be filed under {code}. Declare another name, "
            "and lead the file's label to that with `labels`."
        )
    return code


class Taxonomy(Section):
    """`by` are the axes that make a cell. On an axis that it leaves out, every cell has the name ALL."""

    lines: Annotated[dict[str, str], AfterValidator(partial(_declared, LINES))] = {}
    types: Annotated[dict[str, str], AfterValidator(partial(_declared, TYPES))] = {}
    by: Annotated[list[AxisName], BeforeValidator(listed)] = list(AXES)

    @cached_property
    def line_axis(self) -> CategoryAxis:
        return CategoryAxis(self.lines, LINES)

    @cached_property
    def type_axis(self) -> CategoryAxis:
        return CategoryAxis(self.types, TYPES)

    def axis(self, name: str) -> CategoryAxis:
        return self.line_axis if name == "business_line" else self.type_axis

    @cached_property
    def every_cell(self) -> list[Cell]:
        """The whole matrix, line by line, whatever makes a cell."""
        return [Cell(line, event_type) for line in self.line_axis.names for event_type in self.type_axis.names]

    @cached_property
    def cells_by_name(self) -> dict[str, Cell]:
        """The cells that can be modelled."""
        return {str(cell): cell for cell in self.every_cell if cell == self.cell_of(cell)}

    def cell_of(self, place: Cell) -> Cell:
        """The cell that holds a place in the matrix."""
        line = place.line if "business_line" in self.by else ALL
        event_type = place.type if "event_type" in self.by else ALL
        return Cell(line, event_type)

    def matrix_of(self, cells: Collection[Cell]) -> tuple[list[str], list[str]]:
        """The lines and the types of the matrix that shows these cells."""
        lines = self.line_axis.shown({cell.line for cell in cells})
        return lines, self.type_axis.shown({cell.type for cell in cells})

    def not_a_cell(self, name: str, scenarios: Collection[str] = ()) -> str:
        """Why a name is no cell's, and what may have been meant."""
        places = {str(place): place for place in self.every_cell}
        if name in places:
            meant = quoted(self.cell_of(places[name]))
            return f"{quoted(name)} is only a part of the cell {meant}, as taxonomy.by is {self.by}. Name that cell."
        nor = ", nor a separate scenario" if scenarios else ""
        nearest = suggestion(name, [*self.cells_by_name, *scenarios])
        return f'{quoted(name)} is not a cell, which is written "line/type"{nor}.{nearest}'

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, count in Counter(map(str, self.every_cell)).items():
            if count > 1:
                raise ValueError(f"Two cells would be called {quoted(name)}. Take the slash out of one of the names.")
        return self
