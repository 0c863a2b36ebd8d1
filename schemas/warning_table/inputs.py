"""Warnings about the inputs: what was observed, how the files were read, and how rows became events."""

from schemas.warning_table.entry import by_table, for_information, on_model

OBSERVATION = {
    "as_of_in_future": on_model(
        "The as-of date has not come yet, so days to come count as days without a loss",
        remedy="Set as_of, or give --as-of, to the last day that the export covers.",
    ),
    "losses_stop_early": on_model(
        "The losses stop well before the as-of date, which may understate capital",
        remedy="Export the losses again up to the as-of date, or move as_of back to the last day that the export "
        'covers. A scheduled run refuses such losses, unless schedule.stale_losses = "flag".',
    ),
    "period_starts_late": on_model(
        "The export seems to start after the assumed start, which may understate capital",
        remedy="If recording began later, set losses.start, or the cell's own start, to the day that the message "
        "gives. Otherwise export the missing time.",
    ),
    "period_without_losses": on_model(
        "A stretch of the period has no rows, which may understate capital",
        remedy="Export the missing time. If losses were not recorded then, leave it out with losses.gaps, or the "
        "cell's own gaps, as the message shows.",
    ),
    "sparse_early_years": on_model(
        "Early years have far too few losses, which may understate capital",
        remedy="If collection was only starting in those years, set losses.start, or the cell's own start, to the day "
        "that the message gives.",
    ),
    "last_year_incomplete": on_model(
        "The last year looks incomplete, which may understate capital",
        remedy="Check whether that year's losses are all reported. If they are not, export them again, or leave "
        "the year out with losses.gaps.",
    ),
    "reporting_lag": on_model(
        "Losses are recorded long after they occur, so the last years lack some, which may understate capital",
        remedy="Give each loss its accounting_date, and place it by that. If the export cannot, leave the thin months "
        "out with losses.gaps, as the message shows.",
    ),
    "reporting_lag_allowed_for": for_information(
        "The first or the last years lack losses because of the reporting lag, and count for less than a year",
        remedy="To have whole years, place losses by their accounting_date, and export all that were booked in the "
        "period, whenever they occurred.",
    ),
    "early_postings": on_model(
        "An event began before the window, and has postings inside it",
        remedy="Check the events that the message names. To count the whole of an event, start the window before it "
        "with losses.start or losses.years; to place each posting by the day it was booked, set "
        'losses.date_basis = "accounting_date".',
    ),
    "period_left_out": on_model(
        "A part of the period is left out by choice, with its losses",
        remedy="Check that losses really were not recorded in that time. If they were, take it out of losses.gaps, or "
        "the cell's own gaps.",
    ),
    "threshold_doubtful": on_model(
        "The threshold does not agree with the losses",
        remedy="Find out from what amount the losses are really recorded, and set the threshold that the message "
        "names to it.",
    ),
    "threshold_assumed": on_model(
        "No threshold is set, so one is taken from the losses",
        remedy="Set losses.threshold to the amount from which the bank records losses.",
    ),
    "external_threshold_assumed": on_model(
        "No threshold is set for the external losses, so one is taken from them",
        remedy="Set external.threshold to the amount from which the source records losses.",
    ),
    "stated_threshold": on_model(
        "Stated parameters may not match the loss threshold",
        remedy="If the stated frequency counts only recorded losses, set the cell's own threshold to the amount from "
        "which they are recorded. If it counts all losses, set that threshold to 0.",
    ),
}


