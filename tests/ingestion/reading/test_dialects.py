"""OPCAP_TEST_CASES sets how many random files each test tries."""

import os
import re
from collections import Counter

import numpy as np
import pytest

from schemas.faults import InputError
from tests.ingestion.dialects import damaged, random_dialect

CASES = int(os.environ.get("OPCAP_TEST_CASES", "250"))


def test_any_dialect_reads_back_the_same_events_or_asks_a_question_that_a_key_settles(bank):
    outcomes = Counter()
    for seed in range(CASES):
        content, losses = random_dialect(np.random.default_rng(seed))
        try:
            events = bank.losses(content).events()
        except InputError as error:
            question = re.search(r"ambiguous.* Set (losses\.(?:decimal|date_order))", str(error))
            assert question, (seed, str(error))
            outcomes[question[1]] += 1
            continue
        read = [(each.event_id, each.date.date(), each.business_line, each.event_type) for each in events.itertuples()]
        assert read == [each[:4] for each in losses], seed
        assert events[["gross_loss", "recovery"]].to_numpy() == pytest.approx(
            np.array([each[4:] for each in losses])
        ), seed
        outcomes["same"] += 1
    print(outcomes)
    assert outcomes["same"] > 0.85 * CASES


def test_damaged_files_are_read_or_refused_and_never_crash(bank):
    outcomes = Counter()
    income = (
        b"EUR '000;2022;2023;2024\nRetail Banking;1.200,5;1.300;(90)\nTrading & Sales;5;6;7\nTotal;1.205,5;1.306;-83\n"
    )
    config = b'level = 0.999\n[losses]\nthreshold = 100\nlabels = { x = "RB" }\n'
    config += b'[cells."RB/EF"]\nyears = 3\nseverity = { family = "gpd" }\nreason = "r"\n'
    for seed in range(2 * CASES):
        rng = np.random.default_rng([1, seed])
        files = {"losses.csv": random_dialect(rng, plain=seed % 4 > 0)[0], "income.csv": income, "opcap.toml": config}
        target = rng.choice(list(files), p=[0.7, 0.2, 0.1])
        for name, content in files.items():
            bank.write(name, damaged(content, rng) if name == target else content)
        bank.files = ("losses.csv",)
        try:
            account = bank.account("income.file=income.csv", *["losses.bad_rows=set_aside"] * (seed % 3 == 0))
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
        else:
            assert account["rows"] == account["rows_used"] + sum(account["left_out"].values()), seed
            outcomes["read"] += 1
    print(outcomes)
    assert min(outcomes["read"], outcomes["refused"]) > 0
