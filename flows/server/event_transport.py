"""How events reach the server. Task runs travel as events, on a WebSocket, which many proxies do not pass."""

import logging

import httpx
from prefect import get_client
from prefect.events import Event, get_events_client
from prefect.events.worker import EventsWorker, ProcessPoolForwardingEventsClient
from prefect.utilities.asyncutils import run_coro_as_sync


class _PostingQueue:
    """Prefect emits through its own classes of client only. One of them puts each event in a queue: this one."""

    def put(self, item: tuple[str, Event]) -> None:
        _, event = item
        _post([event])


_POSTING_QUEUE = _PostingQueue()


def connect_events() -> str | None:
    """Send this process's events by plain HTTP if no WebSocket opens. Returns a message if that fails too."""
    if run_coro_as_sync(_websocket_opens()):
        EventsWorker.set_client_override(None)
        return None
    EventsWorker.set_client_override(ProcessPoolForwardingEventsClient, event_queue=_POSTING_QUEUE)
    try:
        _post([])
    except httpx.HTTPError:
        return (
            "Prefect's server takes no events from here, so it will show no tasks for this run, and opcap's events "
            "trigger no automation. Let the proxy pass WebSockets, or POST requests to /api/events."
        )
    return None


async def _websocket_opens() -> bool:
    logger = logging.getLogger("prefect.events.clients")
    logger.disabled = True  # it would warn that events may be lost
    try:
        async with get_events_client(reconnection_attempts=0):
            return True
    except Exception:  # each proxy refuses in a way of its own
        return False
    finally:
        logger.disabled = False


def _post(events: list[Event]) -> None:
    with get_client(sync_client=True) as client:
        client.request("POST", "/events", json=[event.model_dump(mode="json") for event in events])
