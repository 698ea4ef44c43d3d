"""Who looked at what, and who decided what: one JSON object a line."""

import os
import time
from pathlib import Path

from aiohttp import web
from msgspec import json

from detectors.alert import rfc3339
from sockwatch.console.errors import unavailable

AUDIT_FILE = "audit.jsonl"
# Anyone who can connect can be refused, and must not be able to fill the disk by it.
_REFUSAL_SECONDS = 1.0


class AuditLog:
    """The file is opened for each line, so it can be rotated by renaming it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._refused, self._next_refusal = 0, 0.0
        self._append(b"")

    def record(self, request: web.Request, action: str, who: object, **details: object) -> None:
        """Raises if it cannot be written: nothing is shown or decided off the record."""
        line = {"time": rfc3339(time.time()), "action": action, "address": request.remote, "who": who}
        self._append(json.encode(line | details) + b"\n")

    def refusal(self, request: web.Request, cause: str) -> None:
        """At most one line a second, which counts the refusals since the last."""
        self._refused += 1
        if time.monotonic() >= self._next_refusal:
            self.record(request, "refused", None, cause=cause, count=self._refused)
            self._refused, self._next_refusal = 0, time.monotonic() + _REFUSAL_SECONDS

    def _append(self, line: bytes) -> None:
        try:
            with open(self.path, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(line)
        except OSError as error:
            raise unavailable(
                f"cannot write the audit log {self.path}: {error.strerror}; see console.audit_log"
            ) from None
