"""A small bank with an exclusion, a divestment, an acquisition, and postings over several years."""

from opcap.approaches.basel3 import ITEMS
from pipeline.approaches.basel3 import basel3

CONFIG = """
name = "=HYPERLINK(1) <b>Bank</b>"
currency = "EUR"
as_of = 2025-03-31
losses = { files = ["losses.csv"], threshold = 10_000, start = 2017-01-01 }
basel3.file = "accounts.csv"
frequency = { family = "poisson", mean = 1 }
severity = { family = "lognormal", mu = 11, sigma = 1 }
"""
LOSSES = """event_id,accounting_date,gross_loss,recovery,insurance_recovery,recovery_date,boundary,excluded
early,2016-05-01,400000,,,,,
suit,2017-03-01,3000000,,,,,
suit,2019-03-01,1000000,,,,,
suit,2023-03-01,-1500000,,,,,
=sold,2018-06-01,8000000,,,,,yes
=sold,2019-06-01,2000000,500000,,2020-02-01,,yes
fire,2020-08-01,600000,,450000,2021-04-01,,no
parts,2021-12-31,12000,,,,,
parts,2022-01-01,8000,,,,,
insured,2022-05-01,130000,,40000,,,
small,2022-06-01,25000,,6000,,,
tiny,2022-07-01,5000,,,,,
loan,2022-08-01,700000,,,,credit,
edge,2024-12-31,100000,,,,,
next,2025-02-01,50000,,,,,
future,2025-06-01,70000,,,,,
"""
# In millions, in the order of ITEMS, with expenses negative as a fifth of banks write them.
ACCOUNTS = [
    (2021, "", 1, -1, 1, 1, 1, -1, 1, -1, 1, 1),
    (2022, "", 3000, -1000, 90_000, 30, 900, -200, 100, -160, 120, -30),
    (2023, "", 3600, -1500, 96_000, 36, 960, -230, 130, -100, -90, 60),
    (2024, "", 4200, -1700, 108_000, 42, 1200, -260, 160, -190, 150, 30),
    (2022, "acquired", 300, -120, 9000, 3, 90, -30, 12, -9, -30, 6),
    (2023, "Acquisition", 330, -150, 9000, 3, 120, -30, 12, -9, -15, 6),
    (2022, "divested", 150, -60, 6000, 0, 60, -15, 6, -30, 30, 0),
    (2023, "divested", 150, -60, 6000, 0, 60, -15, 6, -30, 30, 0),
    (2024, "divested", 90, -30, 3000, 0, 30, -6, 3, -12, 15, 0),
]


def accounts_csv(rows):
    lines = [",".join([str(year), scope, *(f"{each * 1e6:.0f}" for each in items)]) for year, scope, *items in rows]
    return "\n".join([",".join(["year", "scope", *ITEMS]), *lines]) + "\n"


def filing_bank(bank):
    return bank.write("opcap.toml", CONFIG).write("losses.csv", LOSSES).write("accounts.csv", accounts_csv(ACCOUNTS))


def outcome(bank, *settings):
    return basel3(bank.read(*settings))


def disclosed(bank, *settings):
    return outcome(bank, *settings).details["disclosure"]


def by_row(rows):
    return {row["row"]: row for row in rows}


def message(notices, code):
    return next(notice.message for notice in notices if notice.code == code)
