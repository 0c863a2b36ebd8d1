"""A file of series as one row for each figure, whatever its layout."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from ingestion.reading.files.cut_off import cut_off_notices
from ingestion.reading.grid import TextColumn, TextGrid
from ingestion.reading.notation.amounts import NumberColumn
from ingestion.reading.structure.shape import Sheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.words import key
from ingestion.series.layout import SeriesColumns, figure_text, find_series_header, is_figure, series_columns, sheets_of
from ingestion.series.periods import DAY, is_period, read_periods
from ingestion.sources.source import Source
from ingestion.table import require_ignored_columns
from opcap.arrays import Floats
from opcap.notices import Notice
from schemas.faults import Fault, InputError, quoted, refusal
from schemas.file_report import ColumnReport, FileReport

REMARK_HEADER = r"(?i)flag|status|note|comment|update|conf"
_MOST_SORTS = 4  # of figure in one file. More words than that are remarks, or the days of the week

# Gives the name of each figure's series, for one column of figures; and the positions of the columns that it used.
Namer = Callable[[Sheet, SeriesColumns, int], tuple[list[str], list[int]]]


@dataclass
class Observations:
    """`frame` has a row for each figure: its place in the file, its `series`, the `start` and the length in `months`
    of its period, its `text`, its `figure`, and its `quantity` if the file has one. Gaps have no row."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    files: list[FileReport] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    notices: list[Notice] = field(default_factory=list)


def read_observations(vocabulary: Vocabulary, sources: list[Source], namer: Namer) -> Observations:
    """Raises InputError for a figure or a period that cannot be read."""
    found = Observations()
    frames = [frame for source in sources for frame in _read_source(source, vocabulary, namer, found)]
    headers = [column["header"] for file in found.files for column in file["columns"]]
    require_ignored_columns(sources[0].name, headers, vocabulary)
    found.frame = pd.concat(frames, ignore_index=True)
    return found


def _read_source(source: Source, vocabulary: Vocabulary, namer: Namer, found: Observations) -> list[pd.DataFrame]:
    """The figures of each of its sheets. How they were read is added to `found`."""
    fetched = source.fetch()
    header_finder = partial(find_series_header, vocabulary=vocabulary)
    grids = fetched.grids(vocabulary.options, vocabulary.table.name, header_finder)
    frames = []
    for grid in _grids_with_series(grids, source.name, vocabulary, found.notices):
        found.notices += cut_off_notices(grid.source, grid.layout)
        sheets = [sheet for sheet in sheets_of(grid, vocabulary) if len(sheet.rows)]
        parts = [_cells(sheet, vocabulary, namer, found.notices) for sheet in sheets]
        if parts:
            cells = pd.concat([cells for cells, _ in parts], ignore_index=True)
            columns = list({column["header"]: column for _, own in parts for column in own}.values())
            frames.append(_read_cells(cells, sheets[0], vocabulary, found))
            first = sheets[0]
            found.files.append(
                FileReport(
                    source=first.source,
                    layout=first.layout,
                    columns=columns,
                    remarks=first.remarks,
                    years_only=False,
                    sha256=fetched.sha256,
                )
            )
    if not any(map(len, frames)):
        raise refusal(source.name, "It has no rows of data. Fill it in, or remove it from the config.")
    return frames


def faults_at(rows: pd.DataFrame, problem: str) -> list[Fault]:
    """A fault for each of these observations. "{}" in the problem stands for its text."""
    places = zip(rows["source_file"], rows["source_row"], rows["header"], rows["text"], strict=True)
    return [
        Fault(source, problem.replace("{}", quoted(text), 1), int(row), header or None)
        for source, row, header, text in places
    ]


def require_each_once(rows: pd.DataFrame, keys: list[str], remedy: str) -> None:
    if (repeated := rows.duplicated(keys)).any():
        raise InputError(faults_at(rows[repeated], remedy))


def _grids_with_series(
    grids: list[TextGrid], name: str, vocabulary: Vocabulary, notices: list[Notice]
) -> list[TextGrid]:
    """Of a workbook, the visible sheets that hold a series."""
    if len(grids) == 1 or vocabulary.options.sheets:
        return grids
    found = []
    for grid in filter(len, grids):
        _, sureness = find_series_header(grid.head(120), vocabulary)
        if sureness and not grid.layout.get("hidden"):
            found.append(grid)
        else:
            notices.append(Notice("sheet_not_read", f"{grid.source} is not read. It is hidden, or holds no series."))
    headers = {tuple(sheets_of(grid, vocabulary)[0].headers) for grid in found}
    if len(headers) != 1:
        names = ", ".join(quoted(grid.layout["sheet"]) for grid in found or grids)
        raise refusal(name, f"Which of the sheets {names} holds the table? Name it in {vocabulary.table.name}.sheets.")
    return found


