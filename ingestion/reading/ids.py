"""Ids that cannot be trusted to say which rows are one event, as a spreadsheet has changed or dropped them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy

from ingestion.reading.grid import Mask, TextColumn
from ingestion.reading.notation.dates import is_date
from ingestion.reading.sheet_reader import ReadSheet
from ingestion.reading.structure.vocabulary import Vocabulary
from ingestion.reading.unused.evidence import LARGE, UNLIKELY, LossRows
from opcap.notices import Notice
from schemas.faults import Fault, InputError, quoted
from schemas.plurals import counted

_EXPONENT = r"^\d(?:[.,]\d+)?E\+\d+$"
_LONG_NUMBER = r"^[1-9]\d{11,}$"
# A spreadsheet keeps 15 digits, and of a number that it has shown with an exponent it saves six at most.
_ROUNDED = r"^[1-9]\d{14}0+$|^[1-9]\d{5}0{6,}$"
_LIKE_A_DATE = (
    r"^(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?: 0?0:00(?::00)?)?$"
    r"|^\d\d?[-. ]+\pL{3,4}\.?$|^(?-i:\pL\p{Ll}{2,3})\.?[- ]\d\d$"
)
_PADDED = r"^0+\d+$|^\d+\.0$"
_NEARLY_ALL = 0.9
_FEWEST_ROUNDED = 3
_EXPORT_AGAIN = "Export the file again with the ids as text, and do not save it from a spreadsheet."


@dataclass(frozen=True, eq=False)
class _Doubt:
    """`changes_events`: rows are likely to be added up, or kept apart, wrongly."""

    rows: Mask
    problem: str
    changes_events: bool
    remedy: str = _EXPORT_AGAIN
    may_be_sound: bool = True


def check_ids(sheets: Sequence[ReadSheet], frame: pd.DataFrame, vocabulary: Vocabulary) -> list[Notice]:
    """Raises InputError where damaged ids change the events, unless `columns` confirms the column."""
    notices = []
    for role in (role for role in ("event_id", "root_event_id") if role in frame):
        ids = TextColumn.of(pa.array(frame[role]))
        doubts = [*_damaged(ids), *_spelt_twice(ids)]
        if role == "event_id":
            doubts += _left_empty(ids, LossRows(frame))
        for doubt in doubts:
            first = frame.iloc[doubt.rows.argmax()]
            header = _header(sheets, first["source_file"], role)
            problem = f"{doubt.problem} {doubt.remedy}"
            is_confirmed = doubt.may_be_sound and role in vocabulary.given
            if doubt.changes_events and not is_confirmed:
                problem += f" To do without these ids, write {vocabulary.columns_setting(**{role: ''})}."
                if doubt.may_be_sound:
                    problem += f" If they are right, write {vocabulary.columns_setting(**{role: header})}."
                raise InputError([Fault(first["source_file"], problem, int(first["source_row"]), header)])
            message = f"{first['source_file']}, row {first['source_row']}, {header}: {problem}"
            notices.append(Notice("ids_doubtful", message))
    return notices


def _header(sheets: Sequence[ReadSheet], source: str, role: str) -> str:
    columns = [column for sheet in sheets if sheet.report["source"] == source for column in sheet.report["columns"]]
    return next((column["header"] for column in columns if column["role"] == role), role)


def _damaged(ids: TextColumn) -> Iterator[_Doubt]:
    for rows, what in (
        (exponents := ids.matching(_EXPONENT), "a number with an exponent"),
        (_rounded(ids), "a rounded number"),
        (_dates(ids), "a date"),
    ):
        if not rows.any():
            continue
        count = int(rows.sum())
        distinct = len(ids.text.filter(pa.array(rows)).unique())
        problem = (
            f"{quoted(ids[rows.argmax()])} looks like an id that a spreadsheet has turned into {what}, so different "
            f"events may share it. {counted(count, 'row has', 'rows have')} such an id, which makes "
            f"{counted(distinct, 'event')}."
        )
        yield _Doubt(rows, problem, changes_events=distinct < count, may_be_sound=rows is not exponents)


def _rounded(ids: TextColumn) -> Mask:
    """One long id in ten ends in a zero by chance, so nearly all must."""
    long = ids.matching(_LONG_NUMBER)
    if not long.any():
        return long
    rounded = ids.matching(_ROUNDED)
    could_be = rounded | ids.matching(r"^[1-9]\d{15,}$") if rounded[ids.matching(r"^\d{16}")].any() else long
    return rounded & bool(rounded.sum() >= max(_FEWEST_ROUNDED, _NEARLY_ALL * could_be.sum()))


def _dates(ids: TextColumn) -> Mask:
    """Ids of the same form that are no dates show that the form is the bank's own."""
    rows = ids.matching(_LIKE_A_DATE)
    texts = ids.take(np.flatnonzero(rows)).sample()
    return rows & all(is_date(text) or is_date(f"{text} 2000") for text in texts)


def _spelt_twice(ids: TextColumn) -> Iterator[_Doubt]:
    """An id that is 00123 in one row and 123 in another is taken for two events."""
    padded = ids.matching(_PADDED)
    if not padded.any() or padded.sum() == ids.filled.sum():
        return
    texts = pd.Series(ids.text.to_pandas())
    plain = texts[padded].str.removesuffix(".0").str.lstrip("0")
    twins = plain[plain.isin(texts[~padded])]
    if twins.empty:
        return
    problem = (
        f"{quoted(texts[twins.index[0]])} and {quoted(twins.iloc[0])} count as two events, but may be one id whose "
        f"zeros a spreadsheet has dropped. {counted(twins.nunique(), 'id is', 'ids are')} written both ways."
    )
    yield _Doubt(texts.index.isin(twins.index), problem, changes_events=True)


def _left_empty(ids: TextColumn, rows: LossRows) -> Iterator[_Doubt]:
    """Merged cells, once saved as text, leave the id on an event's first row only."""
    file = rows.codes("source_file")
    follows = np.append(False, file[1:] == file[:-1])
    empty = ~ids.filled & follows & (pd.Series(ids.filled).groupby(file).cummax().to_numpy())
    if not empty.any() or not rows.total > 0:
        return
    continues = np.append(False, (np.diff(rows.cell) == 0) & (np.diff(rows.day) >= 0))
    if continues[empty].mean() < _NEARLY_ALL:
        return
    between_events = continues[ids.filled & follows]
    rate_by_chance = (between_events.sum() + 1) / (len(between_events) + 2)
    chance = scipy.stats.binom.sf(continues[empty].sum() - 1, empty.sum(), rate_by_chance)
    share = rows.share_of(empty)
    problem = (
        f"{counted(int(empty.sum()), 'row has', 'rows have')} no id and may continue the event above, as under a "
        f"merged cell. Each counts as a loss of its own, together {share:.0%} of the amount."
    )
    changes_events = bool(chance <= UNLIKELY and share >= LARGE)
    yield _Doubt(empty, problem, changes_events, remedy="Give every row the id of its event.")
