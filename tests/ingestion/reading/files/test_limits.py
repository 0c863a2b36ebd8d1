"""Small files that would fill the memory are read as they are, or refused by a limit."""

import io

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