def _texts(column: TextColumn) -> list[str]:
    return list(column.text.fill_null("").to_pylist())


def _cells(
    sheet: Sheet, vocabulary: Vocabulary, namer: Namer, notices: list[Notice]
) -> tuple[pd.DataFrame, list[ColumnReport]]:
    """Each cell of figures as text, beside the texts that say what it is."""
    if sheet.overflowing is not None and sheet.overflowing.any():
        problem = "It has more fields than the header. Put quotes around any figure or text that holds the delimiter."
        raise InputError([Fault(sheet.source, problem, int(row)) for row in sheet.rows[sheet.overflowing]])
    columns = series_columns(sheet, vocabulary)
    figure_role = "rate" if "rate" in vocabulary.roles else "index"
    if not columns.figures:
        headers = ", ".join(map(quoted, filter(None, sheet.headers)))
        setting = vocabulary.columns_setting(**{figure_role: "…"})
        raise refusal(sheet.source, f"No column holds figures; the headers are {headers}. Name it {setting}")

    holds_years = columns.period is not None and columns.meanings[columns.period] == "year"
    shared = pd.DataFrame({"source_file": sheet.source, "source_row": sheet.rows, "holds_years": holds_years})
    shared["period_header"] = "" if columns.period is None else sheet.headers[columns.period]
    shared["quantity_text"] = _quantities(sheet, columns)
    roles = {columns.period: "year" if holds_years else "date", columns.part: "month", columns.quantity: "quantity"}
    periods = _periods_down(sheet, columns)
    frames = []
    for position in columns.figures:
        header, column = sheet.headers[position], sheet.columns[position]
        names, naming = namer(sheet, columns, position)
        roles[position] = figure_role
        roles.update((i, "currency" if figure_role == "rate" else "series") for i in naming)
        own_periods = _periods_under(header, periods) if columns.across else periods
        cells = {"header": header, "text": _texts(column), "typed": column.typed}
        frames.append(shared.assign(**cells, series=names, period=own_periods))
    cells_of_all = pd.concat(frames, ignore_index=True)
    unused = [i for i in columns.labels if i not in roles]
    notices += _unused_notices(sheet, unused, cells_of_all["series"], vocabulary)
    return cells_of_all, _column_reports(sheet, roles, vocabulary)


def _column_reports(sheet: Sheet, roles: dict[int | None, str], vocabulary: Vocabulary) -> list[ColumnReport]:
    report = [ColumnReport(header=name, role=roles.get(i), format="") for i, name in enumerate(sheet.headers) if name]
    for each in report:
        if each["role"] is None and vocabulary.ignores(each["header"]):
            each["ignored"] = True
    return report


def _unused_notices(sheet: Sheet, unused: list[int], series: pd.Series, vocabulary: Vocabulary) -> list[Notice]:
    """A word that changes within a series, such as from "Actual" to "Budget", may change what its figures mean."""
    notices = []
    for position in unused:
        header = sheet.headers[position]
        if not header or re.search(REMARK_HEADER, header) or key(header) in ("source", "quelle", "provider"):
            continue
        texts = pd.Series(_texts(sheet.columns[position]))
        texts = texts[(texts != "") & ~texts.str.contains(r"\d")]
        if texts.nunique() <= _MOST_SORTS and (texts.groupby(series).nunique() > 1).any():
            message = (
                f"{sheet.source}: {quoted(header)} is not used, but changes within a series: "
                f"{', '.join(map(quoted, texts.unique()))}. All rows are read alike, so remove any that should not "
                f"count. If it changes no figure, write {vocabulary.ignore_setting(header)}"
            )
            notices.append(Notice("column_not_used", message))
    return notices


def _quantities(sheet: Sheet, columns: SeriesColumns) -> list[str] | str:
    if columns.quantity is None:
        return ""
    texts = _texts(sheet.columns[columns.quantity])
    if columns.meanings[columns.quantity] == "power":
        return ["1" + "0" * int(text) if re.fullmatch("[0-9]", text) else text for text in texts]
    return texts


