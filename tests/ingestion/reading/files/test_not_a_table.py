"""What is given as losses by mistake is called what it is."""

import bz2
import gzip
import io
import lzma
import os
import sqlite3
import sys
import zipfile
from contextlib import closing

import duckdb
import pytest

CSV = b"date,loss\n2020-01-13,5\n"


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("losses.csv", content)
    return file.getvalue()


def test_a_folder(bank):
    message = bank.write("exports/2020.csv", CSV).refusal("losses.files=exports")
    assert 'It is a folder, not a file. Name each file to read, such as "exports/2020.csv".' in message
    (bank.folder / "empty").mkdir()
    assert "It holds no files" in bank.refusal("losses.files=empty")


@pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and links")
def test_a_pipe_a_broken_link_and_an_impossible_name(bank):
    os.mkfifo(bank.folder / "pipe")
    (bank.folder / "link").symlink_to("gone.csv")
    assert "It is a pipe" in bank.refusal("losses.files=pipe")
    assert 'It is a link to "gone.csv", which is not there' in bank.refusal("losses.files=link")
    assert "It cannot be opened" in bank.refusal("losses.files=" + "x" * 300)


@pytest.mark.parametrize(("name", "connect"), [("SQLite", sqlite3.connect), ("DuckDB", duckdb.connect)])
def test_a_database(bank, name, connect):
    with closing(connect(str(bank.folder / "export.db"))) as database:
        database.execute("create table losses as select 5 as loss")
    message = bank.refusal("losses.files=export.db")
    assert f"It is a {name} database" in message
    assert "Export its table as CSV" in message


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_file(bank, pack):
    assert "Unpack it" in bank.losses(pack(CSV)).refusal()


def test_other_binary_content_is_not_blamed_on_its_encoding(bank):
    assert "It is not a text file" in bank.losses(bytes(4) + bytes(range(256))).refusal()
