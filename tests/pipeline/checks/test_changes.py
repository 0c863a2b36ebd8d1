"""Exports that are changed in a known way, against the last official run."""

import zipfile
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.checks import FAULTY, ORDINARY, fails
from ingestion.validation import validate_inputs
from pipeline.audit.movement.matching import pair_equal_keys
from pipeline.checks import changes_since, compare_exports
from pipeline.checks.baseline import find_baseline
from pipeline.checks.export import Export
from tests.support import ROOT, codes, synthetic_losses
from warehouse.stored_inputs import stored_inputs

VANISHED = "events_vanished"
CHANGED = "closed_years_changed"
THRESHOLD = "losses.threshold=10_000"


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("name", [*ORDINARY, *FAULTY])
def test_a_simulated_change_fails_only_if_it_is_a_fault(name, has_ids):
    assert fails((ORDINARY | FAULTY)[name], 400, has_ids, seed=100) == (name in FAULTY)


def test_equal_keys_are_paired_as_a_merge_on_their_number_would():
    rng = np.random.default_rng(0)
    earlier, later = rng.integers(0, 40, 200), rng.integers(0, 40, 150)
    tables = [pd.DataFrame({"key": keys}).reset_index() for keys in (earlier, later)]
    one, other = (table.assign(copy=table.groupby("key").cumcount()) for table in tables)
    merged = one.merge(other, on=["key", "copy"])
    assert set(zip(*pair_equal_keys(earlier, later), strict=True)) == set(
        zip(merged["index_x"], merged["index_y"], strict=True)
    )


@pytest.fixture
def losses():
    return synthetic_losses({"RB/EF": 25, "CB/EDPM": 15}).sort_values("date", ignore_index=True)


@pytest.fixture
def compare(bank):
    """Reads two exports from files, each with its own settings. Returns the warnings' messages by code."""

    def export(rows, settings):
        valid = bank.losses(rows).read(*settings)
        dating = valid.config.method_in_force.loss_dates
        return Export.of(valid.losses.postings.rows, valid.losses.rows, valid.config, valid.as_of, dating)

    def compare(earlier, later, *, then=(), now=(), both=(THRESHOLD,)):
        found = compare_exports(export(earlier, (*both, *then)), export(later, (*both, *now)), "run 2024-v1")
        return {notice.code: notice.message for notice in found}

    return compare


def test_the_message_counts_what_vanished_and_names_the_largest(compare, losses):
    gone = losses[100:119]
    largest = gone.loc[gone["gross_loss"].idxmax()]
    message = compare(losses, losses.drop(gone.index))[VANISHED]
    assert message.startswith("19 of the 400 events that run 2024-v1 read are no longer in the losses")
    assert f"{gone['gross_loss'].sum():,.0f} of {losses['gross_loss'].sum():,.0f}" in message
    assert f'"{largest["event_id"]}" of {largest["date"]:%Y-%m-%d}' in message
    assert f"row {largest.name + 2})" in message


def test_five_small_events_may_be_deleted_and_six_may_not(compare, losses):
    smallest = losses[50:].nsmallest(6, "gross_loss").index
    assert compare(losses, losses.drop(smallest[:5])) == {}
    assert set(compare(losses, losses.drop(smallest))) == {VANISHED}


def test_a_small_cell_that_vanishes_from_a_large_ledger_is_noticed(compare):
    losses = synthetic_losses({"RB/EF": 500, "CB/IF": (1, 9.5, 0.1)})
    assert set(compare(losses, losses[losses["event_type"] == "EF"])) == {VANISHED}


def test_the_message_gives_a_changed_years_totals(compare, losses):
    of_year = losses["date"].dt.year == 2019
    later = losses.assign(gross_loss=losses["gross_loss"].mask(of_year, losses["gross_loss"] * 2))
    total = losses["gross_loss"][of_year].sum()
    message = compare(losses, later)[CHANGED]
    assert f"The gross total of 2019 was {total:,.0f}, and is now {2 * total:,.0f}." in message
    assert "typically 2 times" in message


def test_a_dropped_year_passes_only_where_the_window_follows_it(compare, losses):
    years = losses["date"].dt.year
    earlier, later = losses[years < 2024], losses[years > 2015]
    assert compare(earlier, later) == {}
    assert compare(earlier, later, both=(THRESHOLD, "losses.years=9")) == {}
    # The model would count 2015 as a year without a loss.
    assert "set losses.years" in compare(earlier, later, both=(THRESHOLD, "losses.start=2015-01-01"))[VANISHED]
    assert VANISHED in compare(earlier, pd.concat([losses[:1], later]))
    # No time has passed, so the oldest file is missing.
    assert VANISHED in compare(losses, later)


def test_a_cells_own_window_and_threshold_and_a_gap_are_followed(compare, losses):
    of_cell = losses["business_line"] == "CB"
    for setting, dropped in {
        "cells.CB/EDPM.start=2020-01-01": of_cell & (losses["date"] < "2020-01-01"),
        "cells.CB/EDPM.threshold=50_000": of_cell & (losses["gross_loss"] < 50_000),
        "losses.gaps=[2019]": losses["date"].dt.year == 2019,
    }.items():
        assert compare(losses, losses[~dropped], now=[setting]) == {}, setting
        assert compare(losses[~dropped], losses, then=[setting]) == {}, setting
        assert VANISHED in compare(losses, losses[~dropped]), setting


def test_older_years_may_be_added(compare, losses):
    assert compare(losses[losses["date"] >= "2018-01-01"], losses) == {}


