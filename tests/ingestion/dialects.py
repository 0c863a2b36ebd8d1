"""One set of losses, written as different people and programs would write it."""

import csv
import io
from datetime import date

import pandas as pd

LOSSES = [
    ("A-1", date(2021, 3, 4), "RB", "EF", 12_500.0, 0.0),
    ("A-2", date(2021, 11, 23), "TS", "EDPM", 1_234_567.89, 1_000.5),
    ("A-3", date(2022, 1, 2), "CB", "CPBP", 10_000.0, 0.0),
    ("A-4", date(2022, 7, 31), "PS", "BDSF", 98_765.4, 20_000.0),
    ("A-5", date(2023, 12, 12), "RBr", "IF", 345_000.0, 0.0),
    ("A-6", date(2023, 5, 6), "AM", "DPA", 987.65, 0.0),
]
HEADERS = [
    ["event_id", "date", "business_line", "event_type", "gross_loss", "recovery"],
    [" Event ID", "LOSS DATE", "Business\nLine", "Event Type (Level 1)", "Gross Loss Amount", "Recoveries"],
    ["Ereignis-ID", "Datum", "Geschäftsfeld", "Ereigniskategorie", "Bruttoverlust", "Rückflüsse"],
    ["ID Evento", "Fecha", "Línea de negocio", "Tipo de evento", "Pérdida bruta", "Recuperación"],
    ["Référence", "Date de l'événement", "Ligne de métier", "Type d'événement", "Montant", "Récupérations"],
]
NAMES = {
    "RB": [
        "Retail Banking",
        "Banca minorista",
        "Privatkundengeschäft",
        "Banque de détail",
        "Private Banking",
        "3 - retail banking",
    ],
    "TS": ["Trading & Sales", "Negociación y ventas", "Handel", "Négociation et vente", "Market Making", "T&S"],
    "CB": [
        "COMMERCIAL BANKING",
        "Banca comercial",
        "Firmenkundengeschaeft",
        "Banque commerciale",
        "cb",
        "Commercial Banking (CB)",
    ],
    "PS": [
        "Payment & Settlement",
        "Pagos y liquidación",
        "Zahlungsverkehr und Abwicklung",
        "Paiements et règlements",
        "Clearing",
        "P&S",
    ],
    "RBr": [
        "Retail Brokerage",
        "Intermediación minorista",
        "Wertpapierprovisionsgeschäft",
        "Courtage de détail",
        "RBR",
        "retail_brokerage",
    ],
    "AM": [
        "Asset Management",
        "Gestión de activos",
        "Vermögensverwaltung",
        "Gestion d'actifs",
        "Discretionary Fund Management",
        "AM",
    ],
    "EF": [
        "External Fraud",
        "Fraude externo",
        "Externer Betrug",
        "Fraude externe",
        "Systems Security",
        "External Fraud / Theft and Fraud",
    ],
    "EDPM": [
        "Execution, Delivery & Process Management",
        "Ejecución, entrega y gestión de procesos",
        "Vendors & Suppliers",
        "ED&PM",
    ],
    "CPBP": ["Clients, Products & Business Practices", "Clients, produits et pratiques commerciales", "Product Flaws"],
    "BDSF": ["Technology and Infrastructure Failure", "Geschäftsunterbrechungen und Systemausfälle", "Systems"],
    "IF": ["Internal Fraud", "Interner Betrug", "Unauthorised Activity"],
    "DPA": ["Disasters and Public Safety", "Sachschäden", "Daños a activos materiales"],
}
SPANISH_MONTHS = [
    "enero",
    "febrero",
    "marzo",
    "abril",
    "mayo",
    "junio",
    "julio",
    "agosto",
    "septiembre",
    "octubre",
    "noviembre",
    "diciembre",
]
DATES = [
    *(
        lambda day, form=form: day.strftime(form)
        for form in ("%Y-%m-%d", "%Y-%m-%dT23:30:00-05:00", "%Y/%m/%d 08:15", "%Y%m%d", "%d.%m.%Y", "%d/%m/%y")
    ),
    *(
        lambda day, form=form: day.strftime(form)
        for form in ("%m/%d/%Y 08:55:21 PM", "%d-%b-%y", "%B %d, %Y", "%d%b%Y:00:00:00", "%d-%m-%y")
    ),
    lambda day: f"{day.day} de {SPANISH_MONTHS[day.month - 1]} de {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def amount_writer(rng):
    group, decimal = pick(rng, [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\xa0", ","), ("'", ".")])
    form, trim = pick(rng, ["{}", "{}", "€{}", "{} €", "EUR {}", "{} EUR"]), rng.random() < 0.5
    sign = pick(rng, ["{}", "{}", "{}", "-{}", "({})", "{}-"])

    def write(value, signed):
        digits = f"{value:,.2f}".removesuffix(".00" if trim else "").translate(
            str.maketrans({",": group, ".": decimal})
        )
        return (sign if signed else "{}").format(form.format(digits)) if value else pick(rng, ["", "0", "-"])

    return write


def random_dialect(rng, plain=False):
    """A file's bytes, and the losses that it holds. `plain` keeps it to UTF-8 text."""
    losses = [LOSSES[i] for i in sorted(rng.choice(6, rng.integers(2, 7), replace=False))]
    file_format = "text" if plain else pick(rng, ["text"] * 8 + ["xlsx", "xls", "ods", "parquet"])
    write_date, write_amount = pick(rng, DATES), amount_writer(rng)
    header, scale = list(pick(rng, HEADERS)), 1
    if file_format != "text" and rng.random() < 0.6:
        scale, unit = pick(rng, [(1, ""), (1e3, " (EUR '000)"), (1e6, " in Mio. €"), (1e3, " TEUR")])
        header[4:] = [name + unit for name in header[4:]]
        write_date, write_amount = lambda day: day, lambda value, signed: value / scale
    rows = [
        [
            name,
            write_date(day),
            pick(rng, [line, *NAMES[line]]),
            pick(rng, [kind, *NAMES[kind]]),
            write_amount(gross, True),
            write_amount(recovery, False),
        ]
        for name, day, line, kind, gross, recovery in losses
    ]
    if file_format == "parquet":
        return pd.DataFrame(rows, columns=header).to_parquet(), losses
    order = rng.permutation(6) if rng.random() < 0.3 else range(6)
    extras = [
        (1, header),
        (1, [""] * 6),
        (len(rows), ["Total", "", "", "", write_amount(sum(each[4] for each in losses), True), ""]),
    ]
    for position, extra in reversed(extras):
        if rng.random() < 0.3:
            rows.insert(position, extra)
    rows = [[row[i] for i in order] for row in (header, *rows)]
    if rng.random() < 0.3:
        rows = [["" if i == 0 or row == rows[0] or not any(row) else str(i), *row] for i, row in enumerate(rows)]
    if rng.random() < 0.3:
        rows = [["Operational losses"], ["Extracted on", "2024-02-15"], [], *rows]
    if rng.random() < 0.3:
        rows += [[], ["Source: the loss database, unaudited"]]
    return (as_text(rows, rng, plain) if file_format == "text" else as_workbook({"Losses": rows}, file_format)), losses


def as_text(rows, rng, plain):
    delimiter, text = pick(rng, ",;\t|"), io.StringIO(newline="")
    line_end = pick(rng, ["\n", "\r\n", "\r"])
    if rng.random() < 0.15:
        text.write(f"sep={delimiter}{line_end}")
    csv.writer(
        text,
        delimiter=delimiter,
        lineterminator=line_end,
        quoting=csv.QUOTE_ALL if line_end == "\r" else pick(rng, [0, 0, 1]),
    ).writerows(rows)
    return text.getvalue().encode(
        "utf-8" if plain else pick(rng, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    )


def as_workbook(sheets, kind="xlsx"):
    content = io.BytesIO()
    if kind == "xls":
        import xlwt

        book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, j, cell in ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row)):
                sheet.write(i, j, cell, *[as_date] * isinstance(cell, date))
        book.save(content)
    else:
        with pd.ExcelWriter(content, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
    return content.getvalue()


FRAGMENTS = [
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b"(",
    b".",
    b"e999",
    b"9" * 40,
    b"Total",
    b"n/a",
    b"2024",
    b"sep=",
    b" m",
    b"$",
    b"\\",
    b"%",
    b":",
]
FRAGMENTS += [each.encode() for each in ("²", "٣", "ǅ", "\u2028", "\u0301", "year", "month", "currency", "date")]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at, length = rng.integers(len(content) + 1), rng.integers(0, pick(rng, [2, 12, 200]))
        start = rng.integers(len(content) + 1)
        content[at : at + length] = pick(
            rng, [b"", pick(rng, FRAGMENTS), pick(rng, FRAGMENTS), rng.bytes(2), content[start : start + 30]]
        )
    return bytes(content)
