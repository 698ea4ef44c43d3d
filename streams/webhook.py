"""Posts alerts to a URL, one a request, signed as the Standard Webhooks specification says.

No message here repeats the secret or the URL, whose path is often a secret too.
"""

import hmac
import logging
import re
import ssl
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from http.client import HTTPException
from math import ceil
from threading import Event
from time import monotonic, time
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

from msgspec import json

from detectors.alert import Alert
from detectors.errors import SockwatchError
from streams.console_settings import ConsoleSettings
from streams.urls import Urls
from streams.webhook_formats import FORMATS
from streams.webhook_settings import WebhookSettings

BASE64_PREFIX = "whsec_"
MIN_KEY_BYTES = 16  # 128 bits
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 60.0
LONGEST_RETRY_AFTER = 86_400.0  # a mistaken header must not stop deliveries for good

_log = logging.getLogger(__name__)


class Undelivered(SockwatchError):
    """The receiver did not answer with a status of 2xx. A later attempt may succeed."""


class Gone(SockwatchError):
    def __init__(self) -> None:
        super().__init__(
            "the webhook answered 410 Gone, so nothing more is posted to it, and the alerts wait; "
            "correct alerts.webhook.url and start again"
        )


class Webhook:
    """As a function it is an alert sink that raises `Undelivered` or `Gone`, for a caller that retries."""

    def __init__(self, settings: WebhookSettings, console: ConsoleSettings | None = None) -> None:
        """`console` has the addresses that messages link to."""
        self._url = _url(settings)
        self._key = _key(settings) if settings.secret or settings.format == "json" else None
        self._format, self._urls = FORMATS[settings.format], Urls(console or ConsoleSettings())
        self._gone, self._not_before = False, monotonic()
        self._timeout = settings.timeout_seconds
        try:
            context = ssl.create_default_context(cafile=settings.ca_file)
        except OSError as error:
            raise SockwatchError(f"cannot load alerts.webhook.ca_file: {error.strerror}") from None
        self._opener = build_opener(_NoRedirects, HTTPSHandler(context=context))
        self._taken: set[str] = set()

    def __call__(self, alerts: Sequence[Alert]) -> None:
        """Given a batch again, it goes on from the alert that failed."""
        self._taken &= {alert.id for alert in alerts}
        for alert in alerts:
            if alert.id not in self._taken:
                self.post(alert)
                self._taken.add(alert.id)
        self._taken = set()

    def insist(self, alert: Alert, stop: Event, on_failure: Callable[[str], None]) -> bool:
        """Try, with ever longer pauses, until the alert is taken. False if `stop` was set first."""
        pause = FIRST_PAUSE
        while not stop.is_set():
            try:
                self.post(alert)
            except Undelivered as error:
                wait = max(pause, self._seconds_to_wait())
                on_failure(f"{error}; trying again in {wait:g} s")
                stop.wait(wait)
                pause = min(2 * pause, LONGEST_PAUSE)
            else:
                return True
        return False

    def post(self, alert: Alert) -> None:
        """One attempt. None is made before the time that the receiver asked for, or after its 410."""
        if self._gone:
            raise Gone
        if wait := self._seconds_to_wait():
            raise Undelivered(f"the webhook asked for a pause, of which {wait} s are left")
        body = json.encode(self._format(alert, self._urls))
        headers = {"content-type": "application/json", "user-agent": "sockwatch"}
        request = Request(self._url, body, headers | self._signed(alert, body))
        try:
            self._opener.open(request, timeout=self._timeout).close()
        except (OSError, HTTPException) as error:
            cause = _cause(error)
            if isinstance(error, HTTPError):
                self._gone = error.code == HTTPStatus.GONE
                self._not_before = monotonic() + _retry_after(error.headers.get("Retry-After", ""))
            if self._gone:
                raise Gone from None
            raise Undelivered(f"the webhook did not take alert {alert.id}: {cause}") from None

    def _signed(self, alert: Alert, body: bytes) -> dict[str, str]:
        """Each attempt has its own time, so that a receiver can refuse old requests."""
        if self._key is None:
            return {}
        timestamp = str(int(time()))
        signature = hmac.digest(self._key, f"{alert.id}.{timestamp}.".encode() + body, "sha256")
        return {
            "webhook-id": alert.id,
            "webhook-timestamp": timestamp,
            "webhook-signature": f"v1,{b64encode(signature).decode()}",
        }

    def _seconds_to_wait(self) -> int:
        return max(ceil(self._not_before - monotonic()), 0)


class _NoRedirects(HTTPRedirectHandler):
    """urllib would follow with a GET that has no body, and its success would pass for a delivery."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _retry_after(header: str) -> float:
    """The seconds that a Retry-After header asks for, as a number or a date; 0 if it is neither."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", header.strip()):
        return min(float(header), LONGEST_RETRY_AFTER)
    try:
        date = parsedate_tz(header)
        return min(mktime_tz(date) - time(), LONGEST_RETRY_AFTER) if date else 0.0
    except (ValueError, OverflowError):
        return 0.0


def _cause(error: object) -> str:
    if isinstance(error, HTTPError):
        error.close()
        return f"status {error.code}"
    if isinstance(error, URLError):
        return _cause(error.reason)
    if isinstance(error, ssl.SSLCertVerificationError):
        return "its certificate is not trusted (see alerts.webhook.ca_file)"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    return error.strerror if isinstance(error, OSError) and error.strerror else "no valid answer"


def _url(settings: WebhookSettings) -> str:
    url = (settings.url or "").strip()
    try:
        parts = urlsplit(url)
        valid = (
            parts.scheme in ("http", "https") and (parts.hostname or "").encode("idna") and parts.port != 0
        )
    except ValueError:
        valid = False
    if not (valid and url.isascii() and url.isprintable()) or " " in url:
        raise SockwatchError("set alerts.webhook.url to an http:// or https:// URL, in ASCII, without spaces")
    if parts.username is not None:
        raise SockwatchError("alerts.webhook.url cannot hold a user name; the signature tells who is sending")
    if settings.format != "discord":
        return url
    # Without it, Discord answers with success before it has saved the message.
    query = [pair for pair in parts.query.split("&") if pair and not pair.startswith("wait=")]
    return parts._replace(query="&".join([*query, "wait=true"])).geturl()


def _key(settings: WebhookSettings) -> bytes:
    secret = (settings.secret or "").strip()
    try:
        if secret.startswith(BASE64_PREFIX):
            text = secret.removeprefix(BASE64_PREFIX).rstrip("=")
            key = b64decode(text + "=" * (-len(text) % 4), validate=True)
        else:
            key = secret.encode()
    except ValueError:
        raise SockwatchError(
            f"alerts.webhook.secret is not text, or not base64 after {BASE64_PREFIX}"
        ) from None
    if len(key) < MIN_KEY_BYTES:
        raise SockwatchError(
            f"set alerts.webhook.secret to at least {MIN_KEY_BYTES} bytes; "
            f'make one with: echo "{BASE64_PREFIX}$(openssl rand -base64 32)"'
        )
    if not secret.startswith(BASE64_PREFIX):
        _log.warning(
            "alerts.webhook.secret does not begin with whsec_, so its own bytes are the key. "
            "A Standard Webhooks library will verify only if given whsec_ and the secret in base64."
        )
    return key
