"""What every handler works with."""

from aiohttp import web
from msgspec import Struct

from detectors.errors import SockwatchError
from sockwatch.console.audit import AuditLog
from sockwatch.console.auth import Authenticator, User
from sockwatch.console.forwarding import FORWARDED, ForwardingService
from sockwatch.console.params import VerdictRequest, VerdictResult
from sockwatch.console.service import LocalService


class Console(Struct, frozen=True, eq=False):
    local: LocalService
    forwarding: ForwardingService
    auth: Authenticator
    audit: AuditLog


CONSOLE = web.AppKey("console", Console)


def service(request: web.Request) -> LocalService | ForwardingService:
    """The way to all data. It checks the user again, so that skipped middleware exposes nothing."""
    if current_user(request) is None:
        raise web.HTTPUnauthorized
    console = request.app[CONSOLE]
    return console.local if FORWARDED in request.headers else console.forwarding


def current_user(request: web.Request) -> User | None:
    return request.app[CONSOLE].auth.authenticate(request)


def audit(request: web.Request, action: str, asked: object, **details: object) -> None:
    request.app[CONSOLE].audit.record(request, action, current_user(request), asked=asked, **details)


async def give_verdict(request: web.Request, asked: VerdictRequest) -> VerdictResult:
    """It is logged before it is tried, so the log has the note whatever happens next."""
    audit(request, "verdict", asked)
    try:
        return await service(request).verdict(asked)
    except SockwatchError as error:
        audit(request, "verdict_failed", asked, cause=str(error))
        raise
