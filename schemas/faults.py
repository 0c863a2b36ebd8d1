"""The failures that opcap explains to its user, with no traceback."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

from schemas.plurals import counted

if TYPE_CHECKING:  # every command imports this file, and pandas is slow to load
    import pandas as pd

SHOWN_FAULTS = 20
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Control characters spelt out, so that a user's text cannot drive a terminal."""
    return _CONTROL.sub(lambda found: repr(found.group())[1:-1], str(text))


def quoted(value: object) -> str:
    text = printable(value).replace("\n", "\\n")
    return f'"{text[:77]}…"' if len(text) > 80 else f'"{text}"'


def toml_text(text: str) -> str:
    """The text whole, in quotes, so that it can be pasted into the config."""
    # JSON leaves some control characters as they are. TOML forbids one, and `printable` would respell the others.
    return _CONTROL.sub(lambda found: f"\\u{ord(found.group()):04x}", json.dumps(text, ensure_ascii=False))


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input. `problem` gives the value and what to do about it."""

    source: str
    problem: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.row and f"row {self.row}", self.column) if part)
        return f"{place}: {self.problem}" if place else self.problem


class OpcapError(Exception):
    """A failure that is not the input's fault, such as a busy warehouse."""

    exit_status = 1
    may_pass_later = False


class InputError(OpcapError):
    """Bad input or config, with all its faults."""

    exit_status = 2

    def __init__(self, faults: Sequence[Fault], outcome: str = "Nothing was stored.") -> None:
        super().__init__(tuple(faults), outcome)
        self.faults = tuple(faults)
        self.outcome = outcome

    def listing(self, most: int | None = None) -> str:
        lines = []
        for source, group in groupby(self.faults, key=lambda fault: fault.source):
            faults = list(group)
            rows = len({fault.row for fault in faults})
            count = f"{counted(rows, 'row')} cannot be used." if all(fault.row for fault in faults) else ""
            lines += [f"{source}: {count}".rstrip(), *(f"  {fault}" for fault in faults[:most])]
            if most is not None and len(faults) > most:
                lines.append(f"  … and {len(faults) - most:,} more.")
        return printable("\n".join([*lines, self.outcome]).rstrip())

    def __str__(self) -> str:
        return self.listing(SHOWN_FAULTS)


def refusal(source: str, problem: str) -> InputError:
    return InputError([Fault(source, problem)])


def row_faults(rows: "pd.DataFrame", column: str, problems: str | Sequence[str]) -> list[Fault]:
    """A fault for each of these rows of an input table. `problems` is one text for all, or one for each row."""
    if isinstance(problems, str):
        problems = [problems] * len(rows)
    return [
        Fault(file, problem, int(row), column)
        for file, row, problem in zip(rows["source_file"], rows["source_row"], problems, strict=True)
    ]
