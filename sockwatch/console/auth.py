"""Who may use the console: the Host check, the token, sessions and CSRF tokens.

A session is signed with the token and stored nowhere, so it holds on every worker that has that token.
"""

import hmac
import re
import secrets
import time
from collections.abc import Iterable
from http import HTTPStatus
from urllib.parse import quote, unquote

from aiohttp import web
from msgspec import Struct

from sockwatch.console.errors import HttpError

SESSION_SECONDS = 12 * 3600  # a working day
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[^:/@\s]+?)\.?)(?::\d+)?")
_REVIEWER_COOKIE, _REVIEWER_CHARACTERS, _REVIEWER_SECONDS = "sockwatch-reviewer", 64, 365 * 86_400


class User(Struct, frozen=True, omit_defaults=True):
    session: str  # "bearer" for a request that brought the token itself
    reviewer: str = ""  # as they gave it: the token is shared, so nothing vouches for it


BEARER = User("bearer")


def new_token() -> str:
    return secrets.token_urlsafe(24)


class Authenticator:
    def __init__(self, token: str, hosts: Iterable[str]) -> None:
        self._token = token.encode()
        self._hosts = {*_LOOPBACK, *(_hostname(host) or host.lower() for host in hosts)}
        # Browsers share cookies between ports, so consoles with different tokens need different names.
        self._cookie = f"sockwatch-{self._sign('cookie')[:6]}"

    def check_host(self, request: web.Request) -> None:
        """Refuse a name that merely resolves to this machine, as in DNS rebinding."""
        own = request.get_extra_info("sockname", [""])[0]
        if _hostname(request.headers.get("Host", "")) not in {*self._hosts, own}:
            raise HttpError(
                HTTPStatus.FORBIDDEN,
                "the console is not known by this host name; add it to console.allowed_hosts",
            )

    def is_token(self, given: str) -> bool:
        return _equal(given.strip(), self._token.decode())

    def authenticate(self, request: web.Request) -> User | None:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and self.is_token(given):
            return BEARER
        claim, _, signature = request.cookies.get(self._cookie, "").rpartition(".")
        if not (claim.isascii() and _equal(signature, self._sign(f"session {claim}"))):
            return None
        session, _, expiry = claim.partition(".")
        reviewer = unquote(request.cookies.get(_REVIEWER_COOKIE, "").encode("ascii", "ignore"))
        return User(session, reviewer[:_REVIEWER_CHARACTERS]) if time.time() < int(expiry) else None

    def sign_in(self, request: web.Request, response: web.StreamResponse) -> User:
        user = User(secrets.token_hex(8))
        claim = f"{user.session}.{int(time.time()) + SESSION_SECONDS}"
        _set(request, response, self._cookie, f"{claim}.{self._sign(f'session {claim}')}", SESSION_SECONDS)
        return user

    def sign_out(self, response: web.StreamResponse) -> None:
        response.del_cookie(self._cookie)

    def csrf(self, user: User) -> str:
        return self._sign(f"csrf {user.session}")

    def check_csrf(self, user: User, given: object) -> None:
        """A browser sends cookies for any site that asks it to, but never the bearer header."""
        if user != BEARER and not (isinstance(given, str) and _equal(given, self.csrf(user))):
            raise HttpError(
                HTTPStatus.FORBIDDEN, "the form is from another site or session; go back and reload it"
            )

    def _sign(self, message: str) -> str:
        return hmac.new(self._token, message.encode(), "sha256").hexdigest()


def remember_reviewer(request: web.Request, response: web.StreamResponse, name: str) -> None:
    _set(request, response, _REVIEWER_COOKIE, quote(name[:_REVIEWER_CHARACTERS], ""), _REVIEWER_SECONDS)


def _set(request: web.Request, response: web.StreamResponse, name: str, value: str, seconds: int) -> None:
    secure = request.secure or request.headers.get("X-Forwarded-Proto") == "https"
    # Lax, so that a link in a chat message or a ticket opens its case.
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="Lax", secure=secure or None)


def _hostname(host: str) -> str | None:
    match = _HOST.fullmatch(host.lower())
    return (match["address"] or match["name"]) if match else None


def _equal(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())
