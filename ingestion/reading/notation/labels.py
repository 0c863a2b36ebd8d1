"""Business lines, event types and other labels. An unknown one is never guessed."""

import re
from collections import Counter
from difflib import get_close_matches
from functools import cache

from ingestion.reading.notation.ledger_words import KIND_WORDS, STATUS_WORDS
from ingestion.reading.notation.own_names import UnknownLabel
from ingestion.reading.words import key, keyed, words
from schemas.basel import ALL, LINES, TYPES
from schemas.faults import quoted
from schemas.sections import ReadingConfig
from schemas.tables import REJECTED, Column

# Basel's level 2, the usual abbreviations, ORX's names, and Spanish, German and French.
_LINE_NAMES = {
    "CF": "corp finance, corp fin, municipal government finance, municipal finance, merchant banking,"
    "advisory services, finanzas corporativas, financiación empresarial, unternehmensfinanzierung,"
    "unternehmensfinanzierung beratung, financement des entreprises, financement d'entreprise",
    "TS": "sales and trading, trading, sales, market making, proprietary positions, treasury, negociación y ventas,"
    "handel, handel und vertrieb, négociation et vente, activités de marché",
    "RB": "retail bank, private banking, card services, banca minorista, privatkundengeschäft, banque de détail",
    "CB": "corporate banking, banca de empresas, "
    "comm banking, commercial bank, banca comercial, firmenkundengeschäft, banque commerciale",
    "PS": "payments and settlements, payments and settlement, payment and settlements, clearing, external clients,"
    "pagos y liquidación, pago y liquidación, liquidación y pagos, zahlungsverkehr und abwicklung,"
    "zahlungsverkehr und verrechnung, zahlungsverkehr und wertpapierabwicklung, paiements et règlements,"
    "paiement et règlement",
    "AS": "agency services and custody, custody, corporate agency, corporate trust, servicios de agencia,"
    "depot und treuhandgeschäfte, agenturdienstleistungen, services d'agence, fonctions d'agent",
    "AM": "asset mgmt, discretionary fund management, non discretionary fund management, gestión de activos,"
    "administración de activos, vermögensverwaltung, gestion d'actifs",
    "RBr": "intermediación minorista, wertpapierprovisionsgeschäft, courtage de détail",
    "CI": "corporate item, elementos corporativos, gesamtunternehmen, éléments d'entreprise",
}
_TYPE_NAMES = {
    "IF": "int fraud, unauthorised activity, unauthorized activity, internal theft and fraud, fraude interno,"
    "interner betrug, fraude interne",
    "EF": "ext fraud, systems security, external theft and fraud, fraude externo, externer betrug, fraude externe",
    "EPWS": "employment practices, employee relations, safe environment, diversity and discrimination,"
    "relaciones laborales y seguridad en el puesto de trabajo, beschäftigungspraxis und arbeitsplatzsicherheit,"
    "pratiques en matière d'emploi et sécurité sur le lieu de travail,"
    "pratiques en matière d'emploi et sécurité du travail",
    "CPBP": "client products and business practices, clients products and business practice,"
    "suitability disclosure and fiduciary, improper business or market practices, product flaws,"
    "selection sponsorship and exposure, advisory activities, clientes productos y prácticas empresariales,"
    "clientes productos y prácticas comerciales, kunden produkte und geschäftsgepflogenheiten,"
    "kunden produkte und geschäftspraktiken, clients produits et pratiques commerciales",
    "DPA": "damage to physical asset, disasters and other events, disasters and public safety,"
    "daños a activos materiales, daños a activos físicos, sachschäden, dommages aux actifs corporels,"
    "dommages aux actifs physiques, dommages occasionnés aux actifs physiques",
    "BDSF": "business disruption and system failure, business disruption and systems failures, business disruption,"
    "systems, technology and infrastructure failure, technology and infrastructure failures,"
    "incidencias en el negocio y fallos en los sistemas, geschäftsunterbrechungen und systemausfälle,"
    "geschäftsunterbrechung und systemausfälle, geschäftsunterbrechungen und systemstörungen,"
    "interruptions d'activité et dysfonctionnements des systèmes, dysfonctionnements de l'activité et des systèmes",
    "EDPM": "transaction capture execution and maintenance, monitoring and reporting,"
    "customer intake and documentation, customer client account management, trade counterparties,"
    "vendors and suppliers, execution delivery and process mgmt, ejecución entrega y gestión de procesos,"
    "ausführung lieferung und prozessmanagement, abwicklung vertrieb und prozessmanagement,"
    "abwicklung lieferung und prozessmanagement, exécution livraison et gestion des processus",
}
_CODES = {"line": LINES, "type": TYPES}
_KNOWN: dict[str, dict[str, str]] = {
    kind: keyed(names) | {key(text): code for code, name in _CODES[kind].items() for text in (code, name)}
    for kind, names in (("line", _LINE_NAMES), ("type", _TYPE_NAMES))
}
_KNOWN["choice"] = keyed(
    {
        "credit": "credit risk, credit related, credit boundary, kredit, kreditrisiko, crédito, crédit",
        "credit_not_in_rwa": "",
        "market": "market risk, market related, market boundary, markt, marktrisiko, mercado, marché",
        "loss": "actual loss, verlust, pérdida, perte",
        "near_miss": "beinaheverlust, casi pérdida, quasi perte",
        "gain": "gewinn, ganancia",
        "opportunity_cost": "",
        "yes": "y, true, 1, x, ja, sí, oui, wahr",
        "no": "n, false, 0, nein, non, falsch, operational",
        "bank": "own, group, consolidated, reported",
        "forecast": "projection, prognose, previsión, prévision",
        "acquired": "acquisition, acquisitions, merger, merged, erworben, adquirido, acquis",
        "divested": "divestment, divestments, divestiture, disposal, disposed, sold, veräußert, vendido, cédé",
    }
)
_OWN_WORDS = {"kind": KIND_WORDS, "status": STATUS_WORDS}  # the columns whose words are theirs alone
_KNOWN |= _OWN_WORDS
SCHEMES: dict[str, dict[str, tuple[str, ...]]] = {
    "line": {
        "basel": ("CF", "TS", "RB", "CB", "PS", "AS", "AM", "RBr"),
        "corep": ("CF", "TS", "RBr", "CB", "RB", "PS", "AS", "AM", "CI"),
        "alphabetical": ("AS", "AM", "CB", "CF", "PS", "RB", "RBr", "TS"),
    },
    "type": {
        "basel": ("IF", "EF", "EPWS", "CPBP", "DPA", "BDSF", "EDPM"),
        "alphabetical": ("BDSF", "CPBP", "DPA", "EPWS", "EDPM", "EF", "IF"),
    },
}
_MISSPELT = 0.8  # the likeness from which a label is taken for a slip, not for a name of the bank's own
_NUMERIC = re.compile(r"(?:bl|et|el)? ?0*(\d{1,2})(?:[.,]0+)?", re.IGNORECASE)


