"""Tokens for SASL/OAUTHBEARER, from an OAuth 2 token endpoint or from a file. Both clients share them."""

import logging
import re
import threading
import time
from base64 import b64encode, urlsafe_b64decode
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode
from urllib.request import Request, urlopen

from msgspec import Struct, json

from detectors.errors import SockwatchError
from streams.formats.table import read_text
from streams.kafka.settings import KafkaSettings

REQUEST_SECONDS = 5.0  # confluent-kafka waits ten for a client's first token
UNKNOWN_LIFETIME = 300.0  # of a token that does not say when it expires
MAX_ANSWER_BYTES = 1 << 20

_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750
_log = logging.getLogger(__name__)


class Token(Struct, frozen=True):
    value: str
    expires: float

    def __repr__(self) -> str:
        return "<Token>"


class _Answer(Struct):
    access_token: str
    expires_in: float = UNKNOWN_LIFETIME


class _Claims(Struct):
    exp: float


class Tokens:
    """Safe to use from any thread."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self._lock = threading.Lock()
        self._token = Token("", 0.0)
        self._renew_at = 0.0

    def current(self) -> Token:
        """Renewed at half its life. While that fails, the old one serves until it expires."""
        with self._lock:
            if (now := time.time()) >= self._renew_at:
                try:
                    self._token = self._read() if self.settings.sasl_token_file else self._request()
                    self._renew_at = (now + self._token.expires) / 2
                except SockwatchError as error:
                    if time.time() >= self._token.expires:
                        raise
                    _log.warning("%s", error)
            return self._token

    def for_librdkafka(self, _: str) -> tuple[str, float, str, dict[str, str]]:
        """It never raises: confluent-kafka would stop the client's thread for callbacks."""
        try:
            token = self.current()
        except SockwatchError as error:
            _log.warning("%s", error)
            # The broker refuses this one, and librdkafka soon asks for another.
            token = Token(self._token.value or "none", time.time() + REQUEST_SECONDS)
        return (
            token.value,
            token.expires,
            self.settings.sasl_username or "sockwatch",
            self.settings.sasl_extensions,
        )

    def _read(self) -> Token:
        path = Path(self.settings.sasl_token_file or "")
        try:
            text = read_text(path).strip()
        except (OSError, SockwatchError) as error:
            raise SockwatchError(f"cannot read kafka.sasl_token_file: {error}") from None
        return _token(text, UNKNOWN_LIFETIME, str(path))

    def _request(self) -> Token:
        settings = self.settings
        url, scope = (
            settings.sasl_token_url or "",
            {"scope": settings.sasl_scope} if settings.sasl_scope else {},
        )
        client = ":".join(quote_plus(part or "") for part in (settings.sasl_username, settings.sasl_password))
        request = Request(url, urlencode({"grant_type": "client_credentials"} | scope).encode())
        request.add_unredirected_header("Authorization", f"Basic {b64encode(client.encode()).decode()}")
        try:
            with urlopen(request, timeout=REQUEST_SECONDS) as response:
                answer = json.decode(response.read(MAX_ANSWER_BYTES), type=_Answer, strict=False)
        except HTTPError as error:
            with error:
                raise SockwatchError(
                    f"{url} gave no token, but status {error.code}: check kafka.sasl_username, sasl_password "
                    "and sasl_scope"
                ) from None
        except (OSError, HTTPException, ValueError) as error:
            raise SockwatchError(f"cannot get a token from {url}: {error}") from None
        return _token(answer.access_token, answer.expires_in, url)


_shared: list[Tokens] = []


def tokens(settings: KafkaSettings) -> Tokens:
    """The same object while the settings are the same, since a worker makes many clients."""
    latest = _shared[0] if _shared and _shared[0].settings == settings else Tokens(settings)
    _shared[:] = [latest]
    return latest


def check(settings: KafkaSettings) -> None:
    """Get a first token, so that a mistake is reported in our words."""
    if settings.sasl_mechanism != "OAUTHBEARER" or not settings.security_protocol.startswith("SASL"):
        raise SockwatchError(
            "a token needs kafka.sasl_mechanism OAUTHBEARER, "
            "and kafka.security_protocol SASL_SSL or SASL_PLAINTEXT"
        )
    endpoint = settings.sasl_token_url and settings.sasl_username and settings.sasl_password
    if bool(endpoint) == bool(settings.sasl_token_file):
        raise SockwatchError(
            "OAUTHBEARER needs either kafka.sasl_token_file, or kafka.sasl_token_url with the client's id "
            "and secret as kafka.sasl_username and kafka.sasl_password"
        )
    tokens(settings).current()


def _token(value: str, lifetime: float, source: str) -> Token:
    if not _TOKEN.fullmatch(value):
        raise SockwatchError(f"what {source} holds is not a bearer token")
    expires = time.time() + lifetime
    with suppress(IndexError, ValueError):  # it need not be a JWT
        expires = json.decode(urlsafe_b64decode(value.split(".")[1] + "=="), type=_Claims).exp
    if expires <= time.time():
        raise SockwatchError(f"the token from {source} has expired")
    return Token(value, expires)
