"""The project's own server answers its own pages and opcap, and no other page."""

import asyncio

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from flows.server.process import SameOriginOnly

OTHER = "https://news.example"


@pytest.mark.parametrize("origin", [OTHER, "null", "http://127.0.0.1:1"])
def test_another_page_can_neither_read_nor_post(api, origin):
    preflight = api.options("/flows/", headers={"Origin": origin, "Access-Control-Request-Method": "POST"})
    assert (preflight.status_code, "access-control-allow-origin" in preflight.headers) == (403, False)
    # With no content type, a browser sends this without asking first.
    assert api.post("/flows/", content='{"name": "planted"}', headers={"Origin": origin}).status_code == 403
    assert api.get("/flows/name/planted").status_code == 404


def test_another_page_cannot_open_a_socket_or_come_by_a_name_of_its_own(api, api_url):
    with pytest.raises(InvalidStatus, match="403"):
        connect(api_url.replace("http", "ws") + "/events/out", origin=OTHER, proxy=None)
    assert api.get("/health", headers={"Host": "news.example"}).status_code == 403


def test_the_servers_own_page_is_answered(api, api_url):
    assert api.post("/flows/filter", headers={"Origin": api_url.removesuffix("/api")}).status_code == 200


@pytest.mark.parametrize(
    ("trusted", "any_host", "origin", "status"),
    [
        (("https://opcap.bank.example",), False, "https://opcap.bank.example", 204),
        ((), True, "https://opcap.bank.example", 204),
        ((), False, "https://opcap.bank.example", 403),
        ((), True, OTHER, 403),
    ],
)
def test_a_proxys_name_needs_a_password_or_to_be_named(trusted, any_host, origin, status):
    async def server(_scope, _receive, send):
        await send({"type": "http.response.start", "status": 204})
        await send({"type": "http.response.body"})

    async def ask():
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(SameOriginOnly(server, trusted, any_host))
        ) as client:
            return await client.post("https://opcap.bank.example/api", headers={"Origin": origin})

    assert asyncio.run(ask()).status_code == status