@cache
def known_label(text: str, kind: str) -> str | None:
    """Also "3 - Retail Banking" and "Internal Fraud / Theft and Fraud", where every part that is a name agrees."""
    if found := _KNOWN[kind].get(key(text)):
        return found
    parts = [part for part in re.split(r"\s[-–/>]\s|[():|]|(?<=\d)[. _-]", text[:300]) if words(part)]
    named = {
        _KNOWN[kind].get(key(part))
        for part in parts
        if not _NUMERIC.fullmatch(part.strip()) and key(part) != "theftfraud"
    }
    if kind == "status" and REJECTED in named and None not in named:  # "Closed - Rejected"
        return REJECTED
    return named.pop() if len(named) == 1 and kind != "choice" else None


def _spelling(text: str) -> str:
    return " ".join(words(text)) or text


class Labels:
    """One column's labels, under the bank's own names, its mappings and its numeric scheme."""

    def __init__(self, column: Column, options: ReadingConfig, section: str) -> None:
        self.kind = column.kind
        self.column = column.name
        self.words = column.name if column.name in _OWN_WORDS else column.kind
        self.section = section
        self.codes = list(column.choices or _CODES[self.kind])
        self.own_names = [] if self.kind == "choice" else [name for name in self.codes if name not in _CODES[self.kind]]
        spellings = Counter(map(_spelling, self.own_names))
        self._by_spelling = {_spelling(name): name for name in self.own_names if spellings[_spelling(name)] == 1}

        specific = options.labels.get(self.column)
        mappings = [*options.labels.items(), *(specific.items() if isinstance(specific, dict) else ())]
        # A label may be mapped to a line and to a type; each column takes the mappings of its kind.
        targets = [
            (text, self.own_name(to) or known_label(to, self.words)) for text, to in mappings if isinstance(to, str)
        ]
        self.mapped = {_spelling(text): code for text, code in targets if code}
        self.scheme = SCHEMES.get(self.kind, {}).get(getattr(options, f"{self.kind}_codes", None) or "", ())

    def own_name(self, text: str) -> str | None:
        """The declared name that this is, in any case and with any punctuation, unless that tells two apart."""
        return text if text in self.own_names else self._by_spelling.get(_spelling(text))

    def code(self, text: str) -> str | None:
        if own := self.mapped.get(_spelling(text)) or self.own_name(text):
            return own
        if self.kind != "choice" and (number := _NUMERIC.fullmatch(text)):
            return self.scheme[int(number[1]) - 1] if 1 <= int(number[1]) <= len(self.scheme) else None
        return known_label(text.removesuffix(".0"), self.words)  # a flag with blanks is often exported as 1.0

    def allowed_code(self, text: str) -> str | None:
        code = self.code(text)
        return code if code in self.codes else None

    def problem(self, text: str) -> str:
        if self.kind == "choice":
            return f"{quoted(text)} is not one of {', '.join(self.codes)}."
        if _NUMERIC.fullmatch(text) and not self.scheme:
            return f"{quoted(text)} is a numeric code, and banks number these differently."
        noun = "line" if self.kind == "line" else "event type"
        problem = f"{quoted(text)} is not a Basel {noun}{', nor one of [taxonomy]' if self.own_names else ''}."
        if key(text) == "theftfraud":
            return f"{problem} It stands under both internal and external fraud."
        if nearest := self._nearest(text, cutoff=0.7):
            return f"{problem} Did you mean {quoted(nearest)}?"
        return problem

    def unknown(self, text: str) -> UnknownLabel:
        return UnknownLabel(self.kind, text, self._nearest(text, cutoff=_MISSPELT))

    def _nearest(self, text: str, cutoff: float) -> str | None:
        titles = {spelt: _CODES[self.kind][code] for spelt, code in _KNOWN[self.kind].items()}
        for known in ({key(name): name for name in self.own_names}, titles):
            if nearest := get_close_matches(key(text), known, n=1, cutoff=cutoff):
                return known[nearest[0]]
        return None

    def ways_out(self, header: str, unknown: list[str], required: bool, leaving_out: str) -> str:
        """Every way to settle the `unknown` labels of the column. `leaving_out` is the config that drops it."""
        codes = ", ".join(self.own_names or [code for code in self.codes if code != ALL])
        ways = [
            f"Column {quoted(header)} has labels that are not known. Correct them, or map each to one of {codes} "
            f"in {self.section}.labels."
        ]
        if self.column in _OWN_WORDS:
            ways.append(f"If the column means something else, leave it out {leaving_out}")
        if self.kind == "choice":
            return " ".join(ways)
        if not self.scheme and any(map(_NUMERIC.fullmatch, unknown)):
            schemes = " or ".join(f'"{name}" ({", ".join(order[:3])}, …)' for name, order in SCHEMES[self.kind].items())
            ways.append(f"Or set {self.section}.{self.kind}_codes to {schemes}.")
        ways.append("Or declare them as the bank's own in [taxonomy].")
        if not required:
            ways.append(f"Or leave the column out, so that all rows have one {self.kind}, {leaving_out}")
        return " ".join(ways)
