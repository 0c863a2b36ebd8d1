"""Entities whose ledgers differ: in their ids, their totals, their periods and their thresholds."""

import pandas as pd
import pytest

from tests.groups import BANK, LEASING, group_losses, write_group


def shared_event(*rows):
    shared = pd.DataFrame(rows, columns=["entity", "date", "gross_loss", "status"])
    shared = shared.assign(date=pd.to_datetime(shared["date"]), event_id="S", currency="EUR")
    return pd.concat([group_losses(), shared.assign(business_line="RB", event_type="EF")])


@pytest.mark.parametrize(("last_status", "expected"), [("approved", 900_000 + 30_000), ("rejected", 900_000)])
def test_an_entitys_total_to_date_replaces_its_own_alone(bank, last_status, expected):
    losses = shared_event(
        (BANK, "2023-03-01", 500_000, "approved"),
        (LEASING, "2023-04-01", 20_000, "approved"),
        (BANK, "2024-03-01", 900_000, "approved"),
        (LEASING, "2024-04-01", 30_000, last_status),
    )
    events = write_group(bank, losses=losses).events("losses.amounts=totals_to_date")
    assert events.query("event_id == 'S'")["amount"].tolist() == [expected]
