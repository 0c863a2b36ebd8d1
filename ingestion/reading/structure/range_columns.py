"""The columns of scenarios that are stated as ranges, under the names that workshops give them."""

from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import keyed

# Beside another form of scenario these words mean other things, so they are no general synonyms.
_NAMES = keyed(
    {
        "frequency": "probability, annual probability, likelihood, annual frequency, events per year,"
        "frequency per year, loss event frequency",
        "low_loss": "low, loss low, low estimate, lower, lower bound, min, minimum, min loss, minimum loss, best case",
        "likely_loss": "likely, most likely, most likely loss, loss likely, mode",
        "high_loss": "high, loss high, high estimate, upper, upper bound, max, maximum, max loss, maximum loss,"
        "worst case",
    }
)


def range_roles(headers: dict[int, str], assigned: set[str], vocabulary: Vocabulary) -> dict[str, int]:
    """The roles that complete a range, among the spare columns. `headers` are theirs, by position."""
    if "low_loss" not in vocabulary.roles:
        return {}
    settled = assigned | set(vocabulary.options.columns)
    rivals: dict[str, set[int]] = {}
    for position, header in headers.items():
        for name in vocabulary.names(header):
            if name in _NAMES and _NAMES[name] not in settled:
                rivals.setdefault(_NAMES[name], set()).add(position)
    found = {role: min(positions) for role, positions in rivals.items() if len(positions) == 1}
    is_named_range = {"low_loss", "high_loss"} <= assigned
    has_other_form = bool({"loss", "severe_loss"} & assigned)
    is_range = is_named_range or (not has_other_form and {"low_loss", "high_loss"} <= {*assigned, *found})
    return found if is_range else {}
