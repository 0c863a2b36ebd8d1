"""opcap's events, to which automations are attached."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from prefect.events import emit_event
from prefect.runtime import flow_run


def project_id(project: Path) -> str:
    """Such as "bank-5f3a9c1e": the folder's name, in the characters of an artifact's key, and a hash of its path."""
    folder = project.resolve()
    words = re.findall("[a-z0-9]+", folder.name.lower())
    return "-".join([*words, hashlib.sha256(bytes(folder)).hexdigest()[:8]])


def project_labels(project: Path) -> dict[str, str]:
    return {
        "opcap.project": project.resolve().name,
        "opcap.project.id": project_id(project),
        "opcap.project.path": str(project.resolve()),
    }


def send_event(project: Path, name: str, payload: Mapping[str, object]) -> None:
    """Record an event of the current flow run. The payload must be JSON."""
    resource = {"prefect.resource.id": f"opcap.flow-run.{flow_run.id}", "prefect.resource.name": flow_run.name}
    emit_event(name, resource | project_labels(project), payload=dict(payload))
