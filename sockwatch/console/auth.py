"""Who may use the console: the Host check, tokens, the sign-in proxy, sessions and CSRF tokens.

A session is signed with the shared token and stored nowhere, so it holds on every worker with that token.
"""

import hmac
import logging
import re
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from ipaddress import ip_address, ip_network
from typing import Literal, get_args
from urllib.parse import quote, unquote

from aiohttp import web
from msgspec import Struct

from detectors.errors import SockwatchError
from sockwatch.console.errors import HttpError, forbidden, unavailable
from sockwatch.console.reviewers import NAME_CHARACTERS, Reviewer, Reviewers, is_name
from streams.console_settings import ProxySettings, Role

SESSION_SECONDS = 12 * 3600  # a working day
# Whose request a worker is passing on. It counts only with the shared token.
ON_BEHALF_OF = "Sockwatch-Reviewer"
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
_SESSION = re.compile(
    r"(?P<claim>(?P<session>\w+)\.(?P<expiry>\d{1,12})\.(?P<name>(?:[0-9a-f]{2})*))\.(?P<signature>\w+)",
    re.ASCII,
)
_REVIEWER_COOKIE, _REVIEWER_SECONDS = "sockwatch-reviewer", 365 * 86_400
_BEARER = "bearer"

_log = logging.getLogger(__name__)


class User(Struct, frozen=True):
    session: str  # "bearer" for a request that brought a token itself
    reviewer: str
    role: Role
    via: Literal["shared_token", "own_token", "proxy"]

    @property
    def named(self) -> bool:
        """With the shared token, `reviewer` is whatever they typed."""
        return self.via != "shared_token"

    def may(self, role: Role) -> bool:
        return get_args(Role).index(self.role) >= get_args(Role).index(role)


