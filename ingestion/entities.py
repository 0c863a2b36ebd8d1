"""The column `entity` of a group's tables. A row that leaves it empty is the whole group's."""

from collections.abc import Collection, Mapping

import pandas as pd

from ingestion.scenario_names import with_canonical_names
from opcap.notices import Notice
from schemas.config import Config
from schemas.entity_config import not_declared
from schemas.faults import Fault, InputError, quoted, row_faults, toml_text
from schemas.sections import columns_setting
from schemas.tables import ACCOUNTS, ENTITY


def entities_of(rows: pd.DataFrame) -> pd.Series:
    """Each row's entity. A ledger may call its column "legal entity", which is read as `legal_vehicle`."""
    for column in (ENTITY, "legal_vehicle"):
        if column in rows:
            return rows[column]
    return pd.Series(None, rows.index, "str")


def rows_of(rows: pd.DataFrame, entities: Collection[str]) -> pd.DataFrame:
    return rows[entities_of(rows).isin(entities)].reset_index(drop=True)


def require_declared_entities(frames: Mapping[str, pd.DataFrame], config: Config) -> None:
    """Raises InputError for each row that names an unknown entity, and for each loss that names none."""
    if not config.entities:
        return
    faults = _losses_without_entity(frames["losses"], config) if "losses" in frames else []
    for table, rows in frames.items():
        names = entities_of(rows)
        unknown = names.notna() & ~names.isin(list(config.entities))
        problems = {name: _undeclared(name, table, config) for name in names[unknown].unique()}
        faults += row_faults(rows[unknown], ENTITY, [problems[name] for name in names[unknown]])
    if faults:
        raise InputError(faults)


def _losses_without_entity(rows: pd.DataFrame, config: Config) -> list[Fault]:
    missing = entities_of(rows).isna()
    if not missing.all():
        return row_faults(rows[missing], ENTITY, "It is empty, and every loss of a group needs its entity. Fill it in.")
    problem = (
        "No column says which entity bore each loss. Add a column `entity`, or name it "
        f"{columns_setting('losses', config.losses, entity='…')}"
    )
    return [Fault(str(rows["source_file"].iloc[0]), problem)]


def _undeclared(name: str, table: str, config: Config) -> str:
    advice = f"Correct it, or add the line [entities.{toml_text(name)}] to opcap.toml."
    if table != "losses":
        advice += " Leave it empty in a row of the whole group."
    return f"{not_declared(name, config.entities)} {advice}"


def group_tables(frames: Mapping[str, pd.DataFrame], config: Config) -> dict[str, pd.DataFrame]:
    """The tables of the group's own figures. Its accounts are the consolidated rows, and never its entities' sum."""
    if not config.entities:
        return dict(frames)
    tables = {name: _consolidated(rows) if name in ACCOUNTS else rows for name, rows in frames.items()}
    return {name: rows for name, rows in tables.items() if len(rows)}


def _consolidated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[entities_of(rows).isna()].drop(columns=ENTITY, errors="ignore").reset_index(drop=True)


def group_notices(frames: Mapping[str, pd.DataFrame], config: Config) -> list[Notice]:
    """Where the group's figures go without something that only its entities have."""
    if not config.entities:
        return []
    notices = []
    for name, figure in ACCOUNTS.items():
        if name in frames and entities_of(frames[name]).notna().all():
            message = (
                f"Every row of {name}.file names an entity, so the group has no {figure}. The entities' accounts are "
                "not added up, as that would count what they pay each other."
            )
            notices.append(Notice("no_consolidated_accounts" if name == "income" else f"{name}_not_computed", message))
    if insured := dict.fromkeys(policy.entity for policy in config.insurance if policy.entity):
        message = (
            f"The policies of {', '.join(map(quoted, insured))} cover only a part of the group's losses, so each "
            "lowers the capital of its own entity alone."
        )
        notices.append(Notice("entity_policy_not_counted", message))
    if "scenarios" in frames:
        notices += blended_scenario_notices(frames["scenarios"], owner=None)
    return notices


def blended_scenario_notices(scenarios: pd.DataFrame, owner: str | None) -> list[Notice]:
    """For the scenarios of a group, or of the sub-group of `owner`."""
    if "weight" not in scenarios:
        return []
    entities = entities_of(scenarios)
    of_others = entities[scenarios["weight"].notna() & entities.notna() & (entities != owner)]
    if of_others.empty:
        return []
    message = (
        f"A scenario of {', '.join(map(quoted, of_others.unique()))} has a weight, so it takes the place of the other "
        "entities' losses in its cell too. If it describes one entity only, capital is understated."
    )
    return [Notice("entity_scenario_blended", message)]


def with_scenarios_apart(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """As `with_canonical_names`. Two entities' rows are never one scenario: a name that they share gets the entity."""
    if ENTITY not in rows:
        return with_canonical_names(rows)
    parts = [with_canonical_names(own) for _, own in rows.groupby(ENTITY, dropna=False, observed=True)]
    rows = pd.concat([frame for frame, _ in parts]).sort_index()
    notices = [notice for _, own in parts for notice in own]

    names = rows["scenario"] if "scenario" in rows else pd.Series(None, rows.index, "str")
    is_statement = rows["loss"].notna() if "loss" in rows else False  # any other row is a scenario by itself
    names = names.mask(names.isna() & is_statement, "unnamed")
    entities = rows[ENTITY].astype("str")
    is_shared = entities.fillna("").groupby(names).transform("nunique") > 1
    to_rename = is_shared & entities.notna()
    if not to_rename.any():
        return rows, notices
    return rows.assign(scenario=(names + " (" + entities + ")").where(to_rename, rows.get("scenario"))), notices
