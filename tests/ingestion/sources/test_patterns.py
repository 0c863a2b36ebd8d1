"""Patterns on this machine."""

import subprocess
import sys

from pipeline.request import Request
from tests.support import ROOT


def write(bank, *names):
    for number, name in enumerate(names, 1):
        bank.write(name, f"date,gross_loss\n2024-01-0{number},{number}000\n")


def sources(project, pattern):
    return [file["source"] for file in Request(project, (pattern,)).read().tables["losses"].files]


def test_a_pattern_reads_its_matches_in_order_without_folders_hidden_files_and_locks(bank):
    write(bank, "in/b.csv", "in/a.csv", "in/.a.csv", "in/~$a.csv", "in/old.csv/c.csv", "in/a.csv.part")
    assert sources(bank.folder, "in/*.csv") == ["in/a.csv", "in/b.csv"]
    assert sources(bank.folder, "**/[bc].csv") == ["in/b.csv", "in/old.csv/c.csv"]
    assert sources(bank.folder, f"{bank.folder}/in/?.csv") == [f"{bank.folder}/in/{name}.csv" for name in "ab"]


def test_a_name_that_looks_like_a_pattern_is_that_file(bank):
    write(bank, "l[1].csv", "l1.csv", "l*.csv", "bank [a]/l.csv", "a::b.csv")
    for name in ("l[1].csv", "l*.csv", "a::b.csv"):
        assert sources(bank.folder, name) == [name]
    assert sources(bank.folder / "bank [a]", "*.csv") == ["l.csv"]


def test_a_pattern_that_matches_nothing_is_an_error_even_beside_a_file(bank):
    write(bank, "a.csv")
    assert "in/*.csv:\n  No file matches" in bank.refusal('losses.files=["a.csv", "in/*.csv"]')


def test_the_only_match_must_have_the_headers_that_the_config_names(bank):
    write(bank, "a.csv")
    assert 'columns names "Amount"' in bank.refusal("losses.files=*.csv", "losses.columns.gross_loss=Amount")


def test_local_files_load_neither_sqlalchemy_nor_fsspec(bank):
    write(bank, "a.csv")
    program = (
        "import sys, pathlib, pipeline.request as r; r.Request(pathlib.Path(sys.argv[1]), ('*.csv',)).read(); "
        "print({'sqlalchemy', 'fsspec'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, bank.folder], cwd=ROOT, text=True) == "set()\n"