def test_an_earlier_period_is_compared_only_up_to_its_date(compare, losses):
    known_then = losses[losses["date"] < "2020-01-01"]
    assert compare(losses, known_then, now=["as_of=2019-12-31"]) == {}
    assert compare(losses, losses, now=["as_of=2019-12-31"]) == {}
    # The earlier run read the later rows too, though it left them out.
    assert VANISHED in compare(losses, losses.drop(range(300, 320)), then=["as_of=2019-12-31"])


def test_new_rates_prices_and_currency_change_nothing(compare, bank, losses):
    losses["currency"] = np.where(losses.index % 2, "USD", "EUR")
    years = range(2015, 2025)
    for name, currency, rate in (("old", "USD", 0.8), ("new", "USD", 0.95), ("dollars", "EUR", 1.2)):
        bank.write(f"{name}.csv", pd.DataFrame({"year": years, "currency": currency, "rate": rate}))
    bank.write("prices.csv", pd.DataFrame({"year": years, "index": np.linspace(100, 160, 10)}))
    both = (THRESHOLD, "currency=EUR", "rates.file=old.csv", "rates.quote=price")
    for now in (["rates.file=new.csv"], ["price_index.file=prices.csv"], ["currency=USD", "rates.file=dollars.csv"]):
        assert compare(losses, losses, now=now, both=both) == {}, now


def test_an_export_in_a_new_reporting_currency_passes_if_it_is_whole(compare, losses):
    converted = losses.assign(gross_loss=(losses["gross_loss"] / 7.5345).round(2))
    settings = {"then": ["currency=HRK"], "now": ["currency=EUR", "losses.threshold=1327"]}
    assert compare(losses, converted, **settings) == {}
    assert VANISHED in compare(losses, converted.drop(range(100, 120)), **settings)


def test_an_assumed_threshold_excuses_nothing(compare, losses):
    assert VANISHED in compare(losses, losses[losses["gross_loss"] > 15_000], both=())
    assert CHANGED in compare(losses, losses.assign(gross_loss=losses["gross_loss"] * 1000), both=())


def test_events_may_be_joined_under_a_root_and_gain_postings(compare, losses):
    joined = losses.assign(root_event_id=np.where(losses.index % 10 == 0, "R1", ""))
    assert compare(losses, joined) == {}
    top_ups = losses[::3].assign(date=pd.Timestamp("2025-03-31"), gross_loss=losses["gross_loss"][::3] * 9)
    assert compare(losses, pd.concat([losses, top_ups]), now=["losses.amounts=postings"]) == {}


def test_the_three_largest_events_may_be_merged_into_one(compare, losses):
    largest = losses.nlargest(3, "gross_loss")
    merger = largest[:1].assign(event_id="M1", gross_loss=largest["gross_loss"].sum())
    assert compare(losses, pd.concat([losses.drop(largest.index), merger])) == {}


def test_many_rejections_are_no_ordinary_correction(compare, losses):
    rejected = losses.assign(status=np.where(losses.index % 2, "rejected", "approved"))
    assert set(compare(losses, rejected)) == {CHANGED}


def test_an_old_loss_above_all_others_must_be_newly_discovered(compare, losses):
    record = losses[100:101].assign(event_id="X", gross_loss=losses["gross_loss"].max() * 10)
    assert '"X"' in compare(losses, pd.concat([losses, record]))[CHANGED]
    assert compare(losses, pd.concat([losses, record.assign(discovery_date=pd.Timestamp("2025-03-31"))])) == {}


def test_a_new_year_in_cents_is_noticed_though_the_old_ones_stand(compare, losses):
    is_new = losses["date"].dt.year == 2024
    later = losses.assign(gross_loss=losses["gross_loss"].mask(is_new, losses["gross_loss"] * 100))
    found = compare(losses[~is_new], later)
    assert set(found) == {"new_losses_out_of_scale"}
    assert f"a median of {later['gross_loss'][is_new].median():,.0f}" in found["new_losses_out_of_scale"]


def test_amounts_alone_are_compared_too(compare, losses):
    amounts = losses[["gross_loss"]]
    both = (THRESHOLD, "losses.years=10")
    assert compare(amounts[:360], amounts, both=both) == {}
    assert VANISHED in compare(amounts, amounts[:380], both=both)
    assert CHANGED in compare(amounts, amounts * 100, both=both)


def test_a_missing_file_is_named(bank, losses):
    is_second = losses["business_line"] == "CB"
    bank.write("a.csv", losses[~is_second]).write("b.csv", losses[is_second])
    baseline = bank.publish("losses.files=['a.csv', 'b.csv']", "taxonomy.by=[]", "severity.replicates=19")
    vanished, *_ = changes_since(baseline, bank.read("losses.files=['a.csv']"))
    assert '"b.csv", which this run has not read' in vanished.message


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_a_run_of_an_earlier_release_is_a_baseline(bank, release):
    with zipfile.ZipFile(ROOT / f"tests/releases/project-{release}.zip") as archive:
        archive.extractall(bank.folder)
    baseline = find_baseline(bank.folder)
    inputs = stored_inputs(baseline, ["method=1.2"] if release == "1.1" else [])
    assert date.fromisoformat(baseline.manifest.as_of).year == 2024
    assert changes_since(baseline, validate_inputs(inputs)) == []
    table = inputs.tables["losses"]
    inputs.tables["losses"] = replace(table, frame=table.frame[::2].reset_index(drop=True))
    assert VANISHED in codes(changes_since(baseline, validate_inputs(inputs)))
