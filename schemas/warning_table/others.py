"""Warnings that do not put the requirement in doubt."""

from schemas.warning_table.entry import for_information, on_other_approach

OTHER_APPROACHES = {
    "basel3_currency_assumed": on_other_approach(
        "Basel III's approach assumes the currency",
        remedy="Set currency. If it is not the preset's, set basel3.rate, or give basel3.buckets and "
        "basel3.loss_threshold in your own currency.",
    ),
    "basel3_sparse_years": on_other_approach(
        "Some years of Basel III's loss component have far too few losses",
        remedy="Export the missing losses. If they were not recorded, leave that time out with basel3.start or "
        "basel3.gaps.",
    ),
    "basel3_follows_model": on_other_approach(
        "A key of the model changes the period or the dates of Basel III's losses",
        remedy="Say when losses were completely recorded, with basel3.start and basel3.gaps. If the message names "
        "losses.date_basis or method, give each row its accounting_date.",
    ),
    "basel3_short_losses": on_other_approach(
        "Basel III's loss component has too few years of losses",
        remedy="Add earlier years of losses if the bank has them. If your supervisor has set a multiplier, give it as "
        "basel3.multiplier.",
    ),
    "basel3_threshold": on_other_approach(
        "Losses are recorded from a higher amount than Basel III asks for",
        remedy="Export the losses from Basel III's threshold up, and lower losses.threshold to match. If your "
        "supervisor allows the higher amount, set basel3.loss_threshold.",
    ),
    "basel3_recomputed": on_other_approach(
        "Basel III's tables are computed afresh, and differ from the stored run",
        remedy="Make a new run, and file from that.",
    ),
    "basel3_exclusion_small": on_other_approach(
        "A loss that is excluded from Basel III is too small for the rules",
        remedy="Check the supervisor's approval, unless the loss is of a divested business. If there is none, clear "
        "the event's mark in the column named excluded.",
    ),
    "basel3_exclusion_recent": on_other_approach(
        "A loss that is excluded from Basel III is too recent for the rules",
        remedy="Check the supervisor's approval, unless the loss is of a divested business. If there is none, clear "
        "the event's mark in the column named excluded.",
    ),
    "basel3_scope_incomplete": on_other_approach(
        "An acquired or divested business lacks the figures of some years",
        remedy="Add the missing years of that business to basel3.file, as zeros if it did not exist.",
    ),
    "basel3_forecasts": on_other_approach(
        "Basel III's accounts hold forecasts, which count only in a bank's first three years",
        remedy="Agree the forecasts with your supervisor. Replace each by the accounts when its year has closed.",
    ),
    "basel3_expense_below_losses": on_other_approach(
        "Basel III's other operating expense is too small to include the year's operational losses",
        remedy="In basel3.file, add to other_operating_expense the operational losses that are booked elsewhere.",
    ),
    "basel3_own_rules": on_other_approach(
        "Basel III's rules differ from the preset's",
        remedy="Check each difference in the message against your supervisor's rules. Remove a key to return to the "
        "preset's value.",
    ),
    "basel3_below_peers": on_other_approach(
        "The losses are far below those of other banks, so some may be missing",
        remedy="Check that the export covers every entity, year and kind of loss. Check the unit of the losses and of "
        "basel3.file too.",
    ),
    "ima_cells_without_exposure": on_other_approach(
        "The internal measurement approach omits cells with no exposure",
        remedy="Add those cells, or their business lines, to exposures.file.",
    ),
    "evt_unit_not_computed": on_other_approach(
        "A unit has no extreme-value figure",
        remedy="Follow the message. Most often too few losses exceed the threshold: lower evt.threshold, or raise "
        "evt.exceedances.",
    ),
    "evt_days_left_out": on_other_approach(
        "Days of profit and loss after the as-of date are left out",
        remedy="Nothing is wrong if you are computing an earlier date. Otherwise move as_of forward.",
    ),
    "evt_days_missing": on_other_approach(
        "Days of profit and loss are missing",
        remedy="Fill in the missing days in evt.file, with 0 where a unit did not trade.",
    ),
}


INFORMATION = {
    "rows_merged": for_information(
        "Rows that share an id are added up to one event",
        remedy="Nothing is wrong if rows with one id are postings of one event. If they are separate losses, give "
        "each an event_id of its own.",
    ),
    "losses_excluded": for_information(
        "Some events are left out of Basel III's loss component, and stay in the model",
        remedy="Nothing is wrong if the column marks exclusions that a supervisor approved. If it means something "
        'else, add excluded = "" to losses.columns.',
    ),
    "allocation_fallback": for_information(
        "Capital is allocated by each cell's own quantile",
        remedy="The total is not affected. For shares by tail contribution, look into the cell whose mean is infinite.",
    ),
    "allocated_above_stand_alone": for_information(
        "The cells need more together than apart, so each is allocated more than it needs alone",
        remedy="Nothing is wrong if tails are very heavy or losses very rare. If the excess is within the simulation's "
        "error, raise dependence.years.",
    ),
    "run_damaged": for_information(
        "An earlier run's files are damaged",
        remedy="Restore the run's folder from a backup, and check it with opcap verify.",
    ),
    "run_missing": for_information(
        "The folder of an earlier run is gone",
        remedy="If the folder was not meant to go, restore it from a backup. The next run lists it again.",
    ),
    "warehouse_not_migrated": for_information(
        "The warehouse could not be rewritten for DuckDB 1.x",
        remedy="Mend the cause that the message gives, or move the table that causes it to another file. The next run "
        "tries again.",
    ),
    "snapshot_restored": for_information(
        "Losses in the warehouse had been changed, and were put back from the files",
        remedy="To change a loss, change its file and run again. Do not edit opcap's tables in the warehouse.",
    ),
    "warehouse_rebuilt": for_information(
        "The warehouse was rebuilt from the stored runs",
        remedy="If you kept tables of your own in the warehouse, recover them from a backup or from the damaged file "
        "that the message names. Then you may delete that file.",
    ),
}
