"""What follows from the check: for a schedule, for a person, and for the runs after."""

import os
import subprocess
from dataclasses import replace

import pytest

from cli.demo_bank import YEARS, write_demo
from pipeline.audit.verification import Status, verify
from pipeline.checks import DoubtfulRunError, check_inputs, check_run
from pipeline.checks.baseline import find_baseline
from pipeline.checks.changed_files import changed_files
from pipeline.compute import compute
from pipeline.publication import publish_results
from pipeline.request import Request
from tests.support import COMMAND, codes, synthetic_losses

CONFIG = "losses.files = ['losses.csv']\nlosses.threshold = 10_000\nseverity.replicates = 19\n"
FLAG = "schedule.doubtful_runs=flag"
WHOLE = synthetic_losses({"RB/EF": 10})
FAULTY = WHOLE.drop(range(40, 50))


@pytest.fixture
def bank(bank, monkeypatch):
    monkeypatch.setattr("pipeline.checks.QUIET_SECONDS", 0)
    return bank.write("opcap.toml", CONFIG).losses(WHOLE)


def run(bank, *settings, is_attended=False, **request):
    """The flow's last steps. Returns the check's result, and the run unless it is refused."""
    request = Request(bank.folder, settings=settings, **request)
    results = compute(request.read())
    checked = check_run(request, results, is_attended=is_attended)
    if checked.outcome == "refused":
        return checked, None
    return checked, publish_results(request, replace(results, notices=checked.notices))


def test_a_schedule_is_refused_until_a_person_publishes(bank):
    assert run(bank)[0].outcome == "passed"
    checked, _ = run(bank.losses(FAULTY))
    assert (checked.outcome, checked.baseline, codes(checked.reasons)) == ("refused", "2024-v1", {"events_vanished"})

    checked, published = run(bank, is_attended=True)
    assert checked.outcome == "warned"
    assert "events_vanished" in codes(published.summary.warnings)
    checked, _ = run(bank)
    assert (checked.outcome, checked.baseline) == ("passed", "2024-v2")


def test_a_flagged_run_is_no_baseline_and_verifies_alone(bank):
    _, first = run(bank)
    _, flagged = run(bank.losses(FAULTY), FLAG)
    assert {"events_vanished", "doubtful_run_published"} <= codes(flagged.summary.warnings)
    assert run(bank)[0].outcome == "refused"
    assert check_inputs(bank.losses(WHOLE).request(), bank.read()) == []

    first.path.rename(bank.folder / "moved")
    assert verify(flagged, recompute=True).status == Status.REPRODUCED
    assert find_baseline(bank.folder) == flagged  # better than none


def test_reruns_what_ifs_and_backfills_are_no_baseline_and_the_first_two_are_not_checked(bank):
    run(bank)
    run(bank.losses(FAULTY), is_attended=True)
    for settings in ((), ("losses.files=['other.csv']",)):
        checked, _ = run(bank.write("other.csv", WHOLE[:50]), *settings, parent="2024-v1")
        assert (checked.outcome, checked.baseline) == ("passed", None)
    checked, _ = run(bank, "as_of=2020-12-31", backfill=True)
    assert (checked.outcome, checked.baseline) == ("passed", "2024-v2")
    assert find_baseline(bank.folder).run_id == "2024-v2"


def test_implausible_capital_fails_until_a_person_has_published_about_the_same(bank):
    bank.write("income.csv", "year,business_line,gross_income\n2024,RB,1e4\n")
    income = "income.file=income.csv"
    checked, _ = run(bank, income, FLAG)
    assert codes(checked.reasons) == {"capital_implausible"}
    assert run(bank, income)[0].outcome == "refused"
    run(bank, income, is_attended=True)
    assert run(bank, income)[0].outcome == "passed"
    assert run(bank, income, "level=0.99999")[0].outcome == "refused"


def test_a_first_run_on_a_cut_file_or_against_its_control_totals_is_refused(bank):
    assert codes(run(bank, "losses.control.rows=101")[0].reasons) == {"control_totals_differ"}
    text = WHOLE.to_csv(index=False)
    in_an_amount = text.index(".", int(0.95 * len(text))) - 1
    checked, _ = run(bank.losses(text[:in_an_amount]))
    assert (checked.outcome, checked.baseline, codes(checked.reasons)) == ("refused", None, {"file_incomplete"})
    run(bank, is_attended=True)
    assert check_inputs(bank.request(), bank.read()) == []


def test_a_baseline_that_is_damaged_or_a_run_without_losses_does_not_pass(bank):
    _, baseline = run(bank)
    bank.write("income.csv", "year,business_line,gross_income\n2024,RB,1e8\n").files = ()
    without = ("losses.files=[]", "income.file=income.csv")
    assert codes(check_inputs(bank.request(*without), bank.read(*without))) == {"events_vanished"}
    (baseline.path / "loss_rows.parquet").unlink()
    assert codes(check_inputs(bank.request(), bank.read())) == {"run_damaged"}


def test_a_file_that_grows_while_the_check_waits_is_noticed(bank, monkeypatch):
    valid = bank.losses(WHOLE[:80]).read()
    assert changed_files(bank.folder, valid, 0) == []
    monkeypatch.setattr("time.sleep", lambda seconds: seconds > 0 and bank.losses(WHOLE))
    (notice,) = changed_files(bank.folder, valid, 3600)
    assert (notice.code, '"losses.csv" has been written to' in notice.message) == ("file_incomplete", True)
    (bank.folder / "losses.csv").unlink()
    assert codes(changed_files(bank.folder, valid, 0)) == {"file_incomplete"}


def test_an_id_cannot_drive_the_terminal_or_add_a_line(bank):
    run(bank.losses(WHOLE.assign(event_id=WHOLE["event_id"] + "\x1b[2J\nx")))
    reasons = check_inputs(bank.losses(FAULTY).request(), bank.read())
    message = str(DoubtfulRunError(reasons))
    assert ("\\x1b[2J" in message, "\x1b" in message, message.count("\n")) == (True, False, 1 + len(reasons))


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_person_is_asked_before_anything_is_stored_and_validate_warns(bank, own_server):
    run(bank)
    assert "events_vanished" in codes(bank.losses(FAULTY).json("validate")["warnings"])
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"n\n")
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    ended = subprocess.run([COMMAND, "run"], cwd=bank.folder, env=bank.environment(), timeout=200, **streams)
    shown = b""
    while b"Nothing was stored" not in shown and ended.returncode == 1:
        shown += os.read(keyboard, 65536)
    os.close(keyboard)
    os.close(terminal)
    assert (ended.returncode, b"events_vanished: 10 of the 100 events" in shown) == (1, True)
    assert find_baseline(bank.folder).run_id == "2024-v1"


def test_the_demos_losses_pass_from_one_year_to_the_next(bank):
    bank.folder /= "demo"
    bank.files = ()
    write_demo(bank.folder)
    bank.publish(f"as_of={YEARS[-2]}-12-31", "taxonomy.by=[]", "severity.replicates=19", "evt={}")
    assert check_inputs(bank.request(), bank.read()) == []
