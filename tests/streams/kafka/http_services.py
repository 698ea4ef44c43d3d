"""Stand-ins on loopback for a Schema Registry and an OAuth 2 token endpoint, as far as a worker uses them."""

import json
import time
import uuid
from base64 import b64encode, urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qs, unquote, urlsplit

from tests.broker import free_port


class Service:
    """It demands `login`, and answers with `failing` as its status while that is set."""

    def __init__(self, login):
        self.login, self.failing = login, None
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._server = None

    def start(self):
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url, sent = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
                if self.headers.get("Authorization") != f"Basic {b64encode(service.login.encode()).decode()}":
                    status, body = 401, {"error_code": 401}
                elif service.failing:
                    status, body = service.failing, {"error_code": service.failing}
                else:
                    status, body = service.answer(url.path, parse_qs(url.query or sent.decode()))
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class SchemaRegistry(Service):
    """confluent-kafka's own in-memory registry, which serialisers write to, served over HTTP."""

    def __init__(self, client, login):
        super().__init__(login)
        self._client = client

    def answer(self, path, query):
        match [unquote(part) for part in path.strip("/").split("/")]:
            case ["schemas", "ids", number]:
                found = [one for one in self._registered() if one.schema_id == int(number)]
            case ["schemas", "guids", guid]:
                found = [one for one in self._registered() if uuid.UUID(one.guid) == uuid.UUID(guid)]
            case ["subjects", subject, "versions", version]:
                found = [o for o in self._registered() if (o.subject, o.version) == (subject, int(version))]
            case _:
                return 404, {"error_code": 404}
        if not found:
            return 404, {"error_code": 40403}
        body = found[0].to_dict()
        if body.get("schemaType") == "PROTOBUF" and query.get("format") != ["serialized"]:
            body["schema"] = 'syntax = "proto3";'  # a real one answers with the source text
        return 200, body

    def _registered(self):
        client = self._client
        return [client.get_version(s, v) for s in client.get_subjects() for v in client.get_versions(s)]


class TokenEndpoint(Service):
    """Its tokens are unsigned, which Kafka's default validator accepts."""

    def __init__(self, login, lifetime):
        super().__init__(login)
        self.lifetime, self.issued = lifetime, []

    def answer(self, path, form):
        if form != {"grant_type": ["client_credentials"], "scope": ["kafka"]}:
            return 400, {"error": "invalid_request"}
        self.issued.append(unsigned_token(self.login.partition(":")[0], self.lifetime))
        return 200, {"access_token": self.issued[-1], "token_type": "Bearer", "expires_in": self.lifetime}


def unsigned_token(subject, lifetime):
    parts = {"alg": "none"}, {"sub": subject, "iat": time.time() - 1, "exp": time.time() + lifetime}
    return "".join(urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)
