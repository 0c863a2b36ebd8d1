"""Where a published series has its header, its periods and its figures. The periods may run down or across."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ingestion.reading.grid import TextColumn, TextGrid
from ingestion.reading.notation.amounts import NUMBER_LIKE
from ingestion.reading.structure.inference import most
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import is_blank, key, keyed, words
from ingestion.series.currency_names import quotation_of
from ingestion.series.periods import is_period, part_of_year
from schemas.faults import quoted, refusal
from schemas.sections import suggestion

_HEAD = 120
_GAP = re.compile(r"(?i)[:.…x]+(?: [a-z]+)?|n[/.]?[dc]\.?|bank holiday|no value available|no data")
# Statistical offices mark provisional and estimated figures: "104.2 p", "104.2(e)", "104.2*".
_FLAG = re.compile(r"(?<=\d)(?: +[bdeprsu]{1,3}| ?[(\[][A-Za-z]{1,2}[)\]]|\*+| ?%)$")
_NAMES = keyed(
    {
        "period": "time period, time, tid, ref date",
        "date": "observation date, effective date, valid from, start date, data, dato",
        "year": "rok, år",
        "month": "quarter",
        "figure": "obs value, value, värde, wert, valor, valeur, hodnota, kurz, mid, mid rate, middle rate",
        "quantity": "amount, units, unit, nominal, množství, počet, antal, einheit, per",
        "power": "unit mult",
        "denominator": "currency denom",
        "from": "from currency, source currency, base, base currency, base cur",
        "to": "to currency, target currency, target, quote, quote currency, quote cur",
    }
)


def figure_text(cell: str) -> str:
    """Without its flag; empty for a gap in the series."""
    return "" if is_blank(cell) or _GAP.fullmatch(cell) else _FLAG.sub("", cell)


def is_figure(cell: str) -> bool:
    text = figure_text(cell)
    return bool(re.match(NUMBER_LIKE, text)) and not re.search(r"[A-Z]{3}|\d[-.]\d+[-.]\d|\d-\d", text)


def meaning_of(header: str, vocabulary: Vocabulary) -> str | None:
    """A role of the table, or a key of `_NAMES`. A rate and an index are both a "figure"."""
    role, _ = vocabulary.role(header) or (None, False)
    if role is None and vocabulary.ignores(header):
        return None
    meaning = role or _NAMES.get(key(header))
    if meaning is None and key(header) in ("datum", "fecha"):
        meaning = "date"
    is_given = any(words(given) == words(header) for given in vocabulary.given.values())
    if meaning in vocabulary.options.columns and not is_given:
        return None  # the config gives this role to another column, or to none
    return "figure" if meaning in ("rate", "index") else meaning


def find_series_header(rows: list[list[str]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The header's position among the first rows, or -1; and how sure that is, which is 0 if no series follows."""
    if given := vocabulary.options.header_row:
        return max(min(given, len(rows)) - 1, 0), 1
    for position, row in enumerate(rows):
        if periods_across(row) and any(is_figure(cell) for below in rows[position + 1 :][:5] for cell in below):
            return position, 1 + len(periods_across(row))
        known = _known_names(row, vocabulary)
        if known > 1 and not any(map(is_figure, row)) and not _has_header_below(rows, position):
            return position, 1 + known
        if _is_data(row, vocabulary):
            return _best_header(rows[:position], vocabulary), 1
    return _best_header(rows[:20], vocabulary), 0


def _known_names(row: list[str], vocabulary: Vocabulary) -> int:
    return len({meaning_of(cell, vocabulary) for cell in row if cell} - {None})


def _has_header_below(rows: list[list[str]], position: int) -> bool:
    """ "Unit, Index" may be a line of the title."""
    following = next((row for row in rows[position + 1 :] if any(row)), [])
    return not any(map(is_figure, following)) and not any(map(is_period, following[:1]))


def periods_across(row: list[str]) -> list[int]:
    """The columns that periods head, if this row is such a header."""
    if not row or is_period(row[0]):
        return []
    found = [i for i, cell in enumerate(row) if cell and (is_period(cell) or part_of_year(cell))]
    has_figures = any(is_figure(cell) for i, cell in enumerate(row) if i not in found)
    is_a_span = len(found) == 2 and (row[0].endswith(":") or quotation_of(row[0]))
    return found if len({row[i] for i in found}) > 1 and not has_figures and not is_a_span else []


