"""What ledgers call an event's status and the kind of a row.

English comes first, then German, Spanish, French, Italian, Portuguese, Dutch, Swedish, Polish and Czech. A word that
banks use in two senses, such as "draft" or "restitution", is left out, so that it is asked about.
"""

from ingestion.reading.words import keyed

STATUS_WORDS = keyed(
    {
        "accepted": "open, opened, reopened, closed, approved, confirmed, validated, verified, reviewed, final,"
        "finalised, finalized, complete, completed, active, booked, posted, settled, paid, resolved, new, ongoing,"
        "in progress, in review, under review, under investigation, pending, pending approval, awaiting approval,"
        "submitted, authorised, authorized, valid, provisioned, written off, recovered,"
        "offen, geschlossen, abgeschlossen, genehmigt, freigegeben, bestätigt, gebucht, erledigt, in bearbeitung,"
        "in prüfung, aktiv, abierto, abierta, cerrado, cerrada, aprobado, aprobada, validado, validada, confirmado,"
        "contabilizado, en curso, en revisión, pendiente, ouvert, ouverte, clos, clôturé, clôturée, fermé, approuvé,"
        "validé, validée, confirmé, comptabilisé, en cours, aperto, chiuso, approvato, validato, in corso, aberto,"
        "fechado, encerrado, aprovado, gesloten, afgesloten, goedgekeurd, in behandeling, öppen, stängd, godkänd,"
        "avslutad, otwarte, otwarty, zamknięte, zamknięty, zatwierdzone, zatwierdzony, otevřeno, otevřená, uzavřeno,"
        "uzavřená, schváleno, schválená",
        "rejected": "cancelled, canceled, void, voided, deleted, withdrawn, declined, discarded, invalid, duplicate,"
        "entered in error, created in error, abgelehnt, storniert, verworfen, gelöscht, zurückgewiesen,"
        "zurückgezogen, ungültig, annulliert, dublette, rechazado, rechazada, anulado, anulada, cancelado, cancelada,"
        "descartado, eliminado, duplicado, rejeté, rejetée, annulé, annulée, refusé, supprimé, doublon, respinto,"
        "rifiutato, annullato, annullata, cancellato, rejeitado, afgewezen, afgekeurd, geannuleerd, vervallen,"
        "avvisad, makulerad, annullerad, odrzucone, odrzucony, anulowane, anulowany, zamítnuto, zamítnutá, zrušeno,"
        "zrušená, stornováno",
    }
)
KIND_WORDS = keyed(
    {
        "loss": "actual loss, direct loss, gross loss, operational loss, financial loss, direct impact, direct cost,"
        "additional cost, cost, costs, expense, charge, payment, settlement, write off, write down, fine, penalty,"
        "legal cost, legal costs, legal fees, legal liability, compensation, loss of recourse, top up, verlust,"
        "schaden, zahlung, aufwand, kosten, abschreibung, pérdida, pago, gasto, coste, quebranto, perte, paiement,"
        "règlement, coût, perdita, pagamento, perda, verlies, betaling, förlust, betalning, strata, ztráta, platba",
        "near_miss": "beinaheverlust, casi pérdida, quasi perte",
        "gain": "gewinn, ganancia",
        "opportunity_cost": "opportunitätskosten, coste de oportunidad, coût d'opportunité, manque à gagner",
        "recovery": "recoveries, recovered, direct recovery, other recovery, non insurance recovery, rückfluss,"
        "rückerstattung, erstattung, verlustminderung, recuperación, recuperación directa, recobro, récupération,"
        "recouvrement, recupero, recuperação, terugvordering, återvinning, odzysk, odzyskanie",
        "insurance_recovery": "insurance, insurance recoveries, recovery insurance, recovery from insurance,"
        "insurance payment, insurance payout, insurance proceeds, indirect recovery, versicherungsleistung,"
        "versicherungserstattung, versicherung, recuperación por seguro, recuperación de seguros, recuperación seguro,"
        "seguro, indemnité d'assurance, récupération assurance, remboursement assurance, assurance,"
        "recupero assicurativo, rimborso assicurativo, recuperação de seguro, verzekeringsuitkering,"
        "försäkringsersättning, odzysk z ubezpieczenia, pojistné plnění",
        "provision": "provisions, reserve, accrual, provision increase, provision top up, rückstellung,"
        "rückstellungsbildung, bildung rückstellung, zuführung, zuführung rückstellung, dotación,"
        "dotación de provisión, dotation, dotation aux provisions, accantonamento, provisão, voorziening, avsättning,"
        "rezerwa, rezerva, tvorba rezervy",
        "payment_from_provision": "paid from provision, payment against provision, payment from reserve,"
        "provision used, use of provision, provision utilisation, provision utilization, utilisation, utilization,"
        "utilisation of provision, utilization of provision, inanspruchnahme, verbrauch, zahlung aus rückstellung,"
        "inanspruchnahme rückstellung, verbrauch rückstellung, rückstellungsverbrauch, pago con cargo a provisión,"
        "aplicación de provisión, utilización de provisión, uso de provisión, paiement sur provision,"
        "reprise utilisée, utilizzo fondo, utilização de provisão, onttrekking, wykorzystanie rezerwy,"
        "čerpání rezervy",
        "release": "provision release, release of provision, provision released, reserve release, write back,"
        "provision reversal, auflösung, auflösung rückstellung, rückstellungsauflösung, liberación,"
        "liberación de provisión, reversión de provisión, reprise, reprise de provision, reprise non utilisée,"
        "rilascio, rilascio fondo, reversão de provisão, vrijval, rozwiązanie rezerwy, rozpuštění rezervy",
        "reversal": "reversed, storno, stornierung, anulación, retrocesión, extourne, contrepassation, estorno",
        "pending": "pending loss, pending losses, suspense, schwebender verlust, pérdida pendiente, perte en suspens",
        "timing": "timing loss, timing losses, timing verlust, pérdida temporal, perte temporaire",
    }
)
