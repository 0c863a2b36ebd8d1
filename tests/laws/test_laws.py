"""Each check of docs/laws.md on two random banks. `make laws` tries thousands."""

import pytest

from tests.laws import groups
from tests.laws.search import CHECKS, try_bank, try_group


@pytest.mark.parametrize(
    ("number", "check"), list(enumerate([*CHECKS, *CHECKS])), ids=lambda each: getattr(each, "__name__", each)
)
def test_the_law_holds(number, check):
    verdict = try_bank(number, check)
    assert not verdict.failure, str(verdict)


@pytest.mark.parametrize(
    ("number", "check"),
    list(enumerate([*groups.CHECKS, *groups.CHECKS])),
    ids=lambda each: getattr(each, "__name__", each),
)
def test_the_law_holds_for_a_group(number, check):
    verdict = try_group(number, check)
    assert not verdict.failure, str(verdict)


def test_a_worse_scenario_does_not_shake_another_cells_insurance_relief():
    # Read at one simulated rank, this bank's relief rose by more than the scenario added.
    verdict = try_bank(586)
    assert (verdict.check, verdict.failure) == ("a_worse_scenario", "")
