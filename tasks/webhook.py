"""The project's webhook. Its URL is a secret, so no message, file or log line made here holds any part of it."""

import json
import logging
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from ingestion.config_file import CONFIG_NAME, parse_config, read_config_file
from schemas.faults import InputError, OpcapError, refusal
from schemas.plurals import counted
from warehouse import outbox

_TIMEOUT = 10  # seconds


@dataclass(frozen=True)
class Alert:
    """An event as the webhook receives it. `id` is that of the event in Prefect, and `run` the run's name there."""

    id: str
    event: str
    occurred: str
    project: str
    project_id: str
    run: str | None
    payload: Mapping[str, object]


class _Refused(OpcapError):
    """The receiver is up, but did not take this alert. It may take another."""


class Webhook:
    """Sends alerts, and keeps those that do not arrive. Without `alerts.webhook_env` it does nothing."""

    def __init__(self, project: Path) -> None:
        self.project = project
        self.variable = _variable_of(project)
        self._in_memory: dict[str, bytes] = {}  # what a full disk could not take

    def url(self) -> str | None:
        """Refuses a variable that is unset, or holds no URL."""
        if self.variable is None:
            return None
        url = os.environ.get(self.variable, "").strip()
        with suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in ("http", "https") and parts.hostname:
                return url
        problem = f"The environment variable {self.variable} must hold the webhook's URL, from http:// or https:// on."
        raise refusal("alerts.webhook_env", problem)

    def send(self, alert: Alert) -> None:
        """Never raises. It sends before it stores, so it works on a full disk."""
        if self.variable is None:
            return
        body = json.dumps(vars(alert), default=str).encode()
        try:
            self._post(body)
        except OpcapError:
            try:
                outbox.add_alert(self.project, alert.id, body)
            except OSError:
                self._in_memory[alert.id] = body

    def send_waiting(self) -> str | None:
        """Try again those that did not arrive. Returns a message if any still has not."""
        if self.variable is None:
            return None
        waiting = outbox.waiting_alerts(self.project) | self._in_memory
        cause: OpcapError | None = None
        for alert_id, body in list(waiting.items()):
            try:
                self._post(body)
            except _Refused as error:
                cause = error
                continue
            except OpcapError as error:
                cause = error
                break
            del waiting[alert_id]
            self._in_memory.pop(alert_id, None)
            outbox.remove_alert(self.project, alert_id)
        if cause is None:
            return None
        problem = cause.faults[0].problem if isinstance(cause, InputError) else str(cause)
        return (
            f"The webhook has not received {counted(len(waiting), 'alert')}. {problem} "
            "`opcap serve` and the next run try again."
        )

    def _post(self, body: bytes) -> None:
        url = self.url()
        assert url
        try:
            with _without_request_log():
                answer = httpx.post(url, content=body, headers={"Content-Type": "application/json"}, timeout=_TIMEOUT)
        except Exception as error:  # whatever it is, it must not fail the run, and its text may hold the URL
            raise OpcapError(f"Its receiver cannot be reached ({type(error).__name__}).") from None
        if not answer.is_success:
            raise _Refused(f"Its receiver answered with status {answer.status_code}.")


def _variable_of(project: Path) -> str | None:
    """From opcap.toml alone, so no run's settings can change it.

    A config that is missing or cannot be read is itself a failure to report, so the name that it last gave then holds.
    """
    try:
        if not (project / CONFIG_NAME).exists():
            return outbox.last_webhook_variable(project)
        alerts = read_config_file(project).get("alerts", {})
        variable = parse_config({"alerts": alerts}).alerts.webhook_env
    except (OpcapError, OSError):
        return outbox.last_webhook_variable(project)
    with suppress(OSError):
        outbox.note_webhook_variable(project, variable)
    return variable


@contextmanager
def _without_request_log() -> Iterator[None]:
    """httpx logs the URL of each request."""
    thread = threading.get_ident()

    def of_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger = logging.getLogger("httpx")
    logger.addFilter(of_another_thread)
    try:
        yield
    finally:
        logger.removeFilter(of_another_thread)