READING = {
    "rows_set_aside": on_model(
        "Bad rows are set aside, and carry no capital",
        remedy='Correct the rows in the file. To have them listed as faults, set losses.bad_rows = "stop" and run '
        "opcap validate.",
    ),
    "column_may_change_amounts": by_table(
        "The values of an unused column suggest that some amounts should not count as they do",
        remedy="Give the column the role that the message names, in losses.columns. If it changes no amount, list it "
        "in the table's section, as in losses.ignore.",
    ),
    "ids_doubtful": on_model(
        "Some ids look damaged or left out, so rows may be added up or kept apart wrongly",
        remedy="Export the file again with an id on every row, written as text, and do not save it from a spreadsheet.",
    ),
    "total_mismatch": by_table(
        "A file's own total is not the sum of its rows",
        remedy="Check that the export is whole, and that its unit and decimal mark are read rightly. If the total is "
        "merely out of date, correct it or remove its row.",
    ),
    "possible_totals": by_table(
        "Some rows look like totals, but count as losses",
        remedy="Look at the rows that the message lists, and remove any that is a total.",
    ),
    "totals_assumed": by_table(
        "Some rows are the sum of others, and are left out as totals",
        remedy="Look at the rows that the message lists. If one is a loss, give it a date and an event_id of its own.",
    ),
    "unit_assumed": by_table(
        "A word in a header is not known as a unit, so amounts are taken as they stand",
        remedy="Set unit in the table's section: losses.unit = 1_000 for losses in thousands, or 1 to confirm whole "
        "units.",
    ),
    "uncomputed_formulas": by_table(
        "A workbook's formulas have no stored value, and are not read",
        remedy="Open the workbook in Excel or LibreOffice, recalculate it and save it; or paste its values.",
    ),
    "error_cells": by_table(
        "A workbook's cells with errors count as empty",
        remedy="Correct the cells that the message lists, and save the workbook.",
    ),
    "sheet_not_read": by_table(
        "A sheet of a workbook is not read",
        remedy="If the sheet holds rows of the table, mend what the message says of it. Name the sheets to read in "
        "the table's section, as in losses.sheets.",
    ),
    "rate_implausible": on_model(
        "An exchange rate lies outside the range that the currency is known to have had",
        remedy="Check the worked conversion that opcap validate shows. If the rates run the other way, set "
        "rates.quote; for one series, say what it is in rates.labels.",
    ),
    "rate_stale": on_model(
        "An amount is converted at an old rate, as the rates have a gap or stop early",
        remedy="Add the missing rates to rates.file.",
    ),
    "index_implausible": on_model(
        "The price index may not be what it is read as",
        remedy="Check the factors that opcap validate shows. Give one index on one base, or yearly changes with "
        'price_index.kind = "percent".',
    ),
    "index_year_partial": for_information(
        "A year's level of prices is the mean of only some of its months",
        remedy="Add the missing months when they are published.",
    ),
    "column_not_used": by_table(
        "A column that may matter is not used",
        remedy="If the column matters, give it a role in the table's section, as in losses.columns. If it holds a "
        "year's accounts, give it its year, as in income.labels; if it does not matter, list it in ignore.",
    ),
    "role_inferred": by_table(
        "A column's role is inferred from its values",
        remedy="Check that the column holds what the message says. Then confirm or correct its role in the table's "
        "section, as in losses.columns.",
    ),
    "unit_overridden": by_table(
        "The config's unit is used in place of a header's",
        remedy="Check which unit is right. If it is the file's, correct or remove unit in the table's section, as in "
        "losses.unit.",
    ),
    "short_rows": by_table(
        "Some rows have fewer fields than the rest",
        remedy="Check that the file was not cut short, and that no row has lost a delimiter. If the last columns of "
        "those rows are truly empty, nothing is wrong.",
    ),
    "two_digit_years": by_table(
        "Dates with two-digit years are read in an assumed order",
        remedy="Check the reading that the message gives. If it is wrong, write the years with four digits, or set "
        "the order of day, month and year in the table's section, as in losses.date_order.",
    ),
    "dates_from_1904": by_table(
        "A workbook's dates are counted from 1904",
        remedy="Compare a few dates with their source. If the numbers were pasted from a workbook that counts from "
        "1900, subtract 1462 from each.",
    ),
    "dated_by_year": by_table(
        "Some rows give only a year, and are placed on its last day",
        remedy="Give those rows their dates if the period starts or ends within their year. Otherwise they already "
        "count in the right year.",
    ),
    "fiscal_years": by_table(
        "A fiscal year counts as the calendar year in which it ends",
        remedy="Check the year that the message gives. If it is wrong, give losses their dates, and give each year of "
        "the accounts its number in the table's section, as in income.labels.",
    ),
    "year_ends_differ": by_table(
        "The years end in different months, yet each counts as whole",
        remedy="Remove any figures that cover only part of a year. If the bank's year ends in another month than the "
        "config says, correct year_end.",
    ),
    "year_is_empty": by_table(
        "A year has no figures, and is left out",
        remedy="Fill in the year's figures once it has closed. Until then the earlier years are used.",
    ),
    "losses_negative": by_table(
        "Every amount is negative, and is taken for a loss",
        remedy='If the ledger books losses as negative amounts, confirm it with losses.sign = "negative".',
    ),
    "recoveries_negative": by_table(
        "Every recovery is negative, and is taken to lower its loss",
        remedy="Check that the negative amounts are money that came back. Written as positive amounts, they give the "
        "same figure with no warning.",
    ),
    "repeated_file": by_table(
        "A file repeats another, and is counted once",
        remedy="Take the copy out of losses.files. If it was meant to hold other losses, export it again.",
    ),
    "encoding_assumed": by_table(
        "A file is not UTF-8, and is read as Windows-1252",
        remedy="If accented names look wrong, set the encoding in the table's section, as in losses.encoding, or save "
        "the file as UTF-8.",
    ),
}


