"""A Prefect server behind a proxy that passes no WebSocket."""

import os
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler

import httpx
import pytest

from tests.flows.prefect_api import flow_run_of, task_states, wait_for
from tests.flows.receiver import http_server
from tests.flows.serving import fill_in_form, serving
from tests.support import synthetic_losses


@contextmanager
def proxy_to(api_url, refused=()):
    """Like nginx by default, it drops the header Upgrade. Yields the URL of the API."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.path in refused:
                self.send_error(403)
                return
            answer = server.request(self.command, self.path, content=body, headers={"Content-Type": "application/json"})
            self.send_response(answer.status_code)
            self.send_header("Content-Length", str(len(answer.content)))
            self.end_headers()
            self.wfile.write(answer.content)

        do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = forward

        def log_message(self, *_):
            pass

    with httpx.Client(base_url=api_url.removesuffix("/api"), trust_env=False) as server, http_server(Handler) as url:
        yield f"{url}/api"


def test_tasks_and_events_arrive_without_websockets(bank, api_url, api):
    bank.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", 'method = "1.1"\n[alerts]\nlarge_move = 0')
    bank.publish()  # so that the next run has a move to tell of
    with proxy_to(api_url) as bank.api_url:
        assert bank.command("run", "losses.csv").stderr == ""
    states = task_states(api, flow_run_of(api, bank))
    assert [states[name] for name in ("read", "publish", "index-run")] == ["Cached", "Completed", "Completed"]
    of_project = {"filter": {"resource": {"labels": {"opcap.project.path": str(bank.folder)}}}}
    assert [each["event"] for each in api.post("/events/filter", json=of_project).json()["events"]] == [
        "opcap.capital.moved"
    ]


def test_a_run_says_so_if_its_events_cannot_arrive_at_all(bank, api_url):
    bank.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", 'method = "1.1"')
    with proxy_to(api_url, refused=["/api/events"]) as bank.api_url:
        assert "takes no events from here" in bank.command("run", "losses.csv").stderr


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_served_runs_tasks_arrive_without_websockets(bank, api_url, api):
    config = 'method = "1.1"\n[schedule]\nname = "proxied"\nannual = false\nquarterly = false'
    bank.losses(synthetic_losses({"RB/EF": 5})).write("opcap.toml", config)
    try:
        with proxy_to(api_url) as bank.api_url, serving(bank):
            run = fill_in_form(api, "capital-run/proxied-ad-hoc", losses=["losses.csv"])
            wait_for(lambda: task_states(api, run).get("index-run") == "Completed", seconds=60)
    finally:
        for deployment in api.post("/deployments/filter", json={"deployments": {"name": {"like_": "proxied"}}}).json():
            api.delete(f"/deployments/{deployment['id']}")
    assert (run["state_type"], task_states(api, run)["read"]) == ("COMPLETED", "Completed")
