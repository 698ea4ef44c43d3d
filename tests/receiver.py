"""A webhook's receiver on loopback, which checks signatures with the specification's own library."""

import json
import threading
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from detectors.alert import Alert, Evidence
from streams.webhook_settings import WebhookSettings

KEY = b"a key that only these tests use"
SECRET = "whsec_" + b64encode(KEY).decode()


def alert(number, **changes):
    fields = {
        "id": f"{number:016x}",
        "case": "c1",
        "kind": "sockpuppet",
        "domain": "default",
        "time": "2024-01-01T00:00:00Z",
        "accounts": (f"née {number}", "old"),
        "probability": 0.95,
        "evidence": (Evidence("style", 3.0, "Both write '…'"),),
    }
    return Alert(**fields | changes)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers["content-length"]))
        server.attempts += 1
        server.last_path = self.path
        try:
            headers = dict(self.headers)
            payload = Webhook(server.secret).verify(body, headers) if server.secret else json.loads(body)
        except WebhookVerificationError:
            status = 401
        else:
            status = server.script.pop(0) if server.script else server.status
        if status == "silence":
            server.closing.wait(5)
        elif status == "nonsense":
            self.wfile.write(b"nonsense\r\n")
        else:
            if status < 300:
                server.taken.append(payload)
            self.send_response(status)
            for name, value in server.headers.items():
                self.send_header(name, value)
            self.end_headers()

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Answers with the statuses in `script`, and then with `status`. It listens from `start` on."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler, bind_and_activate=False)
        self.server_bind()
        self.script, self.status, self.taken, self.attempts = [], 204, [], 0
        self.secret, self.headers = SECRET, {"location": "/elsewhere"}
        self.closing, self.started = threading.Event(), False
        self.url = f"http://127.0.0.1:{self.server_port}/private-path"

    def start(self):
        self.server_activate()
        self.started = True
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def settings(self, **changes):
        return WebhookSettings(**{"url": self.url, "secret": SECRET} | changes)

    def numbers(self):
        return [int(payload["id"], 16) for payload in self.taken]


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("streams.webhook.FIRST_PAUSE", 0.01)
    with Receiver() as server:
        yield server
        server.closing.set()
        if server.started:
            server.shutdown()
