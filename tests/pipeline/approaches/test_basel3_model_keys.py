"""A key of the model does not move Basel III, or the run gives the amount and the key."""

import math
import re

import numpy as np
import pandas as pd
import pytest

from opcap.approaches.basel3 import ITEMS
from opcap.notices import ModelError, amount
from tests.pipeline.approaches.filing_bank import message, outcome
from tests.support import codes, synthetic_losses

CONFIG = """
currency = "EUR"
as_of = 2024-12-31
losses = { files = ["losses.csv"], threshold = 10_000 }
basel3.file = "accounts.csv"
"""
BIC = 270e6  # of a business indicator of 2bn
WARNING = "basel3_follows_model"
MODEL_KEYS = [
    ["losses.start=2012-01-01", "losses.start=2016-07-01", "losses.start=2021-01-01"],
    ["losses.years=3", "losses.years=7"],
    ["losses.gaps=[2022]", "losses.gaps=[[2023-03-01, 2023-08-31]]", "losses.gaps=[2001]"],
    ["losses.threshold=0", "losses.threshold=50_000", "losses.threshold=5_000_000"],
    ["losses.currency_thresholds.EUR=90_000"],
    ["losses.date_basis=occurrence_date", "losses.date_basis=discovery_date"],
    ["price_index.file=prices.csv"],
    ["cells.CB/EF.start=2022-01-01", "cells.CB/EF.gaps=[2023]", "cells.CB/EF.threshold=200_000"],
    ['cells.RB/EF={reason="r", merge=["RB/IF"]}', 'cells.RB/EF={reason="r", exclude=true}'],
    ['taxonomy.lines={Cards="RB"}'],
    ["method=1.0", "method=1.1"],
]


def capital(net_losses, years):
    return BIC * math.log(math.e - 1 + (15 * net_losses / years / BIC) ** 0.8)


def advised(text):
    """The settings in a piece of advice."""
    return [f"{key}={value}" for key, value in re.findall(r"(basel3\.\w+) = (\[.*?\](?![],])|[\d-]+)", text)]


@pytest.fixture
def filer(bank):
    """It loses 1m in each of ten years, and 400m more in 2016."""
    accounts = pd.DataFrame({"year": [2022, 2023, 2024]} | dict.fromkeys(ITEMS, 0) | {"other_operating_expense": 2e9})
    rows = "".join(f"{year}-06-01,1000000\n" for year in range(2015, 2025))
    bank.write("losses.csv", f"date,gross_loss\n{rows}2016-09-01,400000000\n")
    return bank.write("opcap.toml", CONFIG).write("accounts.csv", accounts)


@pytest.mark.parametrize(
    ("settings", "net_losses", "years"),
    [
        (["losses.start=2020-01-01"], 5e6, 5),
        (["losses.gaps=[2016]"], 9e6, 9),
        (["losses.start=2018-01-01", "losses.gaps=[2020, 2022]"], 5e6, 5),
    ],
)
def test_the_models_period_is_named_and_both_pieces_of_advice_work(filer, settings, net_losses, years):
    found = outcome(filer, *settings)
    warning_text = message(found.notices, WARNING)
    assert found.capital == pytest.approx(capital(net_losses, years))
    assert all(setting.partition("=")[0] in warning_text for setting in settings)
    assert all(amount(figure) in warning_text for figure in (net_losses, 410e6, capital(410e6, 10)))

    to_undo, _, to_confirm = warning_text.partition("If the first")
    for advice, expected in ((to_undo, capital(410e6, 10)), (to_confirm, found.capital)):
        followed = outcome(filer, *settings, *advised(advice))
        assert followed.capital == pytest.approx(expected)
        assert WARNING not in codes(followed.notices)


def test_a_start_after_the_last_closed_year_is_named(filer):
    found = outcome(filer, "as_of=2025-06-30", "losses.start=2025-01-01")
    assert found.capital == pytest.approx(BIC)
    assert "410,000,000" in message(found.notices, WARNING)


