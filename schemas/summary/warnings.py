"""Warnings as a run stores them."""

from typing import TYPE_CHECKING, Self

from schemas.cell import Cell
from schemas.summary.record import CellName, Record

if TYPE_CHECKING:  # the package opcap brings NumPy with it
    from opcap.notices import Notice


class RunWarning(Record):
    """`cell` is None for the whole bank. `bears_on` is a `WarningImpact`; release 1.0 stored none."""

    code: str
    message: str
    cell: CellName | None = None
    bears_on: str | None = None

    @classmethod
    def of(cls, notice: "Notice", cell: Cell | None = None) -> Self:
        return cls(code=notice.code, message=notice.message, cell=cell)
