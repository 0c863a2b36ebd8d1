"""A webhook's receiver, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.flows.prefect_api import wait_for

VARIABLE = "OPCAP_TEST_WEBHOOK"
SECRET = "token-7c1e90ab"
ALERTS = f'[alerts]\nwebhook_env = "{VARIABLE}"\n'


@contextmanager
def http_server(handler):
    """Yields its URL."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class Receiver:
    """Keeps the JSON of each alert that it accepts. It answers with `status`, or hangs up if that is None."""

    def __init__(self):
        self.alerts = []
        self.status = 200

    def named(self, event, **payload):
        alerts = [alert for alert in self.alerts if alert["event"] == event]
        return [alert for alert in alerts if payload.items() <= alert["payload"].items()]

    def wait_for(self, event, **payload):
        """The first alert of that name whose payload has those members."""
        return wait_for(lambda: self.named(event, **payload))[0]

    def handler(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                if receiver.status is None:
                    return
                is_as_configured = (self.path, self.headers["Content-Type"]) == (f"/{SECRET}", "application/json")
                status = receiver.status if is_as_configured else 400
                if status == 200:
                    receiver.alerts.append(json.loads(body))
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        return Handler
