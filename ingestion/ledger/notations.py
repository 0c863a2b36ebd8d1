"""The ways in which ledgers write a loss, brought to one: a row is a posting of one event.

This happens when the files are read, so a stored table holds postings, and meets no question when it is used again.
"""

import re
from dataclasses import replace

from ingestion.ledger.counts import one_row_an_event
from ingestion.ledger.double_counting import double_counting_notices
from ingestion.ledger.net_amounts import with_recoveries_from_net
from ingestion.ledger.recoveries import with_known_recovery_types
from ingestion.ledger.row_groups import id_numbers, id_numbers_by_entity
from ingestion.ledger.row_kinds import with_kinds_applied
from ingestion.ledger.statuses import with_rejections
from ingestion.ledger.totals_to_date import as_changes
from ingestion.table import ReadTable
from opcap.notices import Notice
from schemas.config import LossesConfig

_BEFORE_INSURANCE = re.compile(r"\bdire[ck]t|(?:before|except|excl\w*) insurance", re.IGNORECASE)


def as_postings(table: ReadTable, options: LossesConfig, *, is_group: bool) -> ReadTable:
    """Raises InputError where the rows could mean two things."""
    are_totals = options.amounts == "totals_to_date"
    rows = with_kinds_applied(table.frame, options)
    rows, of_net = with_recoveries_from_net(rows, _files_net_of_direct_recoveries(table), options)
    rows = with_known_recovery_types(rows, options)
    # An entity's total replaces its own earlier one, and never another entity's.
    event = id_numbers_by_entity(rows) if is_group and are_totals else id_numbers(rows)
    rows, of_statuses = with_rejections(rows, event, are_totals)
    of_amounts: list[Notice] = []
    if are_totals:
        rows, of_amounts = as_changes(rows, event, options)
    elif options.amounts is None and not event.is_unique:
        of_amounts = double_counting_notices(rows, options)
    rows, of_counts = one_row_an_event(rows, options)
    return replace(table, frame=rows, notices=[*table.notices, *of_net, *of_statuses, *of_amounts, *of_counts])


def _files_net_of_direct_recoveries(table: ReadTable) -> set[str]:
    return {
        file["source"]
        for file in table.files
        for column in file["columns"]
        if column["role"] == "net_loss" and _BEFORE_INSURANCE.search(column["header"])
    }
