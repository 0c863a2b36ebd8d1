"""What a deployment's form may change. Nothing is read here."""

import pytest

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


def submit(request):
    from flows.form import require_allowed_changes

    require_allowed_changes(request, is_interactive=False)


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
        submit(Request(bank.folder, **form))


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
    submit(request)
    assert request.config().losses.source_names("losses") == losses


def test_a_what_if_is_held_to_the_sources_of_its_run(bank):
    parent = bank.losses(synthetic_losses({"RB/EF": 3})).publish().run_id
    submit(Request(bank.folder, settings=("losses.files=b.csv",), parent=parent))
    with pytest.raises(InputError, match=r"only opcap\.toml may"):
        submit(Request(bank.folder, settings=("losses.files=s3://risk/b.csv",), parent=parent))


@pytest.mark.parametrize("setting", ["execution.address=tcp://127.0.0.1:1", 'alerts={ webhook_env = "OTHER" }'])
def test_the_form_cannot_change_where_data_is_sent(bank, monkeypatch, setting):
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "0b6e3f0a-7c1d-4c55-8d0e-52a1c9e4b7f3")
    request = Request(bank.write("opcap.toml", CONFIG).folder, settings=(setting,))
    with pytest.raises(InputError, match="says where data is sent"):
        submit(request)


def test_the_form_can_name_local_files_beside_control_totals_at_a_url(bank):
    bank.write("opcap.toml", CONFIG.replace("[rates]", 'control = "s3://risk/control.txt"\n[rates]'))
    submit(Request(bank.folder, losses=("a.csv",)))
    with pytest.raises(InputError, match=r"only opcap\.toml may"):
        submit(Request(bank.folder, losses=("a.csv",), settings=("losses.control=s3://risk/other.txt",)))
