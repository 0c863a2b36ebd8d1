"""What holds for a whole sheet: its decimal mark, its order of day and month, its unit."""

import numpy as np

from ingestion.reading.notation.amounts import NumberColumn
from ingestion.reading.notation.dates import DateColumn, possible_orders
from ingestion.reading.notation.units import UnitLabel, hides_a_scale, split_unit, unexplained, units_named
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from opcap.notices import Notice
from schemas.faults import Fault, InputError, quoted, refusal
from schemas.sections import ReadingConfig


def decimal_mark(
    sheet: Sheet, position: int, columns: dict[int, NumberColumn], options: ReadingConfig, section: str
) -> str:
    """A column's own evidence settles it; else that of the sheet's other numbers; else it is a question."""
    own = columns[position]
    if options.decimal:
        return options.decimal
    counts = {mark: int(own.evidence[mark].sum()) for mark in ".,"}
    if not own.doubtful.any():
        return max(counts, key=lambda mark: counts[mark])  # rows of the other convention become faults
    shown = [mark for mark in ".," if counts[mark]] or [
        mark for mark in ".," if any(each.evidence[mark].any() for each in columns.values())
    ]
    if len(shown) == 1:
        return shown[0]
    row = int(own.doubtful.argmax())
    problem = (
        f"{quoted(sheet.columns[position][row])} is ambiguous: its mark may group thousands or start the "
        f'decimals, and the file does not settle which. Set {section}.decimal to "." or ",".'
    )
    raise InputError([Fault(sheet.source, problem, int(sheet.rows[row]), sheet.headers[position])])


def date_order(sheet: Sheet, columns: dict[int, DateColumn], options: ReadingConfig, section: str) -> str:
    if options.date_order:
        return options.date_order
    orders, example = possible_orders(list(columns.values()))
    if len(orders) != 1:
        if orders:
            cause = f"Dates such as {example} are ambiguous, and no other date settles them"
        else:
            cause = f"The dates {example} are in different orders"
        choices = " or ".join(f'"{order}"' for order in orders or ("day_first", "month_first"))
        raise refusal(sheet.source, f"{cause}. Set {section}.date_order to {choices}.")
    for position, column in columns.items():
        # Excel converts the dates that it can read the wrong way round, and leaves the others as text.
        typed = sheet.columns[position].typed & sheet.columns[position].filled
        if "by order" in column.forms and typed.sum() > 2:
            days = column.read(orders[0])[typed].astype("datetime64[D]")
            if (days - days.astype("datetime64[M]") < np.timedelta64(12, "D")).all():
                raise refusal(
                    sheet.source,
                    f"{quoted(sheet.headers[position])} mixes text with real dates that all fall on days 1 to 12: "
                    f"the spreadsheet may have swapped day and month. Check them, then set {section}.date_order.",
                )
    return orders[0]


def money_units(
    sheet: Sheet, headers: dict[int, UnitLabel], vocabulary: Vocabulary, notices: list[Notice]
) -> dict[int, float]:
    """The config's unit, else each header's. A unit named anywhere else is a question."""
    section = vocabulary.table.name
    named = {position: found.unit for position, found in headers.items() if found.unit}
    if unit := vocabulary.options.unit:
        if other := [position for position in named if named[position] != unit]:
            message = (
                f"{sheet.source}: the header {quoted(sheet.headers[other[0]])} names a unit, but "
                f"{section}.unit, {unit:g}, is used in its place."
            )
            notices.append(Notice("unit_overridden", message))
        return dict.fromkeys(headers, unit)
    for position, found in headers.items():
        notices += _check_header(sheet, sheet.headers[position], found, vocabulary)
        if named and not found.unit and sheet.columns[position].matching("[1-9]").any():
            raise refusal(
                sheet.source,
                f"{quoted(sheet.headers[next(iter(named))])} names a unit and {quoted(sheet.headers[position])} "
                f"does not. Put the unit in each header. Or, if it is the same: {_set_unit(section)}",
            )
    for remark in [*sheet.remarks, sheet.layout.get("sheet", "")] if headers else ():
        found = split_unit(remark)
        if found.unclear or (found.unit and found.unit not in named.values()):
            raise refusal(
                sheet.source, f"The text {quoted(remark)} seems to name a unit for the amounts. {_set_unit(section)}"
            )
    return {position: found.unit or 1.0 for position, found in headers.items()}


def _check_header(sheet: Sheet, header: str, found: UnitLabel, vocabulary: Vocabulary) -> list[Notice]:
    """A header that the user mapped may give its scale in any words. The name of a desk is free text."""
    remedy = _set_unit(vocabulary.table.name)
    is_a_name = vocabulary.table.others_are_money and not found.currency
    is_known = any(name in vocabulary.clear or name in vocabulary.vague for name in vocabulary.names(header))
    if found.unclear or (not is_a_name and not is_known and hides_a_scale(header)):
        raise refusal(sheet.source, f"The unit of {quoted(header)} is unclear. {remedy}")
    if is_a_name or is_known or not (unknown := unexplained(header)):
        return []
    message = (
        f"{sheet.source}: {quoted(' '.join(unknown))} in the header {quoted(header)} is not known as a unit, so the "
        f"amounts are taken as they stand. {remedy}"
    )
    return [Notice("unit_assumed", message)]


def check_unit_columns(sheet: Sheet, spare: list[int], units: dict[int, float], vocabulary: Vocabulary) -> list[Notice]:
    """A column of units is a question, unless it agrees with the `units` that the amounts were read in."""
    section = vocabulary.table.name
    notices = []
    for position in spare if units else ():
        named = units_named(sheet.columns[position])
        scales = {marked.unit or 1.0 for marked in named.values()}
        if not named or (len(scales) == 1 and scales <= set(units.values())):
            continue
        column = quoted(sheet.headers[position] or position + 1)
        finding = f"Column {column} seems to name the unit of the amounts: {', '.join(map(quoted, named))}."
        if vocabulary.options.unit:
            message = f"{sheet.source}: {finding} {section}.unit, {vocabulary.options.unit:g}, is used in its place."
            notices.append(Notice("unit_overridden", message))
        elif len(scales) > 1:
            raise refusal(
                sheet.source,
                f"{finding} Give all amounts in one unit, and remove the column. If it means something else, "
                f"set {section}.unit = 1.",
            )
        else:
            raise refusal(sheet.source, f"{finding} {_set_unit(section)}")
    return notices


def _set_unit(section: str) -> str:
    return f"Set {section}.unit: 1_000 for thousands, 1_000_000 for millions, or 1."
