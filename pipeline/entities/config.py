"""An entity's config: the group's, in the entity's currency, without what describes the group alone."""

import pandas as pd

from ingestion.config_file import TomlTable, parse_config
from ingestion.entities import rows_of
from ingestion.ledger.postings import known_dates
from opcap.approaches.basel3 import PRESETS
from pipeline.entities.currency import Translation
from schemas.approach_config import Basel3Rules
from schemas.config import Config
from schemas.entity_config import members
from schemas.faults import toml_text
from schemas.model_config import FrequencyConfig, SeverityConfig

# Their tables name no entity, so their figures are the group's.
_SECTIONS_OF_THE_GROUP = ("entities", "external", "proposal_2001", "ima", "exposures", "scorecard", "evt")
_POLICY_AMOUNTS = ("deductible", "limit", "annual_deductible", "annual_limit")
_BASEL3_AMOUNTS = frozenset({"rate", "buckets", "loss_threshold", "or1_thresholds"})
_BASEL3_FACTS = frozenset({"start", "gaps", "financial_approach"})  # these hold under any preset


def entity_config(translation: Translation) -> Config:
    group = translation.group.config
    name = translation.entity
    own = group.entities[name].model_dump(mode="json", exclude_unset=True)
    keys = group.model_dump(mode="json", exclude_unset=True, exclude={*_SECTIONS_OF_THE_GROUP, "capital_ratio"})

    if _is_yet_to_record(translation):
        del own["losses"]["start"]
    keys |= {"name": name, "currency": translation.currency}
    keys["losses"] = _with_threshold(keys.get("losses", {}), translation) | own.get("losses", {})
    keys["floor"] = keys.get("floor", {}) | own.get("floor", {})
    keys["basel3"] = _basel3(keys.get("basel3", {}), own.get("basel3", {}), translation)
    keys["adjustments"] = keys.get("adjustments", {}) | {"scorecard": False}
    keys["insurance"] = [_policy(each, translation) for each in keys.get("insurance", []) if each.get("entity") == name]
    keys["dependence"] = _dependence(keys.get("dependence", {}))
    keys["cells"] = {
        cell: _cell(section, own.get("losses", {}), translation) for cell, section in keys.get("cells", {}).items()
    }
    return parse_config(_with_fitted_models(keys, translation), f"opcap.toml, [entities.{toml_text(name)}]")


def _is_yet_to_record(translation: Translation) -> bool:
    """As in a backfill to before it joined. A start that would leave out known losses stays, and is refused."""
    group = translation.group
    start = group.config.entities[translation.entity].losses.start
    if start is None or start <= group.as_of or group.losses is None:
        return False
    own = rows_of(group.losses.postings.rows, members(group.config.entities, translation.entity))
    return bool((known_dates(own) > pd.Timestamp(group.as_of)).all())


def stated_for_the_group(group: Config) -> list[str]:
    """The keys that give the group's cells a figure outright, which no entity can take as its own."""
    sections = {"": group, **{f"cells.{toml_text(name)}.": cell for name, cell in group.cells.items()}}
    keys = [
        prefix + model
        for prefix, section in sections.items()
        for model in ("frequency", "severity")
        if getattr(section, model).model_extra
    ]
    provided = [name for name, cell in group.cells.items() if _is_amount(cell.provisioned)]
    return keys + [f"cells.{toml_text(name)}.provisioned" for name in provided]


def _is_amount(provisioned: bool | float | None) -> bool:
    return provisioned is not None and not isinstance(provisioned, bool)


def _with_threshold(section: TomlTable, translation: Translation) -> TomlTable:
    if not section.get("threshold"):
        return section
    return section | {"threshold": translation.of_threshold(section["threshold"])}


def _cell(section: TomlTable, recording: TomlTable, translation: Translation) -> TomlTable:
    """A cell is recorded from no lower an amount, and from no earlier a day, than its entity's own `recording`."""
    section = _with_fitted_models(_with_threshold(section, translation), translation)
    for key, narrower in (("threshold", max), ("start", max), ("years", min)):
        if recording.get(key) is not None:
            own = section.get(key)
            section[key] = recording[key] if own is None else narrower(own, recording[key])
    if _is_amount(section.get("provisioned")):
        return section | {"provisioned": False}
    return section


def _with_fitted_models(section: TomlTable, translation: Translation) -> TomlTable:
    """A family that the group has pinned stays. One with its parameters gives way to a fit of the entity's losses."""
    section = dict(section)
    for name, model in (("frequency", FrequencyConfig), ("severity", SeverityConfig)):
        given = section.get(name, {})
        if given.keys() - model.model_fields.keys():
            section[name] = {key: given[key] for key in given.keys() & model.model_fields.keys()} | {"family": "auto"}
    if tail_start := section.get("severity", {}).get("tail_start"):
        section["severity"] = section["severity"] | {"tail_start": tail_start / translation.closing_rate}
    return section


def _policy(policy: TomlTable, translation: Translation) -> TomlTable:
    """Its amounts are in the group's currency, like all that stands outside [entities]."""
    amounts = {key: policy[key] / translation.closing_rate for key in _POLICY_AMOUNTS if policy.get(key)}
    return policy | amounts | {"entity": None}


def _dependence(section: TomlTable) -> TomlTable:
    """A matrix that names no cells has one correlation throughout, and a size that fits the group alone."""
    matrix = section.get("correlation")
    if not isinstance(matrix, list) or section.get("cells") or not matrix:
        return section
    return section | {"correlation": matrix[0][-1]}


def _basel3(of_group: TomlTable, own: TomlTable, translation: Translation) -> TomlTable:
    """The group's rules hold, unless the entity names another preset. Their amounts hold where they mean the same."""
    group = translation.group.config
    preset = own.get("preset", group.basel3.preset)
    preset_currency = PRESETS[preset].currency
    are_in_preset_currency = group.basel3.rate is not None or group.currency == preset_currency

    dropped: set[str] = set()
    if preset != group.basel3.preset:
        dropped = Basel3Rules.model_fields.keys() - _BASEL3_FACTS
    elif translation.is_needed:
        dropped = {"rate"} if are_in_preset_currency and not _BASEL3_AMOUNTS & own.keys() else set(_BASEL3_AMOUNTS)
    rules = {key: value for key, value in of_group.items() if key not in dropped} | own

    if dropped and translation.currency not in (None, preset_currency) and not _BASEL3_AMOUNTS & own.keys():
        rules["rate"] = translation.closing_price_of(preset_currency)
    return rules
