"""A landing folder whose newest files are missing or doubled."""

import pytest

from pipeline.checks import check_inputs
from tests.support import codes, synthetic_losses

CONFIG = "losses.files = ['losses*.csv']\nlosses.threshold = 10_000\nseverity.replicates = 19\n"
LOSSES = synthetic_losses({"RB/EF": 150}, years=range(2021, 2025)).assign(description="Fraud")
IS_NEW = LOSSES["date"].dt.year == 2024
IS_SUMMER = LOSSES["date"].dt.month.isin([7, 8])


def reasons(bank, *settings):
    return codes(check_inputs(bank.request(*settings), bank.read(*settings)))


@pytest.fixture
def bank(bank):
    bank.write("opcap.toml", CONFIG).files = ()
    return bank


def test_missing_months_fail_until_a_person_has_published_them(bank):
    bank.write("losses.csv", LOSSES[~IS_NEW]).publish("as_of=2023-12-31")
    assert reasons(bank.write("losses.csv", LOSSES)) == set()
    assert reasons(bank.write("losses.csv", LOSSES[~(IS_NEW & IS_SUMMER)])) == {"period_without_losses"}
    assert reasons(bank, "losses.gaps=[[2024-07-01, 2024-08-31]]") == set()
    assert "period_without_losses" in codes(bank.publish().summary.warnings)
    assert reasons(bank) == set()


def test_a_gap_in_every_summer_or_at_the_end_passes(bank):
    bank.write("losses.csv", LOSSES[~IS_NEW & ~IS_SUMMER]).publish("as_of=2023-12-31")
    bank.write("losses.csv", LOSSES[~IS_SUMMER & (LOSSES["date"] < "2024-10-15")])
    assert reasons(bank, "as_of=2024-12-31") == set()


def test_a_new_file_beside_its_re_export_fails_until_a_person_has_published_them(bank):
    bank.write("losses.csv", LOSSES[~IS_NEW]).publish("as_of=2023-12-31")
    bank.write("losses-2024.csv", LOSSES[IS_NEW])
    bank.write("losses-2024-v2.csv", LOSSES[IS_NEW].assign(description="Fraud, reviewed"))
    assert reasons(bank) == {"event_in_several_files"}
    assert "event_in_several_files" in codes(bank.publish().summary.warnings)
    assert reasons(bank) == set()


def test_on_a_first_run_kept_duplicates_fail_and_further_postings_pass(bank):
    bank.write("losses.csv", LOSSES).write("losses-2.csv", LOSSES[IS_NEW])
    assert reasons(bank, "losses.duplicates=keep") == {"event_in_several_files"}
    assert reasons(bank, "losses.duplicates=drop") == set()
    assert reasons(bank.write("losses-2.csv", LOSSES[IS_NEW].assign(gross_loss=500.0))) == set()
