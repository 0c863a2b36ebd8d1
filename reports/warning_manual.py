"""Builds docs/warnings.md from the table of warnings: `python -m reports.warning_manual docs/warnings.md`."""

import re
import sys
from pathlib import Path

from schemas.warning_codes import WARNING_CODES, WarningCode, WarningImpact, warning_code

_INTRODUCTION = """\
# Warnings

A warning does not stop a run. It says what opcap assumed, or what may make a figure wrong. Each has a message,
which names the rows, cells or amounts concerned, and a code. Look the code up here. Codes are stable and
messages are not, so a program should test the code.

The capital required is the larger of the model's capital and the floor. The warnings are grouped by which figure
they put in doubt, gravest first. A name such as `losses.threshold` is a key of [the config](config.md). To try a
remedy without editing the config, give the key with `--set`:

    opcap run --set losses.threshold=10_000
"""
_COLOPHON = """\
This page is built from the table in `schemas/warning_table/`. After changing that, run
`python -m reports.warning_manual docs/warnings.md`.
"""
_BY_TABLE = "Whatever the input feeds"
_HEADINGS = {
    WarningImpact.MODEL: "The model's capital",
    WarningImpact.FLOOR: "The floor",
    WarningImpact.CAPITAL_RATIO: "The capital ratio",
    WarningImpact.OTHER_APPROACH: "The other approaches",
    WarningImpact.INFORMATION: "No figure",
}
_PREFACES = {
    _HEADINGS[
        WarningImpact.MODEL
    ]: "These concern the losses, the cells' models, and the steps from those to the total.",
    _HEADINGS[
        WarningImpact.FLOOR
    ]: "The floor is a share of the standardised approach's figure, which rests on income.",
    _BY_TABLE: (
        "These bear on the figure that their input feeds. Losses, rates, the price index, scenarios and external\n"
        "losses feed the model, as do the scores if `adjustments.scorecard` is set. Income feeds the floor. Any\n"
        "other table feeds only its own approach."
    ),
    _HEADINGS[
        WarningImpact.CAPITAL_RATIO
    ]: "This concerns whether the bank holds enough capital, not how much is required.",
    _HEADINGS[WarningImpact.OTHER_APPROACH]: (
        "These approaches are shown for comparison, and do not move the capital required. In the last row,\n"
        "`<approach>` is the approach's key, such as `bia`, `basel3` or `evt`."
    ),
    _HEADINGS[WarningImpact.INFORMATION]: "These are worth knowing, but put no figure in doubt.",
}
_ANY_APPROACH = "<approach>_not_computed"
_TYPED = re.compile(
    r"""
    opcap\ (?:diff|validate|verify)     # a command
    | --[a-z-]+                         # a flag
    | [a-z]\w*[._][\w.]*\w              # a key or a column,
      (?:\ =\ (?:"\w*"|\{.*?\}|\d+\w*))?  # perhaps with its value
    """,
    re.VERBOSE,
)


def manual() -> str:
    """The whole page, as Markdown."""
    entries = WARNING_CODES | {_ANY_APPROACH: warning_code(_ANY_APPROACH)}
    sections = []
    for heading, preface in _PREFACES.items():
        rows = [_row(code, entry) for code, entry in entries.items() if _heading(entry) == heading]
        sections.append(f"## {heading}\n\n{preface}\n\n| Code | Meaning | What to do |\n|---|---|---|\n{''.join(rows)}")
    return "\n".join([_INTRODUCTION, *sections, _COLOPHON])


def _heading(entry: WarningCode) -> str:
    return _BY_TABLE if entry.follows_table else _HEADINGS[entry.impact]


def _row(code: str, entry: WarningCode) -> str:
    remedy = _TYPED.sub(r"`\g<0>`", entry.remedy)
    return f"| `{code}` | {entry.meaning}. | {remedy} |\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the file to write: python -m reports.warning_manual docs/warnings.md")
    Path(sys.argv[1]).write_text(manual(), encoding="utf-8", newline="\n")
