"""Labels that are not known may be the bank's own categories: a [taxonomy] block to paste, with guesses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ingestion.reading.words import words
from schemas.faults import Fault, InputError, printable, toml_text

_MOST_LISTED = 200
# The beginnings of words that hint at a Basel category. The first that fits is the guess.
_HINTS = {
    "line": {
        "RBr": "broker",
        "AM": "wealth|asset|fund|portfolio",
        "AS": "custod|trust|agency|securities serv",
        "PS": "payment|settle|clearing|transaction|cash man",
        "CF": "investment bank|advis|merger|underwrit",
        "TS": "market|trading|treasury|equities|fixed income",
        "RB": "card|retail|consumer|mortgage|branch|personal|private|digital|deposit",
        "CB": "commercial|corporate|sme|business|wholesale|leasing|trade fin|lending",
        "CI": "group|head office|central|support|function",
    },
    "type": {
        "IF": "internal|rogue|insider|unauthori",
        "EF": "fraud|crime|cyber|theft|scam|security",
        "EPWS": "people|staff|employ|hr\\b|health",
        "CPBP": "conduct|legal|complian|regulat|client|mis sell|product|sanction",
        "DPA": "premis|physical|propert|disaster|facilit|natural",
        "BDSF": "system|tech|it\\b|ict\\b|outage|continuity|resilien|infrastr",
        "EDPM": "process|execut|vendor|supplier|third part|outsourc|error|model|data|report",
    },
}


@dataclass(frozen=True)
class UnknownLabel:
    """`kind` is "line" or "type". `misspells` is the known name that it nearly is, if any."""

    kind: str
    text: str
    misspells: str | None


class UnknownLabelsError(InputError):
    """A refusal of a table that has, among its faults, lines or types that are not known."""

    def __init__(self, faults: Sequence[Fault], outcome: str, labels: Sequence[UnknownLabel] = ()) -> None:
        super().__init__(faults, outcome)
        self.labels = tuple(labels)


def taxonomy_advice(labels: Sequence[UnknownLabel]) -> str:
    """Empty unless some label may be a name of the bank's own."""
    distinct = list(dict.fromkeys(labels))
    if all(label.misspells for label in distinct):
        return ""
    introduction = (
        "If these are the bank's own categories, put this in opcap.toml, or add its lines to the [taxonomy] there. "
        "Give each the Basel category that it files under. opcap uses no guess until you have pasted it."
    )
    lines = [introduction, "", "[taxonomy]", *map(_declaration, distinct[:_MOST_LISTED])]
    if more := len(distinct[_MOST_LISTED:]):
        lines.append(f"# … and {more:,} more")
    return "\n".join([*lines, "", ""])


def _declaration(label: UnknownLabel) -> str:
    key = f"{label.kind}s.{toml_text(printable(label.text))}"
    if label.misspells:
        return f'# {key} = ""  # left out: it looks like a misspelling of {toml_text(label.misspells)}'
    if guess := _guess(label):
        return f'{key} = "{guess}"  # a guess: check it'
    return f'{key} = ""  # fill in one of {", ".join(sorted(_HINTS[label.kind]))}'


def _guess(label: UnknownLabel) -> str | None:
    text = " ".join(words(label.text))
    return next((code for code, hints in _HINTS[label.kind].items() if re.search(rf"\b(?:{hints})", text)), None)
