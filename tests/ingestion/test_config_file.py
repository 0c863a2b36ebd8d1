import pytest

from cli.scaffold import write_templates
from ingestion.config_file import read_config_file, with_settings
from tests.ingestion.capped import outcomes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[losses]\ntreshold = 5", 'losses.treshold: This is not a key. Did you mean "threshold"?'),
        ("threshold = 5", 'Did you mean "losses.threshold"?'),
        ("[floor]\nlevel = 0.99", "belongs at the top"),
        ("level = 99.9", 'level: "99.9" cannot be used'),
        ("level = true", "level"),
        ("[losses]\nthreshold = nan", "finite"),
        ("[losses]\nstart = 2004", "not a date"),
        ('[severity]\nfamily = "lognormall"', 'Did you mean "lognormal"?'),
        ('[cells."RB/EFF"]\nthreshold = 1', 'Did you mean "RB/EF"?'),
        ('[cells."RB/EF"]\nseverity = { family = "gpd" }', "needs a reason"),
        ('[cells."RB/EF"]\nreason = "r"\nseverity = { family = "lognormal", mu = 1 }', "add sigma"),
        (
            '[cells."RB/EF"]\nreason = "r"\nseverity = { family = "lognormal", mu = 1, sigma = -1 }',
            "sigma must be a positive",
        ),
        ("format_version = 2", "Upgrade opcap"),
        ("[losses", "not valid TOML"),
    ],
)
def test_a_bad_config_names_its_key_and_the_remedy(bank, text, expected):
    assert expected in bank.write("opcap.toml", text).refusal()


def test_set_reads_toml_or_a_bare_word(bank):
    settings = [
        "severity.family=gpd",
        "losses.threshold=1_000",
        'losses.columns={gross_loss="a=b"}',
        "cells.RB/EF.years=3",
        'cells."RB/IF".years=4',
    ]
    config = bank.request(*settings).config()
    assert (config.severity.family, config.losses.threshold, config.losses.columns) == (
        "gpd",
        1000,
        {"gross_loss": "a=b"},
    )
    assert [cell.years for cell in config.cells.values()] == [3, 4]


def test_init_writes_a_valid_config_and_overwrites_nothing(bank):
    bank.write("inputs/losses.csv", "mine")
    assert sum(line.startswith("kept") for line in write_templates(bank.folder)) == 1
    assert (bank.folder / "inputs/losses.csv").read_text() == "mine"
    assert bank.request().config().losses.files == ["inputs/losses.csv"]


def test_deep_nesting_is_refused_before_it_is_parsed(bank):
    settings = [
        "level=" + "[" * 400 + "]" * 400,
        "level=" + "[" * 100_000,
        "level=" + "{a=" * 5000 + "1" + "}" * 5000,
        "level={" + "a." * 50_000 + "a=1}",
        "a." * 50_000 + "a=1",
        '"a".' * 50_000 + "a=1",
    ]
    for message in outcomes(bank, *settings):
        assert "past the limit of 16 levels of nesting" in message
    (message,) = outcomes(bank.write("opcap.toml", "seed = 1\n" + "a." * 50_000 + "a = 1"), "seed=2")
    assert "Line 2 is past the limit of 16 levels of nesting" in message


def test_brackets_and_dots_in_texts_comments_and_numbers_are_no_nesting(bank):
    marks = "[{." * 20
    texts = ", ".join(quote + marks + quote for quote in ('"', "'", '"""', "'''"))
    bank.write("opcap.toml", f"# {marks}\ntexts = [{texts}]\nmatrix = {[[0.5] * 20] * 20}")
    assert read_config_file(bank.folder) == {"texts": [marks] * 4, "matrix": [[0.5] * 20] * 20}
    assert with_settings({}, ["reason=" + "Yes." * 20]) == {"reason": "Yes." * 20}
