"""Labels that are not known may be the bank's own categories: a [taxonomy] block to paste, with guesses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ingestion.reading.words import spelling, words
from schemas.faults import Fault, InputError, printable, quoted, toml_text
from schemas.taxonomy import MOST_CHARACTERS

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
    spellings: dict[tuple[str, str], list[UnknownLabel]] = {}
    for label in dict.fromkeys(labels):  # one declaration serves a name in any case and with any punctuation
        spellings.setdefault((label.kind, spelling(label.text)), []).append(label)
    distinct = list(spellings.values())
    if all(label.misspells for label in labels):
        return ""
    introduction = (
        "If these are the bank's own categories, put this in opcap.toml, or add its lines to the [taxonomy] there. "
        "Give each the Basel category that it files under. opcap uses no guess until you have pasted it."
    )
    lines = [introduction, "", "[taxonomy]", *map(_declaration, distinct[:_MOST_LISTED])]
    if more := len(distinct[_MOST_LISTED:]):
        lines.append(f"# … and {more:,} more")
    return "\n".join([*lines, "", ""])


def _declaration(spellings: list[UnknownLabel]) -> str:
    label, *others = spellings
    if not others:
        return _line_of(label)
    return f"{_line_of(label)}; also read for {', '.join(quoted(other.text) for other in others)}"


def _line_of(label: UnknownLabel) -> str:
    name = " ".join(printable(label.text).split())
    key = f"{label.kind}s.{toml_text(name)}"
    if len(name) > MOST_CHARACTERS:
        return f'# {key} = ""  # left out: it is too long for a name, so lead it to a shorter one with `labels`'
    if label.misspells:
        return f'# {key} = ""  # left out: it looks like a misspelling of {toml_text(label.misspells)}'
    if guess := _guess(label):
        return f'{key} = "{guess}"  # a guess: check it'
    return f'{key} = ""  # fill in one of {", ".join(sorted(_HINTS[label.kind]))}'


def _guess(label: UnknownLabel) -> str | None:
    text = " ".join(words(label.text))
    return next((code for code, hints in _HINTS[label.kind].items() if re.search(rf"\b(?:{hints})", text)), None)
