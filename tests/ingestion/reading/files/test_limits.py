"""Small files that would fill the memory are read as they are, or refused by a limit."""

import io
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import xlsxwriter
from odf import opendocument, table, text

from tests.ingestion.capped import outcomes_of_files


def ods_row(*values, rows=1, columns=1):
    row = table.TableRow(numberrowsrepeated=rows)
    for value in values:
        cell = table.TableCell(numbercolumnsrepeated=columns, parent=row)
        if value:
            cell.setAttribute("valuetype", "string")
            cell.addElement(text.P(text=value))
    return row


def as_ods(*further_rows):
    book, sheet, file = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Losses"), io.BytesIO()
    for row in (ods_row("Date", "Loss"), ods_row("2020-01-13", "5"), *further_rows):
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.write(file)
    return file.getvalue()


def test_ods_files(bank):
    found = outcomes_of_files(
        bank,
        padded=as_ods(ods_row("", rows=1_048_574, columns=16_384)),  # as LibreOffice saves a formatted sheet
        large=as_ods(ods_row("1", rows=1_000_000, columns=1000)),
        tall=as_ods(ods_row("2020-01-14", "7", rows=2_000_000)),
        stray=as_ods(ods_row("", rows=1_000_000), ods_row(*[""] * 89, "x")),
        long_text=as_ods(ods_row("x" * 50_000, rows=1000, columns=1000)),
        repeats=as_ods(ods_row("1", rows=1_000_000, columns=50)),
    )
    assert found["padded"] == {"2": 5}
    assert "limit of 100,000,000 cells" in found["large"]
    assert "bytes when unpacked" in found["repeats"]
    assert "limit of 1,048,576 rows" in found["tall"]
    assert 'Sheet "Losses" reaches row 1,000,003 and column 90. Delete any stray cells' in found["stray"]
    assert "limit of 1,000,000,000 bytes when unpacked" in found["long_text"]


def as_xlsx(further_cells, sheets=1, corner="A1"):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for _ in range(sheets):
            sheet = book.add_worksheet()
            sheet.write_row(corner, ["Date", "Loss"])
            for place, cells in further_cells.items():
                sheet.write_row(place, cells)
    return file.getvalue()


def with_rows(workbook, xml):
    """Rows as a program may write them, and no spreadsheet would."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", xml.encode() + b"</sheetData>"))
    return file.getvalue()


def test_xlsx_files(bank):
    loss = {"A2": ["2020-01-13", 5]}
    found = outcomes_of_files(
        bank,
        last_row=as_xlsx({"Y4": ["2020-01-13", 5], "Y1048576": ["2020-01-14", 7]}, corner="Y3"),
        stray=as_xlsx(loss | {"CL1048576": ["x"]}),
        strays=as_xlsx(loss | {"Z1048576": ["x"]}, sheets=3),
        other_spelling=with_rows(as_xlsx(loss), "<row r='1048576'><c s='0' r='CL1048576'><v>1</v></c></row>"),
        no_places=with_rows(as_xlsx(loss), '<row r="1048576">' + "<c/>" * 89 + "<c><v>1</v></c></row>"),
        wide=with_rows(as_xlsx(loss), "<row>" + "<c><v>1</v></c>" * 200_000 + "</row>"),
        long_text=with_rows(as_xlsx({"A2": ["x" * 32_000]}), '<row><c t="s"><v>2</v></c></row>' * 100_000),
    )
    assert found["last_row"] == {"4": 5, "1048576": 7}
    for name in ("stray", "other_spelling", "no_places"):
        assert 'Sheet "Sheet1" reaches row 1,048,576 and column 90. Delete any stray cells' in found[name]
    assert "limit of 30,000,000 cells" in found["strays"]
    assert "limit of 1,000 columns" in found["wide"]
    assert "limit of 1,000,000,000 bytes when unpacked" in found["long_text"]


def as_parquet(columns, copies=1, **options):
    """Without Arrow's own schema, as other programs write it."""
    rows, file = pa.table(columns), io.BytesIO()
    options = {"compression": "zstd", "store_schema": False, **options}
    with pyarrow.parquet.ParquetWriter(file, rows.schema, **options) as writer:
        for _ in range(copies):
            writer.write_table(rows)
    return file.getvalue()


def test_parquet_files(bank):
    long_text = pa.DictionaryArray.from_arrays(np.zeros(1_000_000, np.int32), ["x" * 50_000])
    prefixed = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    loss = {"date": ["2020-01-13"], "loss": [5]}
    others = {"a": [{"b": "c", "d": 1}], "e": [["f"]], "g": pa.array([[("h", "i")]], pa.map_(pa.string(), pa.string()))}
    found = outcomes_of_files(
        bank,
        repeated=as_parquet({"note": long_text}),
        in_lists=as_parquet({"note": pa.ListArray.from_arrays([0, len(long_text)], long_text)}),
        large_strings=as_parquet({"note": pa.array(["x" * 50_000] * 500, pa.large_string())}, 60, store_schema=True),
        prefixed=as_parquet({"note": ["x" * 50_000] * 500}, 60, **prefixed),
        empty_cells=as_parquet({str(number): pa.nulls(1_000_000, pa.int8()) for number in range(130)}),
        ordinary=as_parquet(loss | others | {"note": ["x" * 50_000]}),
        ordinary_prefixed=as_parquet(loss | {"note": ["x"]}, **prefixed),
    )
    assert found.pop("ordinary") == found.pop("ordinary_prefixed") == {"1": 5}
    for name, message in found.items():
        assert "limit of 1,000,000,000 bytes when unpacked" in message, name


def test_text_files(bank):
    table_rows = "date,loss\n" + "2020-01-13,5\n" * 200
    wide_row = ",".join(f"c{number}" for number in range(200_000)) + "\n"
    found = outcomes_of_files(
        bank,
        wide=wide_row + "1," * 200_000,
        wide_below=table_rows + wide_row,
        ragged=table_rows + "," * 999 + "\n" * 500_000,
    )
    assert "limit of 1,000 columns" in found["wide"]
    assert "limit of 1,000 columns" in found["wide_below"]
    assert "limit of 30,000,000 cells" in found["ragged"]
    assert "Row 202 has 1,000 fields" in found["ragged"]