def _periods_down(sheet: Sheet, columns: SeriesColumns) -> list[str] | None:
    if columns.period is None:
        return None
    periods = _texts(sheet.columns[columns.period])
    if columns.part is None:
        return periods
    letter = "Q" if key(sheet.headers[columns.part]) == "quarter" else "M"
    parts = [letter + text if text.isdecimal() else text for text in _texts(sheet.columns[columns.part])]
    return [f"{year} {part}".strip() if len(year) <= 4 else year for year, part in zip(periods, parts, strict=True)]


def _periods_under(header: str, years: list[str] | None) -> list[str] | str:
    return header if years is None or is_period(header) else [f"{year} {header}" for year in years]


def _read_cells(cells: pd.DataFrame, sheet: Sheet, vocabulary: Vocabulary, found: Observations) -> pd.DataFrame:
    """Gaps and notes are counted and left out. Any other cell must be a figure, with a period if the sheet has any."""
    figures = cells["text"].map({text: figure_text(text) for text in cells["text"].unique()})
    is_gap = figures == ""
    found.left_out["gap"] += int(is_gap.sum())
    cells, figures = cells[~is_gap].reset_index(drop=True), figures[~is_gap].reset_index(drop=True)
    is_dated = cells["period"].notna().any()
    cells = cells.assign(start=pd.Series(pd.NaT, cells.index, "datetime64[s]"), months=DAY)
    if is_dated:
        column = TextColumn.of(cells["period"].tolist())
        periods = Sheet(sheet.source, [cells["period_header"].iloc[0]], [column], sheet.rows, sheet.layout)
        cells[["start", "months"]] = read_periods(periods, cells["holds_years"].all(), vocabulary, found.notices)
    cells["figure"] = _numbers(figures, cells["typed"], cells, vocabulary)
    cells["quantity"] = pd.to_numeric(
        cells["quantity_text"].str.replace(r"[.,]0{1,2}$|[ ,.](?=000)", "", regex=True), errors="coerce"
    )

    is_note = _notes(cells, is_dated)
    found.left_out["note"] += cells["source_row"][is_note].nunique()
    cells = cells[~is_note]

    faults = faults_at(cells[cells["figure"].isna()], "{} is not a number. Correct it, or leave it empty.")
    if is_dated:
        undated = cells[cells["start"].isna()].drop_duplicates("source_row")
        undated = undated.assign(text=undated["period"], header=undated["period_header"])
        faults += faults_at(undated, "{} is not a date or a period. Write it as 2024-12-31, 2024-12, 2024-Q4 or 2024.")
    no_quantity = cells[(cells["quantity_text"] != "") & ~(cells["quantity"] > 0)]
    faults += faults_at(
        no_quantity.assign(text=no_quantity["quantity_text"], header=""), "{} is not a quantity. Write it as 1 or 100."
    )
    if faults:
        raise InputError(faults)
    return cells[["source_file", "source_row", "header", "text", "series", "start", "months", "figure", "quantity"]]


def _notes(cells: pd.DataFrame, is_dated: bool) -> pd.Series:
    """Words that have no period or no series; and whatever stands under the last figure, such as a legend or a mean."""
    is_words = cells["figure"].isna()
    is_words[is_words] = ~cells["text"][is_words].map(is_figure).astype(bool)
    if not is_dated:
        return is_words & (cells["series"] == "")
    undated = cells["start"].isna()
    is_below = cells["source_row"] > cells["source_row"][~undated & ~is_words].max()
    is_summary = undated & cells["period"].str.fullmatch(r"\D+")
    is_legend = is_words & (cells["period"] == cells["header"]) & ~cells["text"].str.contains(r"\d")
    return (undated & is_words) | (is_below & (is_summary | is_legend))


def _numbers(texts: pd.Series, typed: pd.Series, cells: pd.DataFrame, vocabulary: Vocabulary) -> Floats:
    """Publishers give three decimals far more often than they group thousands, so "15,282" alone has decimals."""
    column = NumberColumn(TextColumn.of(texts.tolist(), typed.to_numpy()))
    shown = {mark: int(column.evidence[mark].sum()) for mark in ".,"}
    if not any(shown.values()):
        shown = {mark: int((column.doubtful & column.digits.matching(f"[{mark}]")).sum()) for mark in ".,"}
        if all(shown.values()) and not vocabulary.options.decimal:
            problem = (
                "{} is ambiguous: its mark may group thousands or start the decimals. "
                f'Set {vocabulary.table.name}.decimal to "." or ",".'
            )
            raise InputError(faults_at(cells[column.doubtful].head(1), problem))
    likeliest = max(shown, key=lambda mark: shown[mark])
    decimal = vocabulary.options.decimal or likeliest
    return np.array(column.read(decimal, None, money=False).values)