EVENTS = {
    "many_rows_merged": on_model(
        "Unusually many rows share an id, and are added up",
        remedy="Check that the column read as event_id names one event, and that no id is reused or a placeholder. If "
        'it is no event id, add event_id = "" to losses.columns.',
    ),
    "identical_rows": on_model(
        "Some rows repeat an earlier one",
        remedy='If the rows are duplicates, set losses.duplicates = "drop"; if they are separate losses, set it to '
        '"keep". The message says which was done.',
    ),
    "similar_rows": on_model(
        "Some rows differ only in columns that are not used, and each counts",
        remedy="Compare the rows that the message names, and remove any that is a duplicate.",
    ),
    "rows_may_count_twice": on_model(
        "An event's rows look like totals to date, or like a provision and its payment, and are added up",
        remedy='Set losses.amounts to "totals_to_date" if a later row replaces the earlier one, or to "postings" if it '
        "adds to it. Mark provisions and their payments in a column kind.",
    ),
    "totals_in_file_order": on_model(
        "Some totals to date have one date, so the order of the rows decides which counts",
        remedy="Name the column that dates each total in losses.columns.snapshot_date.",
    ),
    "event_partly_rejected": on_model(
        "Only some rows of an event are rejected or cancelled, and the others count",
        remedy="Check the events that the message names. To leave one out whole, give all of its rows that status.",
    ),
    "net_loss_disagrees": on_model(
        "The net loss is not the gross loss less the recoveries",
        remedy="Correct the recoveries, which count as they are stated, or the net loss.",
    ),
    "rows_of_many_events": on_model(
        "Some rows stand for many events, each of which is given an equal part",
        remedy="Give any large loss among those events its own row.",
    ),
    "not_valued_at_booking": on_model(
        "A stored run lacks the rates or prices of its accounting dates, so other dates are used",
        remedy="Add the missing years to the rates or the price index, and run again from the files.",
    ),
    "recovery_type_missing": on_model(
        "Some recoveries have no type, and are netted as not from insurance",
        remedy="Fill in recovery_type for those rows, above all where an insurer paid. Beside a net_loss, "
        "give a column insurance_recovery.",
    ),
    "event_in_several_files": on_model(
        "An event stands in several files, and its rows are added up",
        remedy="If one file is a later export of another, give that one alone. If the files use the same ids for "
        "different events, make the ids distinct.",
    ),
    "root_is_an_event": on_model(
        "A root id is also an event's own id, and the two are added up",
        remedy="Check that those rows belong to one event. If roots and events are numbered separately, give the "
        "roots a prefix so that no number is both.",
    ),
    "event_spans_cells": on_model(
        "An event spans several cells, and counts in the one that bears most of it",
        remedy="Check the business line and event type of those events' rows. If the rows are separate losses, give "
        "each an event_id of its own and no shared root.",
    ),
    "gain_may_be_reversal": on_model(
        "A negative amount is left out as a gain, though it may reverse a loss",
        remedy='If the amount reverses a loss, give both rows one event_id. If it is a gain, write "gain" in a column '
        "named kind.",
    ),
    "recovery_above_loss": on_model(
        "Some events recovered more than they lost, and are left out",
        remedy="Check those events for a recovery that is entered twice, is in another unit, or belongs to another "
        "event.",
    ),
    "recovery_without_loss": on_model(
        "A recovery has no loss, and is left out",
        remedy="Give it the event_id of the loss that it belongs to, or fill in its gross loss. Nothing is wrong if "
        "the loss is older than the export.",
    ),
    "after_as_of": on_model(
        "Rows dated after the as-of date are left out",
        remedy="Nothing is wrong if you are computing an earlier date. Otherwise move as_of forward, or correct the "
        "rows' dates.",
    ),
}