def test_a_gap_before_the_ten_years_is_named_if_it_takes_a_reversal_along(filer):
    filer.write("losses.csv", "event_id,date,gross_loss\nA,2012-06-01,9e6\nA,2016-06-01,-4e6\nA,2017-06-01,5e6\n")
    assert "losses.gaps" in message(outcome(filer, "losses.gaps=[2012]").notices, WARNING)
    assert WARNING not in codes(outcome(filer, "losses.gaps=[2011]").notices)


@pytest.mark.parametrize("setting", ["method=1.1", "losses.date_basis=occurrence_date"])
def test_a_key_that_dates_a_loss_out_of_the_ten_years_is_named(filer, setting):
    filer.write("losses.csv", "occurrence_date,discovery_date,gross_loss\n2012-06-01,2015-06-01,9e6\n")
    assert outcome(filer).details["mean_annual_loss"] == 900_000
    warning_text = message(outcome(filer, setting).notices, WARNING)
    assert f"{setting.partition('=')[0]} dates 1 row with 9,000,000" in warning_text


def test_a_high_threshold_of_the_model_cuts_no_year(filer):
    assert outcome(filer, "losses.threshold=2_000_000").capital == pytest.approx(capital(410e6, 10))


def test_a_gap_of_its_own_is_a_financial_year(filer):
    found = outcome(filer, "year_end=06-30", "basel3.gaps=[2017]")
    assert found.capital == pytest.approx(capital(9e6, 9))


def test_losses_without_dates_take_no_start(filer):
    with pytest.raises(ModelError, match=r"basel3\.start and basel3\.gaps cannot apply"):
        outcome(filer.write("losses.csv", "gross_loss\n50000\n"), "losses.years=5", "basel3.start=2020-01-01")


def test_the_command_gives_the_warning_and_takes_the_key(filer, own_server):
    stated = 'frequency = { family = "poisson", mean = 1 }\nseverity = { family = "lognormal", mu = 11, sigma = 1 }\n'
    filer.write("opcap.toml", CONFIG.replace("10_000", "10_000, start = 2020-01-01") + stated).publish()
    assert "basel3.start = 2015-01-01" in " ".join(filer.command("disclose", "latest").stdout.split())
    summary = filer.json("run", "--set", "basel3.start=2015-01-01")
    assert summary["capital"]["basel3"] == pytest.approx(capital(410e6, 10))


@pytest.mark.parametrize("seed", range(12))
def test_any_keys_of_the_model_together(filer, seed):
    rng = np.random.default_rng(seed)
    losses = synthetic_losses({"RB/EF": 4, "RB/IF": 2, "CB/EF": 3}, range(rng.integers(2013, 2019), 2025), seed=seed)
    losses["discovery_date"] = losses.pop("date")
    losses["occurrence_date"] = losses["discovery_date"] - pd.to_timedelta(rng.integers(0, 500, len(losses)), "D")
    has_accounting_dates = bool(seed % 2)
    if has_accounting_dates:
        losses["accounting_date"] = losses["discovery_date"]
    filer.write("losses.csv", losses.assign(currency="EUR"))
    filer.write("prices.csv", pd.DataFrame({"year": range(2008, 2025), "index": range(100, 134, 2)}))
    settings = [str(rng.choice(choices)) for choices in MODEL_KEYS if rng.random() < 0.5]

    plain = outcome(filer)
    found = outcome(filer, *settings)
    if not found.tables["basel3_or1"].equals(plain.tables["basel3_or1"]) or found.capital != plain.capital:
        warning_text = " ".join(notice.message for notice in found.notices if notice.code == WARNING)
        assert any(setting.partition("=")[0] in warning_text for setting in settings)
    if has_accounting_dates:
        own = ("basel3.start=2015-01-01", "basel3.gaps=[]")
        assert outcome(filer, *own, *settings).capital == outcome(filer, *own).capital
