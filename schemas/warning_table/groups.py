"""Warnings about a group and its entities."""

from schemas.warning_table.entry import by_table, on_floor, on_model

CODES = {
    "entity_without_losses": on_model(
        "An entity has no loss to model, so only its floor stands for its risk",
        remedy="Check that the export holds the entity's losses. If it has had none, give it scenarios.",
    ),
    "entity_tail_from_group": on_model(
        "An entity's capital is low because the rest of its group has a light tail",
        remedy="Judge whether its largest possible losses are like the group's. If they are not, give it scenarios.",
    ),
    "entity_start_assumed": on_model(
        "No start is set, so an entity's losses are counted from the year of its first",
        remedy="Set losses.start to the day from which the group has recorded losses. Give an entity that began later "
        "a start in its own section.",
    ),
    "entity_records_less": on_model(
        "An entity has recorded losses for less time than its group, or from a higher amount",
        remedy="Add its missing losses to the export. If they are not known, give the group a losses.start and a "
        "losses.threshold that every entity meets, or a scenario for them.",
    ),
    "event_spans_entities": on_model(
        "Rows of several entities share an id, and are added up to one event of the group",
        remedy="Nothing is wrong if they are parts of one event. If each entity numbers its own events, put the "
        "entity's name before each id.",
    ),
    "no_consolidated_accounts": on_floor(
        "The group has no gross income of its own, and that of its entities is not added up",
        remedy="Add the consolidated figures, net of what the entities pay each other, in rows with an empty entity.",
    ),
    "no_entity_accounts": on_floor(
        "An entity has no gross income of its own",
        remedy="Add rows that name the entity. Those of an entity with subsidiaries are its sub-group's, consolidated.",
    ),
    "entity_currency_assumed": by_table(
        "An entity's rows name no currency, so they are taken to be in the group's",
        remedy="Give the rows a currency column.",
    ),
    "entity_scenario_blended": on_model(
        "One entity's scenario takes the place of losses of the whole group",
        remedy="Empty its weight, so that it adds to the losses. If it stands for the whole group, empty its entity.",
    ),
    "entity_policy_not_counted": on_model(
        "An entity's insurance policy lowers its own capital, and not the group's",
        remedy="If the policy covers all the group's losses in its cells, give it a second time with no entity.",
    ),
    "group_inputs_not_used": on_model(
        "Some of the group's model describes the group alone, and is no part of an entity's",
        remedy="Judge whether the entity bears those risks too. If so, give it scenarios or policies of its own.",
    ),
}
