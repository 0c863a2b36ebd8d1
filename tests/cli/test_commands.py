import re
import subprocess
import sys
import tomllib
from pathlib import Path

from opcap.methods import METHODS


def test_help_and_the_stored_run_commands_import_nothing_heavy():
    script = (
        "import sys, cli.main, reports.terminal.run, reports.terminal.history; "
        "print([m for m in ('numpy', 'pandas', 'prefect') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_bad_input_gives_every_fault_and_stores_nothing(bank):
    rows = "2020-01-01,Retial Banking,100\n" + "2020-01-01,RB,n/a\n" * 30
    bank.losses("date,business_line,gross_loss\n" + rows).write("income.csv", "year,gross_income\n2020,lots\n")
    message = bank.command("run", "losses.csv", "--income", "income.csv", status=2).stderr
    assert 'row 2, business_line: "Retial Banking" is not a Basel line. Did you mean "Retail Banking"?' in message
    assert 'row 3, gross_loss: "n/a"' in message
    assert 'income.csv: 1 row cannot be used.\n  row 2, gross_income: "lots"' in message
    listing = Path(re.search(r"faults are in (.*)", message)[1])
    assert listing.read_text().count('"n/a"') == 30
    listing.unlink()
    assert sorted(path.name for path in bank.folder.iterdir()) == ["income.csv", "losses.csv"]


def test_validate_prints_the_losses_object_and_stores_nothing(bank):
    account = bank.losses("date,gross_loss\n2020-01-01,5\n2020-02-01,20\n").json(
        "validate", "losses.csv", "--set", "losses.threshold=10"
    )
    assert account["cells"] == [{"business_line": "ALL", "event_type": "ALL", "events": 1, "total": 20}]
    assert "below threshold" in bank.command("validate", "losses.csv", "--set", "losses.threshold=10").stdout
    assert [path.name for path in bank.folder.iterdir()] == ["losses.csv"]


def test_the_demo_never_overwrites_a_banks_files(bank):
    bank.write("opcap.toml", "# ours")
    assert "is kept" in bank.command("demo", ".", status=2).stderr
    assert (bank.folder / "opcap.toml").read_text() == "# ours"


def test_an_unknown_run(bank):
    assert 'no run "../x"' in bank.command("show", "../x", status=2).stderr


def test_init_writes_the_method_so_that_no_upgrade_changes_it(bank):
    bank.command("init")
    assert tomllib.loads((bank.folder / "opcap.toml").read_text())["method"] == METHODS[-1].name
