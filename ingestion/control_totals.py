"""The number of rows and their total, as the exporting system states them, against what was read."""

import csv
import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ingestion.reading.files.decoding import to_utf8
from ingestion.reading.sheet_reader import ReadSheet
from ingestion.sources.listing import sources_of
from ingestion.sources.source import FetchedFile, no_secrets
from opcap.notices import Notice
from schemas.config import ControlTotals
from schemas.faults import refusal
from schemas.sections import TableFile
from schemas.urls import without_credentials

_MOST_BYTES = 10_000
_KEY_AND_VALUE = re.compile(r"(\w+)\s*[=:]\s*(.*)")
_SUM_ERROR = 1e-12  # relative, of a sum of decimal amounts in floating point


def read_control(control: ControlTotals | str | None, project: Path) -> ControlTotals | None:
    """The totals of the config, or of the file that it names. Raises InputError if that does not hold them."""
    if not isinstance(control, str):
        return control
    sources = sources_of("losses", TableFile(file=control), project, no_secrets)
    name = without_credentials(control)
    if len(sources) > 1:
        raise refusal(name, f"It matches {len(sources):,} files. losses.control takes one, with the totals of all.")
    file = sources[0].fetch()
    assert isinstance(file, FetchedFile)
    if len(file.content) <= _MOST_BYTES:
        text, _ = to_utf8(file.content, name, None, "Save it as UTF-8.")
        with suppress(ValueError, csv.Error, RecursionError):
            return ControlTotals.model_validate(_figures(text.decode().strip()))
    raise refusal(
        name,
        "It does not hold control totals. Write the two lines rows = 18204 and total = 412880310.55, with a decimal "
        "point and no thousands separator. JSON, or CSV with the header rows,total, will do too.",
    )


def _figures(text: str) -> dict[str, float]:
    """From JSON, from a line for each figure, or from a header and one row."""
    if text.startswith("{"):
        stated = json.loads(text)
    elif _KEY_AND_VALUE.match(text):
        stated = dict(_KEY_AND_VALUE.findall(text))
    else:
        header, values = csv.reader(text.splitlines(), delimiter=";" if ";" in text else ",")
        stated = dict(zip(header, values, strict=True))
    return {key.strip().lower(): _number(str(value)) for key, value in stated.items()}


def _number(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number


def control_notices(control: ControlTotals, sheets: Sequence[ReadSheet]) -> list[Notice]:
    """Every row of data counts, with its gross amount as the file writes it: in its own unit and currency."""
    rows = sum(len(sheet.frame) + sheet.bad_rows for sheet in sheets)
    total = math.fsum(map(_total_as_written, sheets))
    differences = []
    if control.rows is not None and rows != control.rows:
        differences.append(f"{rows:,} rows, where losses.control states {control.rows:,}")
    if control.total is not None and not _agrees(total, control.total):
        differences.append(f"a total of {total:,.2f}, where losses.control states {control.total:,.2f}")
    if not differences:
        return []
    return [Notice("control_totals_differ", f"The losses have {'; and '.join(differences)}.")]


def _total_as_written(sheet: ReadSheet) -> float:
    good = float(sheet.frame["gross_loss"].sum())
    set_aside = sheet.bad_amount + sum(sheet.bad_foreign.values())
    return (good + math.copysign(set_aside, good)) / sheet.unused.unit


def _agrees(total: float, stated: float) -> bool:
    """To the cent, or to the unit if the stated total is a whole number. Either may give losses as negative."""
    rounding = 0.5 if stated.is_integer() else 0.005
    return abs(abs(total) - abs(stated)) <= rounding + _SUM_ERROR * abs(stated)
