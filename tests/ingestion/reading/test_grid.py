import pytest

from ingestion.reading.grid import TextColumn


@pytest.mark.parametrize("repeats", [1, 20_000])
def test_a_long_column_of_few_values_matches_as_a_short_one_does(repeats):
    cells = TextColumn.of(["Total", "", "fraud", "sub total"] * repeats)
    assert cells.matching("total$").tolist() == [True, False, False, True] * repeats


def test_a_long_empty_column_matches_nothing():
    assert not TextColumn.of([""] * 50_000).matching("").any()


def test_a_sample_reaches_the_values_at_the_end_of_a_sparse_column():
    assert TextColumn.of(["first", *[""] * 50_000, "last"]).sample() == ["first", "last"]
