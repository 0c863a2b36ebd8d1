"""Where an entity's losses were recorded for less time than the group's, or from a higher amount."""

from collections.abc import Iterator
from dataclasses import replace

from ingestion.validation import ValidInputs
from opcap.notices import Notice, amount
from pipeline.entities.currency import Translation
from schemas.faults import quoted, toml_text

_ADVISE_A_KEY = ("period_starts_late", "period_without_losses", "threshold_doubtful")


def recording_notices(group: ValidInputs, name: str, entity: ValidInputs) -> Iterator[Notice]:
    if group.losses is None or entity.losses is None:
        return
    whole, own = group.losses.default_window, entity.losses.default_window
    is_start_stated = entity.config.losses.start or entity.config.losses.years
    if whole.start and own.start and own.start > whole.start and not is_start_stated and len(entity.losses.events):
        message = (
            f"No start is set, so the losses of {quoted(name)} are counted from {own.start}, the year of its first. "
            f"The group's are counted from {whole.start}. If it recorded losses from then too, its frequency is "
            f"overstated: set losses.start = {whole.start}. If not, give its start under {_section(name)}."
        )
        yield Notice("entity_start_assumed", message)

    stated = group.config.entities[name].losses
    shortfalls = []
    if (stated.start or stated.years or stated.gaps) and own.observed_years < whole.observed_years:
        shortfalls.append(f"for {own.observed_years:.1f} of the group's {whole.observed_years:.1f} years")
    threshold = (stated.threshold or 0.0) * Translation(group, name).closing_rate
    if threshold > whole.threshold:
        shortfalls.append(f"from {amount(threshold)} in the group's currency, and not from {amount(whole.threshold)}")
    if shortfalls:
        message = (
            f"{quoted(name)} has recorded its losses {', and '.join(shortfalls)}. The models of the group and of any "
            "parent do not allow for the losses that this leaves out, so their frequencies are understated."
        )
        yield Notice("entity_records_less", message)


def with_advice_for_entity(group: ValidInputs, name: str, entity: ValidInputs) -> ValidInputs:
    """A warning about one entity's losses names a key of [losses], which would change the whole group."""
    advice = f"To change this entity alone, give the key under {_section(name)}."
    notices = [
        replace(notice, message=f"{notice.message} {advice}")
        if notice.code in _ADVISE_A_KEY and notice not in group.notices
        else notice
        for notice in entity.notices
    ]
    return replace(entity, notices=notices)


def _section(name: str) -> str:
    return f"[entities.{toml_text(name)}.losses]"
