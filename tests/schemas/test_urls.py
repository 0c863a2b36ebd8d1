"""No URL's credentials are shown."""

import pytest

from schemas.urls import is_url, without_credentials
from tests.servers import ObjectStore, free_ports


@pytest.fixture
def closed(monkeypatch):
    """An address on loopback at which nothing listens. It is S3's too, should a refusal ever fail."""
    store = ObjectStore(*free_ports(1))
    for name, value in store.environment.items():
        monkeypatch.setenv(name, value)
    return f"127.0.0.1:{store.port}"


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("sftp://me:hunter2@host:22/a.csv", "sftp://***@host:22/a.csv"),
        ("ftp://me:hun/t@r 2@host/a.csv", "ftp://***@host/a.csv"),
        ("https://token@host/a.csv?sig=a/b&x=1", "https://***@host/a.csv?***"),
        ("https://host/a.csv?hunter2", "https://host/a.csv?***"),
        ("az://risk/a.csv?sig=hunter2", "az://risk/a.csv?***"),
        ("zip://a.csv::ftp://me:hunter2@host/a.zip", "zip://a.csv::ftp://***@host/a.zip"),
    ],
)
def test_credentials_are_hidden(url, shown):
    assert without_credentials(url) == without_credentials(shown) == shown


@pytest.mark.parametrize(
    "name", ["s3://risk/part-?/year=2024/*.csv", "abfs://risk@account/a.csv", "http://host:80/a@b.csv", "a?b=c:d@e.csv"]
)
def test_other_names_are_kept(name):
    assert without_credentials(name) == name


def test_a_windows_drive_is_no_url():
    assert not is_url("C://exports/losses.csv")


@pytest.mark.parametrize(
    "line",
    [
        'sql = "postgresql://me:hunter2@host/risk"',
        'sql = { url = "postgresql://me:hunter2@host/risk", query = "SELECT 1" }',
        'sql = { url_env = "postgresql://me:hunter2@host/risk", query = "SELECT 1" }',
        'files = [["https://host/a.csv?sig=hunter2"]]',
        "files = https://me:hunter2@host/a.csv",
        'files = "s3://KEY:hunter2@risk/a.csv"',
    ],
)
def test_a_fault_in_the_config_shows_no_credentials(bank, closed, line):
    assert "hunter2" not in bank.write("opcap.toml", f"[losses]\n{line.replace('host', closed)}").refusal()


def test_a_url_with_credentials_is_no_argument(bank, closed):
    message = bank.refusal(f"losses.files=http://me:hunter2@{closed}/a.csv")
    assert "Put it in opcap.toml" in message
    assert "hunter2" not in message
