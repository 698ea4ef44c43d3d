"""What every handler works with."""

from aiohttp import web
from msgspec import Struct, structs

from detectors.errors import SockwatchError
from sockwatch.console.audit import AuditLog
from sockwatch.console.auth import Authenticator, User
from sockwatch.console.errors import forbidden
from sockwatch.console.forwarding import FORWARDED, ForwardingService
from sockwatch.console.params import VerdictRequest, VerdictResult
from sockwatch.console.service import LocalService
from streams.console_settings import ConsoleSettings, Role


class Console(Struct, frozen=True, eq=False):
    settings: ConsoleSettings
    local: LocalService
    auth: Authenticator
    audit: AuditLog


CONSOLE = web.AppKey("console", Console)


def service(request: web.Request) -> LocalService | ForwardingService:
    """The way to all data. It checks the user again, so that skipped middleware exposes nothing."""
    console, user = request.app[CONSOLE], require(request, "read")
    if FORWARDED in request.headers:
        return console.local
    return ForwardingService(console.local, console.auth.token, user.reviewer)


def current_user(request: web.Request) -> User | None:
    return request.app[CONSOLE].auth.authenticate(request)


def require(request: web.Request, role: Role) -> User:
    if (user := current_user(request)) is None:
        raise web.HTTPUnauthorized
    if not user.may(role):
        audit(request, "denied", {"method": request.method, "path": request.path})
        raise forbidden(f"this takes the role {role!r}, and yours is {user.role!r}")
    return user


def audit(request: web.Request, action: str, asked: object, **details: object) -> None:
    request.app[CONSOLE].audit.record(request, action, current_user(request), asked=asked, **details)


async def give_verdict(request: web.Request, asked: VerdictRequest) -> VerdictResult:
    """It is logged before it is tried, so the log has the note whatever happens next."""
    if (user := require(request, "review")).named:
        asked = structs.replace(asked, reviewer=user.reviewer)
    audit(request, "verdict", asked)
    try:
        return await service(request).verdict(asked)
    except SockwatchError as error:
        audit(request, "verdict_failed", asked, cause=str(error))
        raise