def _is_data(row: list[str], vocabulary: Vocabulary) -> bool:
    figures = {i for i, cell in enumerate(row) if is_figure(cell)}
    keys = {i for i, cell in enumerate(row) if figures and is_period(cell)}
    if "currency" in vocabulary.roles and figures - keys:
        keys |= {i for i, cell in enumerate(row) if quotation_of(cell)}
    return any(figures - {position} for position in keys)


def _best_header(rows: list[list[str]], vocabulary: Vocabulary) -> int:
    """The fullest row of names. Of equals, the one that is labelled as the title; else the last."""

    def merit(position: int) -> tuple[bool, int, bool, int]:
        row = rows[position]
        names_periods = any(meaning_of(cell, vocabulary) in ("date", "year", "period") for cell in row)
        width = sum(map(bool, row[1:]))
        return names_periods and width > 0, width, key(row[0]) == "title", position

    names = [i for i, row in enumerate(rows) if any(row) and not any(is_period(cell) for cell in row)]
    return max(names, key=merit, default=-1)


def sheets_of(grid: TextGrid, vocabulary: Vocabulary) -> list[Sheet]:
    """The rows under the header. Where the header comes again, perhaps with other currencies, a new sheet starts."""
    if grid.headers is not None:
        return [Sheet(grid.source, grid.headers, grid.columns, np.arange(len(grid)) + 1, grid.layout.copy())]
    head = grid.head(max(_HEAD, vocabulary.options.header_row or 0))
    position, _ = find_series_header(head, vocabulary)
    if position < 0:
        raise refusal(grid.source, "It has no header. Add a first row that names the columns.")
    titles = [" ".join(filter(None, row)) for row in head[:position] if any(row)]
    corner = next((i for i, cell in enumerate(head[position]) if cell), 0)
    corners = grid.columns[corner].text.to_pylist()
    starts = [row for row in range(position, len(grid)) if corners[row] == corners[position]]
    if quotation_of(head[position][corner]) or vocabulary.options.header_row:
        starts = [row for row in starts if grid.row(row) == head[position]]
    ends = [*starts[1:], len(grid)]
    return [replace(_block(grid, start, end), remarks=titles) for start, end in zip(starts, ends, strict=True)]


def _block(grid: TextGrid, header: int, end: int) -> Sheet:
    headers = [" ".join(cell.split()) for cell in grid.row(header)]
    columns = [column.take(slice(header + 1, end)) for column in grid.columns]
    layout = grid.layout.copy()
    layout["header_row"] = header + 1
    overflowing = np.zeros(end - header - 1, bool)
    if grid.widths is not None:
        named = max(i + 1 for i, name in enumerate(headers) if name)
        for column in columns[named:]:
            overflowing |= column.matching(r"^\d")
    sheet = Sheet(grid.source, headers, columns, np.arange(header + 1, end) + 1, layout, overflowing=overflowing)
    return sheet.take(np.logical_or.reduce([column.filled for column in columns]))


@dataclass(frozen=True)
class SeriesColumns:
    """A sheet's columns, by position. With periods `across`, each column of `figures` is headed by its own."""

    figures: list[int]
    across: bool
    period: int | None
    part: int | None  # the month or quarter, beside a column of years
    quantity: int | None
    labels: list[int]  # the other columns of text
    meanings: list[str | None]


def series_columns(sheet: Sheet, vocabulary: Vocabulary) -> SeriesColumns:
    """Raises InputError if the config names a header that is not there."""
    _require_given_headers(sheet, vocabulary)
    meanings = [meaning_of(header, vocabulary) for header in sheet.headers]
    read = [i for i, header in enumerate(sheet.headers) if meanings[i] or not vocabulary.ignores(header)]
    across = [i for i in periods_across(sheet.headers) if i in read]
    left = [i for i in read if sheet.columns[i].filled.any() and i not in across]

    period = None
    if not across or not all(is_period(sheet.headers[i]) for i in across):
        period = _period_column(sheet, left, meanings, vocabulary)
    left = [i for i in left if i != period]
    part = _part_column(sheet, left, meanings) if period is not None and not across else None
    left = [i for i in left if i != part and meanings[i] not in ("date", "year", "period")]

    numeric = [i for i in left if _holds_figures(sheet.columns[i]) and not _numbers_the_rows(sheet, i, meanings)]
    figures = across or _named_figures(sheet, left, numeric, meanings, vocabulary)
    quantity = _quantity_column(sheet, [i for i in numeric if i not in figures], meanings, bool(figures), vocabulary)
    figures = figures or [i for i in numeric if i != quantity]
    labels = [i for i in left if i not in (*numeric, *figures) and sheet.columns[i].matching(r"\pL|[€£$¥]").any()]
    return SeriesColumns(figures, bool(across), period, part, quantity, labels, meanings)