class Authenticator:
    def __init__(
        self, token: str, hosts: Iterable[str], reviewers: Reviewers, proxy: ProxySettings | None
    ) -> None:
        self.token, self.reviewers, self._proxy = token, reviewers, proxy
        self._hosts = {*_LOOPBACK, *(_hostname(host) or host.lower() for host in hosts)}
        # Browsers share cookies between ports, so consoles with different tokens need different names.
        self._cookie = f"sockwatch-{self._sign('cookie')[:6]}"

    def check_host(self, request: web.Request) -> None:
        """Refuse a name that merely resolves to this machine, as in DNS rebinding."""
        own = request.get_extra_info("sockname", [""])[0]
        if _hostname(request.headers.get("Host", "")) not in {*self._hosts, own}:
            raise forbidden("the console is not known by this host name; add it to console.allowed_hosts")

    def authenticate(self, request: web.Request) -> User | None:
        """By a bearer token, or else by the proxy's word, or else by a session."""
        with _reading_reviewers():
            return self._bearer(request) or self._proxied(request) or self._session(request)

    def sign_in(self, request: web.Request, response: web.StreamResponse, token: str) -> User | None:
        """Give the response a session, if the token is the shared one or a reviewer's."""
        with _reading_reviewers():
            if (user := self._holder(token, secrets.token_hex(8))) is None:
                return None
            claim = f"{user.session}.{int(time.time()) + SESSION_SECONDS}.{user.reviewer.encode().hex()}"
            signature = self._sign_session(claim, self.reviewers.named(user.reviewer) if user.named else None)
        _set(request, response, self._cookie, f"{claim}.{signature}", SESSION_SECONDS)
        return user

    def sign_out(self, response: web.StreamResponse) -> None:
        response.del_cookie(self._cookie)

    def csrf(self, user: User) -> str:
        return self._sign(f"csrf {user.session} {user.reviewer if user.named else ''}")

    def check_csrf(self, user: User, given: object) -> None:
        """A browser sends its cookies, and the proxy's, for any site that asks it to; but never a bearer."""
        if user.session != _BEARER and not (isinstance(given, str) and _equal(given, self.csrf(user))):
            raise forbidden("the form is from another site or session; go back and reload it")

    def _holder(self, token: str, session: str, claimed: str = "") -> User | None:
        if _equal(token.strip(), self.token):
            return User(session, _unquoted(claimed), "administer", "shared_token")
        reviewer = self.reviewers.with_token(token)
        return User(session, reviewer.name, reviewer.role, "own_token") if reviewer else None

    def _bearer(self, request: web.Request) -> User | None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        claimed = request.headers.get(ON_BEHALF_OF, "")
        return self._holder(token, _BEARER, claimed) if scheme.lower() == "bearer" else None

    def _proxied(self, request: web.Request) -> User | None:
        if not (proxy := self._proxy) or not _is_among(request.remote, proxy.addresses):
            return None
        if not any(names := request.headers.getall(proxy.header, [])):
            return None
        # A proxy that adds to the client's header, rather than replacing it, vouches for neither.
        if len(names) > 1 or not is_name(names[0]):
            raise forbidden(
                f"{proxy.header} must come once, with a name of up to {NAME_CHARACTERS} characters"
            )
        listed = self.reviewers.named(names[0])
        role = proxy.role if listed is None else "none" if listed.revoked else listed.role
        if role == "none":
            raise forbidden(f"{names[0]!r} has no access to this console; ask an administrator")
        return User("proxy", listed.name if listed else names[0], role, "proxy")

    def _session(self, request: web.Request) -> User | None:
        if not (cookie := _SESSION.fullmatch(request.cookies.get(self._cookie, ""))):
            return None
        name = bytes.fromhex(cookie["name"]).decode(errors="replace")
        reviewer = self.reviewers.named(name) if name else None
        if name and (reviewer is None or reviewer.revoked):
            return None
        genuine = _equal(cookie["signature"], self._sign_session(cookie["claim"], reviewer))
        if not genuine or time.time() >= int(cookie["expiry"]):
            return None
        if reviewer:
            return User(cookie["session"], reviewer.name, reviewer.role, "own_token")
        return self._holder(self.token, cookie["session"], request.cookies.get(_REVIEWER_COOKIE, ""))

    def _sign_session(self, claim: str, reviewer: Reviewer | None) -> str:
        """A reviewer's token goes into it, so that replacing the token ends their sessions."""
        return self._sign(f"session {claim} {reviewer and reviewer.token_sha256}")

    def _sign(self, message: str) -> str:
        return hmac.new(self.token.encode(), message.encode(), "sha256").hexdigest()


def remember_reviewer(request: web.Request, response: web.StreamResponse, name: str) -> None:
    _set(request, response, _REVIEWER_COOKIE, quote(name[:NAME_CHARACTERS], ""), _REVIEWER_SECONDS)


def _set(request: web.Request, response: web.StreamResponse, name: str, value: str, seconds: int) -> None:
    secure = request.secure or request.headers.get("X-Forwarded-Proto") == "https"
    # Lax, so that a link in a chat message or a ticket opens its case.
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="Lax", secure=secure or None)


@contextmanager
def _reading_reviewers() -> Iterator[None]:
    """While the file cannot be read, nobody is let in by it, and a stranger is not told why."""
    try:
        yield
    except HttpError:
        raise
    except SockwatchError as error:
        _log.error("%s", error)
        raise unavailable("the reviewers file cannot be read; the server's log has the details") from None


def _unquoted(name: str) -> str:
    return unquote(name.encode("ascii", "ignore"))[:NAME_CHARACTERS]


def _is_among(remote: str | None, networks: Iterable[str]) -> bool:
    if not remote:
        return False
    address = ip_address(remote)
    address = getattr(address, "ipv4_mapped", None) or address  # as a socket on both families reports it
    return any(address in ip_network(network) for network in networks)


def _hostname(host: str) -> str | None:
    match = _HOST.fullmatch(host.lower())
    return (match["address"] or match["name"]) if match else None


def _equal(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())
