"""Tries the laws of docs/laws.md on random banks: python -m tests.laws.search --banks 2000

A bank's number settles its features and its check, so `--first 1234 --banks 1` repeats a failure.
With `--groups` the banks have entities, and the checks are those of groups.
"""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.laws import analyses, groups, locality, more_risk, one_figure, small_cause
from tests.laws.banks import random_bank
from tests.laws.fair_parts import check_parts
from tests.laws.random_groups import GroupTrial, random_group
from tests.laws.trial import StatedExceptionError, Trial

# Each check takes a `Trial`, and comes with its weight in the search.
CHECKS = one_figure.CHECKS | more_risk.CHECKS | small_cause.CHECKS | locality.CHECKS | analyses.CHECKS


@dataclass(frozen=True)
class Verdict:
    """`exception` is the warning that announced a stated exception."""

    number: int
    check: str
    bank: str
    exception: str = ""
    failure: str = ""

    def __str__(self):
        return f"Bank {self.number} ({self.bank}), {self.check}: {self.failure}"


def try_bank(number, check=None):
    """With no `check`, the bank draws one."""
    return _verdict(number, check, random_bank, CHECKS, _try_on_bank)


def try_group(number, check=None):
    return _verdict(number, check, random_group, groups.CHECKS, _try_on_group)


def _verdict(number, check, draw_bank, checks, try_check):
    rng = np.random.default_rng(number)
    bank = draw_bank(rng)
    weights = np.array(list(checks.values()))
    drawn = list(checks)[rng.choice(len(checks), p=weights / weights.sum())]
    check = check or drawn
    outcome = {}
    with tempfile.TemporaryDirectory() as folder:
        try:
            try_check(check, bank, rng, Path(folder))
        except StatedExceptionError as error:
            outcome["exception"] = str(error)
        except AssertionError as error:
            outcome["failure"] = str(error) or traceback.format_exc()
        except Exception:  # a refusal or a crash fails its bank, and the search goes on
            outcome["failure"] = traceback.format_exc(limit=-2)
    return Verdict(number, check.__name__, ", ".join([bank.config["method"], *bank.features]), **outcome)


def _try_on_bank(check, bank, rng, folder):
    _try(check, Trial(bank, rng, folder))


def _try_on_group(check, group, rng, folder):
    trial = GroupTrial(group, rng, folder)
    try:
        _try(check, trial)
    finally:
        for run in trial.group_runs:
            groups.check_entities_parts(run)


def _try(check, trial):
    try:
        check(trial)
    finally:
        for run in trial.runs:
            check_parts(run)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--banks", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--groups", action="store_true")
    arguments = parser.parse_args()
    try_one = try_group if arguments.groups else try_bank
    verdicts = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for verdict in pool.map(try_one, range(arguments.first, arguments.first + arguments.banks)):
            verdicts.append(verdict)
            if verdict.failure:
                print(verdict, flush=True)
            if len(verdicts) % 100 == 0:
                print(f"{len(verdicts):,} banks tried", flush=True)
    failures = sum(bool(verdict.failure) for verdict in verdicts)
    print("Checks:", dict(Counter(verdict.check for verdict in verdicts)))
    print("Stated exceptions:", dict(Counter(verdict.exception for verdict in verdicts if verdict.exception)))
    print(f"{failures:,} of {len(verdicts):,} banks break a law.")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