def _require_given_headers(sheet: Sheet, vocabulary: Vocabulary) -> None:
    """`index` may also name one of several series that stand under one another."""
    for role, given in vocabulary.given.items():
        if role != "index" and words(given) not in map(words, sheet.headers):
            raise refusal(
                sheet.source,
                f"{vocabulary.table.name}.columns names {quoted(given)}, but the headers are "
                f"{', '.join(map(quoted, filter(None, sheet.headers)))}.{suggestion(given, sheet.headers)}",
            )


def _named_figures(
    sheet: Sheet, left: list[int], numeric: list[int], meanings: list[str | None], vocabulary: Vocabulary
) -> list[int]:
    """The columns that the config names as the figures; or else those whose headers say so."""
    given = [i for i in left if _is_given_figure(sheet.headers[i], vocabulary)]
    return given or [i for i in left if meanings[i] == "figure" and (i in numeric or not numeric)]


def _is_given_figure(header: str, vocabulary: Vocabulary) -> bool:
    return any(words(vocabulary.given[role]) == words(header) for role in {"rate", "index"} & set(vocabulary.given))


def _holds_figures(column: TextColumn) -> bool:
    return most([is_figure(cell) for cell in column.sample(20_000)[-200:] if figure_text(cell)] or _first(column))


def _first(column: TextColumn) -> list[bool]:
    """For a series that has only gaps at its end."""
    return [is_figure(cell) for cell in column.distinct()[0][:200] if figure_text(cell)]


def _numbers_the_rows(sheet: Sheet, position: int, meanings: list[str | None]) -> bool:
    cells = sheet.columns[position].sample()
    in_step = any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))
    return position == 0 and in_step and meanings[position] != "quantity" and len(sheet.headers) > 2


def _period_column(sheet: Sheet, left: list[int], meanings: list[str | None], vocabulary: Vocabulary) -> int | None:
    given = [words(header) for role, header in vocabulary.given.items() if role in ("date", "year")]
    dated = [i for i in left if most([is_period(cell) for cell in sheet.columns[i].sample(20_000)[:400]][-200:])]
    dated = dated or [i for i in left[:1] if sum(map(is_period, sheet.columns[i].sample())) > 1]
    choices = (
        [i for i in left if words(sheet.headers[i]) in given],
        [i for i in dated if meanings[i] == "period"],
        [i for i in left if meanings[i] == "date"],
        [i for i in left if meanings[i] == "year"],
        [i for i in dated if meanings[i] != "figure" and vocabulary.options.columns.get("date") != ""],
        [i for i in left if meanings[i] in ("period", "month") and not part_of_year(sheet.columns[i].sample(1)[0])],
    )
    rivals = next(filter(None, choices), [])
    if len(rivals) > 1 and not any(_holds_figures(sheet.columns[i]) for i in rivals[1:]):
        either = " or ".join(quoted(sheet.headers[i]) for i in rivals)
        setting = vocabulary.columns_setting(date=sheet.headers[rivals[0]])
        raise refusal(sheet.source, f"{either} could each be the date from which a figure holds. Say which, {setting}")
    return rivals[0] if rivals else None


def _part_column(sheet: Sheet, left: list[int], meanings: list[str | None]) -> int | None:
    for i in left:
        cells = sheet.columns[i].sample()
        is_month = key(sheet.headers[i]) in ("monat", "mes", "mois") or meanings[i] in ("month", "period")
        if most([bool(part_of_year(cell)) or (is_month and cell.isdecimal() and len(cell) < 3) for cell in cells]):
            is_constant = len(set(cells)) == 1  # such as "AVG" or "Annual", which describes the series
            if is_month or not is_constant:
                return i
    return None


def _quantity_column(
    sheet: Sheet, numeric: list[int], meanings: list[str | None], has_figures: bool, vocabulary: Vocabulary
) -> int | None:
    """Known by its name; or, in any language, by holding only 1, 10, 100 and so on beside the rates."""
    if "currency" not in vocabulary.roles or vocabulary.options.columns.get("quantity") == "":
        return None
    if not has_figures and len(numeric) < 2:
        return None
    named = [i for i in numeric if meanings[i] in ("quantity", "power")]
    powers_of_ten = [
        i
        for i in numeric
        if all(re.fullmatch(r"10*(?:[.,]0{1,2})?", cell) for cell in sheet.columns[i].distinct()[0])
        and not quotation_of(sheet.headers[i])
    ]
    powers_of_ten.sort(key=lambda i: not sheet.columns[i].matching("^10").any())
    return next(iter(named + powers_of_ten), None)
