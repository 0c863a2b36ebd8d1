"""What a workbook holds that its cells' values do not show: errors, formulas never computed, its first day."""

import html
import io
import re
import struct
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field

from ingestion.reading import grid
from ingestion.reading.files.sheet_extent import (
    column_number,
    ods_extents,
    require_readable,
    require_whole_ods,
    shared_text_sizes,
    xlsx_extent,
)
from ingestion.reading.grid import past_limit
from schemas.faults import refusal

RECOMPUTE = "Open the workbook in Excel or LibreOffice, recalculate it and save it; or paste its values."

_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c ([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v\b[^<>]*>([^<]*))?"
)
_XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_XLS_DATE_MODE = 0x22
_XLS_END = 0x0A


@dataclass(frozen=True)
class WorkbookMetadata:
    """Cells are given by sheet: the `errors` by name, as "C7"; the `uncomputed` by row and column from 0."""

    from_1904: bool = False
    errors: dict[str, list[str]] = field(default_factory=dict)
    uncomputed: dict[str, list[tuple[int, int]]] = field(default_factory=dict)


def inspect_workbook(content: bytes, source: str, wanted: Collection[str]) -> WorkbookMetadata:
    """Raises InputError past a limit: a small file can unpack to gigabytes. With no sheets `wanted`, all are."""
    if not content.startswith(b"PK"):
        return WorkbookMetadata(_xls_is_from_1904(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > grid.MOST_UNPACKED_BYTES:
            raise past_limit(source, "bytes when unpacked", grid.MOST_UNPACKED_BYTES, "Save it as CSV.")
        if "content.xml" in archive.namelist():
            return _inspect_ods(archive.read("content.xml"), source)
        if not any(path.lower().startswith(("xl/", "xl\\")) for path in archive.namelist()):
            raise refusal(source, "It is a zip archive, but no workbook. Unpack it, or save its table as CSV or xlsx.")
        return _inspect_xlsx(archive, source, wanted)


def _inspect_xlsx(archive: zipfile.ZipFile, source: str, wanted: Collection[str]) -> WorkbookMetadata:
    book = _part(archive, "xl/workbook.xml")
    names = _sheet_names(book, _part(archive, "xl/_rels/workbook.xml.rels"))
    never_opened = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', book))
    metadata = WorkbookMetadata(bool(re.search(rb'date1904="(?:1|true)"', book)))
    text_sizes = shared_text_sizes(_part(archive, "xl/sharedStrings.xml"))
    extents = []
    for path in archive.namelist():
        if found := re.fullmatch(r"xl/worksheets/([^/]+\.xml)", path):
            xml = archive.read(path)
            name = names.get(found[1], path)
            if not wanted or name in wanted:
                extents.append(xlsx_extent(name, xml, text_sizes))
            metadata.errors[name] = [cell.decode() for cell in re.findall(rb'c r="([A-Z]+\d+)"[^>]* t="e"', xml)]
            metadata.uncomputed[name] = _uncomputed(xml, never_opened, source)
    require_readable(extents, source)
    return metadata


def _part(archive: zipfile.ZipFile, path: str) -> bytes:
    return archive.read(path) if path in archive.namelist() else b""


def _attribute(name: bytes, tag: bytes) -> str:
    found = re.search(rb"(?:^|\s)" + name + rb"""=(["'])(.*?)\1""", tag)
    return html.unescape(found[2].decode()) if found else ""


def _sheet_names(book: bytes, relations: bytes) -> dict[str, str]:
    """Each sheet's name, by the name of its file."""
    files = {
        _attribute(b"Id", tag): _attribute(b"Target", tag).rpartition("/")[2]
        for tag in re.findall(rb"<(?:\w+:)?Relationship\s[^<]*", relations)
    }
    return {
        files.get(_attribute(rb"\w+:id", tag), ""): _attribute(b"name", tag)
        for tag in re.findall(rb"<(?:\w+:)?sheet\s[^<]*", book)
    }


def _uncomputed(xml: bytes, never_opened: bool, source: str) -> list[tuple[int, int]]:
    """A program that writes formulas stores no value for them, or stores 0 and asks Excel to compute on opening."""
    if not re.search(rb"[<:]f[ >/]", xml):
        return []
    formulas = _FORMULA_CELL.findall(xml)
    all_zero = never_opened and all(value in (b"", b"0") for _, value in formulas)
    cells = []
    for tag, value in formulas:
        is_empty_text = not value and _attribute(b"t", tag) == "str"
        if is_empty_text or (value and not all_zero):
            continue
        place = re.fullmatch(r"([A-Z]{1,3})(\d{1,9})", _attribute(b"r", tag))
        if place is None:
            raise refusal(source, f"It has formulas with no stored value. {RECOMPUTE}")
        cells.append((int(place[2]) - 1, column_number(place[1].encode()) - 1))
    return cells


def _inspect_ods(xml: bytes, source: str) -> WorkbookMetadata:
    require_whole_ods(ods_extents(xml), source)
    for tag in re.findall(rb"<table:table-cell (?=[^<]*table:formula=)([^<]*?)(?:/>|></table:table-cell>)", xml):
        if b"value-type=" not in tag:
            formula = _attribute(b"table:formula", tag).removeprefix("of:")
            raise refusal(source, f"It has formulas with no stored value, such as {formula[:80]}. {RECOMPUTE}")
    return WorkbookMetadata(bool(re.search(rb'<table:null-date [^>]*"1904-01-01', xml)))


def _xls_is_from_1904(content: bytes) -> bool:
    """The flag is one of the first records, each of which begins with its kind and its length."""
    place = content.find(_XLS_START)
    while 0 <= place <= len(content) - 6:
        kind, length, value = struct.unpack_from("<HHH", content, place)
        if kind in (_XLS_DATE_MODE, _XLS_END):
            return bool(kind == _XLS_DATE_MODE and value == 1)
        place += 4 + length
    return False
