"""The automations that notice a deployment's run that failed, crashed or was missed.

A run that fails tells the webhook itself. One that crashes or never starts cannot, so the server does it.
"""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.blocks.webhook import Webhook as WebhookBlock
from prefect.events.actions import CallWebhook, DoNothing
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.types import SecretDict
from pydantic import SecretStr

from tasks.events import LONGEST_REASON, project_id

_OWN_PAYLOAD = "{# opcap #}"  # tells opcap's action from those that the user has added
_STATE_MESSAGE = f'event.resource["prefect.state-message"][:{LONGEST_REASON}]'


@dataclass(frozen=True)
class _Rule:
    """`event` is the name that the webhook is given, if any, and `reason` a Jinja expression."""

    title: str
    trigger: dict[str, Any]
    event: str | None
    reason: str = _STATE_MESSAGE


def missed_reason(late_after: float) -> str:
    return f"The run had not started {late_after:g} seconds after it was due."


def install_automations(
    project: Path, prefix: str, deployments: Collection[str], late_after: float, webhook_url: str | None
) -> None:
    """Create them, or bring them up to date. Actions that the user has added stay, and so does a pause."""
    block_id = _store_url(project, webhook_url)
    of_deployments = {"prefect.resource.role": "deployment", "prefect.resource.name": sorted(deployments)}
    for rule in _rules(late_after):
        trigger = EventTrigger(match_related=of_deployments, for_each={"prefect.resource.id"}, **rule.trigger)
        actions = []
        if block_id and rule.event:
            actions.append(CallWebhook(block_document_id=block_id, payload=_payload(project, rule)))
        _install(f"{prefix}: {rule.title}", trigger, actions)


def _rules(late_after: float) -> list[_Rule]:
    failed = {"expect": {"prefect.flow-run.Failed"}}
    never_ran = {"match": {"prefect.run-count": "0"}}  # as when its parameters are not valid
    next_states = (
        "Pending",
        "Submitting",
        "Running",
        "Cancelling",
        "Cancelled",
        "Crashed",
        "Failed",
        "Scheduled",
    )
    missed = {
        "posture": Posture.Proactive,
        "after": {"prefect.flow-run.Late"},
        "expect": {f"prefect.flow-run.{state}" for state in next_states},
        "within": timedelta(seconds=late_after),
    }
    return [
        _Rule("run failed", failed, event=None),
        _Rule("run failed to start", failed | never_ran, "opcap.run.failed"),
        _Rule("run crashed", {"expect": {"prefect.flow-run.Crashed"}}, "opcap.run.crashed"),
        _Rule("run missed", missed, "opcap.run.missed", _literal(missed_reason(late_after))),
    ]


def _payload(project: Path, rule: _Rule) -> str:
    """A Jinja template of the JSON of an `Alert`."""
    flow_run_id = 'event.resource["prefect.resource.id"].split(".")[-1]'
    fields = {
        "id": "event.id | string",
        "event": _literal(rule.event),
        "occurred": "event.occurred.isoformat()",
        "project": _literal(project.name),
        "project_id": _literal(project_id(project)),
        "run": 'event.resource["prefect.resource.name"]',
        "payload": f'{{"reason": {rule.reason}, "flow_run_id": {flow_run_id}}}',
    }
    members = ", ".join(f'"{name}": {expression}' for name, expression in fields.items())
    return _OWN_PAYLOAD + "{{ { " + members + " } | tojson }}"


def _literal(text: str | None) -> str:
    return json.dumps(text, ensure_ascii=False)


def _store_url(project: Path, url: str | None) -> UUID | None:
    """In a block, which Prefect encrypts, and masks in its UI."""
    name = f"opcap-{project_id(project)}"
    if url is None:
        with suppress(ValueError):  # there is none
            WebhookBlock.delete(name, _sync=True)  # type: ignore[call-arg]
        return None
    headers = SecretDict({"Content-Type": "application/json"})
    # A bank's receiver has a private address, and only the operator sets the URL.
    block = WebhookBlock(url=SecretStr(url), headers=headers, allow_private_urls=True)
    return block.save(name, overwrite=True, _sync=True)  # type: ignore[call-arg, return-value]


def _install(name: str, trigger: EventTrigger, actions: list[Any]) -> None:
    description = "Made by opcap. Add an action to get an email or a chat message; opcap keeps it."
    with get_client(sync_client=True) as client:
        existing = client.read_automations_by_name(name)
        if not existing:
            new = AutomationCore(name=name, description=description, trigger=trigger, actions=actions or [DoNothing()])
            client.create_automation(new)
            return
        added = [action for action in existing[0].actions if not _is_own(action)]
        changes = {"trigger": trigger, "actions": [*actions, *added] or [DoNothing()]}
        updated = AutomationCore(**dict(existing[0]) | changes)
        # The client's `update_automation` leaves out defaults that the server requires.
        body = updated.model_dump(mode="json", exclude={"owner_resource"})
        client.request("PUT", "/automations/{id}", path_params={"id": existing[0].id}, json=body)


def _is_own(action: object) -> bool:
    if isinstance(action, CallWebhook):
        return action.payload.startswith(_OWN_PAYLOAD)
    return isinstance(action, DoNothing)
