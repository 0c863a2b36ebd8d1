"""The webhook, without a Prefect server."""

import logging

import pytest

from schemas.faults import InputError
from tests.flows.receiver import ALERTS, SECRET, VARIABLE


@pytest.fixture
def webhook_of(prefect_home):
    from tasks.webhook import Webhook

    return lambda bank: Webhook(bank.folder)


def alert(number):
    from tasks.webhook import Alert

    return Alert(str(number), "opcap.run.failed", "2025-01-20T06:00:00+00:00", "bank", "bank-1", "2024", {})


@pytest.mark.parametrize(("status", "cause"), [(None, "cannot be reached"), (500, "status 500"), (302, "status 302")])
def test_an_alert_that_does_not_arrive_is_kept_and_sent_once(bank, receiver, webhook_of, caplog, status, cause):
    caplog.set_level(logging.DEBUG)
    bank.write("opcap.toml", ALERTS)
    receiver.status = status
    webhook_of(bank).send(alert(1))
    problem = webhook_of(bank).send_waiting()
    assert ("1 alert" in problem, cause in problem) == (True, True)
    kept = b"".join(path.read_bytes() for path in bank.folder.rglob("*") if path.is_file())

    receiver.status = 200
    assert [webhook_of(bank).send_waiting() for _ in range(2)] == [None, None]
    assert receiver.alerts == [vars(alert(1))]
    assert SECRET not in problem + caplog.text + kept.decode()


def test_a_config_that_has_gone_keeps_its_webhook(bank, receiver, webhook_of):
    webhook_of(bank.write("opcap.toml", ALERTS))
    (bank.folder / "opcap.toml").unlink()
    webhook_of(bank).send(alert(1))
    assert receiver.alerts == [vars(alert(1))]


def test_a_config_that_breaks_keeps_its_webhook_and_one_that_drops_it_does_not(bank, receiver, webhook_of):
    for number, config in enumerate([ALERTS, ALERTS + "[losses", ALERTS + "typo = 1", "", "[losses"]):
        webhook_of(bank.write("opcap.toml", config)).send(alert(number))
    assert [each["id"] for each in receiver.alerts] == ["0", "1", "2"]


@pytest.mark.parametrize("value", ["", f"receiver/{SECRET}", f"http://[{SECRET}"])
def test_a_variable_without_a_url_is_named_and_not_quoted(bank, webhook_of, monkeypatch, value):
    monkeypatch.setenv(VARIABLE, value)
    webhook = webhook_of(bank.write("opcap.toml", ALERTS))
    with pytest.raises(InputError, match=VARIABLE):
        webhook.url()
    webhook.send(alert(1))
    assert (VARIABLE in webhook.send_waiting(), SECRET in webhook.send_waiting()) == (True, False)


def test_a_url_in_place_of_the_variables_name_is_refused_unquoted(bank):
    refusal = bank.refusal(f"alerts.webhook_env=https://receiver.example/{SECRET}")
    assert ("environment variable" in refusal, SECRET in refusal) == (True, False)
