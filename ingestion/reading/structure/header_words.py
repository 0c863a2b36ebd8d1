"""What banks call the columns, in English, Spanish, German and French."""

from ingestion.reading.words import keyed

# Names that settle a column's role.
CLEAR = keyed(
    {
        "gross_loss": "gross loss amount, gross amount, gross, gross losses, total gross loss, loss gross,"
        "loss amount gross, amount gross, gross loss value, bruttoverlust, bruttoschaden, bruttobetrag,"
        "verlust brutto, bruttoschadenhöhe, bruttoverlustbetrag, pérdida bruta, importe bruto,"
        "importe de la pérdida bruta, perte brute, montant brut, montant de la perte brute, montant brut de la perte",
        "date": "event date, loss date, date of loss, date of event, incident date, datum, ereignisdatum,"
        "schadendatum, schadensdatum, verlustdatum, fecha, fecha del evento, fecha de la pérdida,"
        "date de l'événement, date de la perte, date de l'incident, timestamp, datetime, trade date",
        "occurrence_date": "date of occurrence, occurred, occurred on, date occurred, occurence date,"
        "first date of event, eintrittsdatum, entstehungsdatum, fecha de ocurrencia, date de survenance,"
        "date d'occurrence",
        "discovery_date": "date of discovery, discovered, date discovered, detection date, date of detection,"
        "entdeckungsdatum, feststellungsdatum, fecha de descubrimiento, fecha de detección, date de découverte,"
        "date de détection",
        "accounting_date": "date of accounting, booking date, posting date, write off date, date of write off,"
        "date of financial impact, financial impact date, date booked, booked on, date posted, gl posting date,"
        "gl date, date of recognition, recognition date, buchungsdatum, fecha contable, fecha de contabilización,"
        "date comptable, date de comptabilisation",
        "year": "jahr, año, anio, année, fiscal year, financial year, fy, geschäftsjahr, ejercicio, exercice,loss year",
        "month": "monat, mes, mois",
        "day": "tag, día, jour",
        "business_line": "line of business, basel business line, business line level 1, business line 1,"
        "basel business line level 1, basel business line l1, basel line,"
        "business line l1, bl, lob, geschäftsfeld, geschäftsbereich, geschäftssparte, línea de negocio,"
        "ligne de métier, ligne métier, ligne d'activité, métier, business lines",
        "event_type": "loss event type, basel event type, event type level 1, event type 1, event type l1,"
        "basel event type level 1, basel event type l1, basel event type category, event type category,"
        "basel event type category level 1, event type category level 1,"
        "event category, risk category, risk type, loss type, type of event, loss category, ereignistyp,"
        "ereigniskategorie, ereignisart, verlustkategorie, verlustereigniskategorie, risikokategorie, schadenart,"
        "tipo de evento, tipo de riesgo, categoría de riesgo, type d'événement, catégorie d'événement,"
        "catégorie de risque, type de risque",
        "event_id": "loss id, incident id, event reference, event ref, event number, event no, incident number,"
        "incident reference, incident ref, loss reference, loss ref,"
        "loss event id, case id, ereignis id, ereignisnummer, schadennummer, fallnummer, id evento, número de evento,"
        "código de evento, id événement, numéro d'événement, identifiant événement",
        "root_event_id": "root id, root event, parent event id, parent id, parent event, group id, related event id,"
        "sammelereignis, evento raíz, événement racine",
        "recovery": "recoveries, recovered, recovery amount, amount recovered, direct recovery, direct recoveries,"
        "other recovery, other recoveries, non insurance recovery, non insurance recoveries, rückfluss, rückflüsse,"
        "erstattung, rückerstattung, verlustminderung, recuperación, recuperaciones, importe recuperado,"
        "récupération, récupérations, recouvrement, recouvrements, montant récupéré",
        "insurance_recovery": "insurance recoveries, insurance, insurance amount, insurance recovery amount,"
        "recovery insurance, indirect recovery, versicherungsleistung, versicherung, versicherungserstattung,"
        "recuperación por seguro, recuperación de seguros, recuperación seguro, seguro, assurance,"
        "indemnité d'assurance, récupération assurance",
        "recovery_date": "date of recovery",
        "recovery_type": "type of recovery",
        "net_loss": "net, net amount, net loss amount, net losses, loss net, loss amount net, net of recoveries,"
        "loss net of recoveries, gross loss net of recoveries, gross loss net of all recoveries,"
        "gross loss net of direct recoveries, loss net of direct recoveries, net of direct recoveries,"
        "loss after recoveries, net loss after recoveries, net loss before insurance, nettoverlust, nettoschaden,"
        "nettobetrag, verlust netto, pérdida neta, importe neto, perte nette, montant net, perdita netta,"
        "perda líquida, nettoverlies, nettoförlust, strata netto, čistá ztráta",
        "status": "event status, loss status, incident status, approval status, workflow status, record status,"
        "workflow state, ereignisstatus, bearbeitungsstatus, estado del evento, statut, statut de l'événement",
        "count": "number of events, no of events, event count, events count, number of losses, no of losses,"
        "loss count, number of loss events, number of incidents, number of cases, anzahl ereignisse, anzahl fälle,"
        "anzahl schäden, fallzahl, número de eventos, nombre d'événements, nombre d'incidents, numero di eventi,"
        "aantal incidenten, antal händelser, liczba zdarzeń, počet událostí",
        "snapshot_date": "snapshot, date of snapshot, as of date, as at date, stichtag, berichtsstichtag,"
        "fecha de corte, date d'arrêté",
        "currency": "whg, ccy, curr, cur, currency code, währung, moneda, divisa, devise, monnaie",
        "exchange_rate": "fx rate, wechselkurs, tipo de cambio, taux de change",
        "rate": "kurs, taux",
        "boundary": "boundary event, boundary type, risk boundary, frontera, frontière",
        "credit_boundary": "credit related, credit risk related, credit risk flag, credit risk boundary",
        "excluded": "approved exclusion, excluded from loss component, excluded from lc, excluded from ilm",
        "near_miss": "near miss flag, is near miss, beinaheverlust",
        "description": "event description, loss description, details, narrative, beschreibung, descripción, libellé",
        "country": "land, país, pays",
        "entity": "organisational entity, organizational entity, entidad, entité",
        "legal_vehicle": "legal entity",
        "business_line_2": "business line level 2, business line l2",
        "event_type_2": "event type level 2, event type l2",
        "ledger_account": "gl account, general ledger account, sachkonto, cuenta contable, compte comptable",
        "index": "price index, cpi, hicp, preisindex, vpi, índice, ipc",
        "gross_income": "gi, income, annual gross income, relevant indicator, bruttoertrag, bruttoerträge,"
        "ingresos brutos, ingreso bruto, margen bruto, produit brut, revenu brut, produit net bancaire, pnb",
        "loans": "loans and advances, kredite, préstamos, prêts, encours",
        "interest_income": "assimilated interest and income, zinserträge, ingresos por intereses, produits d'intérêts",
        "interest_expense": "interest expenses, assimilated interest and expenses, zinsaufwendungen, zinsaufwand,"
        "gastos por intereses, charges d'intérêts",
        "dividend_income": "dividends, income from capital instruments, dividendenerträge, dividendos, dividendes",
        "fee_income": "fee and commission income, commissions received, provisionserträge, comisiones percibidas,"
        "commissions perçues",
        "fee_expense": "fee and commission expenses, fee expenses, fee and commission expense, commissions paid,"
        "provisionsaufwendungen,"
        "comisiones pagadas, commissions versées",
        "trading_income": "results of financial operations, net trading income, handelsergebnis,"
        "resultado de operaciones financieras, trading result, net trading result, net gains on trading,"
        "gains or losses on financial assets and liabilities held for trading net,"
        "gains or losses on financial assets and liabilities held for trading",
        "other_operating_income": "other income from operations, sonstige betriebliche erträge,"
        "otros productos de explotación, autres produits d'exploitation",
        "other_operating_expense": "other operating expenses, sonstige betriebliche aufwendungen",
        "trading_book_pnl": "trading book p&l, net p&l on the trading book, trading book",
        "banking_book_pnl": "banking book p&l, net p&l on the banking book, banking book",
        "scenario": "name, szenario, escenario",
        "return_period": "return period years, once in years, wiederkehrperiode, período de retorno, période de retour",
        "exposure": "n",
        "loss_sd": "std dev, standard deviation, sd",
        "mean_loss": "loss given event, lge, average loss",
        "probability": "probability of event, pe",
    }
)
# Names that give a role only where no clearer one does. Two of them for one role are a question.
VAGUE = keyed(
    {
        "gross_loss": "loss, losses, loss amount, amount of loss, loss value, total loss, operational loss, amount,"
        "value, verlust, verlustbetrag, verlusthöhe, schaden, schadenhöhe, schadenshöhe, schadenbetrag,"
        "schadensbetrag, schadensumme, betrag, wert, pérdida, pérdidas, importe de la pérdida, importe, monto, valor,"
        "cuantía, perte, pertes, montant de la perte, montant, valeur",
        "kind": "posting type, type of posting, impact type, effect type, entry type, booking type, buchungsart,"
        "tipo de apunte, tipo de impacto, type d'écriture, type d'impact",
        "count": "anzahl",
        "event_id": "reference number, reference no, ref no, reference id, unique identifier, unique id,"
        "id, reference, ref, referenz, referencia, identifiant",
        "description": "comment, comments, kommentar, comentario, commentaire",
    }
)
NET = keyed(
    {
        "net_loss": "net, net amount, net loss amount, nettoverlust, nettoschaden, pérdida neta, "
        "importe neto, perte nette, montant net"
    }
)
# Parts of a name that say a column matters, should it be left without a role.
TELLING = (
    "recover|recuper|recouvr|ruckfl|insur|versicher|seguro|assuran|"
    "currenc|wahrung|moneda|devise|boundary|near.?miss|^exclu(?:de|sion)|^unit$|^scale$"
)
# Parts of a name that say so only while no column has the role.
HINTS = {
    "business_line": "business ?line|line of business|geschaftsfeld|linea de negocio|ligne (?:de )?metier",
    "event_type": "event ?(?:type|categor)|ereignis(?:typ|kategorie)|tipo de evento|type d evenement",
}
PART_OF_INCOME = r"^(?!.*\b(?:total|net interest|net fee)\b).*(?:trading|gains|dividend|other operating income)"
TOTAL_WORD = (
    r"(?:grand |sub-? ?|sous[- ])?"
    r"(?:totals?|totale[ns]?|totaux|sum|summe|gesamt(?:summe|ergebnis|betrag)?|zwischensumme|insgesamt|suma|somme|"
    r"totaal|totalt|razem|celkem)"
)
