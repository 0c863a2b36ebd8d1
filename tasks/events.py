"""opcap's events. Each goes to Prefect, where automations are attached to it, and to the project's webhook."""

import hashlib
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from prefect import get_client
from prefect.events import emit_event
from prefect.runtime import flow_run

from tasks.webhook import Alert, Webhook

LONGEST_REASON = 4000  # characters


def project_id(project: Path) -> str:
    """Such as "bank-5f3a9c1e": the folder's name, in the characters of an artifact's key, and a hash of its path."""
    folder = project.resolve()
    words = re.findall("[a-z0-9]+", folder.name.lower())
    return "-".join([*words, hashlib.sha256(bytes(folder)).hexdigest()[:8]])


@dataclass(frozen=True)
class ProjectEvent:
    """`resource_id` is what it is about, such as "opcap.run.2024-v1", and `run` the name of that run, if it is one."""

    name: str
    resource_id: str
    run: str | None
    payload: Mapping[str, object]
    id: uuid.UUID = field(default_factory=uuid.uuid4)

    def send(self, webhook: Webhook) -> None:
        """The webhook comes first, as it needs nothing of Prefect."""
        project = webhook.project.resolve()
        now = datetime.now(UTC).isoformat()
        webhook.send(Alert(str(self.id), self.name, now, project.name, project_id(project), self.run, self.payload))
        self.record(project)

    def record(self, project: Path) -> None:
        """In Prefect alone."""
        resource = {
            "prefect.resource.id": self.resource_id,
            "prefect.resource.name": self.run or project.resolve().name,
            "opcap.project": project.resolve().name,
            "opcap.project.id": project_id(project),
            "opcap.project.path": str(project.resolve()),
        }
        emit_event(self.name, resource, payload=dict(self.payload), id=self.id)

    def is_recorded(self) -> bool:
        with get_client(sync_client=True) as client:
            answer = client.request("POST", "/events/filter", json={"filter": {"id": {"id": [str(self.id)]}}})
        return bool(answer.json()["events"])


def flow_run_event(name: str, payload: Mapping[str, object]) -> ProjectEvent:
    """An event of the current flow run. The payload must be JSON."""
    return ProjectEvent(name, f"opcap.flow-run.{flow_run.id}", flow_run.name, payload)


def send_event(project: Path, name: str, payload: Mapping[str, object]) -> None:
    """Send an event of the current flow run. What the webhook misses is tried again as the run ends."""
    flow_run_event(name, payload).send(Webhook(project))
