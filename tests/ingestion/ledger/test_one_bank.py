"""One bank, one figure: random banks, written in each notation, give the model and Basel III the same losses."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.support import Bank

CONFIG = """
currency = "EUR"
as_of = 2023-12-31
losses = { threshold = 1000, start = 2020-01-01, duplicates = "keep", sign = "positive", amounts = "postings" }
rates.file = "rates.csv"
price_index.file = "prices.csv"
"""
RATES = "currency,year,rate\nUSD,2019,0.85\nUSD,2020,0.8\nUSD,2021,0.95\nUSD,2022,0.9\nUSD,2023,1.0\n"
PRICES = "year,index\n2019,97\n2020,100\n2021,104\n2022,112\n2023,118\n"


@dataclass(frozen=True)
class Row:
    event_id: str
    date: date
    gross_loss: float
    currency: str
    recovery: float = 0.0
    kind: str = "loss"
    status: str = "Approved"


def random_bank(rng):
    """Each event has a loss and a top-up in a later year. Some begin before the window."""
    rows = []
    for number in range(12):
        day = date(2019, 1, 1) + timedelta(int(rng.integers(1000)))
        first = Row(f"E{number}", day, 1000.0 * rng.integers(1, 900), str(rng.choice(["EUR", "USD"])))
        top_up = 1000.0 * rng.integers(1, 90)
        later = day + timedelta(int(rng.integers(370, 700)))
        rows += [first, replace(first, date=later, gross_loss=top_up, recovery=top_up * rng.choice([0, 0.25]))]
    return rows


def pairs(rows):
    return zip(rows[::2], rows[1::2], strict=True)


def split(rows):
    parts = [replace(row, gross_loss=row.gross_loss / 4, recovery=0.0) for row in rows]
    return parts + [replace(row, gross_loss=row.gross_loss * 3 / 4) for row in rows]


def rebooked(rows):
    return rows + [replace(row, gross_loss=sign * row.gross_loss, recovery=0.0) for row in rows for sign in (-1, 1)]


def with_rejected(rows):
    return rows + [replace(row, event_id=f"R{row.event_id}", status="Rejected") for row in rows]


def recoveries_as_rows(rows):
    own_rows = [replace(row, gross_loss=row.recovery, recovery=0.0, kind="Recovery") for row in rows if row.recovery]
    return [replace(row, recovery=0.0) for row in rows] + own_rows


def provided_and_paid(rows):
    written = []
    for first, later in pairs(rows):
        paid = replace(later, gross_loss=first.gross_loss + later.gross_loss, kind="Payment from provision")
        written += [replace(first, kind="Provision"), paid]
    return written


def released_and_settled(rows):
    written = []
    for first, later in pairs(rows):
        release = replace(later, gross_loss=first.gross_loss, recovery=0.0, kind="Release")
        settlement = replace(later, gross_loss=first.gross_loss + later.gross_loss)
        written += [replace(first, kind="Provision"), release, settlement]
    return written


def restated(rows):
    written = []
    for first, later in pairs(rows):
        written += [first, first, replace(later, gross_loss=first.gross_loss + later.gross_loss)]
    return written


def losses_of(folder, frame, *settings):
    """The model's events, and the yearly sums of the postings that Basel III is given."""
    bank = Bank(folder).write("opcap.toml", CONFIG).write("rates.csv", RATES).write("prices.csv", PRICES)
    losses = bank.losses(frame).read(*settings).losses
    events = losses.events.set_index("event_id").sort_index()[["date", "gross_loss", "amount", "threshold"]]
    postings = losses.postings
    net = pd.Series(postings.gross - postings.recovery - postings.insurance)[postings.used]
    return events, net.groupby(postings.booked.dt.year).sum()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "notation", [split, rebooked, with_rejected, recoveries_as_rows, provided_and_paid, released_and_settled, restated]
)
def test_a_notation_changes_no_loss(tmp_path, notation, seed):
    rng = np.random.default_rng(seed)
    rows = random_bank(rng)
    written = pd.DataFrame(notation(rows)).sample(frac=1, random_state=rng)
    settings = ["losses.amounts=totals_to_date"] if notation is restated else []
    if seed % 2:
        written["gross_loss"] *= -1
        settings.append("losses.sign=negative")
    events, yearly = losses_of(tmp_path, written, *settings)
    plain_events, plain_yearly = losses_of(tmp_path, pd.DataFrame(rows))
    pd.testing.assert_frame_equal(events, plain_events, rtol=1e-9)
    pd.testing.assert_series_equal(yearly, plain_yearly, rtol=1e-9)


def test_net_amounts_change_no_loss(tmp_path):
    plain = pd.DataFrame(random_bank(np.random.default_rng(5)))
    net = plain.assign(net_loss=plain["gross_loss"] - plain["recovery"]).drop(columns="recovery")
    pd.testing.assert_frame_equal(losses_of(tmp_path, net)[0], losses_of(tmp_path, plain)[0], rtol=1e-9)
