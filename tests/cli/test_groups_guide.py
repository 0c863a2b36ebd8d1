"""The guide to groups, on the example that it names."""

import re
import shlex
import shutil
import tomllib

import duckdb

from tests.support import ROOT

GUIDE = (ROOT / "docs/groups.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def test_the_guides_commands_and_queries_do_what_it_shows(served_bank):
    shutil.copytree(ROOT / "examples/group", served_bank.folder, dirs_exist_ok=True)
    config = tomllib.loads((served_bank.folder / "opcap.toml").read_text("utf-8"))
    assert tomllib.loads(blocks("toml")[0]) == {"entities": config["entities"]}

    (session,) = blocks("console")
    for step in session.split("$ opcap ")[1:]:
        arguments, *shown = step.splitlines()
        printed = served_bank.command(*shlex.split(arguments)).stdout.splitlines()
        assert [line for line in printed if line in shown] == shown, printed

    (queries,) = blocks("sql")
    with duckdb.connect(served_bank.folder / "warehouse.duckdb", read_only=True) as warehouse:
        assert [len(warehouse.execute(query).fetchall()) for query in queries.splitlines()] == [3, 1, 3]
