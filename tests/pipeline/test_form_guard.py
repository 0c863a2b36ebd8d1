"""What a deployment's form may do to a source. Nothing is read here."""

import pytest

from pipeline.form_guard import require_configured_sources
from pipeline.request import Request
from schemas.faults import InputError
from tests.support import synthetic_losses

CONFIG = """
[losses]
sql = { url_env = "LOSS_DB", query = "SELECT * FROM loss_events" }
[rates]
file = "s3://risk/rates.csv"
"""
SETTINGS = [
    "losses.sql.query=SELECT 1",
    "losses.sql.url_env=OTHER",
    '"losses" . \'sql\'."\\u0071uery"=SELECT 1',
    'losses={ sql = { url_secret = "other", query = "SELECT 1" } }',
    "losses={ threshold = 1 }",
    'income.sql={ url_env = "LOSS_DB", query = "SELECT 1" }',
    'losses.files=["a.csv", "s3:\\u002f/risk/a.csv"]',
    "losses.files=s3://risk/rates.csv",
    "rates.file=s3://risk/other.csv",
    "rates.file=",
    'scenarios={ file = "simplecache::s3://risk/a.csv" }',
]


@pytest.mark.parametrize(
    "form",
    [
        {"losses": ("a.csv", "zip://a.csv::s3://risk/a.zip")},
        {"income": "file:///a.csv"},
        *({"settings": (setting,)} for setting in SETTINGS),
    ],
    ids=str,
)
def test_the_form_cannot_set_or_change_a_query_or_a_url(bank, form):
    bank.write("opcap.toml", CONFIG)
    with pytest.raises(InputError, match=r"only opcap\.toml may"):
        require_configured_sources(Request(bank.folder, **form))


@pytest.mark.parametrize(
    ("form", "losses"),
    [
        ({}, "losses.sql"),
        ({"settings": ("losses.threshold=5", "rates.file=rates.csv")}, "losses.sql"),
        ({"losses": ("a.csv", "/exports/*.csv"), "income": "income.csv"}, "a.csv, /exports/*.csv"),
        ({"settings": ("losses.files=a.csv",)}, "a.csv"),
    ],
)
def test_the_form_can_name_local_files_and_change_other_keys(bank, form, losses):
    request = Request(bank.write("opcap.toml", CONFIG).folder, **form)
    require_configured_sources(request)
    assert request.config().losses.source_names("losses") == losses


def test_a_what_if_is_held_to_the_sources_of_its_run(bank):
    parent = bank.losses(synthetic_losses({"RB/EF": 3})).publish().run_id
    require_configured_sources(Request(bank.folder, settings=("losses.files=b.csv",), parent=parent))
    with pytest.raises(InputError, match=r"only opcap\.toml may"):
        require_configured_sources(Request(bank.folder, settings=("losses.files=s3://risk/b.csv",), parent=parent))
