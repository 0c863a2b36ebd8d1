"""The line of config that gives texts their labels. A section has only one, so it holds the config's own too."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ingestion.reading.words import spelling
from schemas.faults import toml_text
from schemas.sections import ReadingConfig

_MOST_LISTED = 60  # of one column
_TO_FILL_IN = "…"


def labels_to_fill_in(unknown: Mapping[str, Sequence[str]], options: ReadingConfig, section: str) -> str:
    """`unknown` has the texts by the role of their column. A text with several meanings stands under each role."""
    listed = {role: list(dict.fromkeys(texts))[:_MOST_LISTED] for role, texts in unknown.items()}
    uses = Counter(map(spelling, {*options.labels, *listed}))
    for texts in listed.values():
        uses.update({spelling(text) for text in texts})

    general = {text: label for text, label in options.labels.items() if isinstance(label, str)}
    by_role = {role: dict(labels) for role, labels in options.labels.items() if isinstance(labels, dict)}
    for role, texts in listed.items():
        for text in texts:
            if role in by_role or uses[spelling(text)] > 1:
                by_role.setdefault(role, {})[text] = _TO_FILL_IN
            else:
                general[text] = _TO_FILL_IN
    tables = [f"{toml_text(role)} = {{ {', '.join(_pairs(labels))} }}" for role, labels in by_role.items()]
    return f"under [{section}]: labels = {{ {', '.join([*_pairs(general), *tables])} }}"


def _pairs(labels: Mapping[str, str]) -> list[str]:
    return [f"{toml_text(text)} = {toml_text(label)}" for text, label in labels.items()]
